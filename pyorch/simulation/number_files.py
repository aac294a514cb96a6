"""Tables of numbers that users write: a propulsion over the box, obstacles, or barriers."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.files import read_user_text
from pyorch.model.box import Array
from pyorch.model.surroundings.barriers import MAX_POINTS
from pyorch.model.surroundings.modulation import MAX_CELLS
from pyorch.model.surroundings.obstacles import MAX_OBSTACLES

_MAX_BYTES = 50_000_000
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # a spreadsheet's #DIV/0! is none
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_EMPTY_ROW = re.compile(r'(?i)([,;"\s]|nan)*')


def _propulsion(file: Path) -> Array:
    columns, numbers = read_numbers(file, MAX_CELLS)
    if columns:
        raise PyorchError(f"{file} must hold only numbers: a row for each y, a column for each x.")
    return numbers


def _obstacles(file: Path) -> Array:
    columns, numbers = read_numbers(file, MAX_OBSTACLES)
    columns = ["radius" if column == "r" else column for column in columns]
    if sorted(columns) not in ([], ["radius", "x", "y"], ["radius", "x", "y", "z"]):
        raise PyorchError(f"The columns of {file} must be named x, y, (z,) radius.")
    order = [columns.index(each) for each in ("x", "y", "z", "radius") if each in columns]
    return numbers[:, order] if columns else numbers


def _barriers(file: Path) -> Any:
    """Points with empty rows between barriers, points with their barrier's number, or segments."""
    columns, numbers = read_numbers(file, MAX_POINTS, keep_empty_rows=True)
    if not columns and numbers.shape[-1:] in ((2,), (4,)):
        return numbers
    for names in (["x", "y"], ["x1", "y1", "x2", "y2"], ["x0", "y0", "x1", "y1"]):
        if sorted(columns) == sorted(names):
            return numbers[:, [columns.index(name) for name in names]]
    others = [k for k, name in enumerate(columns) if name not in ("x", "y")]
    if len(columns) != 3 or len(others) != 1 or columns[others[0]] in ("z", "r", "radius", ""):
        raise PyorchError(
            f"{file} needs the columns x, y, with an empty row between two barriers; or a header "
            "such as barrier, x, y, for points with their barrier's number; or x1, y1, x2, y2."
        )
    numbers = numbers[~np.isnan(numbers[:, 0])]
    labels, points = numbers[:, others[0]], numbers[:, [columns.index("x"), columns.index("y")]]
    order = np.argsort(labels, kind="stable")
    return np.split(points[order], np.flatnonzero(np.diff(labels[order])) + 1)


# The settings that may name such a file, and what gives their value.
TABLE_READERS: dict[str, Callable[[Path], Any]] = {
    "propulsion": _propulsion,
    "obstacles": _obstacles,
    "barriers": _barriers,
}


def read_numbers(
    file: Path, most: int = MAX_CELLS, keep_empty_rows: bool = False
) -> tuple[list[str], Array]:
    """The names of the columns, if there are any, and the numbers of a .npy file or a table.

    A file of more than `most` rows is refused unread. An empty row that is kept holds NaN.
    """
    if file.suffix.lower() == ".npy":
        return [], _read_array(file, most)
    raw = read_user_text(file, max_bytes=_MAX_BYTES).splitlines()
    _require_few(file, len(raw) - raw.count(""), most + 100)  # some may be comments
    empty = {number for number, line in enumerate(raw, 1) if _EMPTY_ROW.fullmatch(line)}
    lines = [
        (number, line)
        for number, text in enumerate(raw, 1)
        if (line := _COMMENT.sub("", text).replace('"', "").replace("−", "-")).strip(",; \t\xa0")
        and not line.lower().startswith("sep=")
        and not (keep_empty_rows and number in empty)
    ]
    separator = next((mark for mark in ";\t," if all(mark in line for _, line in lines)), None)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    has_names = bool(rows) and not any(map(_NUMBER.fullmatch, rows[0][1]))
    if len(rows) == has_names:
        raise PyorchError(f"{file} holds no numbers.")
    names = [name.lower() for name in rows[0][1]] if has_names else []
    width, rows = len(rows[0][1]), rows[has_names:]
    for number, cells in rows:
        if len(cells) != width or not all(map(_NUMBER.fullmatch, cells)):
            raise PyorchError(
                f"{file}, line {number}: this is not a row of {width} numbers. Separate "
                "them by commas or spaces, and write decimals with a point."
            )
    if not has_names and _begins_with_column_numbers([cells for _, cells in rows]):
        warn(
            f"The first row of {file} counts 0, 1, 2, …, and is read as data. If it only numbers "
            "the columns, as pandas does without header=False, delete it."
        )
    numbers = np.array([cells for _, cells in rows], float)
    if keep_empty_rows:
        places = np.searchsorted([number for number, _ in rows], sorted(empty))
        numbers = np.insert(numbers, places, np.nan, axis=0)
    return names, numbers


def _read_array(file: Path, most: int) -> Array:
    try:
        mapped = np.load(file, mmap_mode="r", allow_pickle=False)
        _require_few(file, max(mapped.shape, default=0), most)
        if mapped.size > 4 * most:
            raise PyorchError(f"{file} holds {mapped.size:,} numbers, which is too many.")
        return np.array(mapped, float)
    except (OSError, ValueError, TypeError, EOFError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or "it is not an array of numbers"
        raise PyorchError(f"Cannot read {file}: {cause}.") from None


def _require_few(file: Path, rows: int, most: int) -> None:
    if rows > most:
        raise PyorchError(f"{file} has {rows:,} rows, and the limit is {round(most, -3):,}.")


def _begins_with_column_numbers(rows: list[list[str]]) -> bool:
    counting = [str(column) for column in range(len(rows[0]))]
    return len(counting) > 1 and rows[0] == counting and any(row != counting for row in rows)


def _cells(line: str, separator: str | None) -> list[str]:
    """Where semicolons or tabs separate, as spreadsheets write, a comma is a decimal comma."""
    line = line.replace(",", ".") if separator in (";", "\t") else line
    return [cell.strip() for cell in line.rstrip(",; \t").split(separator)]

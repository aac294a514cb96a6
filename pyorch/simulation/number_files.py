"""Tables of numbers that users write: a propulsion over the box, or places of obstacles."""

import re
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.files import read_user_text
from pyorch.model.box import Array

_MAX_BYTES = 50_000_000
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # a spreadsheet's #DIV/0! is none
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_numbers(file: Path) -> tuple[list[str], Array]:
    """The names of the columns, if there are any, and the numbers of a .npy file or a table."""
    if file.suffix.lower() == ".npy":
        try:
            return [], np.array(np.load(file, mmap_mode="r", allow_pickle=False), float)
        except (OSError, ValueError, TypeError, EOFError) as error:
            cause = getattr(error, "strerror", None) or "it is not an array of numbers"
            raise PyorchError(f"Cannot read {file}: {cause}.") from None
    lines = [
        (number, line)
        for number, raw in enumerate(read_user_text(file, max_bytes=_MAX_BYTES).splitlines(), 1)
        if (line := _COMMENT.sub("", raw).replace('"', "").replace("−", "-")).strip(",; \t\xa0")
        and not line.lower().startswith("sep=")
    ]
    separator = next((mark for mark in ";\t," if all(mark in line for _, line in lines)), None)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    has_names = bool(rows) and not any(map(_NUMBER.fullmatch, rows[0][1]))
    if len(rows) == has_names:
        raise PyorchError(f"{file} holds no numbers.")
    for number, cells in rows[has_names:]:
        if len(cells) != len(rows[0][1]) or not all(map(_NUMBER.fullmatch, cells)):
            raise PyorchError(
                f"{file}, line {number}: this is not a row of {len(rows[0][1])} numbers. Separate "
                "them by commas or spaces, and write decimals with a point."
            )
    if _begins_with_column_numbers([cells for _, cells in rows]):
        warn(
            f"The first row of {file} counts 0, 1, 2, …, and is read as data. If it only numbers "
            "the columns, as pandas does without header=False, delete it."
        )
    names = [name.lower() for name in rows[0][1]] if has_names else []
    return names, np.array([cells for _, cells in rows[has_names:]], float)


def _begins_with_column_numbers(rows: list[list[str]]) -> bool:
    counting = [str(column) for column in range(len(rows[0]))]
    return len(counting) > 1 and rows[0] == counting and any(row != counting for row in rows)


def _cells(line: str, separator: str | None) -> list[str]:
    """Where semicolons or tabs separate, as spreadsheets write, a comma is a decimal comma."""
    line = line.replace(",", ".") if separator in (";", "\t") else line
    return [cell.strip() for cell in line.rstrip(",; \t").split(separator)]

"""Tables as people save them: workbooks, and text with any separator, encoding or decimal mark."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyorch.errors import PyorchError
from pyorch.files import ELSE_WINDOWS
from pyorch.model.box import Array
from pyorch.trajectory.columns.text import quoted
from pyorch.trajectory.streams import Stream

_SEPARATORS = ",;\t| "
LINES_ABOVE_HEADER = 50
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "none", "null", "<na>", "-", "--"}
_UNIT = re.compile(
    r"\s*[(\[](?!\d+[)\]])(.*)[)\]]\s*$"
    r"|[_ /]+(px|pixels?|[nuµμmc]?m|microns?|ms|s|sec|seconds|deg|degrees|rad|radians)$"
    r"|(?:(?<=^t)|(?<=^time))[_ /]+(min|h)$",
    re.I,
)
_COMMENT = re.compile(r"#(?!(?i:n/a)$|[A-Z/0]+[!?]$)")  # but no error of a formula, as #DIV/0!
_GROUPED = r"[-+]?[1-9]\d{0,2}(MARK\d{3})+"


class Layout(NamedTuple):
    names: list[str]
    separator: str
    line: int  # of the header


def without_unit(title: str) -> str:
    return _UNIT.sub("", title)


def plain_name(name: object) -> tuple[str, str | None]:
    """Without case, punctuation or unit, and that unit: "Position X (µm)" is positionx in µm."""
    text = str(name).strip()
    unit = _UNIT.search(text)
    stem = unicodedata.normalize("NFKC", without_unit(text))
    return re.sub(r"[\W_]", "", stem.lower()), unit[unit.lastindex or 0] if unit else None


def find_header(head: bytes, is_header: Callable[[list[str]], bool]) -> Layout | None:
    """The first line that passes the test with some separator. A title may stand above it."""
    text = head.decode("utf-8-sig", ELSE_WINDOWS)
    lines = re.split(r"\r\n?|\n", text)[:LINES_ABOVE_HEADER]
    for (number, line), separator in itertools.product(enumerate(lines, 1), _SEPARATORS):
        names: list[str] = (
            next(_split([line.lstrip("#")], separator), []) if "\0" not in line else []
        )
        if is_header(names):
            return Layout(names, separator, number)
    return None


def _split(lines: Any, separator: str) -> Any:
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class _Bytes(io.RawIOBase):
    def __init__(self, stream: Stream) -> None:
        self._stream, self.last = stream, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)], self.last = data, data[-1:] or self.last
        return len(data)


def rows_below(path: Path, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells, without empty rows, comments and repeats of the header."""
    width, first_name = len(layout.names), layout.names[0]
    with Stream(path) as stream:
        raw = _Bytes(stream)
        text = io.TextIOWrapper(io.BufferedReader(raw), "utf-8-sig", ELSE_WINDOWS, newline="")
        reader = _split(itertools.islice(text, layout.line, None), layout.separator)
        short = None
        try:
            for row in reader:
                line = layout.line + reader.line_num
                if not any(row) or _COMMENT.match(row[0]):
                    continue
                if row[0].lstrip("\ufeff") == first_name and row[1:] == layout.names[1:]:
                    continue
                short = line if len(row) < width else None
                if len(row) > width and any(cell.strip("\x1a ") for cell in row[width:]):
                    raise PyorchError(
                        f"{path}, line {line}: {len(row)} values for {width} columns. If numbers "
                        "have decimal commas, save the table with semicolons between the columns."
                    )
                yield line, row if len(row) == width else (row + [""] * width)[:width]
        except csv.Error as error:
            raise PyorchError(
                f"{path}, line {layout.line + reader.line_num}: {error}. Is a quotation mark "
                "missing above?"
            ) from None
        if stream.ends_early or (short and raw.last not in b"\r\n\x1a"):
            raise PyorchError(
                f"{path} ends in the middle of line {layout.line + reader.line_num}. Copy it "
                "again, or remove that line."
            )


def is_workbook(head: bytes) -> bool:
    return bool(re.match(rb"(?s)PK\x03\x04.*xl/(workbook|worksheets|theme|_rels)", head))


def sheets_of(path: Path) -> Iterator[tuple[str, Iterator[tuple[int, list[Any]]]]]:
    """The name of each sheet of an .xlsx file, and the number and cells of its filled rows."""
    import openpyxl  # slow to import

    def rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
        sheet.reset_dimensions()  # some programs state too few
        with explained():
            for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
                if any(cell is not None for cell in row):
                    yield line, ["" if cell is None else cell for cell in row]

    @contextmanager
    def explained() -> Iterator[None]:
        try:
            yield
        except Exception as error:  # openpyxl passes on those of zipfile and its XML parser
            raise PyorchError(
                f"Cannot read {path} as an .xlsx workbook ({error}). Save the table as CSV."
            ) from error

    with path.open("rb") as file:
        with explained(), warnings.catch_warnings(action="ignore"):  # of styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            yield sheet.title, rows(sheet)


@lru_cache(maxsize=4096)
def clock_seconds(cell: Any) -> float | None:
    """The seconds in "[hh:]mm:ss[.f]", in an ISO date with a time, or in such objects of Python."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    text = str(cell).strip().replace(",", ".")
    if parts := re.fullmatch(r"(?:(\d+) days?\.? )?(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)", text):
        return float(np.dot([float(part or 0) for part in parts.groups()], [86400, 3600, 60, 1]))
    try:
        moment = datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


def is_blank(cell: object) -> bool:
    return str(cell).strip(" \t\xa0\x1a").lower() in _BLANKS


def as_numbers(
    columns: Sequence[Sequence[Any]],
    separator: str,
    decimal: str | None,
    place: Callable[[int, int], str],
) -> tuple[list[Array], str | None]:
    """Columns of cells as numbers, with NaN where they are blank, and their decimal mark.

    `decimal` is the mark that earlier rows have shown, if any. `place` takes a column and a row.
    """
    try:
        return [np.array(column, float) for column in columns], decimal
    except (ValueError, TypeError):
        cells = [["nan" if is_blank(cell) else _tidy(cell) for cell in one] for one in columns]
    decimal = _decimal_mark([cell for column in cells for cell in column], separator) or decimal
    numbers = [np.empty(len(column)) for column in cells]
    for index, (column, values) in enumerate(zip(cells, numbers, strict=True)):
        for row, cell in enumerate(column):
            try:
                values[row] = _number(cell, decimal)
            except ValueError:
                is_unclear = decimal is None and re.fullmatch(_GROUPED.replace("MARK", ","), cell)
                fault = (
                    "which may have a decimal or a thousands comma" if is_unclear else "no number"
                )
                raise PyorchError(
                    f"{place(index, row)} is {quoted(str(columns[index][row]))}, {fault}. Write "
                    "plain numbers with a decimal point, or leave the cell empty."
                ) from None
    return numbers, decimal


def _tidy(cell: object) -> str:
    """Without a spreadsheet's marks for text, a typeset minus, or spaces between thousands."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().lstrip("'=").strip('"\x1a')
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text).replace("−", "-")


def _decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """The mark that somewhere cannot be one between thousands. Semicolons go with commas."""
    for mark in ".,":
        grouped = re.compile(_GROUPED.replace("MARK", re.escape(mark)) + r"([.,]\d+)?")
        if any(
            mark in cell
            and (not (match := grouped.fullmatch(cell)) or (match[2] or " ")[0] == mark)
            for cell in cells
        ):
            return mark
    return "," if separator == ";" and any("," in cell for cell in cells) else None


def _number(cell: str, decimal: str | None) -> float:
    if decimal is None:
        return float(cell)
    other = "." if decimal == "," else ","
    whole, mark, fraction = cell.partition(decimal)
    if other in whole and not re.fullmatch(_GROUPED.replace("MARK", re.escape(other)), whole):
        raise ValueError(cell)
    return float(whole.replace(other, "") + ("." if mark else "") + fraction)

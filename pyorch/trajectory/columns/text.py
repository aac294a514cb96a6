"""Text files with a row for each particle: passing over the rows, and parsing them."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError
from pyorch.files import ELSE_WINDOWS
from pyorch.model.box import Array
from pyorch.trajectory._rows import parse_rows, skip_rows
from pyorch.trajectory.columns.table import REPAIR, Table
from pyorch.trajectory.streams import Stream, is_utf8, warn_of_garbled

_BLOCK = 1 << 18  # also the longest line
_FIELD = re.compile(rb"[^ \t\r\n]+")


class Lines:
    """Reads header lines one by one, and passes over rows quickly."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.number = 0  # of the last line read
        self._buffer, self._position = b"", 0

    @property
    def offset(self) -> int:
        return self.stream.offset - len(self._buffer) + self._position

    @property
    def rest(self) -> bytes:
        """At the end of the file, what follows the last line break."""
        return self._buffer[self._position :]

    def place(self, ahead: int = 0) -> str:
        return f"{self.stream.path}, line {self.number + ahead}"

    def next(self) -> str | None:
        """The next line that has a line break."""
        while (end := self._buffer.find(b"\n", self._position)) < 0:
            if not self._fill():
                return None
        line = self._buffer[self._position : end].removeprefix(codecs.BOM_UTF8)
        self._position = end + 1
        self.number += 1
        return line.decode(errors="replace")

    def next_words(self) -> list[str] | None:
        """Those of the next line that is not blank."""
        while (line := self.next()) is not None:
            if words := line.split():
                return words
        return None

    def skip_rows(self, count: int) -> tuple[int, bool]:
        """The number of rows passed, and whether an "ITEM:" line and not the end cut them short."""
        found = 0
        while True:
            size, rows, lines, at_item = skip_rows(self._buffer, self._position, count - found)
            self._position += size
            self.number += lines
            found += rows
            if found == count or at_item or not self._fill():
                return found, at_item

    def _fill(self) -> bool:
        # After a power cut, a file can end in zeros.
        rest = self.rest
        if len(rest.rstrip(b"\0")) > _BLOCK:
            raise PyorchError(f"{self.place(1)} is over {_BLOCK:,} bytes long. {REPAIR}")
        block = self.stream.read(_BLOCK)
        self._buffer, self._position = rest[: _BLOCK + 1] + block, 0
        return bool(block)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


class TextTable(Table):
    """`start` is the file and line of the first row. `is_renamed`: the user gave the names."""

    def __init__(
        self,
        text: bytes,
        count: int,
        names: tuple[str, ...],
        start: tuple[Path, int],
        is_renamed: bool = False,
    ) -> None:
        self.names, self.count = names, count
        self._text = text if text.endswith(b"\n") else text + b"\n"
        (self._path, self._line), self._is_renamed = start, is_renamed

    def numbers(self, names: Sequence[str]) -> Array:
        slots = [-1] * len(self.names)
        for slot, name in enumerate(names):
            slots[self.names.index(name)] = slot
        values = np.empty((len(names), self.count))
        row = parse_rows(self._text, slots, values)
        if row is not None:
            raise self._fault(row, names)
        return values

    def place(self, row: int) -> str:
        lines = skip_rows(self._text, 0, row + 1)[2]
        return f"{self._path}, line {self._line + lines - 1}"

    def words(self, name: str) -> list[str] | None:
        column = self.names.index(name)
        first = self._fields(0)[column : column + 1]
        if not first or _is_number(first[0]):
            return None
        self.numbers([])  # checks the length of every row
        fields = _FIELD.findall(self._text)[column :: len(self.names)]
        texts = {field: field.decode("utf-8", ELSE_WINDOWS) for field in set(fields)}
        warn_of_garbled((texts[field] for field in texts if not is_utf8([field])), self._path)
        return [texts[field] for field in fields]

    def _fields(self, row: int) -> list[bytes]:
        start, end = (skip_rows(self._text, 0, rows)[0] for rows in (row, row + 1))
        return _FIELD.findall(self._text[start:end])

    def _fault(self, row: int, wanted: Sequence[str]) -> PyorchError:
        fields = self._fields(row)
        cause = f"{len(fields)} values for the {len(self.names)} columns {' '.join(self.names)}"
        if len(fields) == len(self.names):
            for name, field in zip(self.names, fields, strict=True):
                if name in wanted and not _is_number(field):
                    cause = f"{name} is {quoted(field.decode(errors='replace'))}, not a number"
        is_misnamed = self._is_renamed and not row
        remedy = "Check the names given with --columns." if is_misnamed else REPAIR
        return PyorchError(f"{self.place(row)}: {cause}. {remedy}")


def looks_whole(text: bytes) -> bool:
    """Whether the last of these rows has all fields, and ends in no fewer digits than another."""
    *others, last = (row for line in text.splitlines() if (row := line.split()))
    digits = [len(row[-1].lstrip(b"-")) for row in others if len(row) == len(last)]
    return bool(digits) and len(last[-1].lstrip(b"-")) >= min(digits) and _is_number(last[-1])


def _is_number(field: bytes) -> bool:
    return parse_rows(field + b"\n", [0], np.empty((1, 1))) is None

"""Text dumps: finding the frames, and parsing their rows."""

import codecs
import math
import re
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.trajectory._rows import parse_rows, skip_rows
from pyorch.trajectory.snapshot import (
    REPAIR,
    Array,
    Incomplete,
    Periodic,
    Snapshot,
    Table,
    cell_of,
    check_count,
)
from pyorch.trajectory.streams import Stream

_BLOCK = 1 << 18  # also the longest line
_FIELD = re.compile(rb"[^ \t\r\n]+")
_UNFINISHED_LINE = (
    " Its last line has no line break, so a number may be cut; if it is whole, add one."
)


def scan_text(stream: Stream) -> Iterator[Snapshot]:
    scanner = _Scanner(stream)
    while snapshot := scanner.next_snapshot():
        yield snapshot


class _Scanner:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._buffer, self._position = b"", 0
        self._line = 0  # the last one read
        self._step: int | None = None
        self._previous: Snapshot | None = None

    def next_snapshot(self) -> Snapshot | None:
        self._step = time = count = box = None
        units = self._previous.units if self._previous else None
        words = self._next_words()
        if words is None and not self._buffer[self._position :].strip():
            return None
        words = words or self._words()
        while words[:2] != ["ITEM:", "ATOMS"]:
            item = " ".join(words)
            if item == "ITEM: TIMESTEP" and self._step is None:
                self._step = self._values(int, 1, "the step")[0]
            elif item == "ITEM: TIME" and time is None:
                time = self._values(float, 1, "the time")[0]
            elif item == "ITEM: UNITS":
                units = self._words()[0]
            elif item == "ITEM: NUMBER OF ATOMS" and count is None:
                count = check_count(self._values(int, 1, "the particle count")[0], self._place())
            elif item.startswith("ITEM: BOX BOUNDS") and box is None:
                box = self._box(words[3:])
            else:
                raise self._unexpected(item)
            words = self._words()
        if self._step is None or count is None or box is None:
            raise self._damage("the header above lacks the step, the particle count or the box")
        start, line = self._offset(), self._line + 1
        found = self._skip(count, line)
        end = self._offset() if found == count else self._stream.offset
        header = (self._step, time, units, count, *box, _shared(*words[2:]))
        self._previous = Snapshot(self._stream.path, *header, start, end - start, line)
        if found == count:
            return self._previous
        remedy = f" It has {found:,} of the {count:,} rows that its header claims."
        cut = Incomplete(self._place(1), self._step, remedy)
        if found == count - 1 and self._buffer[self._position :].strip():
            cut.remedy, cut.unterminated = _UNFINISHED_LINE, self._previous
        raise cut

    def _box(self, words: list[str]) -> tuple[tuple[float, ...], Periodic]:
        width = 4 if "abc" in words else 3 if "xy" in words else 2
        flags = [word for word in words if word not in ("abc", "origin", "xy", "xz", "yz")]
        # Legacy headers have no flags.
        if flags and not re.fullmatch(r"((pp|[fsm]{2}) ){3}", " ".join(flags) + " "):
            raise self._damage("expected three boundary flags such as pp pp ff")
        x, y, z = (flag == "pp" for flag in flags or ["pp"] * 3)
        place, split = self._place(), max(2, width - 1)
        rows = [self._values(float, width, f"{width} numbers for the box") for _ in range(3)]
        values = [value for row in rows for value in row[:split]]
        return cell_of(values + [value for row in rows for value in row[split:]], place), (x, y, z)

    def _skip(self, count: int, first_line: int) -> int:
        """Returns the number of whole rows passed, which is less only at the end of the file."""
        found = 0
        while True:
            size, rows, lines, at_item = skip_rows(self._buffer, self._position, count - found)
            self._position += size
            self._line += lines
            found += rows
            if found == count:
                return found
            if at_item:
                raise PyorchError(
                    f"{self._place(1)}: the frame of step {self._step} ends after {found:,} of "
                    f"the {count:,} rows that should start at line {first_line}. {REPAIR}"
                )
            if not self._fill():
                return found

    def _values(self, kind: type, count: int, meaning: str) -> list[Any]:
        words = self._words()
        try:
            values = [kind(word) for word in words]
        except ValueError:
            values = []
        limit = sys.maxsize if kind is int else math.inf
        if len(values) != count or not all(abs(value) < limit for value in values):
            raise self._damage(f"expected {meaning}, but found {_quoted(' '.join(words))}")
        return values

    def _words(self) -> list[str]:
        words = self._next_words()
        if words is None:
            if b"\rITEM:" in self._buffer[self._position :]:
                raise PyorchError(f"{self._place(1)}: lines end in CR alone. Save with LF or CRLF.")
            raise Incomplete(self._place(1), self._step)
        return words

    def _next_words(self) -> list[str] | None:
        """The next whole line that is not blank."""
        while True:
            end = self._buffer.find(b"\n", self._position)
            if end < 0:
                if not self._fill():
                    return None
                continue
            line = self._buffer[self._position : end].removeprefix(codecs.BOM_UTF8)
            self._position = end + 1
            self._line += 1
            if words := line.decode(errors="replace").split():
                return words

    def _fill(self) -> bool:
        # After a power cut, a file can end in zeros.
        rest = self._buffer[self._position :]
        if len(rest.rstrip(b"\0")) > _BLOCK:
            raise PyorchError(f"{self._place(1)} is over {_BLOCK:,} bytes long. Is this a dump?")
        block = self._stream.read(_BLOCK)
        self._buffer, self._position = rest[: _BLOCK + 1] + block, 0
        return bool(block)

    def _offset(self) -> int:
        return self._stream.offset - len(self._buffer) + self._position

    def _place(self, ahead: int = 0) -> str:
        return f"{self._stream.path}, line {self._line + ahead}"

    def _damage(self, cause: str) -> PyorchError:
        return PyorchError(f"{self._place()}: {cause}. {REPAIR}")

    def _unexpected(self, line: str) -> PyorchError:
        if self._previous is None and (self._step is None or "NUMBER OF" in line):
            return PyorchError(
                f"{self._place()}: {_quoted(line)} is not part of a LAMMPS dump of style atom or "
                "custom. For other formats, give pyorch.read an MDAnalysis Universe."
            )
        if self._previous and self._step is None and not line.startswith("ITEM"):
            return self._damage(
                f"expected a new frame after the {self._previous.count:,} rows of step "
                f"{self._previous.step}, but found {_quoted(line)}"
            )
        return self._damage(f"{_quoted(line)} does not belong here")


@lru_cache(maxsize=64)
def _shared(*columns: str) -> tuple[str, ...]:
    """One tuple for all frames with the same columns keeps the index small."""
    return columns


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


class TextTable(Table):
    def __init__(self, snapshot: Snapshot, text: bytes, names: tuple[str, ...]) -> None:
        self.names, self.count = names, snapshot.count
        self._snapshot, self._text = snapshot, text if text.endswith(b"\n") else text + b"\n"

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
        return f"{self._snapshot.path}, line {(self._snapshot.line or 1) + lines - 1}"

    def words(self, name: str) -> list[str] | None:
        column = self.names.index(name)
        first = self._fields(0)[column : column + 1]
        if not first or _is_number(first[0]):
            return None
        self.numbers([])  # checks the length of every row
        fields = _FIELD.findall(self._text)[column :: len(self.names)]
        return [field.decode(errors="replace") for field in fields]

    def _fields(self, row: int) -> list[bytes]:
        start, end = (skip_rows(self._text, 0, rows)[0] for rows in (row, row + 1))
        return _FIELD.findall(self._text[start:end])

    def _fault(self, row: int, wanted: Sequence[str]) -> PyorchError:
        fields = self._fields(row)
        cause = f"{len(fields)} values for the {len(self.names)} columns {' '.join(self.names)}"
        if len(fields) == len(self.names):
            for name, field in zip(self.names, fields, strict=True):
                if name in wanted and not _is_number(field):
                    cause = f"{name} is {_quoted(field.decode(errors='replace'))}, not a number"
        is_named = self.names == self._snapshot.columns
        remedy = REPAIR if is_named or row else "Check the names given with --columns."
        return PyorchError(f"{self.place(row)}: {cause}. {remedy}")


def looks_whole(text: bytes) -> bool:
    """Whether the last of these rows has all fields, and ends in no fewer digits than another."""
    *others, last = (row for line in text.splitlines() if (row := line.split()))
    digits = [len(row[-1].lstrip(b"-")) for row in others if len(row) == len(last)]
    return bool(digits) and len(last[-1].lstrip(b"-")) >= min(digits) and _is_number(last[-1])


def _is_number(field: bytes) -> bool:
    return parse_rows(field + b"\n", [0], np.empty((1, 1))) is None

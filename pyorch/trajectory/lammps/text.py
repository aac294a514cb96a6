"""Text dumps: finding the frames."""

import math
import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from pyorch.errors import PyorchError
from pyorch.model.box import Periodic
from pyorch.trajectory.columns.table import REPAIR, check_count
from pyorch.trajectory.columns.text import Lines, quoted
from pyorch.trajectory.lammps.header import Header, Incomplete, cell_of
from pyorch.trajectory.streams import Stream

_UNFINISHED_LINE = (
    " Its last line has no line break, so a number may be cut; if it is whole, add one."
)


def scan_text(stream: Stream) -> Iterator[Header]:
    scanner = _Scanner(stream)
    while header := scanner.next_header():
        yield header


class _Scanner:
    def __init__(self, stream: Stream) -> None:
        self._stream, self._lines = stream, Lines(stream)
        self._step: int | None = None
        self._previous: Header | None = None

    def next_header(self) -> Header | None:
        self._step = time = count = box = None
        units = self._previous.units if self._previous else None
        words = self._lines.next_words()
        if words is None and not self._lines.rest.strip():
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
                count = check_count(
                    self._values(int, 1, "the particle count")[0], self._lines.place()
                )
            elif item.startswith("ITEM: BOX BOUNDS") and box is None:
                box = self._box(words[3:])
            else:
                raise self._unexpected(item)
            words = self._words()
        if self._step is None or count is None or box is None:
            raise self._damage("the header above lacks the step, the particle count or the box")
        start, line = self._lines.offset, self._lines.number + 1
        found, at_item = self._lines.skip_rows(count)
        if at_item:
            raise PyorchError(
                f"{self._lines.place(1)}: the frame of step {self._step} ends after {found:,} of "
                f"the {count:,} rows that should start at line {line}. {REPAIR}"
            )
        end = self._lines.offset if found == count else self._stream.offset
        found_above = (self._step, time, units, count, *box, _shared(*words[2:]))
        self._previous = Header(self._stream.path, *found_above, start, end - start, line)
        if found == count:
            return self._previous
        remedy = f" It has {found:,} of the {count:,} rows that its header claims."
        cut = Incomplete(self._lines.place(1), self._step, remedy)
        if found == count - 1 and self._lines.rest.strip():
            cut.remedy, cut.unterminated = _UNFINISHED_LINE, self._previous
        raise cut

    def _box(self, words: list[str]) -> tuple[tuple[float, ...], Periodic]:
        width = 4 if "abc" in words else 3 if "xy" in words else 2
        flags = [word for word in words if word not in ("abc", "origin", "xy", "xz", "yz")]
        # Legacy headers have no flags.
        if flags and not re.fullmatch(r"((pp|[fsm]{2}) ){3}", " ".join(flags) + " "):
            raise self._damage("expected three boundary flags such as pp pp ff")
        x, y, z = (flag == "pp" for flag in flags or ["pp"] * 3)
        place, split = self._lines.place(), max(2, width - 1)
        rows = [self._values(float, width, f"{width} numbers for the box") for _ in range(3)]
        values = [value for row in rows for value in row[:split]]
        return cell_of(values + [value for row in rows for value in row[split:]], place), (x, y, z)

    def _values(self, kind: type, count: int, meaning: str) -> list[Any]:
        words = self._words()
        try:
            values = [kind(word) for word in words]
        except ValueError:
            values = []
        limit = sys.maxsize if kind is int else math.inf
        if len(values) != count or not all(abs(value) < limit for value in values):
            raise self._damage(f"expected {meaning}, but found {quoted(' '.join(words))}")
        return values

    def _words(self) -> list[str]:
        words = self._lines.next_words()
        if words is None:
            if b"\rITEM:" in self._lines.rest:
                raise PyorchError(
                    f"{self._lines.place(1)}: lines end in CR alone. Save with LF or CRLF."
                )
            raise Incomplete(self._lines.place(1), self._step)
        return words

    def _damage(self, cause: str) -> PyorchError:
        return PyorchError(f"{self._lines.place()}: {cause}. {REPAIR}")

    def _unexpected(self, line: str) -> PyorchError:
        if self._previous is None and (self._step is None or "NUMBER OF" in line):
            return PyorchError(
                f"{self._lines.place()}: {quoted(line)} is not part of a LAMMPS dump of style "
                "atom or custom. Dump the particles with one of those styles."
            )
        if self._previous and self._step is None and not line.startswith("ITEM"):
            return self._damage(
                f"expected a new frame after the {self._previous.count:,} rows of step "
                f"{self._previous.step}, but found {quoted(line)}"
            )
        return self._damage(f"{quoted(line)} does not belong here")


@lru_cache(maxsize=64)
def _shared(*columns: str) -> tuple[str, ...]:
    """One tuple for all frames with the same columns keeps the index small."""
    return columns

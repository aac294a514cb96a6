"""Binary dumps, with the header of LAMMPS since 2020 or the older one without column names."""

import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.trajectory.columns.table import REPAIR, ArrayTable, check_count
from pyorch.trajectory.lammps.header import Header, Incomplete, cell_of
from pyorch.trajectory.streams import Stream

_STYLES = (b"DUMPATOM", b"DUMPCUSTOM")
_REVISION = 2
_LONGEST_TEXT = 1 << 16


def is_binary(head: bytes) -> bool:
    """A file starts with a step or a small negative length, each of 64 bits."""
    return head[7:8] == b"\0" or head[1:2] == b"\xff"


def is_binary_dump(head: bytes) -> bool:
    """Certain, unlike `is_binary`, but blind to the older header."""
    return head[8:].startswith(_STYLES)


def has_old_header(head: bytes) -> bool:
    """It has no mark, but a step, a count, flags and bounds within their ranges."""
    layout = "<qq7i2d"
    if len(head) < struct.calcsize(layout):
        return is_binary(head)
    step, count, *flags, low, high = struct.unpack_from(layout, head)
    return min(step, count, *flags) >= 0 and max(flags) <= 3 and low < high


def scan_binary(stream: Stream) -> Iterator[Header]:
    scanner = _Scanner(stream)
    while first := stream.read(1):
        yield scanner.header(first)


class _Scanner:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._step: int | None = None
        self._units: str | None = None
        self._start = 0

    def header(self, first_byte: bytes) -> Header:
        self._step, self._start = None, self._stream.offset - 1
        step = int.from_bytes(first_byte + self._bytes(7), "little", signed=True)
        revision = 1
        if step < 0:
            self._require(-step <= 16 and self._bytes(-step) in _STYLES, "dump style")
            byte_order, revision, step = self._unpack("iiq")
            self._require(byte_order == 1 and 1 <= revision <= _REVISION, "format revision")
        self._step = step
        count, tilt, *flags = self._unpack("qi6i")
        self._require(0 <= tilt <= 2 and all(0 <= flag <= 3 for flag in flags), "kind of box")
        check_count(count, self._place())
        cell = cell_of(self._unpack(f"{6 + 3 * tilt}d"), self._place())
        (width,) = self._unpack("i")
        self._require(0 < width < _LONGEST_TEXT, "number of columns")
        time, columns = None, []
        if revision > 1:
            self._units = self._text() or self._units
            time = self._unpack("d")[0] if self._unpack("?")[0] else None
            columns = self._text().split()
            self._require(time is None or math.isfinite(time), "time")
            self._require(len(columns) == width, "list of columns")
        start = self._skip_chunks(count, width)
        return Header(
            path=self._stream.path,
            step=step,
            time=time,
            units=self._units,
            count=count,
            cell=cell,
            periodic=(flags[0] == 0, flags[2] == 0, flags[4] == 0),
            columns=tuple(columns),
            start=start,
            size=self._stream.offset - start,
            line=None,
            width=width,
        )

    def _skip_chunks(self, count: int, width: int) -> int:
        """Each rank wrote a number of values, and then the values. Returns where they start."""
        (chunks,) = self._unpack("i")
        self._require(0 < chunks <= 1 << 24, "number of ranks")
        start, left = self._stream.offset, count * width
        for chunk in range(chunks):
            (values,) = self._unpack("i")
            fits = values == left if chunk == chunks - 1 else 0 <= values <= left
            self._require(fits and values % width == 0, f"length of data for {count:,} particles")
            left -= values
            if not self._stream.seek(self._stream.offset + 8 * values):
                raise Incomplete(self._place(), self._step)
        return start

    def _text(self) -> str:
        (length,) = self._unpack("i")
        self._require(0 <= length < _LONGEST_TEXT, "length of text")
        return self._bytes(length).decode(errors="replace")

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack("<" + layout, self._bytes(struct.calcsize("<" + layout)))

    def _bytes(self, size: int) -> bytes:
        data = self._stream.read(size)
        if len(data) < size:
            raise Incomplete(self._place(), self._step)
        return data

    def _place(self) -> str:
        return f"{self._stream.path}, byte {self._start}"

    def _require(self, condition: bool, field: str) -> None:
        if not condition:
            remedy = REPAIR if self._start else "Is this a LAMMPS dump of style atom or custom?"
            raise PyorchError(f"{self._place()}: this frame has an impossible {field}. {remedy}")


def binary_table(header: Header, data: bytes, names: tuple[str, ...]) -> ArrayTable:
    if len(names) != header.width:
        raise PyorchError(
            f"{header.place}: the rows have {header.width} values, but --columns names "
            f"{len(names)}. Name every column."
        )
    chunks, position = [], 0
    while position < len(data):
        size = 8 * int.from_bytes(data[position : position + 4], "little")
        chunks.append(memoryview(data)[position + 4 : position + 4 + size])
        position += 4 + size
    values = b"".join(chunks)
    if len(values) != 8 * header.count * header.width:
        raise PyorchError(f"{header.path} has changed since it was opened. Read it again.")
    rows = np.frombuffer(values, "<f8").reshape(header.count, header.width)
    return ArrayTable(names, rows.T, lambda row: f"{header.place}, row {row + 1}")

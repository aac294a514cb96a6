"""What text and binary dumps have in common: the header of a frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box, Periodic
from pyorch.trajectory.columns.table import REPAIR, upright


class Incomplete(Exception):
    """The file ends inside a frame."""

    def __init__(self, place: str, step: int | None, remedy: str = "") -> None:
        self.place, self.step, self.remedy = place, step, remedy
        self.unterminated: Header | None = None  # the frame, if its last row has begun


@dataclass(frozen=True, slots=True)
class Header:
    """One frame's header in one file, and where its rows are."""

    path: Path
    step: int
    time: float | None
    units: str | None
    count: int
    cell: tuple[float, ...]  # the three edge vectors, then the origin
    periodic: Periodic
    columns: tuple[str, ...]  # empty under a legacy header
    start: int
    size: int
    line: int | None  # of the first row; None in a binary file
    width: int = 0  # values in a binary row

    @property
    def place(self) -> str:
        return f"{self.path}, " + (f"line {self.line - 1}" if self.line else f"byte {self.start}")

    def box(self) -> tuple[Box, Array | None]:
        cell = np.reshape(self.cell, (4, 3))
        return upright(cell[:3], cell[3], self.periodic)


def cell_of(values: Sequence[float], place: str) -> tuple[float, ...]:
    """From xlo xhi ylo yhi zlo zhi [xy xz yz], or from three edge vectors and the origin."""
    if all(abs(value) < 1e100 for value in values):
        if len(values) == 12:
            return tuple(values)
        xlo, xhi, ylo, yhi, zlo, zhi, xy, xz, yz = (*values, 0.0, 0.0, 0.0)[:9]
        # The bounds of a tilted box are those of the orthogonal box around it.
        xlo, xhi = xlo - min(0, xy, xz, xy + xz), xhi - max(0, xy, xz, xy + xz)
        ylo, yhi = ylo - min(0, yz), yhi - max(0, yz)
        if xlo <= xhi and ylo <= yhi and zlo <= zhi:
            return (xhi - xlo, 0, 0, xy, yhi - ylo, 0, xz, yz, zhi - zlo, xlo, ylo, zlo)
    raise PyorchError(f"{place}: the box bounds must be finite, each low one first. {REPAIR}")

"""What text and binary dumps have in common: a header, and a table with a row a particle."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Box

Array = NDArray[np.float64]
Periodic = tuple[bool, bool, bool]
MAX_PARTICLES = 100_000_000
REPAIR = "The file is damaged: repair or remove that frame."


class Incomplete(Exception):
    """The file ends inside a frame."""

    def __init__(self, place: str, step: int | None, remedy: str = "") -> None:
        self.place, self.step, self.remedy = place, step, remedy
        self.unterminated: Snapshot | None = None  # the frame, if its last row has begun


@dataclass(frozen=True, slots=True)
class Snapshot:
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
        """The box, and for a general triclinic one the rotation that made it lower triangular."""
        cell = np.reshape(self.cell, (4, 3))
        if not np.triu(cell[:3], 1).any() and np.all(np.diag(cell) >= 0):
            return Box(cell[3], cell[:3], self.periodic), None
        rotation, upper = np.linalg.qr(cell[:3].T)
        signs = np.where(np.diag(upper) < 0, -1, 1)
        return Box(cell[3], upper.T * signs, self.periodic), rotation * signs


def check_count(count: int, place: str) -> int:
    if not 0 <= count <= MAX_PARTICLES:
        raise PyorchError(
            f"{place}: the header claims {count:,} particles, but a frame can have 0 to "
            f"{MAX_PARTICLES:,}. {REPAIR}"
        )
    return count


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


class Table(ABC):
    names: tuple[str, ...]
    count: int

    @abstractmethod
    def numbers(self, names: Sequence[str]) -> Array:
        """These columns, as an array of shape (columns, particles)."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where a row is, for messages."""

    def words(self, name: str) -> list[str] | None:
        """A column that holds text; None for one that holds numbers."""
        return None


class ArrayTable(Table):
    def __init__(self, names: Sequence[str], values: Array, place: Callable[[int], str]) -> None:
        self.names, self.count = tuple(names), values.shape[1]
        self._values, self._place = values, place

    def numbers(self, names: Sequence[str]) -> Array:
        return self._values[[self.names.index(name) for name in names]]

    def place(self, row: int) -> str:
        return self._place(row)


class JoinedTable(Table):
    """The parts of a frame that several ranks wrote."""

    def __init__(self, parts: Sequence[Table]) -> None:
        self._parts = [part for part in parts if part.count] or parts[:1]
        self.names, self.count = parts[0].names, sum(part.count for part in parts)

    def numbers(self, names: Sequence[str]) -> Array:
        return np.concatenate([part.numbers(names) for part in self._parts], axis=1)

    def place(self, row: int) -> str:
        for part in self._parts:
            if row < part.count:
                break
            row -= part.count
        return part.place(row)

    def words(self, name: str) -> list[str] | None:
        found = [part.words(name) for part in self._parts]
        return None if None in found else [word for words in found for word in words or ()]

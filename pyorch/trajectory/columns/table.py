"""The rows of one frame as a format delivers them: named columns, not yet interpreted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box, Periodic

MAX_PARTICLES = 100_000_000
REPAIR = "The file is damaged: repair or remove that frame."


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

    @classmethod
    def of(cls, columns: Mapping[str, ArrayLike], place: Callable[[int], str]) -> "ArrayTable":
        return cls(list(columns), np.array(list(columns.values()), float), place)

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


@dataclass(frozen=True)
class Record:
    step: int
    time: float | None
    box: Box
    table: Table
    rotation: Array | None = None  # from the file's axes to those of the box
    energy: float | None = None


def check_count(count: int, place: str) -> int:
    if not 0 <= count <= MAX_PARTICLES:
        raise PyorchError(
            f"{place}: the header claims {count:,} particles, but a frame can have 0 to "
            f"{MAX_PARTICLES:,}. {REPAIR}"
        )
    return count


def upright(vectors: Array, origin: Array, periodic: Periodic) -> tuple[Box, Array | None]:
    """The box, and for a general triclinic one the rotation that made it lower triangular."""
    if not np.triu(vectors, 1).any() and np.all(np.diag(vectors) >= 0):
        return Box(origin, vectors, periodic), None
    rotation, upper = np.linalg.qr(vectors.T)
    signs = np.where(np.diag(upper) < 0, -1, 1)
    return Box(origin, upper.T * signs, periodic), rotation * signs


NO_BOX = (
    "The source has no box, so the smallest rectangle around the particles is taken as an open "
    "field of view. Give --view for the real one, or --periodic-box."
)


def view_around(positions: Array) -> Box:
    """An open box from which these points, of shape (n, 3), could have been drawn evenly."""
    positions = positions[np.isfinite(positions).all(axis=1)]
    if not len(positions):
        return Box.orthogonal(1, 1, periodic=(False, False, False))
    low, high = positions.min(axis=0), positions.max(axis=0)
    spans = (high - low) * (1 + 2 / max(1, len(positions) - 1))
    spans[spans == 0] = spans.max() or 1
    return Box((low + high - spans) / 2, np.diag(spans), (False, False, False))


def require_finite(table: Table, names: list[str], numbers: Array) -> None:
    finite = np.isfinite(numbers[: len(names)])
    if not finite.all():
        row, column = np.argwhere(~finite.T)[0]
        raise PyorchError(
            f"{table.place(row)}: {names[column]} is {numbers[column, row]}. The simulation has "
            "probably blown up: use only the frames before this one."
        )


def integers(table: Table, name: str, values: dict[str, Array]) -> NDArray[np.int64]:
    if name not in values:
        return np.ones(table.count, np.int64)
    column = values[name]
    valid = (np.abs(column) < 2**53) & (column == np.rint(column))
    if not valid.all():
        row = int(np.argmin(valid))
        raise PyorchError(
            f"{table.place(row)}: {name} is {column[row]}, not a whole number below 2^53. {REPAIR}"
        )
    return column.astype(np.int64)


def sorted_ids(
    table: Table, values: dict[str, Array]
) -> tuple[NDArray[np.int64], NDArray[np.intp] | None]:
    """The ids in order, and the rows in that order unless they already are."""
    if not are_ids(values.get("id")):
        return np.arange(1, table.count + 1), None
    ids = integers(table, "id", values)
    if np.all(ids[1:] > ids[:-1]):
        return ids, None
    order = np.argsort(ids)
    ids = ids[order]
    if len(twice := np.flatnonzero(ids[1:] == ids[:-1])):
        row = order[twice[0] : twice[0] + 2].max()
        raise PyorchError(f"{table.place(row)}: id {ids[twice[0]]} comes twice. {REPAIR}")
    return ids, order


def are_ids(column: Array | None) -> bool:
    """With `atom_modify id no`, LAMMPS writes 0 for every id."""
    return column is not None and (len(column) < 2 or bool(column.any()))

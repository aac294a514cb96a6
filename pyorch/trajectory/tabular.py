"""Frames from tables of named columns: what dumps and Universes share."""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import Shape
from pyorch.trajectory.base import Trajectory, check_stride
from pyorch.trajectory.coordinates import Coordinates
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.orientation import Orientation, choose_orientation
from pyorch.trajectory.snapshot import REPAIR, Array, Table

_LABEL_COLUMNS = ("type", "typelabel", "element")
_SHAPE_COLUMNS = ("shapex", "shapey", "shapez")
_FRAMES_TO_DECIDE = 10


@dataclass(frozen=True)
class Record:
    """A frame before its columns have a meaning."""

    step: int
    time: float | None
    box: Box
    table: Table
    rotation: Array | None = None  # from the file's axes to those of the box
    energy: float | None = None


class TabularTrajectory(Trajectory):
    """The first frames that have particles decide the dimension and the orientation columns."""

    def __init__(self, name: str, options: ReadOptions, species: dict[int, str]) -> None:
        self._name, self._options = name, options
        self._species = species
        self._orientations: dict[tuple[str, ...], Orientation | None] = {}
        self._reported_zero = False
        self.context = Context()
        self._dimension = options.dimension or 3
        first = next(self._samples(), None)
        self._orientation = None
        settings: dict[str, str] = {}
        if first is not None:
            self._orientation = self._choose_orientation(first.table, self._samples)
            self._orientations[first.table.names] = self._orientation
            self._dimension = options.dimension or self._find_dimension()
            coordinates = Coordinates.among(first.table.names)
            settings["coordinates"] = " ".join(dict.fromkeys(coordinates.columns))
            settings["orientation"] = self._orientation.description if self._orientation else "none"
        shapes = self._shapes(first.table) if first else {}
        self.context = Context(shapes=shapes, species=self._species, settings=settings)

    @abstractmethod
    def records(self, indices: range) -> Iterator[Record]: ...

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        indices = range(len(self))[start : stop : check_stride(stride)]
        return map(self._checked_frame, self.records(indices))

    def _samples(self) -> Iterator[Record]:
        filled = (record for record in self.records(range(len(self))) if record.table.count)
        return itertools.islice(filled, _FRAMES_TO_DECIDE)

    def _choose_orientation(
        self, table: Table, records: Callable[[], Iterable[Record]]
    ) -> Orientation | None:
        def sample(columns: Sequence[str]) -> Iterator[Array]:
            for record in records():
                if set(columns) <= set(record.table.names):
                    yield record.table.numbers(columns)[:, self._wanted(self._types(record.table))]

        return choose_orientation(table.names, self._options, sample, self._name)

    def _orientation_of(self, record: Record) -> Orientation | None:
        names = record.table.names
        if self._orientation and set(self._orientation.columns) <= set(names):
            return self._orientation
        if names not in self._orientations and record.table.count:
            self._orientations[names] = self._choose_orientation(record.table, lambda: [record])
        return self._orientations.get(names)

    def _find_dimension(self) -> int:
        # A run in three dimensions may well start from a plane, so look at two frames.
        for record in itertools.islice(self._samples(), 2):
            if Coordinates.among(record.table.names).positions[2] is None:
                return 2
            try:
                frame = self._frame(record)
            except PyorchError:
                continue  # raised again when that frame is read
            if not self._is_flat(frame):
                return 3
        return 2

    def _is_flat(self, frame: Frame) -> bool:
        wanted = self._wanted(frame.types)
        heights = frame.positions[wanted, 2]
        if len(heights) and np.ptp(heights) > 1e-9 * frame.box.lengths.max():
            return False
        return frame.orientations is None or not np.any(abs(frame.orientations[wanted, 2]) > 1e-3)

    def _checked_frame(self, record: Record) -> Frame:
        frame = self._frame(record)
        has_z = Coordinates.among(record.table.names).positions[2] is not None
        is_guess = self._options.dimension is None and has_z
        if is_guess and self._dimension == 2 and not self._is_flat(frame):
            raise PyorchError(
                f"{self._name}: the particles leave the plane at step {frame.step}. Give "
                "--dimension 3, or --dimension 2 to ignore z."
            )
        if frame.orientations is not None and not self._reported_zero:
            lengths = np.einsum("ij,ij->i", frame.orientations, frame.orientations)
            zero = frame.types[(lengths == 0) & self._wanted(frame.types)]
            if len(zero):
                self._reported_zero = True
                message = (
                    f"{self._name}: at step {frame.step}, {len(zero):,} of {len(frame.ids):,} "
                    "particles have a zero or undefined orientation (type "
                    f"{', '.join(map(str, np.unique(zero)))}). --types chooses the types to read."
                )
                warnings.warn(message, PyorchWarning, stacklevel=2)
        return frame

    def _frame(self, record: Record) -> Frame:
        table = record.table
        coordinates, orientation = Coordinates.among(table.names), self._orientation_of(record)
        if not all(coordinates.positions[: self._options.dimension or 2]):
            raise PyorchError(
                f"{self._name}: step {record.step} lacks a coordinate among {' '.join(table.names)}"
                ". Dump x y z, xs ys zs or xu yu zu, or rename the columns with --columns."
            )
        labels = self._labelled_types(table)
        whole = ["id"] if labels is not None else ["id", "type"]
        exact = list(dict.fromkeys(n for n in whole + coordinates.columns if n in table.names))
        names = list(dict.fromkeys(exact + list(orientation.columns if orientation else ())))
        numbers = table.numbers(names)
        _require_finite(table, exact, numbers)
        values = dict(zip(names, numbers, strict=True))
        types = _integers(table, "type", values) if labels is None else labels
        ids, order = _sorted_ids(table, values)
        if order is not None:
            types, values = types[order], dict(zip(names, numbers.take(order, 1), strict=True))
        with np.errstate(over="ignore", invalid="ignore"):
            positions, unwrapped = coordinates.locate(
                values, record.box, self._dimension, record.rotation
            )
        directions = None
        if orientation is not None:
            directions = orientation.directions(np.array([values[n] for n in orientation.columns]))
            if record.rotation is not None:
                directions = directions @ record.rotation
        return Frame(
            step=record.step,
            ids=ids,
            positions=positions,
            orientations=directions,
            box=record.box,
            types=types,
            dimension=self._dimension,
            time=record.time,
            unwrapped=unwrapped,
            energy_per_particle=record.energy,
            context=self.context,
        )

    def _wanted(self, types: NDArray[np.int64]) -> NDArray[np.bool_]:
        return self._options.wanted(types, self._species)

    def _types(self, table: Table) -> NDArray[np.int64]:
        labels = self._labelled_types(table)
        if labels is not None:
            return labels
        values = {"type": table.numbers(["type"])[0]} if "type" in table.names else {}
        return _integers(table, "type", values)

    def _labelled_types(self, table: Table) -> NDArray[np.int64] | None:
        """Labels get numbers frame by frame from the start, whichever frame is read first."""
        labels = _labels(table)
        if labels is None:
            return None
        present, records = set(labels), self.records(range(len(self)))
        while not present <= set(self._species.values()) and (record := next(records, None)):
            new = set(_labels(record.table) or ()) - set(self._species.values())
            self._species.update(enumerate(sorted(new), len(self._species) + 1))
        numbers = {label: number for number, label in self._species.items()}
        return np.array([numbers[label] for label in labels], np.int64)

    def _shapes(self, table: Table) -> dict[int, Shape]:
        """Of each type whose particles are all the same spheroid, long along the body axis."""
        if not set(_SHAPE_COLUMNS) <= set(table.names):
            return {}
        shapes, types, diameters = {}, self._types(table), table.numbers(_SHAPE_COLUMNS)
        axis = "xyz".index((self._options.body_axis or "x")[-1])
        for kind in np.unique(types[self._wanted(types)]).tolist():
            own = np.roll(diameters[:, types == kind], -axis, axis=0)
            a, b, c = own[:, 0].tolist()
            if np.all(own[:, 0] == own.T) and 0 < b <= a < 1e6 and (b == c or self._dimension == 2):
                shapes[kind] = Shape(a, b)
            elif self._options.shape is None:
                message = (
                    f"{self._name}: type {kind} is not one prolate shape along the body axis, so "
                    "it gets the default shape. Give --shape, or check --body-axis."
                )
                warnings.warn(message, PyorchWarning, stacklevel=2)
        return shapes


def _labels(table: Table) -> list[str] | None:
    name = next((name for name in _LABEL_COLUMNS if name in table.names), None)
    return table.words(name) if name else None


def _require_finite(table: Table, names: list[str], numbers: Array) -> None:
    finite = np.isfinite(numbers[: len(names)])
    if not finite.all():
        row, column = np.argwhere(~finite.T)[0]
        raise PyorchError(
            f"{table.place(row)}: {names[column]} is {numbers[column, row]}. The simulation has "
            "probably blown up: use only the frames before this one."
        )


def _integers(table: Table, name: str, values: dict[str, Array]) -> NDArray[np.int64]:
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


def _sorted_ids(
    table: Table, values: dict[str, Array]
) -> tuple[NDArray[np.int64], NDArray[np.intp] | None]:
    """The ids in order, and the rows in that order unless they already are."""
    # With `atom_modify id no`, LAMMPS writes 0 for every id.
    if "id" not in values or (table.count > 1 and not values["id"].any()):
        return np.arange(1, table.count + 1), None
    ids = _integers(table, "id", values)
    if np.all(ids[1:] > ids[:-1]):
        return ids, None
    order = np.argsort(ids)
    ids = ids[order]
    if len(twice := np.flatnonzero(ids[1:] == ids[:-1])):
        row = order[twice[0] : twice[0] + 2].max()
        raise PyorchError(f"{table.place(row)}: id {ids[twice[0]]} comes twice. {REPAIR}")
    return ids, order

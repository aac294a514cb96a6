"""An MDAnalysis Universe or AtomGroup. Each per-atom array in `Timestep.data` is a column."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box
from pyorch.model.frame import Context
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.columns.table import NO_BOX, ArrayTable, Record, view_around
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format, recognised

_VECTORS = {"orientations": ("mux", "muy", "muz"), "unwrapped": ("xu", "yu", "zu")}
_IMAGES = ("ix", "iy", "iz")
# Of these files, MDAnalysis drops or misreads the box, the images, the orientations and the sizes.
_READ_IN_PART = ("XYZ", "GSD")


class UniverseTrajectory(TabularTrajectory):
    """Reading moves the Universe along."""

    def __init__(self, atoms: Any, options: ReadOptions) -> None:
        if not hasattr(atoms.universe, "trajectory"):
            raise PyorchError("This Universe has no coordinates. Load a trajectory into it.")
        if options.columns is not None:
            raise PyorchError("--columns describes a dump, not a Universe. Leave it out.")
        self._atoms, self._reader = atoms, atoms.universe.trajectory
        is_in_memory = self._reader.format == "MEMORY" and len(self._reader) > 1
        self._shares_data = is_in_memory and not self._reader.transformations
        self._types_of_all, names = _numbered_types(atoms.universe.atoms)
        self._is_ours = self._reader.format == "PYORCH"
        self._file = _own_reading(self._reader, options)
        if self._is_ours:
            source = self._reader.source
            super().__init__("The Universe", options, source.context, self._reader.dimension)
            self.context: Context = source.context
            return
        known, dimension = Context(species=names), None
        if self._file is not None:
            known = replace(self._file.context, species=names, shapes={}, settings={})
            dimension = self._file.stated_dimension
        if self._reader.ts.dimensions is not None:
            notes = {topic: note for topic, note in known.assumptions.items() if topic != "box"}
            known = replace(known, field_of_view=False, assumptions=notes)
        elif self._file is None:
            known = replace(known, field_of_view=True, assumptions={"box": NO_BOX})
        super().__init__("The Universe", options, known, dimension)

    def __len__(self) -> int:
        return len(self._reader)

    def records(self, indices: range) -> Iterator[Record]:
        in_file = itertools.repeat(None) if self._file is None else self._file.records(indices)
        for index, whole in zip(indices, in_file, strict=False):
            # Reading the current frame again would discard what the user has put into it.
            ts = self._reader.ts
            record = self._record(ts if index == ts.frame else self._reader[index])
            yield record if whole is None else self._completed(record, whole)

    def _completed(self, record: Record, whole: Record) -> Record:
        """The Universe's atoms and positions, with what else the file says of them."""
        own, rows = record.table, self._atoms.ix
        skipped = {*own.names, *(_IMAGES if self._reader.transformations else ())} - {"id"}
        more = [n for n in whole.table.names if n not in skipped and whole.table.words(n) is None]
        columns = dict(zip(own.names, own.numbers(own.names), strict=True))
        columns |= zip(more, whole.table.numbers(more)[:, rows], strict=True)
        completed = replace(whole, table=ArrayTable.of(columns, own.place))
        has_users_box = self._reader.format == "XYZ" and self._reader.ts.dimensions is not None
        return replace(completed, box=record.box, rotation=None) if has_users_box else completed

    def _record(self, ts: Any) -> Record:
        atoms, rows = self._atoms, self._atoms.ix
        columns = {"id": getattr(atoms, "ids", rows + 1), "type": self._types_of_all[rows]}
        origin = np.array(ts.data.get("origin", (0, 0, 0)), float)
        positions = atoms.positions.astype(float) + origin
        columns |= zip("xyz", positions.T, strict=True)
        if ts.has_velocities:
            columns |= zip(("vx", "vy", "vz"), atoms.velocities.T, strict=True)
        for key, value in ts.data.items():
            if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu":
                continue
            if value.ndim == 3 and len(value) == len(self):
                value = value[ts.frame]
            elif key == "orientations" and self._shares_data:
                raise PyorchError(
                    "All frames of a Universe in memory share ts.data, so its orientations need "
                    "the shape (frames, atoms, 3)."
                )
            if key in columns or value.shape[:1] != (ts.n_atoms,):
                continue
            if value.ndim == 1:
                columns[key] = value[rows]
            elif value.ndim == 2:
                numbered = tuple(f"{key}[{index + 1}]" for index in range(value.shape[1]))
                names = _VECTORS.get(key, numbered) if value.shape[1] <= 3 else numbered
                shift = origin if key == "unwrapped" else 0
                columns |= zip(names, (value[rows] + shift).T, strict=False)
        if self._is_unwrapped(ts):
            columns = {name: value for name, value in columns.items() if name not in _IMAGES}
            columns |= {f"{axis}u": columns.pop(axis) for axis in "xyz"}
        place = f"The Universe, frame {ts.frame}, atom"
        table = ArrayTable.of(columns, lambda row: f"{place} {rows[row]}")
        box, energy = _box(ts, origin, positions), ts.data.get("energy_per_particle")
        energy = energy if len(rows) == ts.n_atoms else None
        step = int(ts.data.get("step", ts.frame))
        return Record(step, self._time(ts), box, table, energy=energy)

    def _is_unwrapped(self, ts: Any) -> bool:
        """Whether MDAnalysis' reader of dumps has applied the images already."""
        applies_images = getattr(self._reader, "_unwrap", False)
        if applies_images and not np.allclose(ts.dimensions[3:], 90):
            raise PyorchError(
                "MDAnalysis ignores the tilt of a box when it applies images. Leave out "
                "unwrap_images, or give pyorch the dump itself."
            )
        convention = getattr(self._reader, "lammps_coordinate_convention", "")
        return bool(applies_images or convention.endswith("unwrapped"))

    def _time(self, ts: Any) -> float | None:
        if self._is_ours:
            return ts.data.get("time")
        # Without a timestep, the reader of dumps makes up times.
        has_time = "time" in ts.data and self._reader.format != "LAMMPSDUMP"
        return float(ts.time) if has_time or "dt" in ts.data else None


def _own_reading(reader: Any, options: ReadOptions) -> TabularTrajectory | None:
    if reader.format not in _READ_IN_PART:
        return None
    path = Path(reader.filename)
    kind = recognised(path)
    runs = list(kind.open([path], ReadOptions(head=options.head))) if kind else []
    if len(runs) == 1 and isinstance(runs[0], TabularTrajectory) and len(runs[0]) == len(reader):
        return runs[0]
    raise PyorchError(f"MDAnalysis reads only a part of {path}. Give pyorch the file itself.")


def _numbered_types(atoms: Any) -> tuple[np.ndarray, dict[int, str]]:
    labels = [str(label) for label in getattr(atoms, "types", [1] * len(atoms))]
    if all(label.isdecimal() for label in labels):
        return np.array(labels, int), {}
    names, numbers = np.unique(labels, return_inverse=True)
    return numbers + 1, dict(enumerate(names.tolist(), 1))


def _box(ts: Any, origin: Array, positions: Array) -> Box:
    from MDAnalysis.lib.mdamath import triclinic_vectors  # slow to import

    if ts.dimensions is None:
        return view_around(positions)
    dimensions = np.array(ts.dimensions, float)
    dimensions[2] = dimensions[2] or 1  # HOOMD-blue's boxes in two dimensions have no height
    vectors = triclinic_vectors(dimensions, dtype=np.float64)
    return Box(origin, vectors, ts.data.get("periodic", (True, True, True)))


def _open(groups: list[Any], options: ReadOptions) -> list[Trajectory]:
    return [UniverseTrajectory(group.atoms, options) for group in groups]


FORMAT = Format(
    "an MDAnalysis Universe",
    _open,
    accepts=lambda source: hasattr(source, "universe") and hasattr(source, "atoms"),
)

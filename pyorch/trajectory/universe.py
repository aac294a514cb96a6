"""To and from MDAnalysis. Orientations travel in `Timestep.data`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import MDAnalysis
import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.mdamath import triclinic_box, triclinic_vectors

from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.snapshot import Array, ArrayTable
from pyorch.trajectory.sources import read
from pyorch.trajectory.tabular import Record, TabularTrajectory

_VECTORS = {"orientations": ("mux", "muy", "muz"), "unwrapped": ("xu", "yu", "zu")}


class UniverseTrajectory(TabularTrajectory):
    """Each per-atom array in `Timestep.data` is a column. Reading moves the Universe along."""

    def __init__(self, atoms: Any, options: ReadOptions) -> None:
        if not hasattr(atoms.universe, "trajectory"):
            raise PyorchError("This Universe has no coordinates. Load a trajectory into it.")
        if options.columns is not None:
            raise PyorchError("--columns describes a dump, not a Universe. Leave it out.")
        self._atoms, self._reader = atoms, atoms.universe.trajectory
        is_in_memory = isinstance(self._reader, MemoryReader) and len(self._reader) > 1
        self._shares_data = is_in_memory and not self._reader.transformations
        self._types_of_all, names = _numbered_types(atoms.universe.atoms)
        if isinstance(self._reader, _FrameReader):
            options = replace(options, dimension=options.dimension or self._reader.dimension)
            names = dict(self._reader.source.context.species)
        super().__init__("The Universe", options, names)
        if isinstance(self._reader, _FrameReader):
            self.context: Context = self._reader.source.context

    def __len__(self) -> int:
        return len(self._reader)

    def records(self, indices: range) -> Iterator[Record]:
        for index in indices:
            # Reading the current frame again would discard what the user has put into it.
            ts = self._reader.ts
            yield self._record(ts if index == ts.frame else self._reader[index])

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
        values = np.array(list(columns.values()), float)
        place = f"The Universe, frame {ts.frame}, atom"
        table = ArrayTable(list(columns), values, lambda row: f"{place} {rows[row]}")
        box, energy = _box(ts, origin, positions), ts.data.get("energy_per_particle")
        energy = energy if len(rows) == ts.n_atoms else None
        step = int(ts.data.get("step", ts.frame))
        return Record(step, self._time(ts), box, table, energy=energy)

    def _time(self, ts: Any) -> float | None:
        if isinstance(self._reader, _FrameReader):
            return ts.data.get("time")
        # Without a timestep, the reader of dumps makes up times.
        has_time = "time" in ts.data and self._reader.format != "LAMMPSDUMP"
        return float(ts.time) if has_time or "dt" in ts.data else None


def _numbered_types(atoms: Any) -> tuple[np.ndarray, dict[int, str]]:
    labels = [str(label) for label in getattr(atoms, "types", [1] * len(atoms))]
    if all(label.isdecimal() for label in labels):
        return np.array(labels, int), {}
    names, numbers = np.unique(labels, return_inverse=True)
    return numbers + 1, dict(enumerate(names.tolist(), 1))


def _box(ts: Any, origin: Array, positions: Array) -> Box:
    if ts.dimensions is None:
        corners = positions if len(positions) else np.zeros((1, 3))
        return Box(corners.min(axis=0) - 0.5, np.diag(np.ptp(corners, axis=0) + 1), (False,) * 3)
    dimensions = np.array(ts.dimensions, float)
    dimensions[2] = dimensions[2] or 1  # HOOMD-blue's boxes in two dimensions have no height
    vectors = triclinic_vectors(dimensions, dtype=np.float64)
    return Box(origin, vectors, ts.data.get("periodic", (True, True, True)))


class _FrameReader(ReaderBase):
    """Lets MDAnalysis stream a Trajectory."""

    def __init__(self, filename: Any, *, source: Trajectory, **options: Any) -> None:
        super().__init__(filename, **options)
        self._kwargs = {"filename": filename, "source": source, **options}  # for copy()
        self.source, self.n_frames = source, len(source)
        self.first = source[0]
        self.n_atoms, self.dimension = len(self.first.ids), self.first.dimension
        self.ts = self._Timestep(self.n_atoms, **self._ts_kwargs)
        times = [frame.time for frame in source.frames(0, 2) if frame.time is not None]
        self._interval = times[1] - times[0] if len(times) == 2 else None
        self._upcoming: Iterator[Frame] | None = None
        self._next_index = 0
        self._read_frame(0)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_upcoming": None}

    def _reopen(self) -> None:
        self.ts.frame = -1

    def _read_next_timestep(self, ts: Any = None) -> Any:
        if self.ts.frame + 1 >= self.n_frames:
            raise EOFError
        return self._read_frame(self.ts.frame + 1)

    def _read_frame(self, index: int) -> Any:
        if index == 0:
            frame = self.first
        else:
            if self._upcoming is None or index != self._next_index:
                self._upcoming = self.source.frames(index)
            self._next_index = -1  # in case the frame cannot be read
            frame, self._next_index = next(self._upcoming), index + 1
        if not np.array_equal(frame.ids, self.first.ids):
            raise PyorchError(
                f"The particles change at step {frame.step}, and a Universe needs the same ones "
                "throughout. Convert a list of frames with the same ids."
            )
        ts, box = self.ts, frame.box
        ts.frame, ts.positions = index, frame.positions - box.origin
        ts.dimensions = triclinic_box(*box.vectors)
        data = {
            "step": frame.step,
            "time": frame.time,
            "dt": self._interval,
            "origin": tuple(box.origin),
            "periodic": box.periodic,
            "orientations": frame.orientations,
            "unwrapped": None if frame.unwrapped is None else frame.unwrapped - box.origin,
            "energy_per_particle": frame.energy_per_particle,
        }
        ts.data = {key: value for key, value in data.items() if value is not None}
        return ts


def to_universe(source: Any) -> MDAnalysis.Universe:
    """An MDAnalysis Universe that streams the frames of any source that `read` takes.

    Positions are relative to the corner of the box, as MDAnalysis expects. Each timestep's `data`
    has "step", "origin" and "periodic" and, where known, "orientations" (unit vectors),
    "unwrapped", "time" and "energy_per_particle". Atom names are species names.
    """
    trajectory = read(source)
    if not len(trajectory) or not len(trajectory[0].ids):
        raise PyorchError("A Universe needs particles in the first frame, and there are none.")
    reader = _FrameReader("pyorch", source=trajectory)
    ids, types = reader.first.ids, reader.first.types.tolist()
    universe = MDAnalysis.Universe.empty(len(ids))
    universe.add_TopologyAttr("ids", ids)
    universe.add_TopologyAttr("types", [str(kind) for kind in types])
    species = trajectory.context.species
    universe.add_TopologyAttr("names", [species.get(kind, str(kind)) for kind in types])
    universe.add_TopologyAttr("masses", np.ones(len(ids)))
    universe.trajectory = reader
    return universe

"""To MDAnalysis. Orientations travel in `Timestep.data`."""

from collections.abc import Iterator
from typing import Any

import MDAnalysis
import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.lib.mdamath import triclinic_box

from pyorch.errors import PyorchError
from pyorch.model.frame import Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.sources import read


class _FrameReader(ReaderBase):
    """Lets MDAnalysis stream a Trajectory."""

    format = "PYORCH"  # tells `read` to take the context from `source`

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
            "length": None if frame.sizes is None else frame.lengths,
            "width": None if frame.sizes is None else frame.widths,
        }
        ts.data = {key: value for key, value in data.items() if value is not None}
        return ts


def to_universe(source: Any) -> MDAnalysis.Universe:
    """An MDAnalysis Universe that streams the frames of any source that `read` takes.

    Positions are relative to the corner of the box, as MDAnalysis expects. Each timestep's `data`
    has "step", "origin" and "periodic" and, where known, "orientations" (unit vectors),
    "unwrapped", "time", "energy_per_particle", and each particle's own "length" and "width". Atom
    names are species names.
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

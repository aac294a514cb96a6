"""The frames of a run directory."""

from collections.abc import Iterator

import numpy as np

from pyorch.files import PathLike
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.store.directory import RunDirectory
from pyorch.trajectory.store.records import StoredFrame


class RunTrajectory(Trajectory):
    """The frames after equilibration that were on disk when the directory was opened."""

    def __init__(self, path: PathLike) -> None:
        self.run = path if isinstance(path, RunDirectory) else RunDirectory(path)
        settings = self.run.settings
        self.context = Context(
            shapes={group.type: group.shape for group in settings.populations},
            default_shape=settings.populations[0].shape,
            species={group.type: group.name for group in settings.populations},
            cavity_radius=settings.cavity_radius,
            settings=settings.model_dump(mode="json"),
        )
        is_flat = settings.dimension == 2
        self._box = Box(
            np.array([0.0, 0.0, -0.5 if is_flat else 0.0]),
            np.diag([settings.box, settings.box, 1.0 if is_flat else settings.box]),
            settings.periodic,
        )
        self._types = self.run.types

    def __len__(self) -> int:
        return len(self.run)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._frame, self.run.frames(start, stop, stride))

    def _frame(self, stored: StoredFrame) -> Frame:
        return Frame(
            step=stored.step,
            ids=np.arange(1, len(self._types) + 1),
            positions=stored.positions,
            orientations=stored.orientations,
            box=self._box,
            types=self._types.copy(),
            dimension=self.run.settings.dimension,
            time=stored.time,
            unwrapped=stored.positions + stored.images * self.run.settings.box,
            energy_per_particle=stored.energy_per_particle,
        )

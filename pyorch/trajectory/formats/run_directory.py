"""The frames of a run directory."""

from collections.abc import Iterator
from pathlib import Path

from pyorch.model.frame import Frame
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format
from pyorch.trajectory.run import RunTrajectory
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory


class _Run(RunTrajectory):
    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return (frame.with_context(self.context) for frame in super().frames(start, stop, stride))

    def files(self) -> list[Path]:
        names = (layout.TRAJECTORY, layout.MANIFEST, layout.ENERGY)
        return [self.run.path / name for name in names]

    def facts(self) -> Facts:
        run = self.run
        state = "complete" if run.is_complete else f"at step {run.step} of {run.settings.steps}"
        yield "source", f"run directory {run.path}, {state}"
        settings = self.context.settings
        named = ("pe", "kt", "phi", "propulsion", "dt", "scheme", "seed")
        yield "settings", ", ".join(f"{n} {settings[n]}" for n in named if settings[n] is not None)


def _open(paths: list[Path], options: ReadOptions) -> list[Trajectory]:
    options.refuse_column_options("a run directory")
    return [_Run(path) for path in paths]


FORMAT = Format("a run directory", _open, lambda path, head: RunDirectory.exists(path))

"""`read`: from whatever names frames to a Trajectory."""

import os
from pathlib import Path
from typing import Any

from pyorch.trajectory.adjusted import Adjusted
from pyorch.trajectory.dump import read_dump
from pyorch.trajectory.frame import Context, Frame, Trajectory
from pyorch.trajectory.memory import FrameList
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.run import RunTrajectory


def read(source: Any, *, context: Context | None = None, **options: Any) -> Trajectory:
    """Open a run directory, dump files or a list of frames."""
    chosen = ReadOptions.parse(options)
    trajectory = _open(source)
    if context is None and chosen == ReadOptions():
        return trajectory
    return Adjusted(trajectory, chosen, context)


def _open(source: Any) -> Trajectory:
    if isinstance(source, Trajectory):
        return source
    items = [source] if isinstance(source, str | os.PathLike | Frame) else list(source)
    if all(isinstance(item, Frame) for item in items):
        return FrameList(items)
    if Path(items[0]).is_dir():
        return RunTrajectory(items[0])
    return FrameList([frame for item in items for frame in read_dump(Path(item))])


def read_runs(sources: list[Any], **options: Any) -> list[Trajectory]:
    return [read(source, **options) for source in sources]

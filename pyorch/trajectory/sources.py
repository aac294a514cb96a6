"""`read`: from whatever names frames to a Trajectory."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.adjusted import Adjusted, adjusted
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.dump import DumpTrajectory
from pyorch.trajectory.memory import FrameList
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.paths import split_into_runs
from pyorch.trajectory.run import RunTrajectory
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory


def read(source: Any, *, context: Context | None = None, **options: Any) -> Trajectory:
    """Open a source of frames. They are read one at a time, and can be counted and indexed.

    Args:
        source: A run directory; LAMMPS dumps as a file, a list of files, a folder, or a pattern
            with * for the step and % for the rank; an MDAnalysis Universe or AtomGroup; a list
            of frames; or the result of an earlier call.
        context: Shapes, species names and cavity, in place of what the source knows.
        **options: What the source does not say. Lists may be text with commas or spaces.

            - orientation: The columns of a direction (2 or 3) or a quaternion (4), or their
              common name, such as "c_orient". By default mux muy muz, or else a quaternion.
            - quaternion_order: "wxyz" or "xyzw", where neither names nor values tell.
            - body_axis: The axis that a quaternion turns: "x" (default), "y", "z", "-x", ….
            - angle, angle_unit: The column with the angle from the x axis, in "radians"
              (default) or "degrees".
            - columns: The names of all columns, in place of the header's.
            - types: The particle types, or species names, to keep.
            - dimension: 2 or 3. By default 2 if positions and orientations lie in the xy plane.
            - kappa: The aspect ratio, at the volume of the unit sphere.
            - shape: A `Shape`, (length, width), or a mapping from type to either.
            - timestep: The time per step, which then gives each frame's time.
    """
    chosen = ReadOptions.parse(options)
    runs = _open(source, chosen)
    if len(runs) > 1:
        raise PyorchError(
            f"These are {len(runs)} different runs: run directories, or dumps that start at the "
            "same step with the same particles. Give them one at a time."
        )
    return adjusted(runs[0], chosen, context)


def read_runs(paths: Sequence[Path], **options: Any) -> list[Trajectory]:
    """A trajectory for each run directory, folder, pattern, and set of files that fit together."""
    chosen = ReadOptions.parse(options)
    files = [path for path in paths if path.is_file()]
    sources = [[path] for path in paths if not path.is_file()] + ([files] if files else [])
    return [adjusted(run, chosen, None) for source in sources for run in _open(source, chosen)]


def _open(source: Any, options: ReadOptions) -> list[Trajectory]:
    if isinstance(source, Trajectory):
        options.refuse_column_options("a trajectory that is already open")
        return [source]
    if hasattr(source, "universe") and hasattr(source, "atoms"):
        from pyorch.trajectory.universe import UniverseTrajectory  # MDAnalysis is slow to import

        return [UniverseTrajectory(source.atoms, options)]
    is_many = isinstance(source, Iterable) and not isinstance(source, str | os.PathLike)
    items = list(source) if is_many else [source]
    if all(isinstance(item, Frame) for item in items):
        options.refuse_column_options("a list of frames")
        return [FrameList(items)]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise PyorchError(
            f"Cannot read frames from this {type(source).__name__}. Give a run directory, dump "
            "files, an MDAnalysis Universe or a list of frames."
        )
    runs: list[Trajectory] = [RunTrajectory(item) for item in items if RunDirectory.exists(item)]
    if runs:
        options.refuse_column_options("a run directory")
    if dumps := [Path(item) for item in items if not RunDirectory.exists(item)]:
        runs += [DumpTrajectory(run, options) for run in split_into_runs(dumps, options.columns)]
    return runs


def origin_of(trajectory: Trajectory) -> Trajectory:
    """The reader behind any options."""
    return origin_of(trajectory.source) if isinstance(trajectory, Adjusted) else trajectory


def files_of(trajectory: Trajectory) -> list[Path]:
    origin = origin_of(trajectory)
    if isinstance(origin, RunTrajectory):
        return [
            origin.run.path / name for name in (layout.MANIFEST, layout.ENERGY, layout.TRAJECTORY)
        ]
    return origin.paths if isinstance(origin, DumpTrajectory) else []

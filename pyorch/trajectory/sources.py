"""`read`: from whatever names frames to a Trajectory."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.model.frame import Context
from pyorch.trajectory.adjusted import adjusted
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.ordering import natural_order
from pyorch.trajectory.paths import files_behind, split_pattern
from pyorch.trajectory.registry import Format, formats


def read(source: Any, *, context: Context | None = None, **options: Any) -> Trajectory:
    """Open a source of frames. They are read one at a time, and can be counted, indexed and sliced.

    Args:
        source: A run directory. Or LAMMPS dumps, GSD, extended XYZ or tracking tables: a file, a
            list of files, a folder, or a pattern with * for the step and % for the rank. Or a
            pandas DataFrame, an MDAnalysis Universe or AtomGroup, a frame, a list of frames, or
            the result of an earlier call.
        context: Shapes, species names and cavity, in place of what the source knows.
        **options: What the source does not say. Lists may be text with commas or spaces.

            - orientation: The columns of a direction (2 or 3) or a quaternion (4), or their
              common name, such as "c_orient". By default mux muy muz, or else a quaternion.
            - quaternion_order: "wxyz" or "xyzw", where neither names nor values tell.
            - body_axis: The axis that a quaternion turns: "x", "y", "z", "-x", …. By default the
              longest, or else x.
            - angle, angle_unit: The column with the angle from the x axis, in "radians"
              (default) or "degrees".
            - angle_axes: The axes at the angles 0 and 90°: "x,y", "x,-y", "y,x", ….
            - columns: The names of all columns, in place of the header's. For a tracking table,
              also single ones, as in "frame=Slice"; "width=" leaves one out.
            - film: Which one to read, if a table joins several or has them on several sheets.
            - types: The particle types, or species names, to keep.
            - dimension: 2 or 3. By default 2 if positions and orientations lie in the xy plane.
            - kappa: The aspect ratio, at the volume of the unit sphere.
            - shape: A `Shape`, (length, width), or a mapping from type to either.
            - body: "spheroid" or "rod", the outline that goes with length and width.
            - timestep: The time per step, which then gives each frame's time: 0.05, or "0.05 s".
            - width: Of all particles, where the source has only their lengths.
            - head: "none" if orientations have no sign, "given" if they do, or "motion" to point
              each particle the way it moves.
            - view: A field of view, such as (512, 256), "10:500x10:250", "circle:X,Y,RADIUS" or
              "polygon:X,Y;X,Y;…". Particles outside it are left out.
            - periodic_box: Likewise, a periodic box in place of the source's.
            - scale: Multiplies all lengths, those of the other options too: 0.16, or "0.16 µm".
    """
    chosen = ReadOptions.parse(options)
    runs = _open(source, chosen)
    if len(runs) > 1:
        raise PyorchError(
            f"These are {len(runs)} different runs: run directories, tables, or files that start "
            "at the same step with the same particles. Give them one at a time."
        )
    return adjusted(runs[0], chosen, context, is_new=runs[0] is not source)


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
    is_single = isinstance(source, str | os.PathLike) or not isinstance(source, Iterable)
    is_single = is_single or any(one.accepts(source) for one in formats().values())
    items = [source] if is_single else list(source)
    for one in formats().values():
        if items and all(map(one.accepts, items)):
            return _opened(one, items, options)
    if not items:
        return list(formats()["frame_list"].open([], options))
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise PyorchError(
            f"Cannot read frames from this {type(source).__name__}. Give a run directory, files, "
            "a pandas DataFrame, an MDAnalysis Universe or a list of frames."
        )
    return _open_paths([Path(item) for item in items], options)


def _open_paths(names: list[Path], options: ReadOptions) -> list[Trajectory]:
    paths: dict[Format, set[Path]] = {}
    for name in names:
        for kind, path in files_behind(name):
            paths.setdefault(kind, set()).add(path)
    if len(names) == 1 and not names[0].exists() and "%" in split_pattern(names[0])[1]:
        options = replace(options, per_rank=True)
    ordered = {kind: sorted(found, key=natural_order) for kind, found in paths.items()}
    return [run for kind, found in ordered.items() for run in _opened(kind, found, options)]


def _opened(kind: Format, items: list[Any], options: ReadOptions) -> list[Trajectory]:
    if options.film is not None and kind is not formats()["tracking_table"]:
        raise PyorchError(f"--film chooses a part of a table, not of {kind.name}. Leave it out.")
    return list(kind.open(items, options))

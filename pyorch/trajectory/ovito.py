"""A text dump whose column names OVITO maps to ellipsoids by itself."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zstandard

from pyorch.errors import PyorchError
from pyorch.files import PathLike, atomic_path
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.paths import refuse_file_of_a_run
from pyorch.trajectory.snapshot import Array
from pyorch.trajectory.sources import files_of, read

_OPENERS: dict[str, Callable[..., Any]] = {
    ".gz": partial(gzip.open, compresslevel=3),
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".zst": zstandard.open,
}
_ROWS_AT_ONCE = 10_000


def export(
    source: Any, out: PathLike, *, start: int = 0, stop: int | None = None, stride: int = 1
) -> int:
    """Write a LAMMPS text dump that OVITO shows as ellipsoids, and return the number of frames.

    `out` is compressed if it ends in .gz, .bz2, .xz or .zst. `start`, `stop` and `stride` choose
    frames as in a Python slice.
    """
    trajectory, written = read(source), 0
    if Path(out).suffix in (".bin", ".lammpsbin"):
        raise PyorchError(f"{out} names a binary dump, but the export is text. End it in .dump.")
    if os.path.realpath(out) in map(os.path.realpath, files_of(trajectory)):
        raise PyorchError(f"{out} is part of the source. Choose another name for the export.")
    refuse_file_of_a_run(out)
    with atomic_path(out) as scratch, _OPENERS.get(scratch.suffix, open)(scratch, "wb") as file:
        for frame in trajectory.frames(start, stop, stride):
            columns = _columns(frame, trajectory.context)
            file.write(_header(frame, " ".join(columns)).encode())
            rows = np.column_stack(list(columns.values()))
            line = "%d %d" + " %.10g" * (len(columns) - 2) + "\n"
            for block in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
                file.write((line * len(block) % tuple(block.ravel().tolist())).encode())
            written += 1
        if not written:
            raise PyorchError(
                f"No frames are chosen: the source has {len(trajectory)}, counted from 0. "
                "Change start or stop."
            )
    return written


def _header(frame: Frame, columns: str) -> str:
    time = "" if frame.time is None else f"ITEM: TIME\n{frame.time:.16g}\n"
    return (
        f"{time}ITEM: TIMESTEP\n{frame.step}\nITEM: NUMBER OF ATOMS\n{len(frame.ids)}\n"
        f"{_bounds(frame.box)}ITEM: ATOMS {columns}\n"
    )


def _bounds(box: Box) -> str:
    flags = " ".join("pp" if periodic else "ff" for periodic in box.periodic)
    low = box.origin + np.minimum(box.vectors, 0).sum(axis=0)
    high = box.origin + np.maximum(box.vectors, 0).sum(axis=0)
    columns = [low, high]
    if box.is_triclinic:
        columns.append(box.vectors[np.tril_indices(3, -1)])
        flags = f"xy xz yz {flags}"
    rows = (" ".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist())
    return f"ITEM: BOX BOUNDS {flags}\n{''.join(rows)}"


def _columns(frame: Frame, context: Context) -> dict[str, Any]:
    columns: dict[str, Any] = {"id": frame.ids, "type": frame.types}
    columns |= zip("xyz", frame.positions.T, strict=True)
    if frame.unwrapped is not None and frame.box.lengths.all():
        images = (frame.unwrapped - frame.positions) @ np.linalg.inv(frame.box.vectors)
        columns |= zip(("ix", "iy", "iz"), np.rint(images).T + 0.0, strict=True)
    if frame.orientations is None:
        return columns
    kinds, kind_of = np.unique(frame.types, return_inverse=True)
    shapes = [context.shape_of(kind) for kind in kinds.tolist()]
    diameters = np.reshape([(shape.a, shape.b, shape.b) for shape in shapes], (-1, 3))[kind_of]
    # A particle without a direction is not drawn as if it had one.
    has_none = ~frame.orientations.any(axis=1)
    diameters[has_none, 0] = diameters[has_none, 1]
    columns |= zip(("mux", "muy", "muz"), frame.orientations.T, strict=True)
    columns |= zip(("quatw", "quati", "quatj", "quatk"), _turns(frame.orientations), strict=True)
    columns |= zip(("shapex", "shapey", "shapez"), diameters.T, strict=True)
    return columns


def _turns(directions: Array) -> Array:
    """Quaternions that turn the x axis into these directions: up about y, then about z."""
    x, y, z = directions.T
    azimuth, elevation = np.arctan2(y, x) / 2, np.arctan2(z, np.hypot(x, y)) / 2
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    up, level = np.sin(elevation), np.cos(elevation)
    return np.array([cos * level, sin * up, -cos * up, sin * level]) + 0.0  # no "-0"

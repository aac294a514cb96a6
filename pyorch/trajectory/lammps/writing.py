"""A text dump whose column names OVITO maps to orientations and sizes by itself."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zstandard

from pyorch.model.bodies.rod import Rod
from pyorch.model.box import Box
from pyorch.model.frame import Frame
from pyorch.trajectory.columns.orientation import QUATERNION, quaternions_of
from pyorch.trajectory.columns.signs import HEADLESS
from pyorch.trajectory.columns.sizes import DIAMETERS

COMPRESSORS: dict[str, Callable[..., Any]] = {
    ".gz": partial(gzip.open, compresslevel=3),
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".zst": zstandard.open,
}
_ROWS_AT_ONCE = 10_000


def write_dump(frames: Iterable[Frame], path: Path) -> None:
    with COMPRESSORS.get(path.suffix.lower(), open)(path, "wb") as file:
        for index, frame in enumerate(frames):
            units = frame.context.length_unit or "", frame.context.time_unit or ""
            if index == 0 and any(units):  # in place of the name of a style of units
                file.write(f"ITEM: UNITS\n{'_'.join(','.join(units).split())}\n".encode())
            columns = _columns(frame)
            file.write(_header(frame, " ".join(columns)).encode())
            rows = np.column_stack(list(columns.values()))
            line = "%d %d" + " %.10g" * (len(columns) - 2) + "\n"
            for block in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
                file.write((line * len(block) % tuple(block.ravel().tolist())).encode())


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


def _columns(frame: Frame) -> dict[str, Any]:
    columns: dict[str, Any] = {"id": frame.ids, "type": frame.types}
    columns |= zip("xyz", frame.positions.T, strict=True)
    if frame.unwrapped is not None:
        images = frame.box.in_box_units(frame.unwrapped - frame.positions)
        columns |= zip(("ix", "iy", "iz"), np.rint(images).T + 0.0, strict=True)
    diameters = np.array([frame.lengths, frame.widths, frame.widths])
    is_rod = frame.context.body == Rod.name
    if (directions := frame.orientations) is not None:
        # A particle without a direction is not drawn as if it had one.
        diameters[0] = np.where(directions.any(axis=1), frame.lengths, frame.widths)
        columns |= zip(("mux", "muy", "muz"), directions.T, strict=True)
        columns |= zip(QUATERNION, quaternions_of(directions, "z" if is_rod else "x"), strict=True)
        if not frame.context.has_head:
            columns[HEADLESS] = np.ones(frame.count)
    if is_rod:  # OVITO halves these, and needs a capsule's radius, 0 and its straight length
        diameters = np.array([frame.widths, 0 * frame.widths, 2 * (diameters[0] - frame.widths)])
    if directions is not None or "shape" not in frame.assumptions:
        columns |= zip(DIAMETERS, diameters, strict=True)
    return columns

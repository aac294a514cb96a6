"""The setting `initial`: the name of a start, the path of a source, or a frame in memory."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from pyorch.model.box import Box
from pyorch.model.frame import Frame
from pyorch.model.validation import SettingError, Text

BUILT_IN = ("aligned", "slab")
IN_MEMORY = "in memory, sha256 "


class FrameInMemory(Text):
    """A digest stands for the frame, so that a run can tell whether it began with the same one.

    `has_box` is false for bare arrays, which lie in whichever box the settings name.
    """

    frame: Frame
    has_box: bool


def interpret_initial(value: Any, index: Any = -1) -> str | None:
    if isinstance(value, FrameInMemory) or value is None:
        return value
    if isinstance(value, str | os.PathLike):
        text = str(os.fspath(value))
        word = text.strip().lower() if isinstance(value, str) else None
        if word in ("random", *BUILT_IN):
            return None if word == "random" else word
        if word == "":
            raise SettingError("initial is empty. Give aligned, slab or a path.", "initial")
        # A path that is spelled like one of the words stays a path.
        path = str(PurePath(text))
        return f"./{path}" if path.strip().lower() in ("random", *BUILT_IN) else path
    if hasattr(value, "frames") or (isinstance(value, list) and _holds_frames(value)):
        try:
            value = value[int(index)]
        except (IndexError, ValueError):
            message = f"initial_frame {index} is not one of the {len(value)} frames of initial."
            raise SettingError(message, "initial_frame") from None
    frame = value if isinstance(value, Frame) else _frame_of_arrays(value)
    held = FrameInMemory(IN_MEMORY + digest_of(frame))
    held.frame, held.has_box = frame, isinstance(value, Frame)
    return held


def digest_of(frame: Frame) -> str:
    digest = hashlib.sha256()
    for array in (frame.positions, frame.orientations, frame.types):
        digest.update(b"" if array is None else np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _holds_frames(items: list[Any]) -> bool:
    return bool(items) and isinstance(items[0], Frame)


def _frame_of_arrays(value: Any) -> Frame:
    try:
        if isinstance(value, Mapping):
            positions, directions, types = _arrays(**value)
        else:
            positions, directions, types = _arrays(*value)
    except (TypeError, ValueError):
        raise SettingError(
            "initial takes aligned, slab, a path, a Frame, what pyorch.read returns, or arrays "
            "(positions, orientations) with a row for each particle. The orientations are vectors "
            "or angles; a third array may give the species, counted from 1.",
            "initial",
        ) from None
    is_flat = positions.shape[1] == 2 or not (positions[:, 2].any() or directions[:, 2:].any())
    positions, directions = (
        np.pad(v, ((0, 0), (0, 3 - v.shape[1]))) for v in (positions, directions)
    )
    ids = np.arange(1, len(types) + 1)
    return Frame(0, ids, positions, directions, Box.orthogonal(1, 1), types, 2 if is_flat else 3)


def _arrays(positions: Any, orientations: Any, types: Any = 1) -> tuple[Any, Any, Any]:
    positions, directions = np.array(positions, float), np.array(orientations, float)
    if directions.ndim == 1:
        directions = np.column_stack([np.cos(directions), np.sin(directions)])
    shapes = [(len(positions), 2), (len(positions), 3)]
    if positions.shape not in shapes or directions.shape not in shapes:
        raise ValueError
    return positions, directions, np.broadcast_to(types, len(positions)).astype(np.int64)

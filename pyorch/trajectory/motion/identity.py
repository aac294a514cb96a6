"""Whether a label stays with its particle, and whose it is if not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array, Box
from pyorch.trajectory.motion.deformation import Deformation

Rows = NDArray[np.intp]

_FEW = 8
_CLEARLY_FURTHER = 2


def look_unrelated(old: Array, new: Array) -> bool:
    """Whether the rows of two frames are about as far apart as particles picked at random."""
    if len(old) < _FEW:
        return False
    return bool((new - old).var(axis=0).sum() > 0.7 * (old.var(axis=0) + new.var(axis=0)).sum())


def only_rows_move(old: Array, new: Array, distances: Array, boxes: Deformation) -> bool:
    """Whether the pattern of particles has hardly changed, though many rows have moved far."""
    if len(old) < _FEW:
        return False
    before, after = _trees(old, new, boxes)
    spacing = np.median(before.query(before.data, k=2)[0][:, 1])
    shift = np.median(before.query(after.data)[0])
    return bool(shift < 0.3 * spacing and np.quantile(distances, 0.9) > max(spacing, 8 * shift))


def match_by_place(old: Array, new: Array, boxes: Deformation, reach: float) -> tuple[Rows, Rows]:
    """The rows of pairs within `reach` for which neither has another candidate nearly as close."""
    before, after = _trees(old, new, boxes)
    ahead, successors = after.query(before.data, k=2)
    behind, predecessors = before.query(after.data, k=2)
    then, now = np.arange(len(old)), successors[:, 0]
    rivals = np.minimum(ahead[:, 1], behind[now, 1])
    clear = (predecessors[now, 0] == then) & (rivals > _CLEARLY_FURTHER * ahead[:, 0])
    clear &= ahead[:, 0] <= reach
    return then[clear], now[clear]


def _trees(old: Array, new: Array, boxes: Deformation) -> tuple[Any, Any]:
    """In the later box without its tilt, which changes distances but little."""
    lengths = boxes.after.lengths
    upright = Box.orthogonal(*lengths, periodic=boxes.after.periodic)
    scale = lengths[: old.shape[1]]
    return (
        upright.tree(boxes.before.fractional(old) * scale),
        upright.tree(boxes.after.fractional(new) * scale),
    )

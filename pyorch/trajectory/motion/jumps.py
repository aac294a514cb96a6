"""Moves that are no motion: a particle was put elsewhere, or its label went to another."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame
from pyorch.trajectory.motion.crossings import Deformation

Rows = NDArray[np.intp]

_FEW = 8
_CLEARLY_FURTHER = 2
_MOVES_TO_JUDGE, _MOVES_KEPT = 20, 200
# A jump is this many times the longest recent move or, at first, the upper quartile of its type.
_JUMP, _FIRST_JUMP = 4, 10


@dataclass
class RecentMoves:
    """For each recent frame: the number of moves, the longest, and the highest speed."""

    frames: list[list[float]] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        return sum(count for count, _, _ in self.frames) >= _MOVES_TO_JUDGE

    def add(self, distances: Array, intervals: Array) -> None:
        if len(distances):
            speed = float((distances / intervals).max())
            self.frames.append([len(distances), float(distances.max()), speed])
        while sum(count for count, _, _ in self.frames[1:]) >= _MOVES_KEPT:
            del self.frames[0]

    def longest(self, intervals: Array) -> Array:
        """The longest ordinary move in each of these times."""
        _, distance, speed = np.max(self.frames, axis=0)
        return np.asarray(np.maximum(distance, speed * intervals))

    def jumps(
        self, distances: Array, intervals: Array, types: NDArray[np.int64], frame: Frame
    ) -> NDArray[np.bool_]:
        """Moves far out of the ordinary, and long enough to end up at another particle's place."""
        dimension = frame.dimension
        width = frame.box.widths(dimension).max()
        if self.is_known:
            spacing = (frame.box.measure(dimension) / frame.count) ** (1 / dimension)
            return distances > np.maximum(_JUMP * self.longest(intervals), min(width / 10, spacing))
        jumps = distances > width / 5
        for kind in np.unique(types[jumps]):
            peers = (types == kind) & (distances > 0)
            jumps[peers] &= distances[peers] > _FIRST_JUMP * np.quantile(distances[peers], 0.75)
        return jumps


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

"""How far particles ordinarily move between frames, and which moves are jumps."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array
from pyorch.model.frame import Frame

_MOVES_TO_JUDGE, _MOVES_KEPT = 20, 200
# A jump is this many times the longest recent move or, at first, the upper quartile of its type.
_JUMP, _FIRST_JUMP = 4, 10


@dataclass
class Pace:
    """For each recent frame: the number of moves, the longest, and the highest speed."""

    recent: list[list[float]] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        return sum(count for count, _, _ in self.recent) >= _MOVES_TO_JUDGE

    def add(self, distances: Array, intervals: Array) -> None:
        if len(distances):
            speed = float((distances / intervals).max())
            self.recent.append([len(distances), float(distances.max()), speed])
        while sum(count for count, _, _ in self.recent[1:]) >= _MOVES_KEPT:
            del self.recent[0]

    def longest(self, intervals: Array) -> Array:
        """The longest ordinary move in each of these times."""
        _, distance, speed = np.max(self.recent, axis=0)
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

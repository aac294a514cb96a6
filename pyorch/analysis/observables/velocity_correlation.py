"""How far particles move together."""

from typing import Any

import numpy as np

from pyorch.analysis.geometry.correlations import Correlations
from pyorch.analysis.selection import species_mask
from pyorch.model.frame import Frame
from pyorch.trajectory.motion import Follower, shared_rows


class VelocityCorrelation(Correlations):
    """The correlation of the moves between frames against distance, and its length.

    This is `order_correlation` for each particle's move from one frame to the next, so a flock's
    common motion does not count. Closer frames hold more thermal noise, which lowers the curve but
    hardly changes its length. A flow is part of the moves.
    """

    name, version = "velocity_correlation", 1
    fields = ("velocity",)
    depends_on_box = ("velocity_correlation_length",)
    follows_motion = selects_species = True

    def __init__(self) -> None:
        super().__init__()
        self.follower = Follower()
        self.tracks, self.positions = np.zeros(0, np.int64), np.zeros((0, 0))

    def add(self, frame: Frame) -> None:
        paths = self.follower.follow(frame)
        if len(self.tracks):
            then, now = shared_rows(self.tracks, paths.tracks)
            moves = np.full_like(paths.positions, np.nan)
            moves[now] = paths.positions[now] - self.positions[then]
            chosen = np.isfinite(moves[:, 0]) & species_mask(frame, self.options.species)
            self.add_fields(frame.select(chosen), {"velocity": moves[chosen]})
        self.tracks, self.positions = paths.tracks, paths.positions.copy()

    def state(self) -> dict[str, Any]:
        return super().state() | {"follower": self.follower.state()}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state | {"follower": Follower.restore(state["follower"])})

    def caveats(self) -> list[str]:
        return self.follower.notes

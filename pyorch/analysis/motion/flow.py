"""What particles would have done without the flow that carries and turns them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pyorch.analysis.guards import unit_axes
from pyorch.model.frame import Frame
from pyorch.model.surroundings.flow import flow_at, flow_spin_at
from pyorch.trajectory.motion import Paths, shared_rows

# The root mean square change of the flow along a move, over the particle's own velocity.
_LARGEST_CHANGE = 0.5


class OwnMotion:
    """Takes the flow out of each move and turn, as the mean of its values at both ends.

    Its attributes are plain data, and are its whole state.
    """

    def __init__(self) -> None:
        self.time, self.tracks = math.nan, np.zeros(0, np.int64)
        self.last: dict[str, np.ndarray] = {}  # a row for each track
        self.squares = np.zeros(2)  # of the change of the flow, and of the own velocity

    def follow(self, frame: Frame, paths: Paths) -> tuple[Frame, Paths]:
        from scipy.spatial.transform import Rotation

        places = np.pad(paths.positions, [(0, 0), (0, 3 - frame.dimension)])
        last, dt = self.last, paths.time - self.time
        new: dict[str, Any] = {
            "places": places,
            "flow": flow_at(frame),
            "spin": flow_spin_at(frame),
        }
        # `back` undoes all the turning by the flow so far.
        new |= {"own": np.zeros_like(places), "back": np.tile([0.0, 0, 0, 1], (frame.count, 1))}
        then, now = shared_rows(self.tracks, paths.tracks)
        if len(self.tracks[then]):
            flow, spin = ((last[name][then] + new[name][now]) / 2 for name in ("flow", "spin"))
            move = places[now] - last["places"][then] - flow * dt
            half_turn = Rotation.from_rotvec(-spin * dt / 2)
            midway = Rotation.from_quat(last["back"][then]) * half_turn
            new["own"][now] = last["own"][then] + midway.apply(move)
            new["back"][now] = (midway * half_turn).as_quat()
            self.squares += (
                np.sum((new["flow"][now] - last["flow"][then]) ** 2),
                np.sum((move / dt) ** 2),
            )
        self.time, self.tracks, self.last = paths.time, paths.tracks, new
        axes = Rotation.from_quat(new["back"]).apply(unit_axes(frame)) if frame.count else None
        own = paths._replace(positions=new["own"][:, : frame.dimension])
        return replace(frame, orientations=axes), own

    @property
    def is_coarse(self) -> bool:
        return bool(self.squares[0] > _LARGEST_CHANGE**2 * self.squares[1])

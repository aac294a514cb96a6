"""The direction of motion as a particle's head."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.trajectory.base import Derived, Trajectory, check_stride
from pyorch.trajectory.motion import Follower, Paths, shared_rows

# Frames to either side. With fewer, a single noisy step would turn a particle round.
_REACH = 3
_NOTE = (
    "Heads are taken from the motion, and particles that are not seen to move are left out. Where "
    "noise moves them as much as swimming does, speeds and turning rates come out too high."
)

_Seen = tuple[Frame, Paths]


class HeadsFromMotion(Derived):
    """Turns each axis the way its particle moves. Without axes, that way is the orientation."""

    def __init__(self, source: Trajectory) -> None:
        super().__init__(source)
        if len(source) < 2:
            raise PyorchError("--head motion needs at least two frames. Give a longer trajectory.")
        notes = {**source.context.assumptions, "head": _NOTE}
        self.context = replace(source.context, has_head=True, assumptions=notes)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return self._frames(range(len(self))[start : stop : check_stride(stride)])

    def _frames(self, indices: range) -> Iterator[Frame]:
        first = max(0, indices.start - _REACH)
        follower, upcoming = Follower(), enumerate(self.source.frames(first), first)
        window: dict[int, _Seen] = {}
        for index in indices:
            while min(index + _REACH, len(self) - 1) not in window:
                number, frame = next(upcoming)
                window[number] = frame, follower.follow(frame)
                window.pop(number - 2 * _REACH - 1, None)
            earlier, later = (
                [window[k] for n in range(1, _REACH + 1) if (k := index + way * n) in window]
                for way in (-1, 1)
            )
            yield self._headed(window[index], earlier, later)

    def _headed(self, seen: _Seen, earlier: Sequence[_Seen], later: Sequence[_Seen]) -> Frame:
        frame = seen[0]
        if frame.orientations is None:
            heads = np.zeros((frame.count, 3))
            heads[:, : frame.dimension] = _first_move(seen, later) - _first_move(seen, earlier)
            lengths = np.linalg.norm(heads, axis=1, keepdims=True)
            heads /= np.where(lengths > 0, lengths, 1)
        else:
            advance = _advance(seen, later) - _advance(seen, earlier)
            heads = frame.orientations * np.sign(advance)[:, None]
        moves = np.asarray(heads.any(axis=1))
        return replace(frame, orientations=heads, context=self.context).select(moves)


def _first_move(seen: _Seen, others: Sequence[_Seen]) -> Array:
    """To where each particle is in the nearest of these frames that has it."""
    paths = seen[1]
    moves = np.zeros_like(paths.positions)
    for _, other in reversed(others):
        here, there = shared_rows(paths.tracks, other.tracks)
        moves[here] = other.positions[there] - paths.positions[here]
    return moves


def _advance(seen: _Seen, others: Sequence[_Seen]) -> Array:
    """How far each particle moves along its axis, whose sign is carried from frame to frame."""
    frame, paths = seen
    axes, places = np.array(frame.orientations)[:, : frame.dimension], paths.positions.copy()
    advance = np.zeros(frame.count)
    for other, moved in others:
        if other.orientations is None:
            continue
        here, there = shared_rows(paths.tracks, moved.tracks)
        turned = other.orientations[there, : frame.dimension]
        turned = turned * np.where((turned * axes[here]).sum(axis=1) < 0, -1, 1)[:, None]
        steps = moved.positions[there] - places[here]
        advance[here] += (steps * (axes[here] + turned)).sum(axis=1) / 2
        axes[here], places[here] = turned, moved.positions[there]
    return advance

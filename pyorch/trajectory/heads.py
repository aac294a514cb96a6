"""The direction of motion as a particle's head."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.trajectory.base import Derived, Trajectory, check_stride
from pyorch.trajectory.motion import Follower, Paths, shared_rows

_REACH = 16  # frames to either side, at most
_SURE = 3.5  # standard deviations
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
        origin = "motion" if source[0].orientations is None else "motion along the axes"
        settings = {**source.context.settings, "heads": origin}
        self.context = replace(source.context, has_head=True, assumptions=notes, settings=settings)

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
            advance = _advance(seen, earlier, later)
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


def _advance(seen: _Seen, earlier: Sequence[_Seen], later: Sequence[_Seen]) -> Array:
    """How far each particle moves along its axis, over as few frames as outweigh the noise.

    A clean swimmer is judged by the nearest frames, so that it may reverse. The noise is what the
    particles move across their axes.
    """
    advance, steps = np.zeros((2, seen[0].count))
    is_open, noise = np.ones(len(steps), bool), None
    for back, ahead in zip_longest(_moves(seen, earlier), _moves(seen, later)):
        for way, moves in ((-1, back), (1, ahead)):
            if moves is not None:
                rows, along, across = moves
                advance[rows] += way * along * is_open[rows]
                steps[rows] += 1
                noise = np.mean(across) if noise is None and len(across) else noise
        is_open &= advance**2 <= _SURE**2 * (noise or 0) * steps
        if not is_open.any():
            break
    return advance


def _moves(seen: _Seen, others: Sequence[_Seen]) -> Iterator[tuple[Any, Array, Array]]:
    """From frame to frame: the rows, each move along the axis, and its square across per direction.

    The sign of each axis is carried along from the first frame.
    """
    frame, paths = seen
    axes, places = np.array(frame.orientations)[:, : frame.dimension], paths.positions.copy()
    for other, moved in others:
        if other.orientations is None:
            continue
        here, there = shared_rows(paths.tracks, moved.tracks)
        turned = other.orientations[there, : frame.dimension]
        turned = turned * np.where((turned * axes[here]).sum(axis=1) < 0, -1, 1)[:, None]
        steps = moved.positions[there] - places[here]
        along = (steps * (axes[here] + turned)).sum(axis=1) / 2
        axes[here], places[here] = turned, moved.positions[there]
        yield here, along, ((steps**2).sum(axis=1) - along**2) / (frame.dimension - 1)

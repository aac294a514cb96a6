"""Following particles from frame to frame."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame
from pyorch.trajectory.motion import crossings
from pyorch.trajectory.motion.clock import Clock
from pyorch.trajectory.motion.crossings import Deformation
from pyorch.trajectory.motion.jumps import (
    RecentMoves,
    Rows,
    look_unrelated,
    match_by_place,
    only_rows_move,
)

# Without image flags, a longer move (in box edges) may have been a crossing the other way.
_LONGEST_SAFE_MOVE = 0.4
_LONGEST_GAP = 100  # frames for which a particle may be missing from a field of view
_MANY = 0.1  # if a larger share of the particles jumps, the other moves are in doubt too
_NEARLY_ALL = 0.98  # leaving out more of the longest moves would bias their mean
_JUMPS_IN_A_ROW = 2  # a particle that goes on jumping is simply fast
_NOTES = {
    "clock": (
        "The time starts again at step {step}. It is continued with the same time per step; "
        "--timestep sets another."
    ),
    "turnover": (
        "Particles come or go, first at step {step}. Each is followed for as long as it is there."
    ),
    "view": (
        "Particles enter or leave the field of view, or are missed. Each is followed while it is "
        "seen, so long lags favour those that stay in view."
    ),
    "overflow": (
        "The image counters overflow, first at step {step}; LAMMPS counts only to 511. The paths "
        "are continued across that."
    ),
    "miscounted": (
        "The image flags or unwrapped coordinates contradict the moves between frames, first at "
        "step {step}: they were reset, not counted, or applied twice. The shortest moves are used."
    ),
    "relabelled": (
        "Particles swap their ids or rows, first at step {step}. They are recognised by their "
        "places instead."
    ),
    "jump": (
        "Particles jump much further than they otherwise move, first at step {step}: they were put "
        "elsewhere or renumbered, or crossed a boundary that the source does not declare (see "
        "--periodic-box). {count:,} move(s) are left out, and the paths start anew there."
    ),
    "deformation": (
        "The box changes and carries the particles along. Displacements leave that part out."
    ),
}


class Paths(NamedTuple):
    time: float  # the step, if the source has no times
    positions: Array  # (particles, dimension); only differences along a track mean anything
    tracks: NDArray[np.int64]  # a number for each unbroken path


class _Particles(NamedTuple):
    """Each particle as it was last seen."""

    ids: NDArray[np.int64]
    positions: Array
    claimed: Array  # unwrapped positions; NaN if the source has none
    paths: Array
    tracks: NDArray[np.int64]
    times: Array
    missed: NDArray[np.int64]  # frames since then
    jumps: NDArray[np.int64]  # in a row


def shared_rows(earlier: NDArray[np.int64], later: NDArray[np.int64]) -> tuple[Any, Any]:
    """The rows of the labels that both have, in the same order. Slices if they are the same."""
    if np.array_equal(earlier, later):
        return slice(None), slice(None)
    _, then, now = np.intersect1d(earlier, later, assume_unique=True, return_indices=True)
    return then, now


class Follower:
    """Turns frames, given in order, into continuous paths.

    It checks ids and boundary crossings against the moves between frames. It repairs what has one
    explanation, ends a track at any other jump, and refuses frames that are too far apart to tell.
    """

    def __init__(self) -> None:
        self._last: tuple[_Particles, Box] | None = None
        self._clock, self._recent = Clock(), RecentMoves()
        self._track_count = 0
        self._evidence = np.zeros(3)  # per axis: positive if the particles move with the box
        self._events: dict[str, list[int]] = {}  # the first step, and how often

    @property
    def notes(self) -> list[str]:
        """What was repaired, cut or left out so far: a remark for each kind of event."""
        return [_NOTES[kind].format(step=step, count=n) for kind, (step, n) in self._events.items()]

    def follow(self, frame: Frame) -> Paths:
        if frame.context.settings.get("linked") is False:
            raise _not_linked()
        time = self._clock.advance(frame)
        if self._clock.just_restarted:
            self._record("clock", frame)
        new = _as_seen(frame, time)
        if self._last is not None:
            old, box = self._last
            absent = self._link(old, new, Deformation(box, frame.box, frame.dimension), frame)
        fresh = np.flatnonzero(new.tracks < 0)
        new.tracks[fresh] = self._track_count + np.arange(len(fresh))
        self._track_count += len(fresh)
        paths = Paths(time, new.paths, new.tracks)
        if self._last is not None and frame.context.field_of_view:
            waiting = absent & (old.missed < _LONGEST_GAP) & ~np.isin(old.ids, new.ids)
            columns = zip(new, old._replace(missed=old.missed + 1), strict=True)
            new = _Particles._make(np.concatenate([seen, was[waiting]]) for seen, was in columns)
        self._last = new, frame.box
        return paths

    def _link(
        self, old: _Particles, new: _Particles, boxes: Deformation, frame: Frame
    ) -> NDArray[np.bool_]:
        """Continue the old tracks in `new`. Returns which old particles are not among them."""
        rows = shared_rows(old.ids, new.ids)
        then, now = np.arange(len(old.ids))[rows[0]], np.arange(len(new.ids))[rows[1]]
        if len(then) < max(len(old.ids), len(new.ids)):
            self._record("view" if frame.context.field_of_view else "turnover", frame)
        if len(then) and frame.context.exact_paths and frame.unwrapped is not None:
            new.tracks[rows[1]] = old.tracks[rows[0]]
            new.paths[rows[1]] = old.paths[rows[0]] + (new.claimed[rows[1]] - old.claimed[rows[0]])
        elif len(then):
            then, now, moves = self._checked_moves(old, new, then, now, boxes, frame)
            new.tracks[now], new.paths[now] = old.tracks[then], old.paths[then] + moves
        absent = np.ones(len(old.ids), bool)
        absent[then] = False
        return absent

    def _checked_moves(
        self,
        old: _Particles,
        new: _Particles,
        then: Rows,
        now: Rows,
        boxes: Deformation,
        frame: Frame,
    ) -> tuple[Rows, Rows, Array]:
        """The rows that hold the same particles, and their moves."""
        intervals = new.times[now] - old.times[then]
        usual = float(self._recent.longest(intervals).max()) if self._recent.is_known else None
        changes, is_claimed, repairs = _changes(old, new, then, now, boxes, usual)
        distances = np.linalg.norm(boxes.as_lengths(changes), axis=1)
        jumps = self._recent.jumps(distances, intervals, frame.types[now], frame)
        has_ids = "ids" not in frame.context.assumptions
        is_trusted = has_ids and "relabelled" not in self._events
        new.jumps[now] = (old.jumps[then] + 1) * jumps
        if is_trusted:
            jumps &= new.jumps[now] <= _JUMPS_IN_A_ROW
        pairs = old.positions[then], new.positions[now]
        is_scrambled = usual is None and (
            look_unrelated(*pairs) or (not has_ids and only_rows_move(*pairs, distances, boxes))
        )
        if is_scrambled or jumps.any():
            doubted = jumps | is_scrambled | (jumps.mean() > _MANY and jumps.sum() > 2)
            found = _relabelled(old, new, then[~doubted], now[~doubted], boxes, usual)
            if len(found[0]):
                self._record("relabelled", frame)
                new.jumps[found[1]] = 0
            elif not is_trusted and doubted.all() and (is_scrambled or old.jumps.any()):
                raise _unknown_identity(frame)
            elif is_scrambled:  # the ids are all there is, and the frames may be far apart
                doubted = jumps
            if doubted.sum() > len(found[0]):
                self._record("jump", frame, int(doubted.sum()) - len(found[0]))
            then, now = np.r_[then[~doubted], found[0]], np.r_[now[~doubted], found[1]]
            changes, is_claimed, repairs = _changes(old, new, then, now, boxes, usual)
        for repair in repairs:
            self._record(repair, frame)
        longest = np.abs(changes * boxes.periodic).max(initial=0)
        if not is_claimed and longest > _LONGEST_SAFE_MOVE:
            raise _unknown_crossings(frame, longest)
        moves = boxes.as_lengths(changes)
        self._recent.add(np.linalg.norm(moves, axis=1), new.times[now] - old.times[then])
        if not boxes.is_none:
            moves += self._drift_not_carried(moves, boxes.drift(old.positions[then]), boxes, frame)
        return then, now, moves

    def _drift_not_carried(
        self, moves: Array, drift: Array, boxes: Deformation, frame: Frame
    ) -> Array:
        """A barostat moves the particles with the box; a moving wall or `remap none` does not."""
        evidence = self._evidence[: frame.dimension]
        if len(moves):  # compare variances, since a flow common to all particles is no evidence
            evidence += len(moves) * ((moves + drift).var(axis=0) - moves.var(axis=0))
        is_carried = boxes.periodic & (evidence > 0)
        if np.abs(drift * is_carried).max(initial=0) > 1e-9 * frame.box.lengths.max():
            self._record("deformation", frame)
        return np.asarray(drift * ~is_carried)

    def _record(self, event: str, frame: Frame, count: int = 1) -> None:
        self._events.setdefault(event, [int(frame.step), 0])[1] += count

    def state(self) -> dict[str, NDArray[Any]]:
        """Arrays of numbers from which `restore` continues exactly."""
        record = [asdict(self._clock), self._recent.frames, self._track_count, self._events]
        state: dict[str, NDArray[Any]] = {
            "record": np.frombuffer(json.dumps(record).encode(), np.uint8),
            "evidence": self._evidence.copy(),
        }
        if self._last is not None:
            particles, box = self._last
            state |= particles._asdict()
            state["box"] = np.vstack([box.origin, box.vectors, box.periodic])
        return state

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Follower":
        follower = cls()
        record = json.loads(np.asarray(state["record"], np.uint8).tobytes())
        clock, recent, follower._track_count, follower._events = record
        follower._clock, follower._recent = Clock(**clock), RecentMoves(recent)
        follower._evidence = np.array(state["evidence"])
        if "box" in state:
            rows = np.array(state["box"])
            x, y, z = map(bool, rows[4])
            particles = _Particles(*(np.array(state[name]) for name in _Particles._fields))
            follower._last = particles, Box(rows[0], rows[1:4], (x, y, z))
        return follower


def _as_seen(frame: Frame, time: float) -> _Particles:
    """The frame's particles, on no track yet."""
    positions = np.array(frame.positions[:, : frame.dimension], float)
    start = positions if frame.unwrapped is None else frame.unwrapped[:, : frame.dimension]
    paths = np.array(start, float)
    if not (np.isfinite(positions).all() and np.isfinite(paths).all()):
        raise PyorchError(
            f"A position at step {frame.step} is not finite. The simulation has probably blown "
            "up: analyse the frames before it."
        )
    claimed = np.full_like(paths, math.nan) if frame.unwrapped is None else paths.copy()
    tracks, (missed, jumps) = np.full(frame.count, -1), np.zeros((2, frame.count), np.int64)
    times = np.full(frame.count, time)
    return _Particles(frame.ids, positions, claimed, paths, tracks, times, missed, jumps)


def _changes(
    old: _Particles, new: _Particles, then: Rows, now: Rows, boxes: Deformation, usual: float | None
) -> tuple[Array, bool, list[str]]:
    """The moves in box units, whether the source's own crossings stand behind them, and repairs."""
    shortest = boxes.shortest(old.positions[then], new.positions[now])
    claimed = boxes.change(old.claimed[then], new.claimed[now])
    if np.isnan(claimed).any():
        return shortest, False, []
    repairs: list[str] = []
    if not crossings.disputed(claimed, shortest, boxes).any():
        return claimed, True, repairs
    if (unwound := crossings.without_overflow(claimed, shortest)) is not None:
        claimed, repairs = unwound, ["overflow"]
        if not crossings.disputed(claimed, shortest, boxes).any():
            return claimed, True, repairs
    if crossings.are_miscounted(claimed, shortest, boxes, usual):
        return shortest, True, [*repairs, "miscounted"]
    if crossings.are_wrapped(old.claimed[then], new.claimed[now], boxes):
        return shortest, False, ["miscounted"]
    return claimed, True, repairs


def _relabelled(
    old: _Particles, new: _Particles, then: Rows, now: Rows, boxes: Deformation, usual: float | None
) -> tuple[Rows, Rows]:
    """Pairs among the particles outside these rows, if their places alone tell who is who."""
    left = np.setdiff1d(np.flatnonzero(old.missed == 0), then)
    come = np.setdiff1d(np.arange(len(new.ids)), now)
    if len(left) and len(come):
        reach = math.inf if usual is None else 1.5 * usual
        before, after = match_by_place(old.positions[left], new.positions[come], boxes, reach)
        is_complete = len(before) >= _NEARLY_ALL * min(len(left), len(come))
        is_bounded = usual is not None or not len(then)  # else a lone jump would match anything
        if is_complete and is_bounded and (old.ids[left[before]] != new.ids[come[after]]).any():
            return left[before], come[after]
    return left[:0], come[:0]


def _unknown_identity(frame: Frame) -> PyorchError:
    may_be_periodic = frame.context.field_of_view
    return PyorchError(
        f"Particles cannot be followed to step {frame.step}: there are no ids that stay with them, "
        "and the order of the rows changes or the frames are too far apart to check it. Write an "
        "id column, or link the particles with a tracking program."
        + (" If the system is periodic, give --periodic-box." if may_be_periodic else "")
    )


def _unknown_crossings(frame: Frame, longest: float) -> PyorchError:
    return PyorchError(
        f"A particle moves {longest:.2f} of the box in the frame before step {frame.step}, so "
        "boundary crossings cannot be told. Dump unwrapped coordinates (xu yu) or image flags "
        "(ix iy), with ids that stay with the particles, or use frames that are closer in time."
    )


def _not_linked() -> PyorchError:
    return PyorchError(
        "The table does not say which rows are the same particle, so there is no motion to follow. "
        "Link it with a tracking program, or name the column with --columns particle=NAME."
    )

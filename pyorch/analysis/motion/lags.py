"""Sums over particles and time origins, at lags spaced about evenly in their logarithm."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.view import window_axes, within_window
from pyorch.analysis.guards import unit_axes
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.trajectory.motion import Paths, shared_rows

# The sums of kernels/moves.h, and the lag summed over the moves.
MOVES, SQUARE, TURNS, COSINE, SINE, COSINE_SQUARED, COSINE_SINE, ADVANCE, LAG = range(9)
# Each sum is kept twice over: in so many groups of particles, and in as many blocks of time.
PARTS = 16
# Level k keeps this many of every 2^k-th frame, so memory grows with the logarithm of the length.
_FRAMES_PER_LEVEL = 8
_BINS_PER_OCTAVE = 8  # lags of uneven frames share bins; those of even frames have one each
_MOST_TYPES = 32  # any further ones are taken together
_CENTRE_MARGIN = 0.25  # of a field of view's width: moves that start this far inside are central
_NOTABLE_LOSS = 0.02


class LagSums:
    """Its attributes are plain data, and are its whole state."""

    def __init__(self) -> None:
        self.frames = 0
        self.block_length = 1
        self.first_time = self.last_time = self.first_lag = math.nan
        self.types: list[int] = []
        self.samples: dict[int, dict[str, Any]] = {}  # by frame number
        # By bin of the lag. The axes of `sums` are type, central or not, part, and sum.
        self.sums: dict[int, Array] = {}
        self.origins: dict[int, int] = {}
        self.started: dict[int, NDArray[np.int64]] = {}  # central and other, followed or not

    def add(self, frame: Frame, paths: Paths, chosen: NDArray[np.bool_]) -> None:
        number, sample = self.frames, self._sample(frame, paths, chosen)
        if number == PARTS * self.block_length:
            self._join_blocks()
        for earlier in _origins_of(number):
            self._compare(self.samples[earlier], sample, PARTS + number // self.block_length)
        self.samples[number] = sample
        self.samples = {n: each for n, each in self.samples.items() if _last_use(n) > number}
        self.first_time, self.last_time = self.first_time if number else paths.time, paths.time
        self.frames += 1

    def _sample(self, frame: Frame, paths: Paths, chosen: NDArray[np.bool_]) -> dict[str, Any]:
        rows = np.zeros((frame.count, 6))
        rows[:, : frame.dimension], rows[:, 3:] = paths.positions, unit_axes(frame)
        kinds = np.zeros(frame.count, np.int64)
        present, index = np.unique(frame.types[chosen], return_inverse=True)
        self.types += [kind for kind in present.tolist() if kind not in self.types]
        del self.types[_MOST_TYPES:]
        known = [self.types.index(k) if k in self.types else _MOST_TYPES - 1 for k in present]
        kinds[chosen] = np.array(known, np.int64)[index]
        is_outer = np.zeros(frame.count, np.int64)
        if axes := window_axes(frame):
            margin = _CENTRE_MARGIN * frame.box.widths(frame.dimension)[axes].min()
            is_outer += ~within_window(frame.positions[:, : frame.dimension], frame, margin)
        keep = slice(None) if chosen.all() else chosen
        return {
            "time": paths.time,
            "rows": rows[keep],
            "tracks": paths.tracks[keep],
            "cells": ((2 * kinds + is_outer) * PARTS + paths.tracks % PARTS)[keep],
            "zones": np.bincount(is_outer[keep], minlength=2),
        }

    def _compare(self, earlier: dict[str, Any], later: dict[str, Any], block: int) -> None:
        then, now = shared_rows(earlier["tracks"], later["tracks"])
        cells, types = earlier["cells"][then], len(self.types)
        if not len(cells):
            return
        found = _analysis.sum_moves(
            earlier["rows"][then], later["rows"][now], cells, types * 2 * PARTS
        )
        lag = later["time"] - earlier["time"]
        found = np.column_stack([found, lag * found[:, MOVES]]).reshape(types, 2, PARTS, -1)
        self.first_lag = self.first_lag if self.sums else lag
        key = round(_BINS_PER_OCTAVE * math.log2(lag / self.first_lag))
        sums = self.sums[key] = self._padded(self.sums.get(key))
        sums[:, :, :PARTS] += found
        sums[:, :, block] += found.sum(axis=2)
        self.origins[key] = self.origins.get(key, 0) + 1
        self.started[key] = self.started.get(key, 0) + earlier["zones"]

    def _padded(self, sums: Array | None) -> Array:
        """With room for the types that have appeared since."""
        if sums is not None and len(sums) == len(self.types):
            return sums
        wider = np.zeros((len(self.types), 2, 2 * PARTS, LAG + 1))
        if sums is not None:
            wider[: len(sums)] = sums
        return wider

    def _join_blocks(self) -> None:
        self.block_length *= 2
        for sums in self.sums.values():
            joined = sums[:, :, PARTS::2] + sums[:, :, PARTS + 1 :: 2]
            sums[:, :, PARTS:] = np.concatenate([joined, 0 * joined], axis=2)

    def gathered(self) -> tuple[Array, NDArray[np.int64], bool]:
        """The sums as (part, type, lag, sum), the origins of each lag, and whether only central.

        Particles that leave a field of view are those that move far. Where many do, only moves
        from its centre are fair.
        """
        keys = sorted(self.sums)
        sums = np.stack([self._padded(self.sums[key]) for key in keys], axis=3)
        followed = sums[:, :, :PARTS, :, MOVES].sum(axis=(0, 2))
        started = np.transpose([self.started[key] for key in keys])
        followed, started = (each[:, started.all(axis=0)] for each in (followed, started))
        share, overall = followed / started, followed.sum(axis=0) / started.sum(axis=0)
        noise = np.sqrt(overall * (1 - overall) * (1 / started).sum(axis=0))
        is_lost = (overall < (1 - _NOTABLE_LOSS) * share[0]) & (share[0] - share[1] > 3 * noise)
        only_central = bool(is_lost.any())
        sums = (sums[:, 0] if only_central else sums.sum(axis=1)).swapaxes(0, 1)
        seen = sums[..., MOVES].any(axis=(0, 1))
        return sums[:, :, seen], np.array([self.origins[key] for key in keys])[seen], only_central


def _origins_of(number: int) -> list[int]:
    """The earlier frames with which a frame is compared."""
    found, spacing, shortest = [], 1, 1
    while number % spacing == 0 and shortest * spacing <= number:
        lags = range(shortest * spacing, min(_FRAMES_PER_LEVEL * spacing, number) + 1, spacing)
        found += [number - lag for lag in lags]
        # The shorter lags of a level are covered, with more origins, by the level below.
        spacing, shortest = 2 * spacing, _FRAMES_PER_LEVEL // 2 + 1
    return found


def _last_use(number: int) -> float:
    return number + _FRAMES_PER_LEVEL * (number & -number) if number else math.inf

"""The noise with which a film's positions and angles were measured.

Noise is taken to be independent from frame to frame, and not to be smoothed by the tracker.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.motion.curves import Curves, error_of, weighted_mean
from pyorch.analysis.motion.lags import PARTS
from pyorch.analysis.statistics import Scalar
from pyorch.model.box import Array
from pyorch.trajectory.motion import Paths, shared_rows

_FRAMES = 6  # in a row, which hold four second differences
_FEWEST_STRETCHES = 100
_SIGNIFICANT = 3
_SMOOTH_ERROR = 0.3  # the share of the smooth part by which it may differ between two lags


class PathRoughness:
    """The products of the second differences of each path, 0 to 3 frames apart.

    For each coordinate, noise of variance σ² adds (6, −4, 1, 0)σ² to those four, and diffusion
    (4, −2, 0, 0)·D·t. Swimming at any speed adds nothing. Its random turns add (4, 1, 0, 0) times
    a constant, and smooth turns the same to all four. Its attributes are its whole state.
    """

    def __init__(self) -> None:
        self.frames, self.time, self.interval = 0, math.nan, math.nan
        self.tracks = np.zeros(0, np.int64)
        self.recent = np.zeros((0, 0, 0))  # (particle, frame, coordinate), the latest frame first
        self.sums = np.zeros((PARTS, 5))  # the number of terms, and the four products

    def add(self, paths: Paths, chosen: NDArray[np.bool_]) -> None:
        tracks, interval = paths.tracks[chosen], paths.time - self.time
        if not interval >= 0.99 * self.interval:  # the first intervals may span dropped frames
            self.interval, self.sums = interval, np.zeros_like(self.sums)
            self.recent = np.where(np.arange(self.recent.shape[1])[:, None], math.nan, self.recent)
        recent = np.full((len(tracks), _FRAMES, paths.positions.shape[1]), math.nan)
        recent[:, 0] = paths.positions[chosen]
        if len(self.tracks) and abs(interval - self.interval) < 0.01 * self.interval:
            then, now = shared_rows(self.tracks, tracks)
            recent[now, 1:] = self.recent[then, :-1]
        is_whole = np.isfinite(recent[:, -1, 0])
        bends = np.diff(recent[is_whole], 2, axis=1)
        products = np.einsum("pc,pkc->kp", bends[:, 0], bends)
        parts = (tracks[is_whole] + self.frames // (8 * _FRAMES)) % PARTS
        self.sums[:, 0] += np.bincount(parts, minlength=PARTS) * recent.shape[2]
        self.sums[:, 1:] += np.transpose([np.bincount(parts, each, PARTS) for each in products])
        self.tracks, self.recent, self.time, self.frames = (
            tracks,
            recent,
            paths.time,
            self.frames + 1,
        )

    def estimates(self) -> tuple[Scalar, Scalar]:
        """The standard deviation of a coordinate, and the diffusion constant between frames."""
        total = self.sums.sum(axis=0)
        if total[0] < 2 * _FEWEST_STRETCHES or np.count_nonzero(self.sums[:, 0]) < PARTS / 2:
            unknown = Scalar.unknown(f"too few paths last {_FRAMES} evenly spaced frames")
            return unknown, unknown
        replicas = np.vstack([total, total - self.sums, *[total] * PARTS])
        *products, smooth = replicas[:, 1:].T / replicas[:, 0]
        same, next_one, variance = products - smooth
        diffusion = (same - 4 * next_one - 22 * variance) / (12 * self.interval)
        doubt = _SMOOTH_ERROR * max(0, abs(smooth[0]) - float(error_of(smooth)))
        noise = deviation(variance, doubt, "the paths are smoother than diffusion allows")
        error = math.hypot(error_of(diffusion), 22 * doubt / (12 * self.interval))
        if math.isnan(noise.value) or diffusion[0] < -_SIGNIFICANT * error:
            return noise, Scalar.unknown(noise.note or "the paths are smoother than noise allows")
        return noise, Scalar(max(float(diffusion[0]), 0), error, True, weight=float(total[0]))


def in_angles(curves: Curves) -> tuple[Scalar, Curves]:
    """The noise's standard deviation, and the curves without it.

    It lowers the correlation of the axes by one factor at every lag, so two lags tell it.
    """
    short, longer, longest = curves.shortest_lags
    if not curves.turns[0][:, longest].any():
        return Scalar.unknown("it takes orientations that last for four frames or more"), curves
    decay, lag = curves.decay, np.broadcast_to(curves.lag[:, None], curves.turns.shape)
    (first, second), (t1, t2) = (
        [weighted_mean(x[..., lags], curves.turns[..., lags], (1, 2)) for lags in (short, longer)]
        for x in (decay, lag)
    )
    variance = (first * t2 - second * t1) / (t2 - t1)
    noise = deviation(variance, 0, "the turning is smoother than diffusion")
    return noise, curves if math.isnan(noise.value) else replace(curves, angle_variance=variance)


def deviation(variance: Array, doubt: float, why_negative: str) -> Scalar:
    """The root of a variance that is given in each replica, and may be near zero."""
    value, error = float(variance[0]), math.hypot(error_of(variance), doubt)
    if value < -_SIGNIFICANT * error - 1e-20:
        return Scalar.unknown(f"{why_negative}, as after a blur or smoothing")
    root = math.sqrt(max(value, 0))
    return Scalar(root, math.sqrt(root**2 + error) - root, True)

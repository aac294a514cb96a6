"""Displacement, turning and speed against the lag, with errors by the jackknife."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.motion import lags
from pyorch.analysis.motion.lags import PARTS
from pyorch.model.box import Array

Mask = NDArray[np.bool_]

# Once the orientation correlation is below this, it no longer tells a rate or a speed.
MIN_CORRELATION = 0.1
FEW_TURNS = 50


@dataclass
class Curves:
    """Every array starts with an axis of replicas: all the data, then the data less each part."""

    sums: Array  # (replica, type, lag, sum)
    origins: NDArray[np.int64]
    intervals: int  # between the frames
    duration: float
    dimension: int
    has_head: bool = True
    angle_variance: Array | float = 0.0  # of the noise, by replica; `turning` and `speeds` lack it

    @classmethod
    def of_parts(cls, parts: Array, *more: Any) -> "Curves":
        total = parts[:PARTS].sum(axis=0, keepdims=True)
        return cls(np.concatenate([total, total - parts]), *more)

    def mean(self, column: int, count: int = lags.MOVES) -> Array:
        """Over all types: (replica, lag)."""
        return ratio(self.sums[..., column].sum(axis=1), self.sums[..., count].sum(axis=1))

    @cached_property
    def lag(self) -> Array:
        return self.mean(lags.LAG)

    @cached_property
    def msd(self) -> Array:
        return self.mean(lags.SQUARE)

    @cached_property
    def moves(self) -> Array:
        return np.asarray(self.sums[..., lags.MOVES].sum(axis=1))

    @property
    def turns(self) -> Array:
        return self.sums[..., lags.TURNS]

    def nematic(self, cosine_squared: Array) -> Array:
        return (self.dimension * cosine_squared - 1) / (self.dimension - 1)

    @cached_property
    def turning(self) -> NDArray[np.complex128]:
        """⟨e^(iΔφ)⟩ of each type, or ⟨e^(2iΔφ)⟩ without heads; in 3D their real counterparts."""
        means = ratio(self.sums, self.turns[..., None])
        real, imaginary = means[..., lags.COSINE], means[..., lags.SINE]
        if not self.has_head:
            real = self.nematic(means[..., lags.COSINE_SQUARED])
            imaginary = 2 * means[..., lags.COSINE_SINE]
        return np.asarray((real + 1j * imaginary * (self.dimension == 2)) / self._blurred)

    @property
    def _per_rate(self) -> int:
        """`turning` decays at this multiple of the rotational diffusion constant."""
        return self.dimension - 1 if self.has_head else 2 * self.dimension

    @property
    def _blurred(self) -> Array:
        """The factor by which noise in the angles lowers a correlation between two frames."""
        return np.asarray(np.exp(-self._per_rate * np.reshape(self.angle_variance, (-1, 1, 1))))

    @cached_property
    def decay(self) -> Array:
        """The rotational diffusion constant times the lag."""
        exponent = -np.log(self.persistence.clip(1e-6, 1 / self._blurred))
        return np.where(np.abs(exponent) < 1e-12, 0, exponent) / self._per_rate

    @cached_property
    def shortest_lags(self) -> tuple[Mask, Mask, Mask]:
        """Which lags are the shortest, which about twice as long, and which three to five times."""
        lag = self.lag[0]
        # Even frames have all their intervals in the first bin. Uneven ones spread them over many.
        before = np.cumsum(self.origins) - self.origins
        has_faded = np.logical_or.accumulate(
            (self.persistence[0] < 3 * MIN_CORRELATION).any(axis=0)
        )
        short = (before == 0) | ((before < self.intervals / 2) & ~has_faded)
        if short.all():
            short[1:] = False
        typical = np.average(lag[short], weights=(self.moves[0] * lag)[short])
        longer = ~short & (lag >= min(1.4 * typical, lag[-1]))
        longer &= lag <= max(2.6 * typical, lag[longer].min(initial=math.inf))
        longest = (lag > lag[short | longer].max()) & ~has_faded
        return short, longer, longest & (lag <= 5.2 * typical)

    @cached_property
    def persistence(self) -> Array:
        """The size of `turning`, which a steady torque does not lower."""
        if self.dimension == 3:
            return self.turning.real
        squared = np.abs(self.turning) ** 2
        # The mean of a few unit vectors is longer than their expectation.
        unbiased = ratio(self.turns * squared - 1, self.turns - 1)
        return np.sqrt(np.where(self.turns[:1] < FEW_TURNS, unbiased, squared).clip(0))

    @cached_property
    def speeds(self) -> Array:
        """Of each type, as each turns at its own rate; NaN from the first lag that is too long."""
        advance = ratio(self.sums[..., lags.ADVANCE], self.turns) / np.sqrt(self._blurred)
        speeds = advance / (mean_correlation(self.turning) * self.lag[:, None])
        # After one lag that is too long, a whole turn could pass for none.
        is_lost = (np.isnan(speeds[0]) & (self.turns[0] > 0.5)).any(axis=0)
        speeds[..., np.logical_or.accumulate(is_lost) | (not self.has_head)] = math.nan
        return np.asarray(speeds)


def ratio(top: Array, count: Array) -> Array:
    """NaN where the count, a whole number but for rounding, is not positive."""
    return top / np.where(count > 0.5, count, math.nan)


def weighted_mean(values: Array, weights: Array, axis: Any) -> Array:
    """NaNs are left out."""
    weights = np.where(np.isnan(values), 0, np.nan_to_num(weights))
    total = weights.sum(axis=axis)
    return np.asarray(np.nansum(values * weights, axis=axis) / np.where(total > 0, total, math.nan))


def error_of(replicas: Array) -> Array:
    """The jackknife error over groups of particles or over blocks of time, whichever is larger.

    The first holds where particles move independently, the second where the run is long.
    """
    if len(replicas) == 1:
        return np.zeros(replicas.shape[1:])
    shifts = (replicas[1:] - replicas[0]).reshape(2, PARTS, *replicas.shape[1:])
    return np.asarray(np.fmax(*np.sqrt((shifts**2).sum(axis=1) * (1 - 1 / PARTS))))


def mean_correlation(correlation: NDArray[np.complex128]) -> Array:
    """The mean of u(0)·u(t) over a lag at whose end ⟨e^(iΔφ)⟩, an exponential, has this value."""
    is_resolved = (np.abs(correlation) >= MIN_CORRELATION) & (correlation.real > 0)
    correlation = np.where(is_resolved, correlation, 1)
    exponent = np.log(correlation)
    mean = np.divide(correlation - 1, exponent, out=1 + 0 * exponent, where=np.abs(exponent) > 1e-8)
    return np.where(is_resolved, mean.real, math.nan)

"""Displacement, turning and speed against the lag, with errors by the jackknife."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyorch.analysis.motion import lags
from pyorch.analysis.motion.lags import PARTS
from pyorch.model.box import Array

# Once the orientation correlation is below this, it no longer tells a rate or a speed.
MIN_CORRELATION = 0.1
_FEW_TURNS = 50


@dataclass
class Curves:
    """Every array starts with an axis of replicas: all the data, then the data less each part."""

    sums: Array  # (replica, type, lag, sum)
    origins: NDArray[np.int64]
    intervals: int  # between the frames
    duration: float
    dimension: int
    has_head: bool = True

    @classmethod
    def of_parts(cls, parts: Array, *more: Any) -> "Curves":
        total = parts[:PARTS].sum(axis=0, keepdims=True)
        return cls(np.concatenate([total, total - parts]), *more)

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "Curves":
        """From a stored table that holds only the means. They have no errors."""
        sums, known = np.zeros((len(table), lags.LAG + 1)), table.fillna(0)
        correlation = known["orientation_correlation"].to_numpy()
        sums[:, lags.MOVES], sums[:, lags.TURNS] = 1, table["orientation_correlation"].notna()
        sums[:, lags.SQUARE], sums[:, lags.LAG] = table["msd"], table["lag"]
        sums[:, lags.COSINE] = correlation
        memory = np.nan_to_num(_memory(correlation + 0j))
        sums[:, lags.ADVANCE] = known["swim_speed"] * table["lag"] * memory
        origins = table["origins"].to_numpy()
        sums *= _FEW_TURNS * origins[:, None]
        duration, dimension = (
            origins[0] * table["lag"].iloc[0],
            table.attrs["settings"]["dimension"],
        )
        return cls(sums[None, None], origins, origins[0], duration, dimension)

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
        return np.asarray(real + 1j * imaginary * (self.dimension == 2))

    @cached_property
    def persistence(self) -> Array:
        """The size of `turning`, which a steady torque does not lower."""
        if self.dimension == 3:
            return self.turning.real
        squared = np.abs(self.turning) ** 2
        # The mean of a few unit vectors is longer than their expectation.
        unbiased = ratio(self.turns * squared - 1, self.turns - 1)
        return np.sqrt(np.where(self.turns[:1] < _FEW_TURNS, unbiased, squared).clip(0))

    @cached_property
    def speeds(self) -> Array:
        """Of each type, as each turns at its own rate; NaN from the first lag that is too long."""
        advance = ratio(self.sums[..., lags.ADVANCE], self.turns)
        speeds = advance / (_memory(self.turning) * self.lag[:, None])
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


def _memory(correlation: NDArray[np.complex128]) -> Array:
    """The mean of u(0)·u(t) over a lag at whose end ⟨e^(iΔφ)⟩, an exponential, has this value."""
    is_resolved = (np.abs(correlation) >= MIN_CORRELATION) & (correlation.real > 0)
    correlation = np.where(is_resolved, correlation, 1)
    exponent = np.log(correlation)
    mean = np.divide(correlation - 1, exponent, out=1 + 0 * exponent, where=np.abs(exponent) > 1e-8)
    return np.where(is_resolved, mean.real, math.nan)

"""Means of time series, with errors that allow for the correlation between samples."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.results import NUMBER, labelled

# With fewer independent samples than this, the error is itself uncertain by half or more.
FEWEST_INDEPENDENT_SAMPLES = 20
_BOOKKEEPING_COLUMNS = ("step", "time", "particles")


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error of the mean
    correlation_time: float  # integrated, in samples: 1/2 where they are independent
    samples: int
    reliable: bool  # whether the series is long enough to trust the error


def mean_with_error(series: ArrayLike) -> Estimate:
    """The mean of evenly spaced samples and its standard error. NaNs are left out."""
    values = np.asarray(series, dtype=float).ravel()
    values = values[np.isfinite(values)]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan, math.nan, count, False)
    mean = float(values.mean())
    if np.ptp(values) <= 1e-14 * abs(mean):
        return Estimate(mean, 0.0, 0.5, count, True)
    time, lags = _integrated_correlation(values - mean)
    # Subtracting the sample's own mean lowers each of the summed covariances by the squared error.
    shortfall = max((1 - lags / count) * (1 - (lags + 1) / count), 1 / count)
    inefficiency = min(max(2 * time / shortfall, 1.0), count)
    error = math.sqrt(values.var(ddof=1) * inefficiency / count)
    reliable = count >= FEWEST_INDEPENDENT_SAMPLES * inefficiency
    return Estimate(mean, error, inefficiency / 2, count, reliable)


def _integrated_correlation(deviations: NDArray[np.float64]) -> tuple[float, int]:
    """Geyer's initial monotone sequence estimate of the correlation time, and the last lag used."""
    count = len(deviations)
    power = np.abs(np.fft.rfft(deviations / np.abs(deviations).max(), 2 * count)) ** 2
    covariances = np.fft.irfft(power)[: count - count % 2]
    pair_sums = (covariances / covariances[0]).reshape(-1, 2).sum(axis=1)
    kept = max(1, int(np.argmax(np.append(pair_sums, 0) <= 0)))
    return float(np.minimum.accumulate(pair_sums[:kept]).sum()) - 0.5, 2 * kept - 1


def pool(estimates: Iterable[Estimate]) -> Estimate:
    """Combine independent repeats, weighted by their length.

    The error is the larger of what their own errors imply and what their scatter shows.
    """
    repeats = [estimate for estimate in estimates if estimate.samples]
    if len(repeats) < 2:
        return repeats[0] if repeats else mean_with_error([])
    means, errors, times, samples, reliable = np.array(repeats, dtype=float).T
    weights = samples / samples.sum()
    mean = float(weights @ means)
    scatter = math.sqrt(weights @ (means - mean) ** 2 / (len(repeats) - 1))
    error = float(np.fmax(np.linalg.norm(weights * errors), scatter))
    is_reliable = bool(reliable.all()) or len(repeats) >= FEWEST_INDEPENDENT_SAMPLES
    return Estimate(mean, error, float(weights @ times), int(samples.sum()), is_reliable)


def time_averages(table: pd.DataFrame) -> pd.DataFrame:
    """The mean and its error for each column of a table that has a row a frame.

    Returns a row a quantity with mean, error, correlation_time (in frames), samples and reliable.
    `reliable` is false where the series is too short for the error to be more than a lower bound.
    """
    names = [name for name in table.select_dtypes("number") if name not in _BOOKKEEPING_COLUMNS]
    averages = pd.DataFrame(
        [mean_with_error(table[name]) for name in names],
        index=pd.Index(names, name="quantity"),
        columns=Estimate._fields,
    )
    units = {name: table.attrs.get("units", {}).get(name, NUMBER) for name in names}
    units |= {"mean": "as the quantity", "error": "as the quantity", "correlation_time": "frames"}
    return labelled(averages, "time_averages", units, table.attrs.get("settings"))

"""Where a noisy curve has its first minimum."""

from dataclasses import dataclass

import numpy as np

from pyorch.model.box import Array


@dataclass(frozen=True)
class Minimum:
    """The points from `first` to `last` could each be the lowest; the others could not."""

    first: float
    last: float
    estimate: float  # NaN unless the curve both falls before and rises after


def first_minimum(x: Array, y: Array, error: Array, sigmas: float) -> Minimum:
    """Follow the curve along rising `x` until it climbs by more than `sigmas` standard errors.

    What the curve does later is ignored: a second, deeper minimum belongs to another state.
    """

    def clearly_above(index: int, other: int) -> bool:
        return bool(y[index] - y[other] > sigmas * np.hypot(error[index], error[other]))

    lowest, end = 0, len(x)
    for index in range(1, len(x)):
        if y[index] < y[lowest]:
            lowest = index
        elif clearly_above(index, lowest):
            end = index
            break
    first = next(index for index in range(end) if not clearly_above(index, lowest))
    estimate = np.nan
    if first > 0 and end < len(x):
        near = slice(lowest - 1, lowest + 2)
        curvature, slope, _ = np.polyfit(x[near] - x[lowest], y[near], 2)
        estimate = x[lowest] - slope / (2 * curvature)
    return Minimum(float(x[first]), float(x[end - 1]), float(estimate))

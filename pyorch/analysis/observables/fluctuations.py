"""Number fluctuations: how the count of particles in a window varies with the window's size."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyorch.analysis.framewise import ChosenFrames
from pyorch.analysis.guards import box_widths, require_finite, require_periodic
from pyorch.analysis.periodic import fractional
from pyorch.analysis.results import LENGTH
from pyorch.analysis.selection import FrameRange, Species
from pyorch.analysis.statistics import mean_with_error
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame

# The exponent is fitted on windows that hold many particles and yet a small part of them all.
FIT_MIN_PARTICLES = 5
FIT_MIN_WINDOWS = 9
_EDGE_RATIO = 2 ** (1 / 3)


class NumberFluctuations:
    """Counts particles in the windows of ever finer tilings of the box, frame after frame."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._tilings = np.empty((0, 0), dtype=np.int64)
        self._particles: list[int] = []
        self._measures: list[float] = []
        self._variances: list[list[float]] = []

    def add(self, frame: Frame) -> None:
        require_periodic(frame, self._context, "The analysis of number fluctuations")
        require_finite(frame)
        if not self._particles:
            self._tilings = _tilings(frame)
        coordinates = fractional(frame.positions[:, : frame.dimension], frame.box) % 1
        variances = []
        for tiling in self._tilings:
            cells = (coordinates * tiling).astype(np.int64)
            windows = np.ravel_multi_index(tuple(cells.T), tiling, mode="wrap")
            # The sample variance makes up for the fixed total: an ideal gas gives exactly ⟨N⟩.
            variances.append(np.bincount(windows, minlength=tiling.prod()).var(ddof=1))
        self._variances.append(variances)
        self._particles.append(len(frame.ids))
        self._measures.append(frame.box.measure(frame.dimension))

    def result(self) -> pd.DataFrame:
        if not self._tilings.size:
            raise PyorchError("Number fluctuations need a frame with at least 8 particles.")
        windows = self._tilings.prod(axis=1)
        estimates = [mean_with_error(series) for series in np.transpose(self._variances)]
        variance = np.array([estimate.mean for estimate in estimates])
        return pd.DataFrame(
            {
                "edge": (np.mean(self._measures) / windows) ** (1 / self._tilings.shape[1]),
                "windows": windows,
                "mean": np.mean(self._particles) / windows,
                "variance": variance,
                "variance_error": [estimate.error for estimate in estimates],
                "deviation": np.sqrt(variance),
            }
        )


def _tilings(frame: Frame) -> NDArray[np.int64]:
    """Windows per axis, for nearly square windows from one particle's share to half the box."""
    widths = np.asarray(box_widths(frame.box, frame.dimension))[: frame.dimension]
    tilings = set()
    edge = widths.max() / 2
    while (tiling := np.maximum(np.rint(widths / edge), 1)).prod() <= len(frame.ids):
        tilings.add(tuple(tiling))
        edge /= _EDGE_RATIO
    return np.array(sorted(tilings, reverse=True), dtype=np.int64)


def number_fluctuations(
    source: Any,
    *,
    species: Species | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> pd.DataFrame:
    """Mean and variance of the number of particles in a window, a row for each window size.

    Needs a periodic box, in 2D or 3D. `fluctuation_exponent` gives the α of ΔN ∝ ⟨N⟩^α.
    """
    chosen = ChosenFrames(source, species, FrameRange(start, stop, stride))
    fluctuations = NumberFluctuations(chosen.context)
    for frame in chosen:
        fluctuations.add(frame)
    return chosen.labelled(fluctuations.result(), "fluctuations", {"edge": LENGTH})


def fitted_windows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `number_fluctuations` that determine the exponent."""
    large = table["mean"] >= FIT_MIN_PARTICLES
    return table[large & (table["windows"] >= FIT_MIN_WINDOWS) & (table["deviation"] > 0)]


def fluctuation_exponent(table: pd.DataFrame) -> float:
    """The α of ΔN ∝ ⟨N⟩^α: 1/2 in equilibrium, up to 1 if giant. NaN if the box is too small."""
    rows = fitted_windows(table)
    if len(rows) < 3:
        return math.nan
    return float(np.polyfit(np.log(rows["mean"]), np.log(rows["deviation"]), 1)[0])

"""Number fluctuations: how the count of particles in a window varies with the window's size."""

import math
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyorch.analysis.drawing import GUIDE
from pyorch.analysis.geometry.view import whole_windows, window_counts
from pyorch.analysis.guards import NotApplicable, require_bulk, require_finite
from pyorch.analysis.protocol import Observable
from pyorch.analysis.results import LENGTH
from pyorch.analysis.selection import select_species
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.model.frame import Frame

# The exponent is fitted on windows that hold many particles and yet a small part of them all.
FIT_MIN_PARTICLES = 5
FIT_MIN_WINDOWS = 9
_FIT_MIN_WINDOWS_IN_VIEW = 4  # whole ones; the outline cuts most of the large windows
_FIT_MIN_RANGE = 3.99  # of the mean number, from the smallest window to the largest
_LARGEST_BEND = 0.15  # of the exponent, from the smaller windows to the larger
_EDGE_RATIO = 2 ** (1 / 3)


class Fluctuations(Observable):
    """Number fluctuations in windows of many sizes, and their exponent (1/2 in an ideal gas).

    The box is tiled with ever smaller windows, and the centres in each are counted. In a round or
    polygonal view, only the windows that are wholly inside count. Each tiling gives a row with the
    windows' `edge`, and the `mean`, `variance` and `deviation` of the count. The variance allows
    for the fixed total, so in an ideal gas it equals the mean. Walls and obstacles are refused.

    The exponent α of ΔN ∝ ⟨N⟩^α approaches 1 for giant fluctuations. It is fitted on tilings with
    at least 9 windows of 5 particles, or 4 in such a view. These must span a factor of 4 in ⟨N⟩,
    which takes about 250 particles. If small and large windows give exponents that differ
    significantly and by over 0.15, there is no value. In a small box, α is only an effective
    exponent.
    """

    name, version = "fluctuations", 1
    units: ClassVar = {"edge": LENGTH}
    assumes_uniform = True
    depends_on_box = ("number_fluctuation_exponent",)

    def __init__(self) -> None:
        self.tilings = np.empty((0, 0), dtype=np.int64)
        self.windows = np.empty(0, dtype=np.int64)  # of each tiling, that are wholly in view
        self.filled = 1.0  # the view's share of the box
        self.rows: list[list[float]] = []  # particles, area or volume, and each tiling's variance

    def prepare(self, frame: Frame) -> None:
        require_finite(frame)
        self.filled = frame.accessible_measure / frame.box.measure(frame.dimension)
        tilings = _tilings(frame, select_species(frame, self.options.species).count / self.filled)
        windows = np.array([whole_windows(frame, tiling).sum() for tiling in tilings], np.int64)
        self.tilings, self.windows = tilings[windows > 1], windows[windows > 1]

    def add(self, frame: Frame) -> None:
        require_bulk(frame, "The analysis of number fluctuations")
        require_finite(frame)
        # The sample variance makes up for the fixed total: an ideal gas gives exactly ⟨N⟩.
        variances = [
            float(each.var(ddof=1)) for each in window_counts(frame, self.tilings.tolist())
        ]
        self.rows.append([frame.count, frame.box.measure(frame.dimension), *variances])

    def merge(self, later: Self) -> None:
        self.rows += later.rows

    def result(self) -> pd.DataFrame:
        if not self.tilings.size:
            raise NotApplicable("Number fluctuations need a first frame with at least 8 particles.")
        tiles = self.tilings.prod(axis=1)
        particles, measures, *variances = np.transpose(self.rows)
        averages = [mean_with_error(series) for series in variances]
        variance = np.array([average.mean for average in averages])
        table = pd.DataFrame(
            {
                "edge": (measures.mean() / tiles) ** (1 / self.tilings.shape[1]),
                "windows": self.windows,
                "mean": particles.mean() / self.filled / tiles,
                "variance": variance,
                "variance_error": [average.error for average in averages],
                "deviation": np.sqrt(variance),
            }
        )
        if self.filled < 1:
            table.attrs["fewest_windows"] = _FIT_MIN_WINDOWS_IN_VIEW
        return table

    def scalars(self) -> dict[str, Scalar]:
        return {"number_fluctuation_exponent": power_law(self.result(), np.array(self.rows)[:, 2:])}

    def uncorrelated(self) -> dict[str, float]:
        return {"number_fluctuation_exponent": 0.5}

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        mean = result["mean"]
        axes.loglog(mean, result["deviation"].where(result["deviation"] > 0), "o")
        exponent = power_law(result).value
        if math.isfinite(exponent):
            fitted = fitted_windows(result)
            power = fitted["mean"] ** exponent
            height = np.exp(np.log(fitted["deviation"] / power).mean())
            axes.plot(fitted["mean"], height * power, label=rf"fit, $\alpha = {exponent:.2f}$")
        ends = np.array([1, max(2, mean.max())])
        axes.plot(ends, ends**0.5, "--", label=r"ideal gas, $\alpha = 1/2$", **GUIDE)
        axes.plot(ends, ends, ":", label=r"$\alpha = 1$", **GUIDE)
        axes.set(xlabel=r"$\langle N\rangle$", ylabel=r"$\Delta N$")
        axes.legend(loc="upper left")


def _tilings(frame: Frame, most: float) -> NDArray[np.int64]:
    """Windows per axis, for nearly square windows from one particle's share to half the box."""
    widths = frame.box.widths(frame.dimension)
    tilings = set()
    edge = widths.max() / 2
    while (tiling := np.maximum(np.rint(widths / edge + 1e-9), 1)).prod() <= most:
        tilings.add(tuple(tiling))
        edge /= _EDGE_RATIO
    return np.array(sorted(tilings, reverse=True), dtype=np.int64)


def fitted_windows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the result that determine the exponent."""
    large = table["mean"] >= FIT_MIN_PARTICLES
    many = table["windows"] >= table.attrs.get("fewest_windows", FIT_MIN_WINDOWS)
    return table[large & many & (table["deviation"] > 0)]


def power_law(table: pd.DataFrame, variances: NDArray[np.float64] | None = None) -> Scalar:
    """With each frame's `variances`, the error allows for all correlations between them."""
    rows = fitted_windows(table)
    if len(rows) < 3 or rows["mean"].max() < _FIT_MIN_RANGE * rows["mean"].min():
        return Scalar.unknown("too few particles to show a power law")
    sizes, heights = np.log(rows["mean"].to_numpy()), np.log(rows["deviation"].to_numpy())
    # Of each height. A single frame has only the scatter that Gaussian counts would give.
    own = (rows["variance_error"] / rows["variance"] / 2).to_numpy(float)
    errors = np.where(np.isnan(own), np.sqrt(0.5 / (rows["windows"] - 1)), own)

    def slope_weights(part: slice) -> NDArray[np.float64]:
        across = np.zeros(len(sizes))
        across[part] = sizes[part] - sizes[part].mean()
        return across / (across @ across)

    small, large = (
        slope_weights(slice(len(rows) // 2 + 1)),
        slope_weights(slice((len(rows) - 1) // 2, None)),
    )
    bend = large - small
    if abs(bend @ heights) > max(_LARGEST_BEND, 3 * np.linalg.norm(bend * errors)):
        return Scalar.unknown(
            f"there is no single power law: the exponent is {small @ heights:.2f} in small "
            f"windows and {large @ heights:.2f} in large ones"
        )
    weights = slope_weights(slice(None))
    value = float(weights @ heights)
    if variances is None or len(variances) < 2:
        return Scalar(value, float(np.linalg.norm(weights * errors)), note="a single frame")
    # To first order, each frame shifts the exponent by this much.
    shifts = (variances[:, rows.index] / rows["variance"].to_numpy() - 1) @ weights / 2
    return Scalar.of(mean_with_error(value + shifts))

"""The paper's measures of an analytic g's error."""

import numpy as np
import xarray as xr

from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analytic.model import AnalyticG
from pyorch.model.box import Array

SCORED_R_MAX = 3.0
SCORED_BINS = PairBins.uniform(SCORED_R_MAX, 150, 36)


def bins_of(measured: xr.Dataset) -> PairBins:
    return PairBins(measured["r_edges"].values, *measured["g"].shape[1:])


def mean_within(values: Array, bins: PairBins) -> float:
    """The paper's average: uniform in r and in both angles."""
    return float(
        np.average(values[: bins.shape[0]].mean(axis=(1, 2)), weights=np.diff(bins.r_edges))
    )


def approximation_error(
    model: AnalyticG,
    measured: xr.Dataset,
    *,
    pe: float,
    phi: float,
    extrapolate: bool = False,
    kappa: float | None = None,
) -> dict[str, float]:
    """Compare a model, averaged over each bin, with a result of `pair_distribution` for r < 3.

    Returns mean_g = ⟨g⟩, absolute = `⟨|g − model|⟩`, and relative, their ratio.
    """
    bins = bins_of(measured).cut_at(SCORED_R_MAX)
    g = measured["g"].values[: bins.shape[0]]
    averages = model.bin_averages(bins, pe=pe, phi=phi, kappa=kappa, extrapolate=extrapolate)
    mean, absolute = mean_within(g, bins), mean_within(np.abs(g - averages), bins)
    return {"mean_g": mean, "absolute": absolute, "relative": absolute / mean}


def counting_noise(measured: xr.Dataset) -> float:
    """The relative error that a perfect model would show, from g's departure from mirror symmetry.

    A bin and its mirror image measure one number twice, so this allows for correlated frames.
    """
    bins, g = bins_of(measured).cut_at(SCORED_R_MAX), measured["g"].values
    return mean_within(np.abs(g - g[:, ::-1, ::-1]), bins) / np.sqrt(2) / mean_within(g, bins)

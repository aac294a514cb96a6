"""Where in the (Pe, Φ) plane the linear theory turns unstable."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pyorch.analysis.results import labelled
from pyorch.analytic.model import AnalyticG
from pyorch.analytic.region import regions_at
from pyorch.analytic.theory import LinearTheory

MODES = ("density", "polar", "nematic")
_PHI = np.linspace(0, 0.9, 19)  # every mode is stable at 0


def instability_lines(
    model: AnalyticG | None = None, *, kappa: float | None = None, pe: ArrayLike | None = None
) -> pd.DataFrame:
    """For each Pe, the lowest Φ at which long density, polar and nematic waves grow.

    The table has the columns `mode`, `pe`, `phi` and `extrapolated`. `phi` is NaN where that mode
    is stable up to Φ = 0.9; the density mode is followed only as far as the polar one is stable.
    Outside the model's fit, g is held at its value on the region's edge, since a polynomial
    soon goes wrong there. Such points are marked as extrapolated.

    Args:
        model: By default the one that comes with pyorch.
        kappa: The aspect ratio. By default the model's own, or 2.
        pe: The Péclet numbers. By default 29 from 2 to 256.
    """
    model = model or AnalyticG.load()
    aspect = model.default_kappa if kappa is None else kappa
    rows = []
    for peclet in np.geomspace(2, 256, 29) if pe is None else np.ravel(pe):
        model.mean_field(pe=peclet, phi=0.1, kappa=aspect, extrapolate=True)  # checks the arguments
        rows += _onsets_at(model, float(peclet), aspect)
    table = pd.DataFrame(rows, columns=["mode", "pe", "phi", "extrapolated"])
    return labelled(table, "instability_lines", settings={"kappa": aspect})


def _onsets_at(model: AnalyticG, pe: float, kappa: float) -> list[tuple[str, float, float, bool]]:
    def held_at(phi: float) -> tuple[float, float]:
        state = pe, phi
        for region in regions_at(kappa, {**model.regions, **model.fitted_regions}):
            state = region.nearest(*state)
        return state

    def margins(phi: float) -> dict[str, float]:
        grid, g = model.near_contact(*held_at(phi), kappa)
        return LinearTheory(grid.integrals(g, pe, phi, order=2, modes=2)).margins()

    scan, rows = pd.DataFrame([margins(phi) for phi in _PHI]), []
    for mode in MODES:
        onset = np.nan
        if first := int(np.argmax(scan[mode] < 0)):
            bracket = _PHI[first - 1], _PHI[first]
            onset = brentq(lambda phi, name: margins(phi)[name], *bracket, (mode,), xtol=1e-4)
        is_outside = not np.isnan(onset) and not np.allclose(held_at(onset), (pe, onset))
        rows.append((mode, pe, onset, is_outside))
    return rows

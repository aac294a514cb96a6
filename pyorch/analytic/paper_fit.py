"""The paper's method: radial fits at each state point, then h(Pe, Φ) through their parameters."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pyorch.analysis.results import labelled
from pyorch.analytic.paper_form import PaperG, h_terms
from pyorch.analytic.radial_fit import RadialFit, fit_radial
from pyorch.analytic.radial_forms import FORMS, ROWS, Mode
from pyorch.analytic.region import Region
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA

PePhi = tuple[float, float]  # Pe and Φ

# A fit has failed if it leaves more than this share of a coefficient, and more than its noise.
_WORST_MISFIT = 0.5


def require_enough_points(states: Sequence[PePhi]) -> None:
    pe, phi = np.array(states, dtype=float).reshape(-1, 2).T
    terms = h_terms(pe, phi)
    rank = np.linalg.matrix_rank(terms / np.linalg.norm(terms, axis=0), 1e-9) if len(pe) else 0
    if rank < terms.shape[1]:
        raise PyorchError(
            f"{len(pe)} state points, at {len(set(pe))} values of Pe and {len(set(phi))} of Φ, "
            f"determine only {rank} of the 20 terms of h(Pe, Φ). It takes at least 5 values of Pe "
            "with 4 of Φ each, all in the disordered state."
        )


def fit_paper_form(
    coefficients: Mapping[PePhi, xr.Dataset], kappa: float = PAPER_KAPPA
) -> tuple[PaperG, pd.DataFrame]:
    """Fit the paper's form to the `fourier_coefficients` of each (Pe, Φ).

    Also returns a row for each radial fit, with its parameters, its misfit and whether it failed.
    """
    states = list(coefficients)
    require_enough_points(states)
    pe, phi = np.array(states).T
    terms, route = h_terms(pe, phi), _route(np.column_stack([np.log(pe), phi]))
    rows, table = [], []
    for mode, form in FORMS.items():
        fits: dict[int, RadialFit] = {}
        for point, neighbour in route:
            r, data, noise = _curve(coefficients[states[point]], mode)
            fit = fits[point] = fit_radial(
                form, r, data, None if neighbour is None else fits[neighbour].values
            )
            failed = not fit.converged or fit.misfit > max(_WORST_MISFIT, 3 * noise)
            rows.append(
                {
                    "pe": pe[point],
                    "phi": phi[point],
                    "mode": str(mode),
                    "failed": failed,
                    "misfit": fit.misfit,
                }
                | dict(zip(form.parameters, fit.values, strict=True))
            )
        scale = np.linalg.norm(terms, axis=0)
        values = np.array([fits[point].values for point in range(len(states))])
        table += list(np.linalg.lstsq(terms / scale, values)[0].T / scale)

    report = labelled(pd.DataFrame(rows), "radial_fits")
    if len(failures := report[report["failed"]]):
        message = (
            f"{len(failures)} of {len(report)} radial fits failed, in the modes "
            f"{', '.join(failures['mode'].unique())}: they did not converge, or the paper's form "
            "cannot follow the data."
        )
        warnings.warn(message, PyorchWarning, stacklevel=2)
    return PaperG(np.reshape(table, (len(ROWS), -1)), {kappa: Region.around(pe, phi)}), report


def _curve(modes: xr.Dataset, mode: Mode) -> tuple[Array, Array, float]:
    """r, the coefficient, and its noise relative to its size."""
    data = modes[mode.kind].values[:, mode.h, mode.j]
    errors = modes[f"{mode.kind}_error"].values[:, mode.h, mode.j]
    return modes["r"].values, data, float(np.linalg.norm(errors) / (np.linalg.norm(data) or 1))


def _route(places: Array) -> list[tuple[int, int | None]]:
    """Each point with the nearest one before it, growing outwards from the middle."""
    places = (places - places.mean(axis=0)) / np.ptp(places, axis=0)
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    done = [int(np.argmin(np.linalg.norm(places, axis=1)))]
    route: list[tuple[int, int | None]] = [(done[0], None)]
    while len(done) < len(places):
        distances[:, done[-1]] = np.inf
        parent, point = divmod(int(np.argmin(distances[done])), len(places))
        route.append((point, done[parent]))
        done.append(point)
    return route

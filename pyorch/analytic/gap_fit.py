"""Fits the expansion at fixed gap to the observable `gap_pairs`, at all state points at once.

The fit is linear least squares. Each shell of s is weighted by 1/W, which makes the residual
orthogonal to the bare splines. The model then has the measured integral with any smooth function
of s and the angles, such as the force, however few the pairs deep in the wall are.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import linalg

from pyorch.analytic.gap_form import GapG, Wall, harmonics, splines, state_terms
from pyorch.analytic.model import points_in_bins
from pyorch.analytic.region import Region
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA

HIGHEST_ORDER = 14
# Three splines at an end are fixed, so that g joins 1, or 0, with no kink.
FIXED = 3
# Close across the wall and the contact peak, then ever wider.
_KNOTS = np.array(
    [-0.3, -0.24, -0.19, -0.15, -0.12, -0.095, -0.07, -0.045, -0.02, 0.005, 0.03, 0.06, 0.09, 0.125,
     0.18, 0.26, 0.36, 0.48, 0.62, 0.78, 0.95, 1.15, 1.4, 1.7, 2.1, 2.6, 3.3, 4.2, 5.2, 6.4, 8]
)  # fmt: skip
_FEWEST_STATES = 12
_HIGHEST_DEGREE = 6
_STATES_PER_TERM = 1.6  # so that the noise of each state point averages out
_RIDGE = 1e-5
_STRETCH = 0.5  # longer particles crowd each other at a lower Φ
_STIFFNESS = 1e-7  # between neighbouring splines; it decides where no pair was seen
_WORST_CONDITION = 1e6
_SMALLEST_DECAY = 1e-12


class ModelState(NamedTuple):
    pe: float
    phi: float
    kappa: float

    def terms(self, powers: NDArray[np.int64]) -> Array:
        return state_terms(self.pe, self.phi * (self.kappa / 2) ** _STRETCH, self.kappa, powers)


class GapModes(NamedTuple):
    """A measured g as its angular modes (shell, wave, m, n), which is all that the fit needs."""

    edges: Array
    modes: Array

    @classmethod
    def of(cls, measured: xr.Dataset) -> "GapModes":
        """From a result of `gap_pairs`."""
        angles, orders = measured["theta1"].values, np.arange(HIGHEST_ORDER + 1)
        # Averaging over a bin has weakened each wave by the sinc.
        scale = np.where(orders, 2, 1) / len(angles) / np.sinc(orders / len(angles))
        waves = harmonics(np.exp(1j * angles), HIGHEST_ORDER) * scale[:, None]
        modes = waves @ measured["g"].values[:, None] @ waves.swapaxes(1, 2)
        return cls(measured["s_edges"].values, modes)


def knots_up_to(reach: float) -> Array:
    """Those that were measured, and three more over which g is tapered to 1."""
    measured = _KNOTS[reach * 1.001 >= _KNOTS]
    return np.append(measured, measured[-1] * np.array([1.25, 1.55, 2]))


def require_spread(states: list[ModelState]) -> None:
    for kappa in {state.kappa for state in states} or {PAPER_KAPPA}:
        own = [(np.log(state.pe), state.phi, 1) for state in states if state.kappa == kappa]
        if len(own) < _FEWEST_STATES or np.linalg.matrix_rank(own) < 3:
            raise PyorchError(
                f"A fit needs at least {_FEWEST_STATES} disordered points at each kappa, spread in "
                f"both Pe and Φ, and kappa {kappa:g} has {len(own)}. Add points, or use "
                "--all-points."
            )


def powers_for(states: list[ModelState]) -> NDArray[np.int64]:
    """The polynomial of the highest degree that these state points determine well."""
    distinct = [len(set(axis)) for axis in zip(*states, strict=True)]
    for degree in range(_HIGHEST_DEGREE, -1, -1):
        every = itertools.product(*(range(min(degree + 1, count)) for count in distinct))
        powers = np.array([each for each in every if sum(each) <= degree])
        terms = np.array([state.terms(powers) for state in states])
        if (
            len(powers) * _STATES_PER_TERM <= len(states)
            and np.linalg.cond(terms) < _WORST_CONDITION
        ):
            break
    return powers


def fit_gap_form(
    measured: Mapping[ModelState, GapModes], wall: Wall, powers: NDArray[np.int64] | None = None
) -> GapG:
    states = list(measured)
    powers = powers_for(states) if powers is None else powers
    knots = knots_up_to(min(shells.edges[-1] for shells in measured.values()))
    terms = np.array([state.terms(powers) for state in states])
    normals, targets = zip(
        *(_equations(*each, knots, wall) for each in measured.items()), strict=True
    )

    size = len(powers) * len(normals[0])
    normal = np.einsum("it,iu,ikl->tkul", terms, terms, normals, optimize=True).reshape(size, size)
    # High powers must earn their place, or they would follow the noise between the state points.
    half_ranges = np.ptp([state.terms(np.eye(3, dtype=int)) for state in states], 0) / 2
    penalties = _RIDGE * (powers.sum(axis=1) > 2) * np.prod(half_ranges**powers, axis=1) ** 2
    normal += np.kron(np.diag(penalties), np.mean(normals, axis=0))
    target = np.tensordot(terms, np.array(targets), (0, 0)).reshape(size, -1)
    solution = linalg.cho_solve(linalg.cho_factor(normal), target)

    modes = (2, HIGHEST_ORDER + 1, HIGHEST_ORDER + 1)
    coefficients = np.zeros((len(powers), len(knots) + 2, *modes))
    coefficients[:, :-FIXED] = solution.reshape(len(powers), -1, *modes)
    coefficients[0, -FIXED:, 0, 0, 0] = 1
    regions = {
        kappa: Region.around(
            *zip(*(state[:2] for state in states if state.kappa == kappa), strict=True)
        )
        for kappa in sorted({state.kappa for state in states})
    }
    return GapG(coefficients, knots, powers, regions, wall, _STRETCH)


def _equations(
    state: ModelState, shells: GapModes, knots: Array, wall: Wall
) -> tuple[Array, Array]:
    """The normal equations of one state point, for the free splines and all modes."""
    inside = (shells.edges[:-1] > knots[0] - 1e-9) & (shells.edges[1:] < knots[-4] + 1e-9)
    s, quadrature = points_in_bins(shells.edges, 3)
    decay = np.maximum(wall.decay(s[inside], state.pe, state.kappa), _SMALLEST_DECAY)
    design = np.einsum("q,jq,jqk->jk", quadrature, decay, splines(knots)(s[inside]))
    weighted = design.T * np.diff(shells.edges)[inside] / (decay @ quadrature)
    steps = np.diff(np.eye(design.shape[1]), axis=0)
    normal = weighted @ design + _STIFFNESS * steps.T @ steps

    modes = shells.modes[inside].reshape(len(design), -1)
    target = weighted @ modes
    target[:, 0] -= normal[:, -FIXED:].sum(axis=1)
    # States count alike in relative terms, though the peak of g grows tenfold with Pe.
    weight = 1 / np.max(np.sum(modes**2, axis=1))
    return weight * normal[:-FIXED, :-FIXED], weight * target[:-FIXED]

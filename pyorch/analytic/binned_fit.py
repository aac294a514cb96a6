"""Fits the expansion at fixed gap to g in bins of r: at each state point, then across them.

This serves any sweep that measured g. For integrals with the force, see gap_fit.py.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analytic.gap_fit import FIXED, HIGHEST_ORDER, knots_up_to
from pyorch.analytic.gap_form import GapG, gap_coordinates, harmonics, splines, state_terms
from pyorch.analytic.model import points_in_bins
from pyorch.analytic.paper_fit import PePhi
from pyorch.analytic.region import Region
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.particle import Shape

_RIDGE = 1e-4  # holds what the bins do not resolve


def default_powers(states: int) -> NDArray[np.int64]:
    """Fewer terms than state points, so that the noise of each averages out."""
    degree = 4 if states >= 20 else 3
    return np.array([(p, q, 0) for q in range(4) for p in range(degree + 1 - q)])


class GapExpansion:
    """The least-squares problem for one set of bins, over which the series is averaged."""

    def __init__(self, bins: PairBins, shape: Shape, order: int | None = None) -> None:
        self.bins, self.shape = bins, shape
        # The series reaches 2 × order in φ1.
        self.order = order or min(HIGHEST_ORDER, (min(bins.shape[1:]) - 1) // 4)
        reach = bins.r_edges[-1] - shape.a
        if self.order < 2 or reach < 0.5 or bins.r_edges[1] - bins.r_edges[0] > 0.041:
            raise PyorchError(
                "These bins cannot resolve g. Use at least 12 angle bins, radial bins no wider "
                f"than 0.04, and an r_max of at least {shape.a + 0.5:.1f}."
            )
        self.knots = knots_up_to(reach)
        self._angular = self._angular_basis()
        self._radial, self._far = self._radial_basis()
        self._factor = self._factorise()

    def _angles(self) -> tuple[Array, Array, Array]:
        """Quadrature points and weights in each cell of (φ1, φ2), as arrays (point, cell)."""
        first, weights = points_in_bins(self.bins.phi1_edges, 2 if self.bins.phi1_bins > 60 else 3)
        second, _ = points_in_bins(self.bins.phi2_edges, len(weights))
        grids = np.broadcast_arrays(first.T[:, None, :, None], second.T[None, :, None, :])
        phi1, phi2 = (grid.reshape(len(weights) ** 2, -1)[:, : self._cells] for grid in grids)
        return phi1, phi2, np.outer(weights, weights).ravel()

    @property
    def _cells(self) -> int:
        """Half of them: the rest are their mirror images."""
        return (self.bins.phi1_bins * self.bins.phi2_bins + 1) // 2

    def _free_entries(self) -> tuple[NDArray[np.int64], ...]:
        wave, m, n = np.indices((2, self.order + 1, self.order + 1))
        return np.nonzero((m <= n) & (m >= wave))

    def _angular_basis(self) -> Array:
        wave, m, n = self._free_entries()
        basis = np.zeros((self._cells, len(wave)))
        for phi1, phi2, weight in zip(*self._angles(), strict=True):
            first, second = (
                harmonics(z, self.order) for z in gap_coordinates(0, phi1, phi2, self.shape)[1:]
            )
            products = first[wave, m] * second[wave, n] + first[wave, n] * second[wave, m]
            basis += weight * products.T / np.where(m == n, 2, 1)
        return basis

    def _radial_basis(self) -> tuple[NDArray[np.float32], Array]:
        """The free splines (cell, r, k) and the sum of those fixed at 1, averaged over each bin."""
        # The averages over r depend on the angles only through σ, so they are tabulated in it.
        sigmas = np.linspace(self.shape.b, self.shape.a + 1e-9, 801)
        radii, weights = points_in_bins(self.bins.r_edges, 2)
        s = np.clip(radii - sigmas[:, None, None], self.knots[0], self.knots[-1])
        table = (weights @ splines(self.knots)(s)).astype(np.float32)
        total = np.zeros((self._cells, *table.shape[1:]), np.float32)
        for phi1, phi2, weight in zip(*self._angles(), strict=True):
            sigma = -gap_coordinates(0, phi1, phi2, self.shape)[0]
            total += (
                np.float32(weight)
                * table[np.rint(np.interp(sigma, sigmas, np.arange(801))).astype(int)]
            )
        return total[..., FIXED:-FIXED], total[..., -FIXED:].sum(axis=-1, dtype=float)

    def _factorise(self) -> tuple[Array, bool]:
        widths = np.diff(self.bins.r_edges).astype(np.float32)[:, None]
        overlaps = (self._radial.swapaxes(1, 2) @ (widths * self._radial)).astype(float)
        count, modes = overlaps.shape[1], self._angular.shape[1]
        normal = np.zeros((count, modes, count, modes))
        for k, other in zip(*np.nonzero(np.triu(overlaps.any(axis=0))), strict=True):
            normal[k, :, other] = (self._angular.T * overlaps[:, k, other]) @ self._angular
        matrix = normal.reshape(count * modes, -1)
        # The ridge is relative to what a spline would weigh if the bins covered all of it.
        padded = np.pad(self.knots, 3, mode="edge")
        supports = (padded[4:] - padded[:-4])[FIXED:-FIXED]
        ridge = _RIDGE * np.outer(supports / 8, np.sum(self._angular**2, axis=0))
        matrix[np.diag_indices_from(matrix)] += ridge.ravel()
        self._ridge = ridge
        return linalg.cho_factor(matrix, overwrite_a=True, check_finite=False)

    def expand(self, g: Array) -> Array:
        """The coefficients (k, wave, m, n) for one measured g[r, φ1, φ2]."""
        cells = g.reshape(len(g), -1)
        symmetric = (cells + cells[:, ::-1]).T[: self._cells] / 2
        target = ((symmetric - self._far) * np.diff(self.bins.r_edges)).astype(np.float32)
        moments = (target[:, None] @ self._radial)[:, 0].T @ self._angular
        # The ridge pulls towards a bare step from 0 to 1 at contact.
        moments[:, 0] += self._ridge[:, 0] * (self.knots[2:-2] > 0)
        solution = linalg.cho_solve(self._factor, moments.ravel(), check_finite=False)

        coefficients = np.zeros((len(self.knots) + 2, 2, self.order + 1, self.order + 1))
        wave, m, n = self._free_entries()
        free = coefficients[FIXED:-FIXED]
        free[:, wave, m, n] = free[:, wave, n, m] = solution.reshape(moments.shape)
        coefficients[-FIXED:, 0, 0, 0] = 1
        return coefficients

    def interpolate(
        self, expansions: Mapping[PePhi, Array], powers: NDArray[np.int64] | None = None
    ) -> GapG:
        """The model through the results of `expand` at several (Pe, Φ)."""
        pe, phi = np.array(list(expansions)).T
        values = np.array(list(expansions.values()))
        powers = default_powers(len(pe)) if powers is None else powers
        kappa = round(self.shape.kappa, 9)
        flat = values.reshape(len(values), -1)
        weights = 1 / np.linalg.norm(flat, axis=1, keepdims=True) ** 2
        solution = np.linalg.lstsq(weights * state_terms(pe, phi, kappa, powers), weights * flat)[0]
        coefficients = solution.reshape(len(powers), *values.shape[1:])
        coefficients[:, -FIXED:] = 0
        coefficients[0, -FIXED:, 0, 0, 0] = 1
        return GapG(coefficients, self.knots, powers, {kappa: Region.around(pe, phi)})

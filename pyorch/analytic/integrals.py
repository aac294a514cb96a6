"""Integrals of a given g with the energy, the force and the torque."""

from functools import lru_cache

import numpy as np

from pyorch.model.box import Array
from pyorch.model.mean_field import (
    DRIFTS,
    PairTerms,
    Swimmer,
    contact_at,
    free_motion,
    moments_up_to,
)
from pyorch.model.particle import REPULSION_RANGE

DEEPEST_GAP = -0.3  # the energy there is 255 ε
_GAPS, _ANGLES = 48, 80


class ContactGrid:
    """Quadrature points over the range of the repulsion, as arrays over (s, θ1, θ2).

    s is the gap to contact, and θ1 and θ2 are the directions in which each particle sees the other.
    `r`, `phi1` and `phi2` are the same points in the paper's coordinates.
    """

    def __init__(self, swimmer: Swimmer) -> None:
        self.swimmer = swimmer
        nodes, weights = np.polynomial.legendre.leggauss(_GAPS)
        half_range = (REPULSION_RANGE - DEEPEST_GAP) / 2
        self.s = DEEPEST_GAP + half_range * (nodes + 1)
        self.angles = 2 * np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES
        first, second = self.angles[:, None], self.angles
        self.r, self.phi1, self.phi2 = np.broadcast_arrays(
            self.s[:, None, None] + contact_at(first, second, swimmer.shape),
            first,
            first - second + np.pi,
        )
        self._areas = self.r * (half_range * weights * 2 * np.pi / _ANGLES**2)[:, None, None]
        self._terms = PairTerms.of(swimmer, self.r, self.phi1, self.phi2)

    def integrals(
        self, g: Array, pe: float, phi: float, order: int, modes: int
    ) -> dict[str, float]:
        """All that `LinearTheory` takes, with the moments of `moments_up_to(order, modes)`."""
        density = phi / self.swimmer.shape.measure(2)
        pairs = density * self._areas * g
        found = self._terms.totals(self.swimmer, density, self.phi2[0], pairs)
        # l φ1 + n φ2 = (l + n) θ1 − n θ2 + n π
        highest = order + modes
        waves = np.exp(1j * np.outer(np.arange(-highest, highest + 1), self.angles))
        sums = {}
        for drift in DRIFTS:
            weighted = pairs * getattr(self._terms, drift)
            for power in range(order + 1):
                sums[drift, power] = waves @ weighted.sum(axis=0) @ waves.T
                weighted = weighted * self.r
        for moment in moments_up_to(order, modes):
            drift, power, l, n = moment  # noqa: E741
            total = (-1) ** abs(n) * sums[drift, power][highest + l + n, highest - n]
            found[moment.name] = float(total.real if drift == "along" else total.imag)
        return found | free_motion(self.swimmer, self.swimmer.temperature_at_unit_pe / pe)


contact_grid = lru_cache(maxsize=2)(ContactGrid)

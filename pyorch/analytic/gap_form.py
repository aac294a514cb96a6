"""g expanded in the angles at fixed gap to contact, s = r − σ(φ1, φ2):

    g = W(s) max(0, Σ_k B_k(s) Σ_mn [C_kmn cos mθ1 cos nθ2 + S_kmn sin mθ1 sin nθ2])

θ1 = φ1 and θ2 = φ1 − φ2 + π are the directions in which each particle sees the other. Exchanging
the particles swaps them, so C and S are symmetric in m and n. B_k are cubic B-splines, and each
coefficient is a polynomial in ln Pe, Φ and ln κ. W is the steep decay into the wall.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.interpolate import BSpline

from pyorch.analytic.integrals import ContactGrid, contact_grid
from pyorch.analytic.model import AnalyticG
from pyorch.analytic.region import Region
from pyorch.errors import PyorchWarning
from pyorch.model.bodies.base import repulsion
from pyorch.model.box import Array
from pyorch.model.mean_field import Swimmer
from pyorch.model.particle import Shape, contact_distance

_CHUNK = 2048  # points that stay in the cache


def gap_coordinates(r: Any, phi1: Array, phi2: Array, shape: Shape) -> tuple[Array, Array, Array]:
    """s, and the complex directions exp(iθ1) and exp(iθ2)."""
    first, turn = np.exp(1j * phi1), np.exp(1j * phi2)
    second = -first * turn.conj()
    return r - contact_distance(first.real, -second.real, turn.real, shape, shape), first, second


def harmonics(direction: Array, order: int) -> Array:
    """cos mθ and sin mθ, as an array (2, m, point)."""
    waves = np.empty((order + 1, 2, len(direction)))
    waves[0], waves[1] = [[1], [0]], [direction.real, direction.imag]
    twice_cosine = 2 * direction.real
    for m in range(2, order + 1):
        np.multiply(twice_cosine, waves[m - 1], out=waves[m])
        waves[m] -= waves[m - 2]
    return waves.swapaxes(0, 1)


def splines(knots: Array) -> BSpline:
    """The cubic B-splines on the knots, with each end knot repeated four times."""
    return BSpline(np.pad(knots, 3, mode="edge"), np.eye(len(knots) + 2), 3)


def state_terms(pe: Any, phi: Any, kappa: Any, powers: NDArray[Any]) -> Array:
    """x^p y^q z^t along the last axis, with x = ln(Pe/6), y = 4Φ − 1 and z = ln(κ/2)."""
    axes = np.log(np.asarray(pe) / 6), 4 * np.asarray(phi) - 1, np.log(np.asarray(kappa) / 2)
    x, y, z = (axis[..., None] ** powers[:, column] for column, axis in enumerate(axes))
    return np.asarray(x * y * z)


@dataclass(frozen=True)
class Wall:
    """The Boltzmann factor of two spheres that are pressed together until s = 0.

    Without this factor, the series would have to be tiny where the force is huge. `propulsion` and
    `friction` are those of the runs, and decide kT. `heat` adds to kT, since the neighbours' pushes
    drive pairs deeper than the temperature alone.
    """

    propulsion: float
    friction: tuple[float, float, float] | None
    heat: float = 0.1

    def swimmer(self, kappa: float) -> Swimmer:
        return Swimmer.of(kappa, self.propulsion, self.friction)

    def decay(self, s: Array, pe: Any, kappa: float) -> Array:
        depth = np.clip(s, -0.5, 0)
        energy = repulsion(1 + depth)[0] - 1 + 24 * depth
        return np.exp(-energy / (self.swimmer(kappa).temperature_at_unit_pe / pe + self.heat))


@dataclass(eq=False, repr=False)
class GapG(AnalyticG):
    """pyorch's own analytic g. It is 0 up to the first knot in s, and 1 from the last.

    Attributes:
        coefficients: Over (term, k, wave, m, n), where wave 0 is C and wave 1 is S.
        knots: Of the splines in s.
        powers: The exponents of each term.
        wall: None for a model that was fitted to bins in r, where W is 1.
        stretch: In the polynomial, Φ is multiplied by κ/2 to this power.
    """

    form = "gap"

    coefficients: Array
    knots: Array
    powers: NDArray[np.int64]
    regions: dict[float, Region]
    wall: Wall | None = None
    stretch: float = 0.0

    @cached_property
    def _taylor(self) -> Array:
        """From the splines' coefficients to those of the cubic between two knots."""
        basis = splines(self.knots)
        derivatives = [basis(self.knots[:-1], nu) / math.factorial(nu) for nu in range(4)]
        return np.concatenate(np.stack(derivatives, axis=1))

    def _evaluate(
        self, r: Array, phi1: Array, phi2: Array, pe: Array, phi: Array, kappa: float
    ) -> Array:
        coordinates = gap_coordinates(r, phi1, phi2, Shape.from_kappa(kappa))
        shape = np.broadcast_shapes(coordinates[0].shape, pe.shape, phi.shape)
        phi = phi * (kappa / 2) ** self.stretch
        s, first, second = (np.broadcast_to(x, shape).ravel() for x in coordinates)

        def series(weights: Array) -> Array:
            table = np.tensordot(weights, self.coefficients, 1)
            return self._series(table, s, first, second).reshape(shape)

        if pe.size == phi.size == 1:
            g = series(state_terms(pe, phi, kappa, self.powers).ravel())
        else:  # one series for each power of x and y
            by_kappa, g = (
                state_terms(1, 1, kappa, self.powers * np.array([0, 0, 1])),
                np.zeros(shape),
            )
            for powers in np.unique(self.powers * np.array([1, 1, 0]), axis=0):
                factor = state_terms(pe, phi, kappa, powers[None])[..., 0]
                g += factor * series(by_kappa * (self.powers[:, :2] == powers[:2]).all(axis=1))
        g, gap = np.maximum(g, 0), s.reshape(shape)
        if self.wall:
            inside = gap < 0
            pe = np.broadcast_to(pe, shape)[inside]
            g = np.array(g)
            g[inside] *= self.wall.decay(gap[inside], pe, kappa)
        return np.where(gap >= self.knots[-1], 1.0, g)

    def near_contact(self, pe: float, phi: float, kappa: float) -> tuple[ContactGrid, Array]:
        if not self.wall:
            warnings.warn(
                "This model was fitted to bins in r, which blur the wall, so its integrals can be "
                "several percent off. They assume the paper's propulsion and Perrin's friction. "
                'Fit a sweep with observables = ["gap_pairs"] for better ones.',
                PyorchWarning,
                stacklevel=4,
            )
        grid = contact_grid(self.wall.swimmer(kappa) if self.wall else Swimmer.of(kappa))
        terms = state_terms(pe, phi * (kappa / 2) ** self.stretch, kappa, self.powers)
        table = np.tensordot(terms, self.coefficients, 1)
        waves = harmonics(np.exp(1j * grid.angles), table.shape[-1] - 1)
        shells = np.tensordot(splines(self.knots)(grid.s), table, 1)
        g = np.maximum((waves.swapaxes(1, 2) @ shells @ waves).sum(axis=1), 0)
        return grid, g * self.wall.decay(grid.s, pe, kappa)[:, None, None] if self.wall else g

    def _series(self, table: Array, s: Array, first: Array, second: Array) -> Array:
        """Takes the points piece by piece, which makes the sum over n a matrix product."""
        size, sums = table.shape[-1], np.zeros(len(s))
        pieces = np.tensordot(self._taylor, table, 1).reshape(-1, 4, 2, size, size).swapaxes(1, 2)
        piece_of = np.searchsorted(self.knots, s).astype(np.uint8)
        by_piece, ends = (
            np.argsort(piece_of, kind="stable"),
            np.cumsum(np.bincount(piece_of, minlength=len(self.knots))),
        )
        for piece, matrices in enumerate(pieces.reshape(len(pieces), 2, -1, size)):
            for start in range(ends[piece], ends[piece + 1], _CHUNK):
                points = by_piece[start : min(start + _CHUNK, ends[piece + 1])]
                over_n = (matrices @ harmonics(second[points], size - 1)).reshape(2, 4, size, -1)
                cubic = np.einsum("wpmx,wmx->px", over_n, harmonics(first[points], size - 1))
                offset = s[points] - self.knots[piece]
                sums[points] = (
                    (cubic[3] * offset + cubic[2]) * offset + cubic[1]
                ) * offset + cubic[0]
        return sums

    def _stored(self) -> xr.Dataset:
        """Symmetry fixes the rest of each matrix, and the zeros take no room."""
        upper = np.triu(self.coefficients).astype(np.float32)
        arrays: dict[str, Any] = {
            "coefficients": (("term", "k", "wave", "m", "n"), upper),
            "knots": ("knot", self.knots),
            "powers": (("term", "variable"), self.powers),
            "stretch": self.stretch,
        }
        if self.wall:
            friction = ("direction", np.array(self.wall.friction or ()))
            arrays |= {"propulsion": self.wall.propulsion, "heat": self.wall.heat}
            arrays |= {"friction": friction}
        return xr.Dataset(arrays)

    @classmethod
    def _from_stored(cls, stored: xr.Dataset, regions: dict[float, Region]) -> "GapG":
        upper, wall = stored["coefficients"].values.astype(float), None
        if "heat" in stored:
            friction = tuple(stored["friction"].values.tolist()) or None
            wall = Wall(float(stored["propulsion"]), friction, float(stored["heat"]))
        full = upper + np.triu(upper, 1).swapaxes(-1, -2)
        knots, powers = stored["knots"].values, stored["powers"].values
        return cls(full, knots, powers, regions, wall, float(stored["stretch"]))

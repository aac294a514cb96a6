"""g expanded in the angles at fixed gap to contact, s = r − σ(φ1, φ2):

    g = max(0, Σ_k B_k(s) Σ_mn [C_kmn cos mθ1 cos nθ2 + S_kmn sin mθ1 sin nθ2])

θ1 = φ1 and θ2 = φ1 − φ2 + π are the directions in which each particle sees the other. Exchanging
the particles swaps them, so C and S are symmetric in m and n. B_k are cubic B-splines, and each
coefficient is a polynomial in ln Pe and Φ.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.interpolate import BSpline

from pyorch.analytic.model import AnalyticG, Array
from pyorch.analytic.region import Region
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


def state_terms(pe: Any, phi: Any, powers: NDArray[np.int64]) -> Array:
    """x^p y^q along the last axis, with x = ln(Pe/6) and y = 4Φ − 1."""
    x, y = np.log(np.asarray(pe) / 6), 4 * np.asarray(phi) - 1
    return np.asarray(x[..., None] ** powers[:, 0] * y[..., None] ** powers[:, 1])


@dataclass(eq=False, repr=False)
class GapG(AnalyticG):
    """pyorch's own analytic g. It is 0 up to the first knot in s, and 1 from the last.

    Attributes:
        coefficients: Over (term, k, wave, m, n), where wave 0 is C and wave 1 is S.
        knots: Of the splines in s.
        powers: The exponents (p, q) of each term.
        shape: The particles'.
    """

    form = "gap"

    coefficients: Array
    knots: Array
    powers: NDArray[np.int64]
    shape: Shape
    region: Region

    @cached_property
    def _pieces(self) -> Array:
        """The coefficients of the cubic between two knots: (term, piece, wave, power, m, n)."""
        basis = splines(self.knots)
        taylor = np.stack(
            [basis(self.knots[:-1], nu) / math.factorial(nu) for nu in range(4)], axis=1
        )
        return np.ascontiguousarray(
            np.einsum("ipk,tkwmn->tiwpmn", taylor, self.coefficients, optimize=True)
        )

    def _evaluate(self, r: Array, phi1: Array, phi2: Array, pe: Array, phi: Array) -> Array:
        terms = state_terms(pe, phi, self.powers)
        coordinates = gap_coordinates(r, phi1, phi2, self.shape)
        shape = np.broadcast_shapes(coordinates[0].shape, terms.shape[:-1])
        s, first, second = (np.broadcast_to(x, shape).ravel() for x in coordinates)
        if terms.size == len(self.powers):
            g = self._series(
                np.tensordot(terms.ravel(), self._pieces, 1), s, first, second
            ).reshape(shape)
        else:
            g = np.zeros(shape)
            for number, pieces in enumerate(self._pieces):
                g += terms[..., number] * self._series(pieces, s, first, second).reshape(shape)
        return np.where(s.reshape(shape) >= self.knots[-1], 1.0, np.maximum(g, 0))

    def _series(self, pieces: Array, s: Array, first: Array, second: Array) -> Array:
        """Takes the points piece by piece, which makes the sum over n a matrix product."""
        size, sums = pieces.shape[-1], np.zeros(len(s))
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
        return xr.Dataset(
            {
                "coefficients": (
                    ("term", "k", "wave", "m", "n"),
                    np.triu(self.coefficients).astype(np.float32),
                ),
                "knots": ("knot", self.knots),
                "powers": (("term", "variable"), self.powers),
                "a": self.shape.a,
                "b": self.shape.b,
            }
        )

    @classmethod
    def _from_stored(cls, stored: xr.Dataset, region: Region) -> "GapG":
        upper = stored["coefficients"].values.astype(float)
        shape = Shape(float(stored["a"]), float(stored["b"]))
        return cls(
            upper + np.triu(upper, 1).swapaxes(-1, -2),
            stored["knots"].values,
            stored["powers"].values,
            shape,
            region,
        )

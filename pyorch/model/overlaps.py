"""A soft, bounded penalty on overlaps, for pushing randomly placed particles apart.

Vectors are stored as (dimension, count) arrays.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from pyorch.model.state_point import StatePoint

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_PAIRS_AT_ONCE = 16_384  # keeps the temporaries in cache


class Push(NamedTuple):
    forces: Array
    turns: Array  # the force on each orientation vector, perpendicular to it
    stiffness: Array  # each particle's, against moving and against turning
    deepest: float  # overlap, in σ0


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first, second))


class Overlaps:
    """The energy depth⁴/4 of every overlap, with another particle (σ − r) or with a wall.

    The high power evens the depths out where the particles are too dense to come clear.
    """

    def __init__(self, state: StatePoint) -> None:
        self._state = state
        shapes = [kind.shape for kind in state.populations]
        counts = [kind.count for kind in state.populations]
        self.lengths = np.repeat([shape.a for shape in shapes], counts)
        self.widths = np.repeat([shape.b for shape in shapes], counts)
        self._sigma0 = np.repeat([kind.sigma0 for kind in state.populations], counts)
        self._excess = self.lengths**2 - self.widths**2
        self._periodic = np.array(state.periodic[: state.dimension])
        self._pairs = np.empty((2, 0), dtype=np.intp)

    def find_neighbours(self, positions: Array, orientations: Array, margin: float) -> None:
        """List the pairs that are within `margin` of contact."""
        periods = np.where(self._periodic, 1, 3) * self._state.box
        wrapped = positions.T % periods % periods  # the first can round up to the period
        tree = cKDTree(wrapped, boxsize=periods, balanced_tree=False)
        pairs = tree.query_pairs(self.lengths.max() + margin, output_type="ndarray").T
        kept = [pairs[:, :0]]
        for first in range(0, pairs.shape[1], _PAIRS_AT_ONCE):
            batch = pairs[:, first : first + _PAIRS_AT_ONCE]
            _, distance, sigma, _, _ = self.contact(positions, orientations, *batch)
            kept.append(batch[:, distance - sigma < margin])
        self._pairs = np.concatenate(kept, axis=1)

    def contact(
        self, positions: Array, orientations: Array, i: Indices, j: Indices
    ) -> tuple[Array, Array, Array, Array, Array]:
        """r, |r|, σ, w = (A_i + A_j)⁻¹·r, and each particle's (a² − b²)·w·u."""
        box = self._state.box
        r = positions.take(j, axis=1) - positions.take(i, axis=1)
        r -= (box * self._periodic)[:, None] * np.rint(r / box)
        u, v = orientations.take(i, axis=1), orientations.take(j, axis=1)
        p, q, c = dot(r, u), dot(r, v), dot(u, v)
        round_part = self.widths[i] ** 2 + self.widths[j] ** 2
        chi_i = self._excess[i] / (self._excess[i] + round_part)
        chi_j = self._excess[j] / (self._excess[j] + round_part)
        determinant = 1 - chi_i * chi_j * c * c
        along_i = chi_i * (p - chi_j * c * q) / determinant
        along_j = chi_j * (q - chi_i * c * p) / determinant
        w = (r - along_i * u - along_j * v) / round_part
        distance = np.sqrt(dot(r, r))
        return r, distance, distance / np.sqrt(2 * dot(r, w)), w, np.stack([along_i, along_j])

    def push(self, positions: Array, orientations: Array) -> Push:
        dimension, count = positions.shape
        forces, turns = np.zeros((2, dimension, count))
        stiffness, deepest = np.zeros((2, count)), 0.0
        for particles, depth, move, turn in self._overlaps(positions, orientations):
            u = orientations.take(particles, axis=1)
            turn, weight = turn - dot(turn, u) * u, depth**2
            for axis in range(dimension):
                np.add.at(forces[axis], particles, weight * depth * move[axis])
                np.add.at(turns[axis], particles, weight * depth * turn[axis])
            np.add.at(stiffness[0], particles, 3 * weight * dot(move, move))
            np.add.at(stiffness[1], particles, 3 * weight * dot(turn, turn))
            deepest = (depth / self._sigma0[particles]).max(initial=deepest)
        return Push(forces, turns, stiffness, float(deepest))

    def _overlaps(
        self, positions: Array, orientations: Array
    ) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """Particles, their depths, and how fast those shrink with position and orientation."""
        for first in range(0, self._pairs.shape[1], _PAIRS_AT_ONCE):
            pairs = self._pairs[:, first : first + _PAIRS_AT_ONCE]
            r, distance, sigma, w, along = self.contact(positions, orientations, *pairs)
            touching = np.flatnonzero(distance < sigma)
            i, j = pairs[:, touching]
            r, distance, sigma, w, along = (
                values.take(touching, axis=-1) for values in (r, distance, sigma, w, along)
            )
            depth, slope = sigma - distance, 2 * sigma**3 / distance**2 * w
            apart = slope - depth / distance**2 * r
            yield i, depth, -apart, -along[0] * slope
            yield j, depth, apart, -along[1] * slope

        radius = self._state.box / 2
        if self._state.walls == "cavity":
            walled_axes = np.ones((1, len(positions)))
        else:
            walled_axes = np.eye(len(positions))[~self._periodic]
        for axes in walled_axes:
            offset = axes[:, None] * (positions - radius)
            distance = np.sqrt(dot(offset, offset))
            cosine = dot(offset, orientations) / distance
            extent = np.sqrt(self.widths**2 + self._excess * cosine**2) / 2
            near = np.flatnonzero(distance + extent > radius)
            # Counted double, so that a crowd cannot press a thin particle's centre through.
            depth, inward = 2 * (distance + extent - radius), -2 * offset / distance
            turn = self._excess * cosine / (4 * extent) * inward
            yield near, depth[near], inward[:, near], turn[:, near]

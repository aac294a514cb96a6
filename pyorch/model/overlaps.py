"""A soft, bounded penalty on overlaps, for pushing randomly placed particles apart.

Vectors are stored as (dimension, count) arrays.
"""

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
    deepest: float  # overlap, as a length


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first, second))


class Overlaps:
    """The energy ½(1 − r/σ)² of each overlapping pair, and its like for the walls."""

    def __init__(self, state: StatePoint) -> None:
        self._state = state
        shapes = [kind.shape for kind in state.populations]
        counts = [kind.count for kind in state.populations]
        self.lengths = np.repeat([shape.a for shape in shapes], counts)
        self.widths = np.repeat([shape.b for shape in shapes], counts)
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
            distance, ratio, _, _, _ = self.contact(positions, orientations, *batch)
            kept.append(batch[:, distance - distance / ratio < margin])
        self._pairs = np.concatenate(kept, axis=1)

    def contact(
        self, positions: Array, orientations: Array, i: Indices, j: Indices
    ) -> tuple[Array, Array, Array, Array, Array]:
        """r, r/σ, w = (A_i + A_j)⁻¹·r, and each particle's (a² − b²)·w·u."""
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
        return np.sqrt(dot(r, r)), np.sqrt(2 * dot(r, w)), w, along_i, along_j

    def push(self, positions: Array, orientations: Array) -> Push:
        dimension, count = positions.shape
        forces, turns = np.zeros((2, dimension, count))
        deepest = self._push_from_walls(positions, orientations, forces, turns)
        for first in range(0, self._pairs.shape[1], _PAIRS_AT_ONCE):
            i, j = self._pairs[:, first : first + _PAIRS_AT_ONCE]
            distance, ratio, w, along_i, along_j = self.contact(positions, orientations, i, j)
            deepest = max(deepest, float(np.max(distance / ratio - distance)))
            on_j = 2 * np.maximum(1 - ratio, 0) / ratio * w
            for axis in range(dimension):
                np.add.at(forces[axis], j, on_j[axis])
                np.subtract.at(forces[axis], i, on_j[axis])
                np.subtract.at(turns[axis], i, along_i * on_j[axis])
                np.subtract.at(turns[axis], j, along_j * on_j[axis])
        return Push(forces, turns - dot(turns, orientations) * orientations, deepest)

    def _push_from_walls(
        self, positions: Array, orientations: Array, forces: Array, turns: Array
    ) -> float:
        radius = self._state.box / 2
        from_centre = positions - radius
        if self._state.walls == "cavity":
            outward = [from_centre]
        else:
            axes = np.eye(len(positions))[~self._periodic]
            outward = [axis[:, None] * from_centre for axis in axes]
        deepest = 0.0
        for offset in outward:
            distance = np.sqrt(dot(offset, offset))
            normal = offset / distance
            cosine = dot(normal, orientations)
            extent = np.sqrt(self.widths**2 + self._excess * cosine**2) / 2
            depth = np.maximum(distance + extent - radius, 0)
            # Stiff enough that a crowd cannot press a centre through the wall.
            strength = 4 * depth / self.widths**2
            forces -= strength * normal
            turns -= strength * self._excess * cosine / (4 * extent) * normal
            deepest = max(deepest, float(depth.max()))
        return deepest

"""A soft, bounded penalty on overlaps, for pushing randomly placed particles apart.

Vectors are stored as (dimension, count) arrays.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array
from pyorch.model.interactions.contact import ContactConstants, axis_shares, contact_weights
from pyorch.model.interactions.potential import sphere_diameter
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.obstacles import near_obstacles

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
    """The energy depth⁴/4 of every overlap, with another particle (σ − r), a wall or an obstacle.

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
        self._diameters = np.repeat([sphere_diameter(shape) for shape in shapes], counts)
        self._box, self._obstacles = state.cell, state.placed_obstacles
        self._pairs = self._obstacle_pairs = np.empty((2, 0), dtype=np.intp)

    def find_neighbours(self, positions: Array, orientations: Array, margin: float) -> None:
        """List the pairs that are within `margin` of contact."""
        if self._obstacles:
            reach = self.lengths.max() / 2 + margin
            near = near_obstacles(positions.T, self._obstacles, self._box, reach)
            self._obstacle_pairs = np.stack(near[:2])
        tree = self._box.tree(positions.T)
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
        """r, |r|, σ, the w in σ⁻² = 2 r·w/r², and how much of each axis was taken out of w."""
        r = self._box.nearest_image((positions.take(j, axis=1) - positions.take(i, axis=1)).T).T
        u, v = orientations.take(i, axis=1), orientations.take(j, axis=1)
        a, b = self.lengths, self.widths
        weights = contact_weights(self._diameters[i], self._diameters[j], self._state.contact)
        pair = ContactConstants.of(a[i], b[i], a[j], b[j], *weights)
        along_i, along_j, _ = axis_shares(dot(r, u), dot(r, v), dot(u, v), pair.chi_i, pair.chi_j)
        w = (r - along_i * u - along_j * v) / pair.round_part * pair.weight
        distance = np.sqrt(dot(r, r))
        return r, distance, distance / np.sqrt(2 * dot(r, w)), w, np.stack([along_i, along_j])

    def push(self, positions: Array, orientations: Array, wall_weight: float = 2) -> Push:
        """Walls count double, so that a crowd cannot press a thin particle's centre through."""
        dimension, count = positions.shape
        forces, turns = np.zeros((2, dimension, count))
        stiffness, deepest = np.zeros((2, count)), 0.0
        for particles, depth, move, turn in itertools.chain(
            self._pair_overlaps(positions, orientations),
            self._wall_overlaps(positions, orientations, wall_weight),
        ):
            u = orientations.take(particles, axis=1)
            turn, weight = turn - dot(turn, u) * u, depth**2
            for axis in range(dimension):
                np.add.at(forces[axis], particles, weight * depth * move[axis])
                np.add.at(turns[axis], particles, weight * depth * turn[axis])
            np.add.at(stiffness[0], particles, 3 * weight * dot(move, move))
            np.add.at(stiffness[1], particles, 3 * weight * dot(turn, turn))
            deepest = (depth / self._sigma0[particles]).max(initial=deepest)
        return Push(forces, turns, stiffness, float(deepest))

    def _pair_overlaps(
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

    def _wall_overlaps(
        self, positions: Array, orientations: Array, weight: float
    ) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """Likewise for walls and obstacles, with their depths multiplied by `weight`."""
        for particles, offset, radius, side in self._surfaces(positions):
            distance = np.maximum(np.sqrt(dot(offset, offset)), 1e-100)
            cosine = dot(offset, orientations.take(particles, axis=1)) / distance
            excess = self._excess[particles]
            extent = np.sqrt(self.widths[particles] ** 2 + excess * cosine**2) / 2
            depth = weight * (side * distance + extent - side * radius)
            near, inward = np.flatnonzero(depth > 0), -weight * offset / distance
            turn = excess * cosine / (4 * extent) * inward
            yield particles[near], depth[near], side * inward[:, near], turn[:, near]

    def _surfaces(self, positions: Array) -> Iterator[tuple[Indices, Array, Array | float, int]]:
        """Particles, their offsets from a centre, a radius, and 1 to stay inside it or else −1."""
        dimension, count = positions.shape
        half = np.array(self._state.edges) / 2
        everyone, offset = np.arange(count), positions - half[:, None]
        if self._state.walls == "cavity":
            yield everyone, offset, half[0], 1
        else:
            for axis in np.flatnonzero(~np.array(self._box.periodic[:dimension])):
                yield everyone, np.eye(dimension)[axis, :, None] * offset, half[axis], 1
        if self._obstacles:
            particles, which = self._obstacle_pairs
            away = positions.T[particles] - self._obstacles.centres[which, :dimension]
            yield particles, self._box.nearest_image(away).T, self._obstacles.radii[which], -1

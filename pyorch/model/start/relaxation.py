"""Pushing overlapping particles apart, under a soft and bounded penalty.

Vectors are stored as (dimension, count) arrays.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.model.bodies.base import Sizes, dot
from pyorch.model.box import Array
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.barrier_contacts import BarrierContacts
from pyorch.model.surroundings.obstacles import near_obstacles

Indices = NDArray[np.intp]
# Particles, their depths, and how fast those shrink with position and with orientation.
_Overlap = tuple[Indices, Array, Array, Array]

_PAIRS_AT_ONCE = 16_384  # keeps the temporaries in cache
# The overlap, in σ0, that is accepted from each round on. Ordinary collisions reach the first;
# the last is still stable at the default timestep.
_TOLERANCES = {0: 0.05, 20: 0.15, 80: 0.2}
_STEPS_PER_ROUND = 10
_MOST_ROUNDS = 150
_NEIGHBOUR_MARGIN = 0.4
_GROWTH_PER_ROUND = 0.5  # in widths


class Push(NamedTuple):
    forces: Array
    turns: Array  # the force on each orientation vector, perpendicular to it
    stiffness: Array  # each particle's, against moving and against turning
    deepest: float  # overlap, in σ0


class Overlaps:
    """The energy depth⁴/4 of every overlap, with another particle, a wall or an obstacle.

    The high power evens the depths out where the particles are too dense to come clear.
    """

    def __init__(self, state: StatePoint) -> None:
        self._state, self._body, kinds = state, state.interaction, state.atom_types
        by_kind = np.array([(kind.shape.a, kind.shape.b, kind.sigma0) for kind in kinds]).T
        self.lengths, self.widths, self._sigma0 = by_kind.repeat([k.count for k in kinds], axis=1)
        self._box, self._obstacles = state.cell, state.placed_obstacles
        self._pairs = self._obstacle_pairs = np.empty((2, 0), dtype=np.intp)
        self.barriers: BarrierContacts | None = None

    def find_neighbours(self, positions: Array, orientations: Array, margin: float) -> None:
        """List the pairs that are within `margin` of contact."""
        if self._obstacles:
            reach = self.lengths.max() / 2 + margin
            near = near_obstacles(positions.T, self._obstacles, self._box, reach)
            self._obstacle_pairs = np.stack(near[:2])
        if barriers := self._state.placed_barriers:
            # No centre may pass a barrier that is not listed, however far a round moves it.
            reach = self.lengths.max() / 2 + margin + 1.5 * self.widths.max()
            self.barriers = BarrierContacts(barriers, positions, self._box, reach)
        tree = self._box.tree(positions.T)
        self._pairs = tree.query_pairs(self.lengths.max() + margin, output_type="ndarray").T
        kept = [
            pairs[:, self._body.gap(*geometry).width < margin]
            for pairs, geometry in self._batches(positions, orientations)
        ]
        self._pairs = np.concatenate([self._pairs[:, :0], *kept], axis=1)

    def tangled(self, positions: Array, orientations: Array) -> Indices:
        """The particles that no push can part from a neighbour."""
        found = [
            pairs[:, self._body.are_tangled(*geometry)]
            for pairs, geometry in self._batches(positions, orientations)
        ]
        return np.unique(np.concatenate([self._pairs[:, :0], *found], axis=1))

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

    def _sizes(self, particles: Indices) -> Sizes:
        return Sizes(self.lengths[particles], self.widths[particles])

    def _batches(self, positions: Array, orientations: Array) -> Iterator[tuple[Indices, Any]]:
        """Some of the pairs, and the arguments of `Body.gap` for them."""
        for first in range(0, self._pairs.shape[1], _PAIRS_AT_ONCE):
            i, j = pairs = self._pairs[:, first : first + _PAIRS_AT_ONCE]
            d = self._box.nearest_image((positions.take(j, axis=1) - positions.take(i, axis=1)).T).T
            u, v = orientations.take(i, axis=1), orientations.take(j, axis=1)
            yield pairs, (d, u, v, self._sizes(i), self._sizes(j))

    def _pair_overlaps(self, positions: Array, orientations: Array) -> Iterator[_Overlap]:
        for pairs, geometry in self._batches(positions, orientations):
            gap = self._body.gap(*geometry)
            touching = np.flatnonzero(gap.width < 0)
            width, apart, turn_i, turn_j = (values.take(touching, axis=-1) for values in gap)
            yield pairs[0, touching], -width, -apart, turn_i
            yield pairs[1, touching], -width, apart, turn_j

    def _wall_overlaps(
        self, positions: Array, orientations: Array, weight: float
    ) -> Iterator[_Overlap]:
        for particles, *surface in self._surfaces(positions, orientations):
            near = np.flatnonzero(surface[0] < self.lengths[particles] / 2)
            particles = particles[near]
            distance, normal, curvature = (values.take(near, axis=-1) for values in surface)
            u, sizes = orientations.take(particles, axis=1), self._sizes(particles)
            for gap in self._body.wall_gaps(distance, normal, u, sizes, curvature):
                touching = np.flatnonzero(gap.width < 0)
                width, apart, turn, _ = (weight * values.take(touching, axis=-1) for values in gap)
                yield particles[touching], -width, -apart, turn

    def _surfaces(
        self, positions: Array, orientations: Array
    ) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """Particles, their distances from a surface, the directions to it, and its curvatures."""
        dimension, count = positions.shape
        half = np.array(self._state.edges) / 2
        everyone, offset = np.arange(count), positions - half[:, None]
        if self._state.walls == "cavity":
            r = _lengths(offset)
            yield everyone, half[0] - r, offset / r, 1 / r
        else:
            for axis in np.flatnonzero(~np.array(self._box.periodic[:dimension])):
                normal = np.eye(dimension)[axis, :, None] * np.copysign(1, offset[axis])
                yield everyone, half[axis] - np.abs(offset[axis]), normal, np.zeros(count)
        if self._obstacles:
            particles, which = self._obstacle_pairs
            towards = self._obstacles.centres[which, :dimension] - positions.T[particles]
            towards = self._box.nearest_image(towards).T
            r = _lengths(towards)
            yield particles, r - self._obstacles.radii[which], towards / r, -1 / r
        if self.barriers:
            particles = self.barriers.particles
            planes = self.barriers.planes(
                positions, orientations, self._body, self._sizes(particles)
            )
            yield particles, *planes, np.zeros(len(particles))


class Descent:
    """Downhill with momentum, in steps scaled by each particle's own stiffness.

    Particles with straight sides cannot be parted once they cross. So they begin without their
    straight part, and grow it.
    """

    def __init__(self, state: StatePoint, positions: Array, orientations: Array) -> None:
        self._overlaps, self._box = Overlaps(state), state.cell
        self.positions, self.orientations = positions, orientations
        self._moves, self._swings = np.zeros((2, *positions.shape))
        self._full = Sizes(self._overlaps.lengths, self._overlaps.widths)
        self._straight = state.interaction.straight_length(self._full)
        self._missing = self._straight.copy()

    def result(self) -> tuple[Array, Array]:
        return self._box.wrap(self.positions.T), self.orientations.T

    def relax(self, rounds_without_turning: int = 0, may_turn: bool = True) -> bool:
        """Whether the overlaps became shallow enough to run."""
        overlaps, tolerance = self._overlaps, 0.0
        growth = _GROWTH_PER_ROUND * overlaps.widths
        growing = math.ceil(np.max(self._straight / growth))
        for done in range(-growing, _MOST_ROUNDS + rounds_without_turning):
            overlaps.lengths = self._full.a - self._missing
            overlaps.find_neighbours(self.positions, self.orientations, _NEIGHBOUR_MARGIN)
            tangled = overlaps.tangled(self.positions, self.orientations)
            deepest = overlaps.push(self.positions, self.orientations).deepest
            tolerance = _TOLERANCES.get(done - rounds_without_turning, tolerance)
            if deepest < tolerance and not (self._missing.any() or len(tangled)):
                return True
            self._missing[tangled] = (self._missing + self._straight)[tangled] / 2
            overlaps.lengths = self._full.a - self._missing
            # Long particles overshoot into one another unless the steps shrink.
            longest = 0.15 * 0.975 ** max(0, done) * overlaps.widths
            for _ in range(_STEPS_PER_ROUND):
                self._step(longest, may_turn and max(0, done) >= rounds_without_turning)
            self._missing = np.maximum(0, self._missing - growth)
        return False

    def _step(self, longest: Array, may_turn: bool) -> None:
        forces, turns, stiffness, _ = self._overlaps.push(self.positions, self.orientations)
        to_move = stiffness[0] + 1e-5
        arms_squared = self._overlaps.lengths**2 / 4
        to_turn = stiffness[1] + 0.05 * arms_squared * to_move
        is_downhill = dot(self._moves, forces) + dot(self._swings, turns) > 0
        momentum = np.where(is_downhill, 0.95, 0.7)
        moves = momentum * self._moves + forces / to_move
        swings = momentum * self._swings + may_turn * turns / to_turn
        reach = np.sqrt(dot(moves, moves) + arms_squared * dot(swings, swings))
        brake = 1 / np.maximum(1, reach / longest)
        self._moves, self._swings = brake * moves, brake * swings
        if barriers := self._overlaps.barriers:
            self._moves[:, barriers.crossing(self.positions, self._moves)] = 0
        self.positions = self.positions + self._moves
        self.orientations = normalised(self.orientations + self._swings)


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.maximum(np.sqrt(dot(vectors, vectors)), 1e-100))


def normalised(vectors: Array) -> Array:
    return np.asarray(vectors / _lengths(vectors))

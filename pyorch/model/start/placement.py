"""Starts. They are made here, not in LAMMPS, so that the number of ranks cannot matter."""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.relaxation import Overlaps, dot
from pyorch.model.surroundings.obstacles import near_obstacles
from pyorch.model.validation import SettingError

SLAB_PHI = {2: 0.75, 3: 0.5}  # by dimension

# The overlap, in σ0, that is accepted from each round on. Ordinary collisions reach the first;
# the last is still stable at the default timestep.
_TOLERANCES = {0: 0.05, 20: 0.15, 80: 0.2}
_STEPS_PER_ROUND = 10
_MOST_ROUNDS = 150
_NEIGHBOUR_MARGIN = 0.4


def built_in_start(state: StatePoint, seed: int) -> tuple[Array, Array]:
    """The random, aligned or slab start that `state.initial` names.

    Positions and unit orientations, each (particles, dimension), with the species in order.
    """
    random = np.random.default_rng(seed)
    size = (state.dimension, state.particles)
    orientations = _normalised(random.standard_normal(size))
    positions = _in_slab(state, random) if state.initial == "slab" else _anywhere(state, random)
    along_x = np.zeros(size)
    if state.initial == "aligned":
        along_x[0] = 1
        descent = _Descent(state, positions, along_x)
        if not descent.relax(may_turn=False):
            raise _does_not_fit(state)
        return descent.result()

    descent = _Descent(state, positions, orientations)
    if not descent.relax():
        along_x[0] = np.sign(orientations[0])
        descent = _Descent(state, positions, along_x)
        if not descent.relax(rounds_without_turning=60):
            raise _does_not_fit(state)
        warn(
            f"Randomly oriented particles jam at phi {state.phi:g}, so these start parallel to x, "
            "each pointing either way. Allow for that when you choose the time to equilibrate."
        )
    return descent.result()


def relaxed(
    state: StatePoint, positions: Array, orientations: Array, seed: int
) -> tuple[Array, Array] | None:
    """Given particles, pushed apart; None if they overlap no more than they do in a run."""
    are_distinct = len(np.unique(positions, axis=0)) == len(positions)
    if are_distinct:
        overlaps = Overlaps(state)
        overlaps.find_neighbours(positions.T, orientations.T, 0.0)
        deepest = overlaps.push(positions.T, orientations.T, wall_weight=1).deepest
        if deepest < _clean_depth(state):
            return None
    # Particles at one place, or in a perfect row, have no direction in which to part.
    nudge = 1e-4 * np.random.default_rng(seed).standard_normal(positions.shape)
    descent = _Descent(state, (positions + nudge).T, orientations.T)
    if not descent.relax():
        raise PyorchError(
            f"The particles of initial {state.initial} overlap too deeply to be pushed apart. "
            "Check that kappa and the unit of length are those of the source."
        )
    return descent.result()


def is_free(state: StatePoint, points: Array) -> NDArray[np.bool_]:
    """Which of (count, dimension) points lie inside the walls and outside the obstacles."""
    half = np.array(state.edges) / 2
    free = np.all((np.abs(points - half) < half) | state.periodic[: state.dimension], axis=1)
    if state.cavity_radius:
        free &= np.linalg.norm(points - half, axis=1) < state.cavity_radius
    if state.placed_obstacles:
        free[near_obstacles(points, state.placed_obstacles, state.cell, 0.0)[0]] = False
    return np.asarray(free)


def _clean_depth(state: StatePoint) -> float:
    """What the pressure in a large cluster reaches, or in a hot system an energy of 25 kT."""
    return float(max(0.25, 1 - (4 / max(4, 25 * state.temperature)) ** (1 / 12)))


def _does_not_fit(state: StatePoint) -> PyorchError:
    return PyorchError(
        f"The particles do not fit at phi {state.phi:g}: deep overlaps remain after "
        "relaxing the start. Use a lower phi or kappa, a larger box, or another seed."
    )


def _anywhere(state: StatePoint, random: np.random.Generator) -> Array:
    size = (state.dimension, state.particles)
    edges = np.array(state.edges)[:, None]

    def draw() -> Array:
        if state.walls != "cavity":
            return np.asarray(edges * random.random(size))
        radii = random.random(state.particles) ** (1 / state.dimension)
        return np.asarray(edges / 2 * (1 + radii * _normalised(random.standard_normal(size))))

    positions = np.empty((state.dimension, 0))
    while positions.shape[1] < state.particles:
        more = draw()
        positions = np.hstack([positions, more[:, _has_room(state, more.T)]])
    return positions[:, : state.particles]


def _has_room(state: StatePoint, points: Array) -> NDArray[np.bool_]:
    """Free points, but not those in a crack between obstacles, which no particle could leave."""
    room = is_free(state, points)
    if obstacles := state.placed_obstacles:
        margin = max(kind.shape.b for kind in state.populations) / 2
        room[near_obstacles(points, obstacles, state.cell, margin)[0]] = False
        if len(points) > 1000 and not room.any():
            raise _does_not_fit(state)
    return room


def _in_slab(state: StatePoint, random: np.random.Generator) -> Array:
    """A band across the middle of the longest edge, as wide as the particles need."""
    edges, axis = np.array(state.edges), int(np.argmax(state.edges))
    share = state.actual_phi / SLAB_PHI[state.dimension]
    per_share = state.particles / share * math.prod(state.edges) / state.free_space
    while share < 2:
        share *= 2
        width = min(1, share)
        points = random.random((math.ceil(per_share * width), state.dimension))
        points[:, axis] = 0.5 + width * (points[:, axis] - 0.5)
        points = (points * edges)[is_free(state, points * edges)]
        if len(points) >= state.particles:
            innermost = np.argsort(np.abs(points[:, axis] - edges[axis] / 2))[: state.particles]
            return points[np.sort(innermost)].T
    raise SettingError(
        f"initial slab is packed to phi {SLAB_PHI[state.dimension]}, so at phi {state.phi:g} it "
        "would fill the box. Use a lower phi, or leave out initial.",
        "initial",
    )


def _normalised(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors)))


class _Descent:
    """Downhill with momentum, in steps scaled by each particle's own stiffness."""

    def __init__(self, state: StatePoint, positions: Array, orientations: Array) -> None:
        self._overlaps, self._box = Overlaps(state), state.cell
        self.positions, self.orientations = positions, orientations
        self._moves, self._swings = np.zeros((2, *positions.shape))

    def result(self) -> tuple[Array, Array]:
        return self._box.wrap(self.positions.T), self.orientations.T

    def relax(self, rounds_without_turning: int = 0, may_turn: bool = True) -> bool:
        tolerance = 0.0
        for done in range(_MOST_ROUNDS + rounds_without_turning):
            self._overlaps.find_neighbours(self.positions, self.orientations, _NEIGHBOUR_MARGIN)
            deepest = self._overlaps.push(self.positions, self.orientations).deepest
            tolerance = _TOLERANCES.get(done - rounds_without_turning, tolerance)
            if deepest < tolerance:
                return True
            # Long particles overshoot into one another unless the steps shrink.
            longest = 0.15 * 0.975**done * self._overlaps.widths
            for _ in range(_STEPS_PER_ROUND):
                self._step(longest, may_turn and done >= rounds_without_turning)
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
        self.positions = self.positions + self._moves
        self.orientations = _normalised(self.orientations + self._swings)

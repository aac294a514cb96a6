"""The random start. It is made here, not in LAMMPS, so that the number of ranks cannot matter."""

import warnings

import numpy as np

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.overlaps import Array, Overlaps, dot
from pyorch.model.state_point import StatePoint

# The overlap, in σ0, that is accepted from each round on. Ordinary collisions reach the first;
# the last is still stable at the default timestep.
_TOLERANCES = {0: 0.05, 20: 0.15, 80: 0.2}
_STEPS_PER_ROUND = 10
_MOST_ROUNDS = 150
_NEIGHBOUR_MARGIN = 0.4


def random_start(state: StatePoint, seed: int) -> tuple[Array, Array]:
    """Positions and unit orientations, each (particles, dimension), with the species in order."""
    random = np.random.default_rng(seed)
    size = (state.dimension, state.particles)
    orientations = _normalised(random.standard_normal(size))
    if state.walls == "cavity":
        radii = random.random(state.particles) ** (1 / state.dimension)
        positions = state.box / 2 * (1 + radii * _normalised(random.standard_normal(size)))
    else:
        positions = state.box * random.random(size)

    descent = _Descent(state, positions, orientations)
    if not descent.relax():
        along_x = np.zeros(size)
        along_x[0] = np.sign(orientations[0])
        descent = _Descent(state, positions, along_x)
        if not descent.relax(rounds_without_turning=60):
            raise PyorchError(
                f"The particles do not fit at phi {state.phi:g}: deep overlaps remain after "
                "relaxing the start. Use a lower phi or kappa, a larger box, or another seed."
            )
        warnings.warn(
            f"Randomly oriented particles jam at phi {state.phi:g}, so these start parallel to x, "
            "each pointing either way. Allow for that when you choose the time to equilibrate.",
            PyorchWarning,
            stacklevel=2,
        )
    return descent.positions.T % state.box, descent.orientations.T


def _normalised(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors)))


class _Descent:
    """Downhill with momentum, in steps scaled by each particle's own stiffness."""

    def __init__(self, state: StatePoint, positions: Array, orientations: Array) -> None:
        self._overlaps = Overlaps(state)
        self.positions, self.orientations = positions, orientations
        self._moves, self._swings = np.zeros((2, *positions.shape))

    def relax(self, rounds_without_turning: int = 0) -> bool:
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
                self._step(longest, may_turn=done >= rounds_without_turning)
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

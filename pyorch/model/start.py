"""The random start. It is made here, not in LAMMPS, so that the number of ranks cannot matter."""

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.overlaps import Array, Overlaps, dot
from pyorch.model.state_point import StatePoint

# Overlaps in σ0. Collisions at the paper's propulsion reach the first; the second is still
# stable at the default timestep.
_HARMLESS_OVERLAP = 0.05
_TOLERABLE_OVERLAP = 0.15
_STEPS_PER_ROUND = 10
_USUAL_ROUNDS = 30
_MOST_ROUNDS = 600
_LONGEST_MOVE = 0.15  # in particle widths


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

    descent = _Descent(Overlaps(state), positions, orientations)
    for done in range(_MOST_ROUNDS):
        deepest = descent.refresh()
        if deepest < (_HARMLESS_OVERLAP if done < _USUAL_ROUNDS else _TOLERABLE_OVERLAP):
            return descent.positions.T % state.box, descent.orientations.T
        descent.advance(_STEPS_PER_ROUND)
    raise PyorchError(
        f"The particles do not fit at phi {state.phi:g}: overlaps of {deepest:.2f} remain after "
        "relaxing the random start. Use a lower phi, a larger box or another seed."
    )


def _normalised(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors)))


class _Descent:
    """Downhill with momentum, which each particle loses when it runs uphill."""

    def __init__(self, overlaps: Overlaps, positions: Array, orientations: Array) -> None:
        self._overlaps = overlaps
        self.positions, self.orientations = positions, orientations
        self._moves, self._swings = np.zeros((2, *positions.shape))

    def refresh(self) -> float:
        """Renew the neighbour list, and return the deepest overlap."""
        self._overlaps.find_neighbours(self.positions, self.orientations, margin=0.4)
        self._push = self._overlaps.push(self.positions, self.orientations)
        return self._push.deepest

    def advance(self, steps: int) -> None:
        widths, arms = self._overlaps.widths, self._overlaps.lengths / 2
        for step in range(steps):
            if step:
                self._push = self._overlaps.push(self.positions, self.orientations)
            forces, turns, _ = self._push
            power = dot(self._moves, forces) + dot(self._swings, turns)
            momentum = np.where(power > 0, 0.95, 0.7)
            self._moves = momentum * self._moves + 0.25 * widths**2 * forces
            self._swings = momentum * self._swings + 0.5 * (widths / arms) ** 2 * turns
            reach = np.sqrt(
                dot(self._moves, self._moves) + arms**2 * dot(self._swings, self._swings)
            )
            brake = 1 / np.maximum(1, reach / (_LONGEST_MOVE * widths))
            self._moves *= brake
            self._swings *= brake
            self.positions = self.positions + self._moves
            self.orientations = _normalised(self.orientations + self._swings)

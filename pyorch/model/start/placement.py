"""Starts. They are made here, not in LAMMPS, so that the number of ranks cannot matter."""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.relaxation import Descent, Overlaps, normalised
from pyorch.model.surroundings.obstacles import near_obstacles
from pyorch.model.validation import SettingError

SLAB_PHI = {2: 0.75, 3: 0.5}  # by dimension


def built_in_start(state: StatePoint, seed: int) -> tuple[Array, Array]:
    """The random, aligned or slab start that `state.initial` names.

    Positions and unit orientations, each (particles, dimension), with the species in order.
    """
    random = np.random.default_rng(seed)
    size = (state.dimension, state.particles)
    orientations = normalised(random.standard_normal(size))
    positions = _in_slab(state, random) if state.initial == "slab" else _anywhere(state, random)
    along_x = np.zeros(size)
    if state.initial == "aligned":
        along_x[0] = 1
        descent = Descent(state, positions, along_x)
        if not descent.relax(may_turn=False):
            raise _does_not_fit(state)
        return descent.result()

    descent = Descent(state, positions, orientations)
    if not descent.relax():
        along_x[0] = np.sign(orientations[0])
        descent = Descent(state, positions, along_x)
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
        if deepest < _clean_depth(state) and not len(overlaps.tangled(positions.T, orientations.T)):
            return None
    # Particles at one place, or in a perfect row, have no direction in which to part.
    nudge = 1e-4 * np.random.default_rng(seed).standard_normal(positions.shape)
    descent = Descent(state, (positions + nudge).T, orientations.T)
    if not descent.relax():
        raise PyorchError(
            f"The particles of initial {state.initial} overlap too deeply to be pushed apart. "
            "Check that kappa and the unit of length are those of the source."
        )
    return descent.result()


def is_free(state: StatePoint, points: Array) -> NDArray[np.bool_]:
    """Which of (count, dimension) points the walls, obstacles and barriers leave free."""
    half = np.array(state.edges) / 2
    free = np.all((np.abs(points - half) < half) | state.periodic[: state.dimension], axis=1)
    if state.cavity_radius:
        free &= np.linalg.norm(points - half, axis=1) < state.cavity_radius
    if state.placed_obstacles:
        free[near_obstacles(points, state.placed_obstacles, state.cell, 0.0)[0]] = False
    if state.placed_barriers:
        free &= state.placed_barriers.is_free(points)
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
        return np.asarray(edges / 2 * (1 + radii * normalised(random.standard_normal(size))))

    positions = np.empty((state.dimension, 0))
    drawn = 0
    while positions.shape[1] < state.particles:
        if drawn > 100_000 and not positions.size:
            raise _does_not_fit(state)
        more, drawn = draw(), drawn + max(100, state.particles)
        positions = np.hstack([positions, more[:, _has_room(state, more.T)]])
    return positions[:, : state.particles]


def _has_room(state: StatePoint, points: Array) -> NDArray[np.bool_]:
    """Free points, but not those in a crack between obstacles, which no particle could leave."""
    room = is_free(state, points)
    margin = max(kind.shape.b for kind in state.populations) / 2
    if obstacles := state.placed_obstacles:
        room[near_obstacles(points, obstacles, state.cell, margin)[0]] = False
    if barriers := state.placed_barriers:
        room[barriers.near(points, state.cell, margin)[0]] = False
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

"""The forces in a frame of a run, computed again from its positions and its settings."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.analysis.guards import NotApplicable
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.interactions.potential import pair_interaction, pair_range, wall_interaction
from pyorch.model.particle import REPULSION_RANGE
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.obstacles import near_obstacles


class PairSums(NamedTuple):
    """For each particle, over its partners."""

    force: Array
    virial: Array  # half of each pair's r·F


def state_point_of(frame: Frame) -> StatePoint:
    """The settings of the run that made a frame, which must be whole."""
    stored = frame.context.settings
    if "phi" not in stored or "box" not in stored:
        raise NotApplicable(
            "The forces follow from the settings of a run directory, and this source has none. In "
            "a plain deck, use compute pressure and the outputs of fix wall/ellipsoid."
        )
    if set(stored.get("reading", ())) - {"types"}:
        raise NotApplicable(
            "The forces follow from the run's own settings, which do not fit frames that were "
            "changed in reading. Leave out the reading options, such as --scale and --shape."
        )
    state = StatePoint(**{name: stored[name] for name in StatePoint.model_fields if name in stored})
    if frame.count != state.particles or frame.orientations is None:
        raise NotApplicable(
            "The forces need all the particles of the run, with their orientations. Use --species "
            "instead of --types."
        )
    return state


def pair_sums(frame: Frame, state: StatePoint) -> PairSums:
    assert frame.orientations is not None
    kinds, dimension = state.populations, frame.dimension
    axes = frame.orientations[:, :dimension]
    couples = list(itertools.product(kinds, repeat=2))
    cutoff = max(pair_range(a.shape, b.shape, _sigma0(a, b), state.contact) for a, b in couples)
    pairs = neighbour_pairs(frame, cutoff)
    couple_of = (frame.types[pairs.first] - 1) * len(kinds) + frame.types[pairs.second] - 1
    force, virial = np.zeros((frame.count, dimension)), np.zeros(frame.count)
    for number, (a, b) in enumerate(couples):
        i, j, separation = (part[couple_of == number] for part in pairs)
        separation = separation[:, :dimension]
        on_i = pair_interaction(
            separation,
            axes[i],
            axes[j],
            a.shape,
            b.shape,
            sigma0=_sigma0(a, b),
            contact=state.contact,
        ).force
        half = -np.einsum("ij,ij->i", separation, on_i) / 2
        for particles, sign in ((i, 1), (j, -1)):
            np.add.at(force, particles, sign * on_i)
            np.add.at(virial, particles, half)
    return PairSums(force, virial)


def _sigma0(first: Population, second: Population) -> float:
    return math.sqrt(first.sigma0 * second.sigma0)


def surface_forces(frame: Frame, state: StatePoint, among: NDArray[np.bool_]) -> dict[str, float]:
    """The normal force of some particles on each face, such as "ylo", "cavity" or "obstacles"."""
    assert frame.orientations is not None
    axes, kinds = frame.orientations[:, : frame.dimension], state.populations
    reach = max(kind.shape.a for kind in kinds) / 2 + REPULSION_RANGE
    totals = {}
    for name, particles, distances, normals in _surfaces(frame, state, reach):
        totals[name] = 0.0
        for kind in kinds:
            near = (distances < reach) & among[particles] & (frame.types[particles] == kind.type)
            on_particle = wall_interaction(
                distances[near],
                normals[near],
                axes[particles[near]],
                kind.shape,
                sigma0=kind.wall_sigma0,
            ).force
            totals[name] += float(np.linalg.norm(on_particle, axis=1).sum())
    return totals


def _surfaces(
    frame: Frame, state: StatePoint, reach: float
) -> Iterator[tuple[str, NDArray[np.intp], Array, Array]]:
    """A name, particles, their distances from the surface, and the directions to it."""
    everyone, points = np.arange(frame.count), frame.positions[:, : frame.dimension]
    offsets = points - frame.box.centre[: frame.dimension]
    if state.cavity_radius:
        yield "cavity", everyone, state.cavity_radius - np.linalg.norm(offsets, axis=1), offsets
    else:
        for letter in state.walls or "":
            axis = "xyz".index(letter)
            for end, sign in (("lo", -1), ("hi", 1)):
                normals = np.broadcast_to(sign * np.eye(frame.dimension)[axis], points.shape)
                yield (
                    letter + end,
                    everyone,
                    state.edges[axis] / 2 - sign * offsets[:, axis],
                    normals,
                )
    if obstacles := state.placed_obstacles:
        particles, which, towards = near_obstacles(points, obstacles, frame.box, reach)
        distances = np.linalg.norm(towards, axis=1) - obstacles.radii[which]
        yield "obstacles", particles, distances, towards

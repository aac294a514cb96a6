"""The forces in a frame, computed again from its positions and the settings of its run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.analysis.guards import NotApplicable
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.particle import REPULSION_RANGE
from pyorch.model.settings import RunSettings, departures
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.obstacles import near_obstacles

# The departures from the paper's model that the analyses of forces allow for. They doubt any other.
_ALLOWED_FOR = {
    *("body", "length_spread", "epsilon", "sigma0", "taper", "species", "dimension"),
    *("pe", "kt", "propulsion", "rotational_diffusion", "force", "torque", "tumble", "reverse"),
    *("walls", "obstacles", "barriers"),
}


def left_out(settings: StatePoint | Mapping[str, Any]) -> list[str]:
    """The settings that may move or turn particles in a way that is not computed here."""
    return [name for name in departures(settings) if name not in _ALLOWED_FOR]


class Repelling(NamedTuple):
    """Each pair that repels, once in each order."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    separation: Array  # r_second − r_first
    energy: Array
    force: Array  # on the first
    torque: Array


class System:
    """Particles and their interactions. Every method takes and gives reduced units.

    Attributes:
        length: σ0 in the unit of the source's frames.
        time: τ, likewise.
    """

    def __init__(self, state: StatePoint, length: float = 1.0, time: float = 1.0) -> None:
        self.state, self.length, self.time, self.kinds = state, length, time, state.atom_types
        self._range = max(
            state.pair_range(one, other) for one in self.kinds for other in self.kinds
        )

    @classmethod
    def of_run(cls, frame: Frame, **changes: Any) -> Self:
        """That of the run which made a frame. The frame must be whole."""
        stored = frame.context.settings
        if not is_run(frame):
            raise NotApplicable(
                "The forces follow from the settings of a run directory, and this source has none. "
                "In a plain deck, use compute pressure and the outputs of fix wall/ellipsoid."
            )
        if set(stored.get("reading", ())) - {"types"}:
            raise NotApplicable(
                "The forces follow from the run's own settings, which do not fit frames that were "
                "changed in reading. Leave out the reading options, such as --scale and --shape."
            )
        state = RunSettings(
            **{name: stored[name] for name in RunSettings.model_fields if name in stored}
        )
        if frame.count != state.particles or frame.orientations is None:
            raise NotApplicable(
                "The forces need all the particles of the run, with their orientations. Use "
                "--species instead of --types."
            )
        units = state.units
        if units and changes:
            raise NotApplicable(
                f"{' and '.join(changes)} would be in reduced units, but this run is in "
                f"{units.length_unit}. Leave that out, and the run's own values are used."
            )
        return cls(state.model_copy(update=changes), *((units.length, units.time) if units else ()))

    @classmethod
    def of_shape(cls, frame: Frame, **changes: Any) -> Self:
        """The default interaction between particles that all have the frame's typical shape."""
        shape = frame.typical_shape
        particles: dict[str, Any] = {
            "kappa": shape.kappa,
            "body": shape.body,
            "dimension": frame.dimension,
        }
        return cls(StatePoint.model_construct(phi=0.1, **particles | changes), shape.diameter)

    def reduced(self, frame: Frame) -> Frame:
        """The frame in reduced units, with the index of each particle in `kinds` as its type."""
        context = frame.context.scaled(1 / self.length, frame.dimension, None)
        frame, kinds = frame.scaled(1 / self.length, context), self.kinds
        misfit = np.abs(frame.lengths[:, None] - [kind.shape.a for kind in kinds])
        if kinds[-1].species > 1:
            misfit[frame.types[:, None] != [kind.species for kind in kinds]] = np.inf
        sizes, time = np.column_stack([frame.lengths, frame.widths]), (frame.time or 0) / self.time
        return replace(frame, types=misfit.argmin(axis=1), sizes=sizes, time=time)

    def repelling(self, frame: Frame) -> Repelling:
        assert frame.orientations is not None
        kinds, dimension = self.kinds, frame.dimension
        pairs, axes = neighbour_pairs(frame, self._range), frame.orientations[:, :dimension]
        couples, parts = frame.types[pairs.first] * len(kinds) + frame.types[pairs.second], []
        for couple in np.union1d(couples, [0]).tolist():
            i, j, d = (part[couples == couple] for part in pairs)
            one, other, d = (
                kinds[couple // len(kinds)],
                kinds[couple % len(kinds)],
                d[:, :dimension],
            )
            energy, force, on_i, on_j = self.state.pair_forces(one, other, d, axes[i], axes[j])
            for ordered in ((i, j, d, energy, force, on_i), (j, i, -d, energy, -force, on_j)):
                parts.append([column[energy != 0] for column in ordered])
        found = Repelling(*map(np.concatenate, zip(*parts, strict=True)))
        if not np.isfinite(found.energy).all():
            raise NotApplicable(
                f"At step {frame.step} two particles overlap so deeply that the potential has no "
                "value. Check --shape, and that this system has pyorch's potential."
            )
        return found

    def surface_forces(self, frame: Frame, among: NDArray[np.bool_]) -> dict[str, float]:
        """The normal force of some particles on each face, such as "ylo" or "cavity"."""
        assert frame.orientations is not None
        axes, totals = frame.orientations[:, : frame.dimension], {}
        reach = max(kind.shape.a / 2 + REPULSION_RANGE * kind.wall_sigma0 for kind in self.kinds)
        for name, particles, distances, normals, curvatures in self._surfaces(frame, reach):
            totals[name] = 0.0
            for index, kind in enumerate(self.kinds):
                near = (distances < reach) & among[particles] & (frame.types[particles] == index)
                towards = normals[near] / np.linalg.norm(normals[near], axis=1, keepdims=True)
                place = distances[near], towards, axes[particles[near]], curvatures[near]
                totals[name] -= float(np.sum(self.state.wall_forces(kind, *place).force * towards))
        return totals

    def _surfaces(
        self, frame: Frame, reach: float
    ) -> Iterator[tuple[str, NDArray[np.intp], Array, Array, Array]]:
        """A name, particles, their distances from the surface, directions to it and curvatures."""
        state, everyone = self.state, np.arange(frame.count)
        points = frame.positions[:, : frame.dimension]
        offsets = points - frame.box.centre[: frame.dimension]
        if state.cavity_radius:
            radii = np.maximum(np.linalg.norm(offsets, axis=1), 1e-12)
            yield "cavity", everyone, state.cavity_radius - radii, offsets, 1 / radii
        else:
            for letter in state.walls or "":
                axis = "xyz".index(letter)
                for end, sign in (("lo", -1), ("hi", 1)):
                    normals = np.broadcast_to(sign * np.eye(frame.dimension)[axis], points.shape)
                    distances = state.edges[axis] / 2 - sign * offsets[:, axis]
                    yield letter + end, everyone, distances, normals, np.zeros(frame.count)
        if obstacles := state.placed_obstacles:
            particles, which, towards = near_obstacles(points, obstacles, frame.box, reach)
            radii = np.linalg.norm(towards, axis=1)
            yield "obstacles", particles, radii - obstacles.radii[which], towards, -1 / radii


def is_run(frame: Frame) -> bool:
    return "phi" in frame.context.settings and "box" in frame.context.settings

"""The pressure of a run: its parts in the bulk, and the force on walls and obstacles."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.drawing import draw_table, with_unit
from pyorch.analysis.geometry.forces import System, left_out
from pyorch.analysis.selection import species_mask
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import Scalar
from pyorch.model.frame import Frame
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint

_BULK = ("pressure_thermal", "pressure_virial", "pressure_swim", "pressure_bulk")
_BULK_SHARE = 0.5  # of the distance between walls, about the middle


class Pressure(Series):
    """The thermal, virial and swim pressure in the bulk, and that on walls and obstacles.

    The forces are computed again from the run's settings, so this needs a run directory.
    `pressure_bulk` is the sum of `pressure_thermal`, `pressure_virial` and `pressure_swim`. The
    last uses the formula for spheres. `pressure_wall` is the normal force on all walls over their
    length or area, and `pressure_obstacles` the same for obstacles that overlap nothing.

    Between walls the bulk is the middle half of the gap, and a warning says if swimmers keep their
    direction for so long that it feels the walls. There is no bulk between obstacles or barriers.
    There is no swim pressure in a flow, under alignment, for circle swimmers, for a propulsion that
    varies, or for swimmers that never turn. Under a schedule each frame has a pressure, but there
    is no mean. The forces of `extra` lines are missing, and a warning says so.
    """

    name, version = "pressure", 1
    selects_species = follows_schedule = True

    class Options(Series.Options):
        faces: bool = Field(default=False, description="Add a column for each flat wall.")

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.left_out: list[str] = []
        self.dimension, self.is_scheduled = 2, False
        self._system: System | None = None

    def state(self) -> dict[str, Any]:
        return {name: value for name, value in super().state().items() if name != "_system"}

    def prepare(self, frame: Frame) -> None:
        system = self._system = System.of_run(frame)
        state = system.state
        self.dimension, self.is_scheduled = state.dimension, bool(state.scheduled(0))
        self.left_out = left_out(state)
        if not _has_bulk(state):
            self.reasons |= dict.fromkeys(_BULK, "there is no bulk between obstacles or barriers")
            self.reasons["pressure_obstacles"] = "they overlap each other or a wall"
        elif reason := _why_no_swim_pressure(state):
            self.reasons |= dict.fromkeys(_BULK[2:], reason)
        else:
            self.notes = _notes(system)

    def measure(self, frame: Frame) -> dict[str, float]:
        system = self._system = self._system or System.of_run(frame)
        among, frame = species_mask(frame, self.options.species), system.reduced(frame)
        row = dict.fromkeys(_BULK, math.nan)
        if _has_bulk(system.state):
            row = _in_bulk(frame, system, among, swims="pressure_swim" not in self.reasons)
        forces = system.surface_forces(frame, among)
        areas = {name: _area(name, system.state) for name in forces}
        if walls := [name for name in forces if name != "obstacles"]:
            row["pressure_wall"] = sum(forces[n] for n in walls) / sum(areas[n] for n in walls)
        shown = [name for name in forces if self.options.faces or name == "obstacles"]
        row |= {f"pressure_{name}": forces[name] / areas[name] for name in shown}
        return {name: value / system.length**self.dimension for name, value in row.items()}

    @property
    def _unit(self) -> str:
        return f"epsilon/sigma0^{self.dimension}"

    def result(self) -> Any:
        table = self.table()
        table.attrs["units"] = {name: self._unit for name in table if name.startswith("pressure")}
        return table

    def scalars(self) -> dict[str, Scalar]:
        means = {name: each._replace(unit=self._unit) for name, each in super().scalars().items()}
        if self.is_scheduled:
            return dict.fromkeys(means, Scalar.unknown("a schedule has no single pressure"))
        return means

    def caveats(self) -> list[str]:
        missing = (
            f"This run sets {' and '.join(f'`{name}`' for name in self.left_out)}, which the "
            "pressure does not allow for. Its parts come from the built-in repulsion alone, and "
            "the bulk may not be uniform."
        )
        return self.notes + [missing] * bool(self.left_out)

    def doubt(self) -> str:
        return "the forces of `extra` are missing" if "extra" in self.left_out else ""

    @staticmethod
    def draw(axes: Any, result: Any) -> None:
        draw_table(axes, result)
        if axes.get_legend():
            axes.set_ylabel(with_unit("pressure", result, "pressure_bulk"))


def _has_bulk(state: StatePoint) -> bool:
    return state.obstacles is None and state.barriers is None


def _in_bulk(
    frame: Frame, system: System, among: NDArray[np.bool_], swims: bool
) -> dict[str, float]:
    assert frame.orientations is not None
    state, dimension = system.state, frame.dimension
    temperature = state.scheduled(frame.time or 0.0).get("kt", state.temperature)
    inside, space = _bulk_region(frame, state)
    pairs, counted = system.repelling(frame), inside & among
    pushes = np.sum(pairs.force * frame.orientations[pairs.first, :dimension], axis=1)
    along = np.bincount(pairs.first, pushes, frame.count)
    virial = -np.sum((pairs.separation * pairs.force)[counted[pairs.first]]) / 2
    swim = 0.0 if swims else math.nan
    for index, kind in enumerate(system.kinds):
        if kind.propulsion and swims:
            speeds = kind.propulsion + along[counted & (frame.types == index)]
            memory = 1 / (_forgetting_rate(kind, temperature, dimension) or math.nan)
            swim += kind.propulsion * speeds.sum() / kind.friction.parallel * memory / dimension
    parts = [temperature * counted.sum(), virial / dimension, swim]
    return dict(zip(_BULK, (float(part) / space for part in [*parts, sum(parts)]), strict=True))


def _forgetting_rate(kind: Population, temperature: float, dimension: int) -> float:
    """The rate at which a free particle's ⟨u(t)·u(0)⟩ decays."""
    turning = kind.rotational_diffusion
    turning = temperature / kind.friction.rotational if turning is None else turning
    return (dimension - 1) * turning + kind.tumble + 2 * kind.reverse


def _bulk_region(frame: Frame, state: StatePoint) -> tuple[NDArray[np.bool_], float]:
    """Which particles are far from the walls, and the area or volume of that region."""
    half = np.array(state.edges) / 2
    offsets = (frame.positions - frame.box.centre)[:, : state.dimension] / half
    closed = ~np.array(state.periodic[: state.dimension])
    if state.cavity_radius:
        inside = np.linalg.norm(offsets, axis=1) < _BULK_SHARE
    else:
        inside = np.all(np.abs(offsets[:, closed]) < _BULK_SHARE, axis=1)
    return inside, float(state.free_space * _BULK_SHARE ** closed.sum())


def _area(surface: str, state: StatePoint) -> float:
    if surface[0] in "xyz":
        return math.prod(state.edges) / state.edges["xyz".index(surface[0])]
    radii: Any = state.cavity_radius
    if surface == "obstacles" and (obstacles := state.placed_obstacles):
        radii = obstacles.radii if obstacles.filled is None else math.nan
    return float(np.sum(2 * math.pi * radii if state.dimension == 2 else 4 * math.pi * radii**2))


def _why_no_swim_pressure(state: StatePoint) -> str:
    for kind in (kind for kind in state.populations if kind.propulsion):
        if isinstance(state.propulsion_of(kind), str):
            return "the swim pressure needs a constant propulsion"
        if others := set(left_out(state)) - {"extra"}:
            return f"the swim pressure is not defined with `{min(others)}`"
        if kind.torque:
            return "the swim pressure of circle swimmers is not defined here"
        if not _forgetting_rate(kind, state.temperature, state.dimension):
            return "swimmers that never turn have no finite swim pressure"
    return ""


def _notes(system: System) -> list[str]:
    state = system.state
    swimmers = [kind for kind in state.populations if kind.propulsion]
    if not swimmers:
        return []
    notes = []
    if any(kind.shape.kappa > 1 for kind in state.populations):
        notes.append(
            "pressure_swim uses the formula for spheres. Long particles turn each other and are "
            "turned by walls, so the pressure on a wall need not equal pressure_bulk."
        )
    gaps = [edge for edge, wraps in zip(state.edges, state.periodic, strict=False) if not wraps]
    run_length = max(
        kind.propulsion
        / kind.friction.parallel
        / _forgetting_rate(kind, state.temperature, state.dimension)
        for kind in swimmers
    )
    if gaps and run_length > min(gaps) * (1 - _BULK_SHARE) / 2:
        run_length *= system.length
        notes.append(
            f"A swimmer keeps its direction for {run_length:.3g}, so even the middle of the box "
            f"feels the walls, and is no true bulk. Use a box of {4 * run_length:.0f} or more."
        )
    return notes

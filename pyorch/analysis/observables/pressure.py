"""The pressure of a run: its parts in the bulk, and the force on walls and obstacles."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.drawing import draw_table, with_unit
from pyorch.analysis.forces import pair_sums, state_point_of, surface_forces
from pyorch.analysis.selection import species_mask
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import Scalar
from pyorch.model.frame import Frame
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint

_BULK = ("pressure_thermal", "pressure_virial", "pressure_swim", "pressure_bulk")
_BULK_SHARE = 0.5  # of the distance between walls, about the middle


class Pressure(Series):
    """The thermal, virial and swim pressure in the bulk, and that on walls and obstacles."""

    name, version = "pressure", 1
    selects_species = follows_schedule = True

    class Options(Series.Options):
        faces: bool = Field(default=False, description="Add a column for each flat wall.")

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.dimension, self.is_scheduled = 2, False
        self._state: StatePoint | None = None

    def state(self) -> dict[str, Any]:
        return {name: value for name, value in super().state().items() if name != "_state"}

    def prepare(self, frame: Frame) -> None:
        state = state_point_of(frame)
        self.dimension, self.is_scheduled = state.dimension, bool(state.scheduled(0))
        self.notes = _notes(state)
        if state.obstacles:
            self.reasons |= dict.fromkeys(_BULK, "there is no bulk between obstacles")
            self.reasons["pressure_obstacles"] = "they overlap each other or a wall"
        elif reason := _why_no_swim_pressure(state):
            self.reasons |= dict.fromkeys(_BULK[2:], reason)

    def measure(self, frame: Frame) -> dict[str, float]:
        state = self._state = self._state or state_point_of(frame)
        among = species_mask(frame, self.options.species)
        row = dict.fromkeys(_BULK, math.nan) if state.obstacles else _in_bulk(frame, state, among)
        forces = surface_forces(frame, state, among)
        areas = {name: _area(name, state) for name in forces}
        if walls := [name for name in forces if name != "obstacles"]:
            row["pressure_wall"] = sum(forces[n] for n in walls) / sum(areas[n] for n in walls)
        shown = [name for name in forces if self.options.faces or name == "obstacles"]
        return row | {f"pressure_{name}": forces[name] / areas[name] for name in shown}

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
        return self.notes

    @staticmethod
    def draw(axes: Any, result: Any) -> None:
        draw_table(axes, result)
        if axes.get_legend():
            axes.set_ylabel(with_unit("pressure", result, "pressure_bulk"))


def _in_bulk(frame: Frame, state: StatePoint, among: NDArray[np.bool_]) -> dict[str, float]:
    assert frame.orientations is not None
    dimension, now = state.dimension, state.scheduled(frame.time or 0.0)
    temperature = now.get("kt", state.temperature)
    inside, space = _bulk_region(frame, state)
    sums, counted = pair_sums(frame, state), inside & among
    along = np.einsum("ij,ij->i", sums.force, frame.orientations[:, :dimension])
    swim = math.nan if _why_no_swim_pressure(state) else 0.0
    for kind in state.populations:
        if kind.propulsion and not math.isnan(swim):
            speeds = kind.propulsion + along[counted & (frame.types == kind.type)]
            memory = 1 / (_forgetting_rate(kind, temperature, dimension) or math.nan)
            swim += kind.propulsion * speeds.sum() / kind.friction.parallel * memory / dimension
    parts = [temperature * counted.sum(), sums.virial[counted].sum() / dimension, swim]
    return dict(zip(_BULK, (float(part) / space for part in [*parts, sum(parts)]), strict=True))


def _forgetting_rate(kind: Population, temperature: float, dimension: int) -> float:
    """The rate at which a free particle's ⟨u(t)·u(0)⟩ decays."""
    return (dimension - 1) * temperature / kind.friction.rotational + kind.tumble + 2 * kind.reverse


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
        if kind.torque:
            return "the swim pressure of circle swimmers is not defined here"
        if not _forgetting_rate(kind, state.temperature, state.dimension):
            return "swimmers that never turn have no finite swim pressure"
    return ""


def _notes(state: StatePoint) -> list[str]:
    swimmers = [kind for kind in state.populations if kind.propulsion]
    if state.obstacles or not swimmers or _why_no_swim_pressure(state):
        return []
    notes = []
    if any(kind.shape.kappa > 1 for kind in state.populations):
        notes.append(
            "pressure_swim uses the formula for spheres. Ellipsoids turn each other and are turned "
            "by walls, so the pressure on a wall need not equal pressure_bulk."
        )
    gaps = [edge for edge, wraps in zip(state.edges, state.periodic, strict=False) if not wraps]
    run_length = max(
        kind.propulsion
        / kind.friction.parallel
        / _forgetting_rate(kind, state.temperature, state.dimension)
        for kind in swimmers
    )
    if gaps and run_length > min(gaps) * (1 - _BULK_SHARE) / 2:
        notes.append(
            f"A swimmer keeps its direction for {run_length:.3g}, so even the middle of the box "
            f"feels the walls, and is no true bulk. Use a box of {4 * run_length:.0f} or more."
        )
    return notes

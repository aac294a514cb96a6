"""Spends a budget on further points, time and repeats, where the borders are least certain."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pyorch.analysis.diagram.states import State
from pyorch.errors import PyorchError
from pyorch.simulation import estimate
from pyorch.sweep.report.states import Diagram, classify, has_states
from pyorch.sweep.results.table import results_table
from pyorch.sweep.store import folder
from pyorch.sweep.store.ledger import Ledger
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study.grid import MAX_POINTS
from pyorch.sweep.study.loading import Refinements, Study
from pyorch.sweep.study.points import Point, state_name

# Distances are in shares of the plane, with Pe on a logarithmic scale.
_SAME_PLACE = 0.035
_NEIGHBOURHOOD = 0.15
_LEAST_FLANK = 0.07
_SECONDS_TO_START = 2.0
# Costs are only predicted, so this share of what is left is always held back.
_RESERVE = 0.1


@dataclass
class _Doubt:
    """A stretch of border, and the places whose simulation would pin it down best."""

    width: float
    plane: "_Plane"
    centre: np.ndarray
    places: list[np.ndarray]


class _Plane:
    """Points that differ in Pe and Φ only, by their place in the unit square."""

    def __init__(self, points: pd.DataFrame) -> None:
        corners = np.column_stack([np.log(points["pe"]), points["phi"]])
        self._low, self._size = corners.min(axis=0), np.ptp(corners, axis=0)
        self.places = {row.point: self.place(row.pe, row.phi) for row in points.itertuples()}

    def place(self, pe: float, phi: float) -> np.ndarray:
        return np.asarray(([math.log(pe), phi] - self._low) / np.where(self._size, self._size, 1))

    def state(self, place: np.ndarray) -> dict[str, float]:
        """Pe and Φ, rounded for the folder's name."""
        x, phi = self._low + self._size * place
        return {"pe": float(f"{math.exp(x):.3g}"), "phi": float(f"{phi:.3g}")}

    def nearest(self, place: np.ndarray) -> tuple[float, str]:
        return min((float(np.linalg.norm(own - place)), name) for name, own in self.places.items())


def add_runs(sweep: Path) -> bool:
    """Record the next round of [refine], if the sweep is idle and budget is left. Hold its lock."""
    study = folder.saved_study(sweep)
    runs = folder.runs_of(sweep, study.points)
    if study.refine is None or runs_to_do(sweep, study):
        return False
    used = {run.name: Ledger(run).core_seconds for run in runs}
    spent = study.refinements.core_seconds + sum(
        _SECONDS_TO_START + max(0.0, used.get(name, 0.0) - before)
        for name, before in study.refinements.started.items()
    )
    budget = 3600 * study.refine.core_hours
    plan = _Plan(sweep, study, used)
    if budget - spent > _RESERVE * budget:
        plan.fill(budget / study.refine.rounds, at_most=(1 - _RESERVE) * (budget - spent))

    points = list(plan.points.values())
    before = {run.name: run.settings.time for run in runs}
    started = {
        run.name: used.get(run.name, 0.0)
        for run in folder.runs_of(sweep, points)
        if before.get(run.name) != run.settings.time
    }
    refinements = Refinements(plan.origins, spent, started)
    folder.save_study(sweep, replace(study, points=points, refinements=refinements))
    return bool(started)


class _Plan:
    """The points of a sweep, as one round changes them."""

    def __init__(self, sweep: Path, study: Study, used: dict[str, float]) -> None:
        self.points = {point.name: point for point in study.points}
        self.origins = dict(study.refinements.origins)
        self._sweep, self._study, self._cost = sweep, study, 0.0
        self._has_failed: set[str] = set()
        self._is_too_short: set[str] = set()
        # Core-seconds as measured, over those that were estimated.
        self._slowness = {
            point.name: used[f"{point.name}/1"] / estimate(point.settings).core_seconds or 1.0
            for point in study.points
        }

    def fill(self, share: float, at_most: float) -> None:
        """Add work until it costs `share` core-seconds."""
        table = results_table(self._sweep, self._study, per_run=False)
        self._has_failed = set(table.loc[table["status"] == "failed", "point"])
        self._is_too_short = set(table.loc[~table["polar_local_reliable"], "point"])
        diagrams = classify(table, self._sweep)[1] if has_states(table) else []
        doubts = [doubt for diagram in diagrams for doubt in _doubts(diagram)]
        while doubts and self._cost < share:
            widest = max(doubts, key=lambda doubt: doubt.width)
            gains = [self._simulate_at(widest.plane, place, at_most) for place in widest.places]
            for doubt in doubts:
                is_near = np.linalg.norm(doubt.centre - widest.centre) < _NEIGHBOURHOOD
                if any(gains) and is_near and doubt.plane is widest.plane:
                    doubt.width /= 2
            doubts = [doubt for doubt in doubts if any(gains) or doubt is not widest]
        if not self._cost:  # there is no border to be seen yet, so make the values surer
            for name in table.sort_values("polar_local_error", ascending=False)["point"]:
                if self._cost < share:
                    self._extend(name, at_most)

    def _simulate_at(self, plane: _Plane, place: np.ndarray, at_most: float) -> bool:
        distance, name = plane.nearest(place)
        if distance < _SAME_PLACE or len(self.points) >= MAX_POINTS:
            return self._extend(name, at_most)
        model = self.points[name]
        with suppress(PyorchError):  # such as a start from a file, which fixes phi
            settings = model.settings.replace(**plane.state(place))
            new_name = name.replace(state_name(model.settings), state_name(settings))
            if new_name not in self.points and self._take(
                Point.of(new_name, settings, 1), name, at_most
            ):
                plane.places[new_name] = place
                return True
        return False

    def _extend(self, name: str, at_most: float) -> bool:
        """More time where the error cannot be trusted yet, and otherwise another repeat."""
        point = self.points[name]
        if name not in self._is_too_short:
            return self._take(replace(point, repeats=point.repeats + 1), name, at_most)
        longer = point.settings.lasting(2 * point.settings.time - point.settings.equilibrate)
        return self._take(point.with_settings(longer), name, at_most)

    def _take(self, point: Point, model: str, at_most: float) -> bool:
        """Put `point` into the plan, if that is affordable. It behaves like the point `model`."""

        def seconds(each: Point | None) -> float:
            return each.repeats * estimate(each.settings).core_seconds if each else 0.0

        more = seconds(point) - seconds(self.points.get(point.name))
        cost = more * self._slowness[model] + _SECONDS_TO_START * point.repeats
        if model in self._has_failed or self._cost + cost > at_most:
            return False
        self._cost += cost
        self.points[point.name], self._slowness[point.name] = point, self._slowness[model]
        self.origins[point.name] = self.origins.get(model, model)
        return True


def _doubts(diagram: Diagram) -> Iterator[_Doubt]:
    plane = _Plane(diagram.points)
    for line in diagram.borders.lines.itertuples() if diagram.borders else ():
        centre, axis = plane.place(line.pe, line.phi), ("pe", "phi").index(line.along)
        ends = [
            plane.place(**{"pe": line.pe, "phi": line.phi, line.along: end})[axis]
            for end in (line.low, line.high)
        ]
        width = float(np.diff(np.where(np.isnan(ends), [0, 1], ends))[0])
        places = [centre]
        if line.border != State.FLOCKS:  # a minimum is located by its flanks
            step = max(_LEAST_FLANK, width / 2) * np.eye(2)[axis]
            places = [(centre + side * step).clip(0, 1) for side in (-1, 1)]
        yield _Doubt(width, plane, centre, places)

"""A sweep's table: a row for each point or run, with its settings and its measured numbers."""

import math
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from pyorch.analysis.results import ENERGY, LENGTH, NUMBER, TIME, labelled, save_result
from pyorch.analysis.statistics import Scalar, pool
from pyorch.errors import PyorchError
from pyorch.model.declaration import Dimension, marks
from pyorch.model.units import Units
from pyorch.simulation import RunSettings, Species
from pyorch.sweep.results.status import STATUSES, Queue, RunState, state_of
from pyorch.sweep.store import folder
from pyorch.sweep.store.ledger import unreliable
from pyorch.sweep.store.progress import RunProgress
from pyorch.sweep.study.analysis import ORDER
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.points import SettingsTable, keeping_many_points

_ALWAYS_SHOWN = ("pe", "phi", "kappa", "box", "dimension", "time")
_ALWAYS_MEASURED = ("energy", "polar_local", "polar_global", "nematic")
_ENDINGS = ("", "_error", "_reliable", "_note", "_uncorrelated")
# Columns that the report adds.
_RESERVED = ("state", "candidates", "reason", "advice", "overridden", "likeliest", "probability")
_REDUCED = Units(length_unit=LENGTH, time_unit=TIME)

# An observable's name, and that of one of its numbers.
_Quantity = tuple[str, str]


def write_table(sweep: Path, study: Study) -> pd.DataFrame:
    table = results_table(sweep, study, per_run=False)
    save_result(table, sweep / folder.TABLE)
    return table


@keeping_many_points()
def results_table(sweep: Path, study: Study, per_run: bool) -> pd.DataFrame:
    """`attrs["settings"]` lists the study's `axes` and the measured `quantities`."""
    queue, settings = Queue(sweep), SettingsTable([point.settings for point in study.points])
    units = study.points[0].settings.units
    further = dict.fromkeys([*(units.given if units else ()), *settings.varying])
    rows, measured = [], []
    for point, flat in zip(study.points, settings.rows, strict=True):
        described = {"point": point.name} | {name: flat[name] for name in _ALWAYS_SHOWN}
        described |= {
            "particles": point.settings.particles,
            "actual_phi": point.settings.actual_phi,
            "kt": point.settings.temperature if flat["kt"] is None else flat["kt"],
        }
        described |= {name: flat.get(name) for name in further if name not in described}
        runs = folder.runs_of(sweep, [point])
        for group in [[run] for run in runs] if per_run else [runs]:
            states = [state_of(run, study, queue) for run in group]
            measured.append(pooled := _Pooled(point.settings, states))
            row = described | (
                {"repeat": group[0].repeat, "seed": group[0].settings.seed}
                if per_run
                else {"repeats": len(group)}
            )
            row["status"] = min((state.status for state in states), key=STATUSES.index)
            row["cause"] = max(state.cause for state in states) or " ".join(sorted(pooled.caveats))
            rows.append(row | pooled.counts)

    table = pd.DataFrame(rows)
    if table["pe"].isna().all():
        table = table.astype({"pe": float})
    setting_units = _setting_units([*table.select_dtypes("number"), "box", "kt"], units or _REDUCED)
    columns = _column_names([each.numbers for each in measured], {*_RESERVED, *table})
    cells, measured_units = _cells(columns, measured)
    about = {
        "analysis": study.analysis.model_dump(),
        "axes": settings.axes(),
        "scheduled": any(point.settings.scheduled(0.0) for point in study.points),
        "quantities": {column: observable for (observable, _), column in columns.items()},
    }
    table = pd.concat([table, pd.DataFrame(cells)], axis=1)
    return labelled(table, "sweep", {"energy": ENERGY} | setting_units | measured_units, about)


def shared_start(settings: RunSettings) -> str:
    """Why repeats that are not long enough by themselves are not independent, if they are not."""
    if settings.initial is None:
        return ""
    return "the repeats are not independent: they share their start, and are too short to forget it"


class _Pooled:
    """What some runs of one point have measured.

    Attributes:
        numbers: Each quantity, over all of them.
        levels: What uncorrelated particles would give.
        counts: The number of frames and, under `dt auto`, the steps that were taken.
        missing: Why an observable has no numbers, by its name.
        caveats: What is wrong with the row, although its runs have not failed.
    """

    def __init__(self, settings: RunSettings, states: list[RunState]) -> None:
        self.counts: dict[str, float] = {"frames": 0}
        self.missing: dict[str, str] = {}
        self.caveats: set[str] = set()
        self.levels: dict[_Quantity, list[float]] = defaultdict(list)
        parts: dict[_Quantity, list[Scalar]] = defaultdict(list)
        runs = [state.progress for state in states if state.progress]
        for run in runs:
            self._add(run, parts)
        if settings.is_auto and (steppings := list(filter(None, map(_stepping, runs)))):
            mean_dt, capped_share = map(fmean, zip(*steppings, strict=True))
            self.counts |= {"mean_dt": mean_dt, "capped_share": capped_share}
        start = shared_start(settings)
        self.numbers = {
            quantity: pool(each, _dependence(each, start)) if each[1:] else each[0]
            for quantity, each in parts.items()
        }

    def _add(self, run: RunProgress, parts: dict[_Quantity, list[Scalar]]) -> None:
        if run.analysed > run.total:
            self.caveats.add(f"The averages reach time {run.time_reached}, beyond the study's.")
        for planned in run.goal.observables:
            if planned in run.lost:
                self.missing[planned.name] = f"The frames that {planned.name} needs were dropped."
                self.caveats.add(self.missing[planned.name])
            elif record := run.ledger.find(planned):
                numbers = record.numbers()
                if planned.key not in run.ledger.records:
                    numbers = unreliable(
                        numbers, "measured by an earlier version of the observable"
                    )
                self.missing[planned.name] = record.failure or record.remark
                if planned.name == ORDER:
                    self.counts["frames"] += record.frames
                    numbers.pop("phi", None)  # which is actual_phi
                for name, number in numbers.items():
                    parts[planned.name, name].append(number)
                for name, level in record.uncorrelated.items():
                    self.levels[planned.name, name].append(level)


def _stepping(run: RunProgress) -> list[float] | None:
    with suppress(PyorchError):
        if run.ledger.stepping is None and run.directory and (own := run.directory.stepping):
            return [own.mean_dt, own.capped_share]
    return run.ledger.stepping


def _dependence(repeats: list[Scalar], start: str) -> str:
    """Why the scatter between repeats says nothing of their error, if it does not."""
    noisy = [(each.value, each.error) for each in repeats if each.error > 1e-9 * abs(each.value)]
    if len(noisy) > 1 and len(set(noisy)) == 1:
        return "the repeats are not independent: they are identical"
    return "" if all(each.reliable or math.isnan(each.value) for each in repeats) else start


def _setting_units(columns: list[str], units: Units) -> dict[str, str]:
    """A setting that has an energy in it stays in reduced units."""
    fields = {"mean_dt": RunSettings.model_fields["time"], **RunSettings.model_fields}
    found = {}
    for column in columns:
        of_species = (each for key, each in Species.model_fields.items() if column.startswith(key))
        if field := fields.get(column) or next(of_species, None):
            for dimension in marks(field, Dimension):
                found[column] = (_REDUCED if dimension.energy else units).name(dimension)
    return found


def _column_names(rows: list[dict[_Quantity, Scalar]], taken: set[str]) -> dict[_Quantity, str]:
    """A name that is taken already gets its observable's behind it: energy[mine.py:energy]."""
    quantities = [(ORDER, name) for name in _ALWAYS_MEASURED]
    quantities += [quantity for row in rows for quantity in row]
    columns = {}
    for observable, name in sorted(dict.fromkeys(quantities), key=lambda each: ":" in each[0]):
        is_free = taken.isdisjoint(name + ending for ending in _ENDINGS)
        column = columns[observable, name] = name if is_free else f"{name}[{observable}]"
        taken |= {column + ending for ending in _ENDINGS}
    return columns


def _cells(
    columns: dict[_Quantity, str], measured: list[_Pooled]
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """The columns of the measured numbers, and their units."""
    cells: dict[str, list[Any]] = {}
    notes: dict[str, list[str]] = {}
    levels: dict[str, list[float]] = {}
    units: dict[str, str] = {}
    for quantity, name in columns.items():
        found = [
            row.numbers.get(quantity) or Scalar.unknown(row.missing.get(quantity[0], ""))
            for row in measured
        ]
        cells[name] = [float(each.value) for each in found]
        cells[f"{name}_error"] = [float(each.error) for each in found]
        cells[f"{name}_reliable"] = [bool(each.reliable) for each in found]
        notes[f"{name}_note"] = [each.note for each in found]
        if any(quantity in row.levels for row in measured):
            own = (row.levels.get(quantity, [math.nan]) for row in measured)
            levels[f"{name}_uncorrelated"] = [sum(each) / len(each) for each in own]
        if unit := next((each.unit for each in found if each.unit != NUMBER), None):
            units |= {name: unit, f"{name}_error": unit}
    return cells | notes | levels, units

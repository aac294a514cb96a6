"""A sweep's table: a row for each point or run, with its settings and its measured numbers."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from pyorch.analysis.results import ENERGY, LENGTH, NUMBER, TIME, labelled
from pyorch.analysis.statistics import Scalar, pool
from pyorch.errors import PyorchError
from pyorch.sweep.results.status import STATUSES, status_table
from pyorch.sweep.store import folder, ledger_v1
from pyorch.sweep.store.backlog import Backlog
from pyorch.sweep.store.folder import Run
from pyorch.sweep.study.analysis import ORDER
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.points import axes_of, flat_settings, varying_settings

_ALWAYS_SHOWN = ("pe", "phi", "kappa", "box", "dimension", "time")
_ALWAYS_MEASURED = ("energy", "polar_local", "polar_global", "nematic")
_SETTING_UNITS = {"box": LENGTH, "time": TIME, "mean_dt": TIME, "kt": ENERGY, "energy": ENERGY}
_ENDINGS = ("", "_error", "_reliable", "_note")
# Columns that the report adds.
_RESERVED = ("state", "candidates", "reason", "overridden", "likeliest", "probability")

# An observable's name, and that of one of its numbers.
_Quantity = tuple[str, str]


def results_table(sweep: Path, study: Study, per_run: bool) -> pd.DataFrame:
    """`attrs["settings"]` lists the study's `axes` and the measured `quantities`."""
    status = status_table(sweep, study).set_index(["point", "repeat"])
    settings = [point.settings for point in study.points]
    varying = varying_settings(settings)
    rows, measured = [], []
    for point in study.points:
        runs, flat = folder.runs_of(sweep, [point]), flat_settings(point.settings)
        described = {"point": point.name} | {name: flat[name] for name in _ALWAYS_SHOWN}
        described |= {
            "particles": point.settings.particles,
            "actual_phi": point.settings.actual_phi,
            "kt": point.settings.temperature if flat["kt"] is None else flat["kt"],
        }
        described |= {name: flat.get(name) for name in varying if name not in described}
        for group in [[run] for run in runs] if per_run else [runs]:
            own = status.loc[[(point.name, run.repeat) for run in group]]
            measured.append(gathered := _Gathered(group, study))
            row = described | (
                {"repeat": group[0].repeat, "seed": group[0].settings.seed}
                if per_run
                else {"repeats": len(group)}
            )
            row |= {"status": min(own["status"], key=STATUSES.index)}
            row |= {"cause": max(own["cause"]) or " ".join(sorted(gathered.caveats))}
            rows.append(row | gathered.counts)

    columns = _column_names([each.numbers for each in measured], {*_RESERVED}.union(*rows))
    cells, notes, units = _cells(columns, measured)
    table = pd.DataFrame(rows)
    if table["pe"].isna().all():
        table = table.astype({"pe": float})
    table = pd.concat([table, pd.DataFrame(cells | notes)], axis=1)
    about = {
        "analysis": study.analysis.model_dump(),
        "axes": axes_of(settings),
        "scheduled": any(each.scheduled(0.0) for each in settings),
        "quantities": {column: observable for (observable, _), column in columns.items()},
    }
    return labelled(table, "sweep", _SETTING_UNITS | units, about)


class _Gathered:
    """What some runs of one point have measured.

    Attributes:
        counts: The number of frames and, under `dt auto`, the steps that were taken.
        missing: Why an observable has no numbers, by its name.
        caveats: What is wrong with the row, although its runs have not failed.
    """

    def __init__(self, runs: list[Run], study: Study) -> None:
        self.counts: dict[str, float] = {"frames": 0}
        self.missing: dict[str, str] = {}
        self.caveats: set[str] = set()
        self._parts: dict[_Quantity, list[Scalar]] = defaultdict(list)
        steppings = []
        for run in runs:
            with suppress(PyorchError):  # the status has its cause
                self._add(backlog := Backlog(run, study.analysis))
                if backlog.directory and backlog.directory.stepping:
                    steppings.append(backlog.directory.stepping)
        if steppings:
            self.counts["mean_dt"] = fmean(each.mean_dt for each in steppings)
            self.counts["capped_share"] = fmean(each.capped_share for each in steppings)
        self.numbers = {quantity: pool(parts) for quantity, parts in self._parts.items()}

    def _add(self, backlog: Backlog) -> None:
        if backlog.analysed > backlog.total:
            reached = backlog.run.settings.time_at(backlog.ledger.through_step)
            self.caveats.add(f"The averages reach time {reached:g}, beyond the study's.")
        for wanted in backlog.wanted:
            if wanted in backlog.lost:
                self.missing[wanted.name] = f"The frames that {wanted.name} needs were dropped."
                self.caveats.add(self.missing[wanted.name])
            elif record := backlog.ledger.find(wanted):
                numbers = record.numbers()
                self.missing[wanted.name] = record.failure or record.remark
                if wanted.name == ORDER:
                    self.counts["frames"] += record.frames
                    numbers.pop("phi", None)  # which is actual_phi
                    if record.is_version_1:
                        numbers = ledger_v1.reviewed_order(backlog.run, record.file, numbers)
                for name, number in numbers.items():
                    self._parts[wanted.name, name].append(number)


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
    columns: dict[_Quantity, str], measured: list[_Gathered]
) -> tuple[dict[str, list[Any]], dict[str, list[str]], dict[str, str]]:
    cells: dict[str, list[Any]] = {}
    notes: dict[str, list[str]] = {}
    units: dict[str, str] = {}
    for quantity, name in columns.items():
        found = [
            row.numbers.get(quantity, Scalar.unknown(row.missing.get(quantity[0], "")))
            for row in measured
        ]
        cells[name] = [float(each.value) for each in found]
        cells[f"{name}_error"] = [float(each.error) for each in found]
        cells[f"{name}_reliable"] = [bool(each.reliable) for each in found]
        notes[f"{name}_note"] = [each.note for each in found]
        unit = next((each.unit for each in found if each.unit != NUMBER), None)
        units |= {name: unit, f"{name}_error": unit} if unit else {}
    return cells, notes, units

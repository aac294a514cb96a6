"""Reading a sweep: its progress, its tables, and each point's results."""

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import pyorch
from pyorch.analysis.results import ENERGY, LENGTH, TIME, labelled, load_result, save_result
from pyorch.analysis.statistics import Estimate, pool
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.simulation import RunSettings
from pyorch.sweep import folder
from pyorch.sweep.folder import Run
from pyorch.sweep.ledger import ORDER, Ledger, pairs_name
from pyorch.sweep.status import STATUSES, status_table

if TYPE_CHECKING:
    from pyorch.model.frame import Context, Frame
    from pyorch.sweep.stages import Pairs

_SETTINGS = ("pe", "phi", "kappa", "box", "dimension", "time", "particles", "actual_phi")


class Sweep:
    """A sweep directory, or the study file beside it. Reading is safe while the sweep runs.

    Attributes:
        path: The directory.
        points: The `RunSettings` of each point, by the name in the tables' column `point`.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = folder.default_directory(path) if Path(path).is_file() else Path(path)
        self._study = folder.saved_study(self.path)
        self._points = {point.name: point for point in self._study.points}
        self.points: dict[str, RunSettings] = {
            name: point.settings for name, point in self._points.items()
        }

    def status(self) -> pd.DataFrame:
        """A row per run: status, the fraction simulated, core_seconds_left, and a failure's cause.

        `attrs["seconds_left"]` is the time to the end with as many runs going as now.
        """
        return status_table(self.path, self._study)

    def table(self, per_run: bool = False) -> pd.DataFrame:
        """A row per point, its repeats pooled: time averages, each with a column NAME_error.

        Unfinished points have the averages so far, or NaN.
        """
        from pyorch.analysis.scalars import UNITS

        status = self.status().set_index(["point", "repeat"])
        rows = []
        for name in self.points:
            runs = self._runs(name)
            for group in [[run] for run in runs] if per_run else [runs]:
                own = status.loc[[(name, run.repeat) for run in group]]
                row = {"point": name} | {key: getattr(group[0].settings, key) for key in _SETTINGS}
                row |= {"kt": group[0].settings.temperature}
                row |= (
                    {"repeat": group[0].repeat, "seed": group[0].settings.seed}
                    if per_run
                    else {"repeats": len(group)}
                )
                row |= {
                    "status": min(own["status"], key=STATUSES.index),
                    "cause": max(own["cause"]),
                }
                rows.append(row | self._averages(group))
        table = pd.DataFrame(rows).astype({"pe": float})
        units = {"box": LENGTH, "time": TIME, "kt": ENERGY, "energy": ENERGY, **UNITS}
        units |= {f"{name}_error": unit for name, unit in units.items()}
        settings = {"analysis": self._study.analysis.model_dump()}
        return labelled(
            table, "sweep", {name: units[name] for name in table if name in units}, settings
        )

    def write_table(self) -> pd.DataFrame:
        """Bring SWEEP/table.csv up to date, and return the table."""
        table = self.table()
        save_result(table, self.path / folder.TABLE)
        return table

    def order(self, point: str, repeat: int | None = None) -> pd.DataFrame:
        """The order parameters and the energy over time, by default of the first repeat."""
        (run, ledger), *_ = self._analysed(point, [repeat] if repeat else None)
        table: pd.DataFrame = load_result(ledger.file(run, ORDER))
        return table

    def has_pairs(self, point: str) -> bool:
        """Whether g is measured at this point."""
        return self._study.analysis.pair_bins(self.points[point]) is not None

    def pairs(
        self,
        point: str,
        repeats: Iterable[int] | None = None,
        species: tuple[str, str] | None = None,
    ) -> "Pairs":
        """The pair counts of a point, added over `repeats`. Their `.result()` is g.

        That is g(r, φ1, φ2) in two dimensions and g(r) in three. `species` names the reference
        particles and their partners in a mixture.
        """
        from pyorch.sweep.stages import pairs_class

        analysed, settings = self._analysed(point, repeats), self.points[point]
        if not self.has_pairs(point):
            raise PyorchError(f"{point} has no g: it has walls, or the study says g = false.")
        types = {kind.name: kind.type for kind in settings.populations}
        if species and (len(types) < 2 or not set(species) <= set(types)):
            raise PyorchError(f"{point} is no mixture of {species}. It holds {', '.join(types)}.")
        name = pairs_name((types[species[0]], types[species[1]]) if species else None)
        parts: Any = (
            pairs_class(settings).load(ledger.file(run, name)) for run, ledger in analysed
        )
        total: Pairs = next(parts)
        for part in parts:
            total += part
        return total

    def snapshot(self, point: str, repeat: int | None = None) -> "tuple[Frame, Context]":
        """The latest frame of one run, which is kept when the others are dropped."""
        (run, _), *_ = self._analysed(point, [repeat] if repeat else None)
        trajectory = pyorch.read(run.path)
        return trajectory[-1], trajectory.context

    def _runs(self, point: str) -> list[Run]:
        if point not in self._points:
            raise PyorchError(f"{self.path} has no point {point!r}. Its table lists their names.")
        return folder.runs_of(self.path, [self._points[point]])

    def _analysed(self, point: str, repeats: Iterable[int] | None) -> list[tuple[Run, Ledger]]:
        wanted = None if repeats is None else set(repeats)
        runs = [run for run in self._runs(point) if wanted is None or run.repeat in wanted]
        ledgers = [(run, Ledger.of(run, self._study.analysis)) for run in runs]
        if analysed := [(run, ledger) for run, ledger in ledgers if ledger.frames]:
            return analysed
        raise PyorchError(f"{point} has no results yet for these repeats. See `pyorch status`.")

    def _averages(self, runs: list[Run]) -> dict[str, float]:
        ledgers = []
        for run in runs:
            with suppress(PyorchError):  # the status has its cause
                ledgers.append(Ledger.of(run, self._study.analysis))
        estimates: dict[str, list[Estimate]] = {
            name: [] for name in ("energy", "polar_local", "polar_global", "nematic")
        }
        for ledger in ledgers:
            for name, (mean, error, time, samples, reliable) in ledger.averages.items():
                if name != "phi":
                    estimates.setdefault(name, []).append(
                        Estimate(mean, error, time, int(samples), bool(reliable))
                    )
            for stage in ledger.stages:
                for name, value in stage.items():
                    if name != "frames":
                        weight = int(stage["frames"] * np.isfinite(value))
                        estimates.setdefault(name, []).append(
                            Estimate(value, math.nan, 0.5, weight, False)
                        )
        row: dict[str, float] = {"frames": sum(ledger.frames for ledger in ledgers)}
        for name, parts in estimates.items():
            pooled = pool(parts)
            row |= {name: pooled.mean, f"{name}_error": pooled.error}
        return row

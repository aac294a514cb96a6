"""Reading a sweep: its progress, its tables, and each point's results."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import pyorch
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.results import save_result
from pyorch.errors import PyorchError, PyorchWarning, warn
from pyorch.files import PathLike
from pyorch.simulation import RunSettings
from pyorch.sweep.results.status import status_table
from pyorch.sweep.results.table import results_table
from pyorch.sweep.store import folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.ledger import Ledger, Record
from pyorch.sweep.store.stages import can_resume, resumed
from pyorch.sweep.study.analysis import ORDER, Wanted, pairs_name, wanted_on

if TYPE_CHECKING:
    from pyorch.model.frame import Context, Frame


class Sweep:
    """A sweep directory, or the study file beside it. Reading is safe while the sweep runs.

    The repeats of a point are counted from 1.

    Attributes:
        path: The directory.
        study: What the sweep wants, as it was when this object was made.
        points: The `RunSettings` of each point, by the name in the tables' column `point`.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = folder.default_directory(path) if Path(path).is_file() else Path(path)
        self.study = folder.saved_study(self.path)
        self._points = {point.name: point for point in self.study.points}
        self.points: dict[str, RunSettings] = {
            name: point.settings for name, point in self._points.items()
        }

    def __repr__(self) -> str:
        return f"<Sweep {str(self.path)!r} of {len(self.points):,} points>"

    def status(self) -> pd.DataFrame:
        """A row per run: status, the fraction simulated, core_seconds_left, and a failure's cause.

        `attrs["seconds_left"]` is the time to the end with as many runs going as now.
        """
        return status_table(self.path, self.study)

    def table(self, per_run: bool = False) -> pd.DataFrame:
        """A row per point, its repeats pooled: its settings, and what was measured.

        Each quantity comes with NAME_error, NAME_reliable and NAME_note, which says why an error
        is unreliable or a value missing. Unfinished points have the averages so far, or NaN.
        """
        return results_table(self.path, self.study, per_run)

    def write_table(self) -> pd.DataFrame:
        """Bring SWEEP/table.csv up to date, and return the table."""
        table = self.table()
        save_result(table, self.path / folder.TABLE)
        return table

    def measurement(self, point: str, name: str, repeat: int | None = None) -> Measurement:
        """An observable as the study lists it, on one run: by default the first with results.

        Its `.result()` is the whole time series, curve or histogram, and `.draw(axes)` draws it.
        """
        return next(self._measurements(point, name, _only(repeat)))

    def pooled(self, point: str, name: str, repeats: Iterable[int] | None = None) -> Measurement:
        """An observable whose runs can be mixed, such as a histogram, over a point's repeats."""
        parts = self._measurements(point, name, repeats)
        total = next(parts)
        for part in parts:
            if not total.observable.pools_runs:
                raise PyorchError(
                    f"The repeats of {name} cannot be mixed. The table pools their numbers, and "
                    "`measurement` gives each by itself."
                )
            total.merge(part)
        total.require_result()
        return total

    def order(self, point: str, repeat: int | None = None) -> pd.DataFrame:
        """The order parameters and the energy over time, by default of the first repeat."""
        table: pd.DataFrame = self.measurement(point, ORDER, repeat).result()
        return table

    def has_pairs(self, point: str) -> bool:
        """Whether g is measured at this point."""
        name = pairs_name(self._runs(point)[0].settings)
        return any(wanted.name == name for wanted in self._wanted(point))

    def pairs(
        self,
        point: str,
        repeats: Iterable[int] | None = None,
        species: tuple[str, str] | None = None,
    ) -> "pyorch.PairDistribution | pyorch.RadialDistribution":
        """The pair counts of a point, added over `repeats`. Their `.result()` is g.

        That is g(r, φ1, φ2) in two dimensions and g(r) in three. `species` names the reference
        particles and their partners in a mixture.
        """
        if not self.has_pairs(point):
            raise PyorchError(
                f"{point} has no g: it has walls or obstacles, or the study says g = false."
            )
        settings = self.points[point]
        types = {kind.name: kind.type for kind in settings.populations}
        if species and (len(types) < 2 or not set(species) <= set(types)):
            raise PyorchError(f"{point} is no mixture of {species}. It holds {', '.join(types)}.")
        name = pairs_name(settings, (types[species[0]], types[species[1]]) if species else None)
        kind = pyorch.PairDistribution if settings.dimension == 2 else pyorch.RadialDistribution
        return kind.of(self.pooled(point, name, repeats))

    def snapshot(self, point: str, repeat: int | None = None) -> "tuple[Frame, Context]":
        """The latest frame of one run, which is kept when the others are dropped."""
        (run, _), *_ = self._records(point, self._wanted(point)[0], _only(repeat))
        trajectory = pyorch.read(run.path)
        return trajectory[-1], trajectory.context

    def _runs(self, point: str) -> list[Run]:
        if point not in self._points:
            raise PyorchError(f"{self.path} has no point {point!r}. Its table lists their names.")
        return folder.runs_of(self.path, [self._points[point]])

    def _wanted(self, point: str) -> list[Wanted]:
        return wanted_on(self._runs(point)[0].settings, self.study.analysis)

    def _records(
        self, point: str, wanted: Wanted, repeats: Iterable[int] | None
    ) -> list[tuple[Run, Record]]:
        chosen = None if repeats is None else set(repeats)
        runs = [run for run in self._runs(point) if chosen is None or run.repeat in chosen]
        records = [(run, record) for run in runs if (record := Ledger.of(run).find(wanted))]
        for _, record in records:
            if record.failure:
                raise PyorchError(record.failure)
        if not records:
            raise PyorchError(
                f"{point} has no results of {wanted.name} for these repeats. See `pyorch status`."
            )
        if chosen and (missing := chosen - {run.repeat for run, _ in records}):
            warn(
                f"{point} has no results of {wanted.name} for the repeats {sorted(missing)}, so "
                "they are left out. Repeats are counted from 1."
            )
        return records

    def _measurements(
        self, point: str, name: str, repeats: Iterable[int] | None
    ) -> Iterator[Measurement]:
        listed = {each.name.rpartition(":")[2]: each for each in reversed(self._wanted(point))}
        listed |= {each.name: each for each in self._wanted(point)}
        if name not in listed:
            names = ", ".join(each.name for each in self._wanted(point))
            raise PyorchError(f"This sweep does not measure {name!r}. It has {names}.")
        for run, record in self._records(point, listed[name], repeats):
            if not can_resume(run, listed[name], record):
                raise PyorchError(
                    f"An earlier pyorch measured {name} on {run.name}, and only its numbers in the "
                    "table can be read. If the frames are kept, use `pyorch measure` on the run."
                )
            measurement = resumed(run, listed[name], record)
            measurement.require_result()
            yield measurement


def _only(repeat: int | None) -> list[int] | None:
    """None stands for the first repeat with results."""
    if repeat == 0:
        message = "Repeats are counted from 1, so repeat 0 is taken to mean the first."
        warnings.warn(message, PyorchWarning, stacklevel=3)
    return [repeat] if repeat else None

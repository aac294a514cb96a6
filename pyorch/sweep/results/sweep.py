"""Reading a sweep: its progress, its tables, and each point's results."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import pyorch
from pyorch.analysis.measurement import Measurement
from pyorch.errors import PyorchError, PyorchWarning, warn
from pyorch.files import PathLike
from pyorch.simulation import RunSettings
from pyorch.sweep.results.status import status_table
from pyorch.sweep.results.table import results_table, shared_start, write_table
from pyorch.sweep.store import folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.ledger import LEDGER, Ledger
from pyorch.sweep.study.analysis import ORDER, PlannedObservable, pairs_name
from pyorch.trajectory.store import layout

if TYPE_CHECKING:
    from pyorch.model.frame import Context, Frame


class Sweep:
    """A sweep directory, or the study file beside it. Reading is safe while the sweep runs.

    The repeats of a point are counted from 1.

    Attributes:
        path: The directory.
        study: What the sweep wants, as it was when this object was made.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = folder.default_directory(path) if Path(path).is_file() else Path(path)
        self.study = folder.saved_study(self.path)
        self._points = {point.name: point for point in self.study.points}

    @cached_property
    def points(self) -> dict[str, RunSettings]:
        """The settings of each point, by the name in the tables' column `point`."""
        return {name: point.settings for name, point in self._points.items()}

    def __repr__(self) -> str:
        return f"<Sweep {str(self.path)!r} of {len(self._points):,} points>"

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
        return write_table(self.path, self.study)

    def stamp(self, point: str) -> str:
        """Text that changes whenever the settings, frames or results of a point do."""
        asked = [[each.key for each in self._planned(point)], self._points[point].values]
        digest = hashlib.sha256(json.dumps(asked, sort_keys=True).encode())
        for run in self._runs(point):
            for file in (run.path / layout.MANIFEST, run.analysis_path / LEDGER):
                with suppress(OSError):
                    digest.update(file.read_bytes())
        return digest.hexdigest()[:16]

    def measurement(self, point: str, name: str, repeat: int | None = None) -> Measurement:
        """An observable as the study lists it, on one run: by default the first with results.

        Its `.result()` is the whole time series, curve or histogram, and `.draw(axes)` draws it.
        """
        return next(self._measurements(point, name, _only(repeat)))

    def pooled(self, point: str, name: str, repeats: Iterable[int] | None = None) -> Measurement:
        """An observable whose runs can be mixed, such as a histogram, over a point's repeats."""
        parts = self._measurements(point, name, repeats)
        total = next(parts)
        for number, part in enumerate(parts):
            if not total.observable.pools_runs:
                raise PyorchError(
                    f"The repeats of {name} cannot be mixed. The table pools their numbers, and "
                    "`measurement` gives each by itself."
                )
            if not number:
                self._warn_of_a_shared_start(point)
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
        return any(planned.name == name for planned in self._planned(point))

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
                f"{point} has no g: it has walls, obstacles or barriers, or the study says "
                "g = false."
            )
        settings = self._points[point].settings
        types = {kind.name: kind.type for kind in settings.populations}
        if species and (len(types) < 2 or not set(species) <= set(types)):
            raise PyorchError(f"{point} is no mixture of {species}. It holds {', '.join(types)}.")
        name = pairs_name(settings, (types[species[0]], types[species[1]]) if species else None)
        kind = pyorch.PairDistribution if settings.dimension == 2 else pyorch.RadialDistribution
        return kind.of(self.pooled(point, name, repeats))

    def snapshot(self, point: str, repeat: int | None = None) -> "tuple[Frame, Context]":
        """The latest frame of one run, which is kept when the others are dropped."""
        (run, _), *_ = self._ledgers(point, self._planned(point)[0], _only(repeat))
        trajectory = pyorch.read(run.path)
        return trajectory[-1], trajectory.context

    def _runs(self, point: str) -> list[Run]:
        if point not in self._points:
            raise PyorchError(f"{self.path} has no point {point!r}. Its table lists their names.")
        return folder.runs_of(self.path, [self._points[point]])

    def _planned(self, point: str) -> list[PlannedObservable]:
        return self.study.goal(self._runs(point)[0].point).observables

    def _ledgers(
        self, point: str, planned: PlannedObservable, repeats: Iterable[int] | None
    ) -> list[tuple[Run, Ledger]]:
        """Those of the repeats that have results of an observable."""
        chosen, found = None if repeats is None else set(repeats), []
        for run in self._runs(point):
            if chosen is None or run.repeat in chosen:
                ledger = Ledger(run)
                if record := ledger.find(planned):
                    if record.failure:
                        raise PyorchError(record.failure)
                    found.append((run, ledger))
        if not found:
            raise PyorchError(
                f"{point} has no results of {planned.name} for these repeats. See `pyorch status`."
            )
        if chosen and (missing := chosen - {run.repeat for run, _ in found}):
            warn(
                f"{point} has no results of {planned.name} for the repeats {sorted(missing)}, so "
                "they are left out. Repeats are counted from 1."
            )
        return found

    def _measurements(
        self, point: str, name: str, repeats: Iterable[int] | None
    ) -> Iterator[Measurement]:
        listed = {each.name.rpartition(":")[2]: each for each in reversed(self._planned(point))}
        listed |= {each.name: each for each in self._planned(point)}
        if name not in listed:
            names = ", ".join(each.name for each in self._planned(point))
            raise PyorchError(f"This sweep does not measure {name!r}. It has {names}.")
        for run, ledger in self._ledgers(point, listed[name], repeats):
            if not ledger.has_state(listed[name]):
                raise PyorchError(
                    f"Of {name} on {run.name} only the numbers in the table are left: an earlier "
                    "pyorch measured it, or its file was deleted. If the frames are kept, use "
                    "`pyorch measure` on the run."
                )
            measurement = ledger.resumed(listed[name])
            measurement.require_result()
            if missed := ledger.records[listed[name].key].frames - measurement.frames:
                warn(f"{name} on {run.name} lacks the first {missed:,} frames, which were dropped.")
            yield measurement

    def _warn_of_a_shared_start(self, point: str) -> None:
        if reason := shared_start(self._points[point].settings):
            records = (Ledger(run).find(self._planned(point)[0]) for run in self._runs(point))
            if not all(each.reliable for r in records if r for each in r.numbers().values()):
                warn(f"At {point}, {reason}.")


def _only(repeat: int | None) -> list[int] | None:
    """None stands for the first repeat with results."""
    if repeat == 0:
        message = "Repeats are counted from 1, so repeat 0 is taken to mean the first."
        warnings.warn(message, PyorchWarning, stacklevel=3)
    return [repeat] if repeat else None

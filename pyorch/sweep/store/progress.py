"""How far a run has got, and what each observable still has to do with the frames that are left."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.model.declaration import TIME
from pyorch.simulation import RunDirectory, RunSettings, estimate
from pyorch.sweep.store import folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.ledger import Ledger, Record
from pyorch.sweep.study.analysis import PlannedObservable
from pyorch.sweep.study.loading import Study
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.records import RecordFormat


@dataclass(frozen=True)
class Task:
    """`first` is the index of the next frame that it needs. With 0 it starts afresh."""

    planned: PlannedObservable
    record: Record | None
    first: int


class RunProgress:
    """A run as it stands, against the study's goal for it.

    Of a run whose results are complete only the ledger is read, which keeps large sweeps quick.

    Attributes:
        total: The number of frames of the whole run.
        tasks: The observables that are not complete, and can be completed.
        lost: Those that would need frames which are gone.
    """

    def __init__(self, run: Run, study: Study) -> None:
        self.run, self.goal, self._study = run, study.goal(run.point), study
        self.total = len(self.goal.frame_steps)
        self.tasks: list[Task] = []
        self.lost: list[PlannedObservable] = []
        self.ledger = Ledger(run)
        if all(map(self._is_complete, self.goal.observables)):
            return
        # A worker records its results and then drops frames, so they are read in the other order.
        dropped = self.dropped
        self.ledger = Ledger(run)
        for planned in self.goal.observables:
            self.ledger.recover(planned)
            task = self._task(planned)
            if task.first < dropped:
                self.lost.append(planned)
            elif task.first < self.total or (task.record and task.record.failure):
                self.tasks.append(task)

    @cached_property
    def directory(self) -> RunDirectory | None:
        return RunDirectory(self.run.path) if RunDirectory.exists(self.run.path) else None

    @property
    def dropped(self) -> int:
        """How many of the first frames are gone."""
        if (directory := self.directory) is None:
            return 0
        return len(directory.settings.frame_steps_through(directory.step)) - len(directory)

    @property
    def analysed(self) -> int:
        """The number of frames that the most advanced observable has seen."""
        return max((record.frames for record in self.ledger.records.values()), default=0)

    @property
    def is_measured(self) -> bool:
        """Whether it has reached its time, and has all the results that it can have."""
        has_run = self.ledger.through_step >= self.goal.steps
        return has_run and not self.tasks and not self._irreplaceable()

    @property
    def is_finished(self) -> bool:
        """Whether it is measured, and has dropped the frames that the study does not keep."""
        if not self.is_measured or self._study.analysis.keep_trajectory:
            return self.is_measured
        with suppress(FileNotFoundError):
            size = (self.run.path / layout.TRAJECTORY).stat().st_size
            if size > RecordFormat(self.run.settings).size:
                return self.directory is None or self.dropped >= self.total - 1
        return True

    @property
    def fraction_simulated(self) -> float:
        return min(1.0, self.directory.progress.step / self.goal.steps) if self.directory else 0.0

    @property
    def core_seconds_left(self) -> float:
        return estimate(self.run.settings).core_seconds * (1 - self.fraction_simulated)

    def require_consistent(self) -> None:
        """Refuse a study that would hide results which it cannot replace."""
        path, settings = self.run.path, self.run.point.settings
        for planned, record in self._irreplaceable():
            changed = [
                f"{name} = {record.request.get(name, 'its default')}"
                for name in {**record.request, **planned.request}
                if record.request.get(name) != planned.request.get(name)
            ]
            remedy = "repeat the earlier [analysis]"
            if planned.listed.key and not changed:
                key = next(key for key, each in self.ledger.records.items() if each is record)
                copy = self.run.sweep / "observables" / key.rpartition("-")[0]
                remedy = f"take the earlier code from {copy}"
            raise PyorchError(
                f"{path} has {planned.name} measured with {', '.join(changed) or 'other code'}, "
                f"and its frames have been dropped. Those results are still there: {remedy}, or "
                "use another directory."
            )
        if self.analysed > self.total:
            raise PyorchError(
                f"{path} has been analysed up to time {self.time_reached}, so time cannot become "
                f"{_time_text(settings, settings.time)}. Use time = {self.time_reached} or more, "
                "or another directory."
            )

    @property
    def time_reached(self) -> str:
        frames = self.goal.frame_steps
        step = max(self.ledger.through_step, frames.start + (self.analysed - 1) * frames.step)
        return _time_text(self.run.settings, self.run.settings.time_at(step))

    def _is_complete(self, planned: PlannedObservable) -> bool:
        record = self.ledger.records.get(planned.key)
        if record is None or record.failure or record.frames < self.total:
            return False
        return not record.file or self.ledger.has_state(planned)

    def _task(self, planned: PlannedObservable) -> Task:
        """Without a state it starts afresh, unless the frames for that are gone."""
        record = self.ledger.find(planned)
        goes_on = self.ledger.has_state(planned) or self._is_complete(planned) or self.dropped
        if record and goes_on:
            return Task(planned, record, record.frames)
        return Task(planned, None, 0)

    def _irreplaceable(self) -> list[tuple[PlannedObservable, Record]]:
        """Results with other options or code than the study's, of frames that are gone."""
        return [
            (planned, record)
            for planned in self.lost
            if self.ledger.find(planned) is None
            for record in self.ledger.named(planned.name)
            if record.frames >= self.dropped and not record.failure
        ]


def _time_text(settings: RunSettings, time: float) -> str:
    """As a study would give it."""
    if units := settings.units:
        return f'"{units.restore(time, TIME):.10g} {units.time_unit}"'
    return f"{time:.12g}"


def needs_work(run: Run, study: Study) -> bool:
    """Whether it is neither finished nor failed."""
    with suppress(PyorchError):  # the worker meets the damage too, and records it
        if RunProgress(run, study).is_finished:
            return False
    return not run.failure_file.exists()


def runs_to_do(sweep: Path, study: Study) -> list[Run]:
    return [run for run in folder.runs_of(sweep, study.points) if needs_work(run, study)]

"""What each observable still has to do on a run, given the frames that are left of it."""

from dataclasses import dataclass

from pyorch.errors import PyorchError
from pyorch.simulation import RunDirectory
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.ledger import Ledger, Record
from pyorch.sweep.study.analysis import Wanted, wanted_on
from pyorch.sweep.study.options import AnalysisOptions


@dataclass(frozen=True)
class Task:
    """`first` is the index of the next frame that it needs. With 0 it starts afresh."""

    wanted: Wanted
    record: Record | None
    first: int


class Backlog:
    """A run as it stands, against what `analysis` wants of it.

    Attributes:
        total: The number of frames of the whole run.
        dropped: How many of the first frames are gone.
        tasks: The observables that are not complete, and can be completed.
        lost: Those that would need frames which are gone.
    """

    def __init__(self, run: Run, analysis: AnalysisOptions) -> None:
        self.run, settings = run, run.settings
        # A worker records its results and then drops frames, so they are read in the other order.
        self.directory = RunDirectory(run.path) if RunDirectory.exists(run.path) else None
        self.ledger = Ledger.of(run)
        self.total, self.dropped = len(settings.frame_steps), 0
        if directory := self.directory:
            sampled = directory.settings.frame_steps_through(directory.step)
            self.dropped = len(sampled) - len(directory)
        self.wanted = wanted_on(settings, analysis)
        tasks = [self._task(wanted) for wanted in self.wanted]
        self.lost = [task.wanted for task in tasks if task.first < self.dropped]
        self.tasks = [
            task
            for task in tasks
            if task.first >= self.dropped
            and (task.first < self.total or (task.record and task.record.failure))
        ]

    @property
    def is_empty(self) -> bool:
        has_run = self.ledger.through_step >= self.run.settings.steps
        return has_run and not self.tasks and not self._replaced_in_vain()

    def require_consistent(self) -> None:
        """Refuse a study that would hide results which it cannot replace."""
        path = self.run.path
        for wanted, record in self._replaced_in_vain():
            changed = [
                f"{name} = {record.request.get(name, 'its default')}"
                for name in {**record.request, **wanted.request}
                if record.request.get(name) != wanted.request.get(name)
            ]
            raise PyorchError(
                f"{path} has {wanted.name} measured with {', '.join(changed) or 'other code'}, and "
                "its frames have been dropped. Those results are still there: repeat the earlier "
                "[analysis], or use another directory."
            )
        if self.analysed > self.total:
            reached = self.run.settings.time_at(self.ledger.through_step)
            raise PyorchError(
                f"{path} has been analysed up to time {reached:g}, so time cannot become "
                f"{self.run.settings.time:g}. Use time = {reached:g} or more, or another directory."
            )

    @property
    def analysed(self) -> int:
        """The number of frames that the most advanced observable has seen."""
        return max((record.frames for record in self.ledger.records.values()), default=0)

    def _task(self, wanted: Wanted) -> Task:
        record = self.ledger.find(wanted)
        if record is None:
            return Task(wanted, None, 0)
        is_deleted = record.file and not (self.run.analysis_path / record.file).exists()
        if is_deleted and (not self.dropped or record.frames < self.total):
            return Task(wanted, None, 0)
        if wanted.key in self.ledger.records:
            return Task(wanted, record, record.frames)
        # An earlier pyorch measured it, so it is measured again if the frames are there. Version 1
        # is spared that where its files can be continued, or its run is finished.
        if self.dropped or (record.is_version_1 and (record.file or record.frames >= self.total)):
            return Task(wanted, record, record.frames)
        return Task(wanted, None, 0)

    def _replaced_in_vain(self) -> list[tuple[Wanted, Record]]:
        return [
            (wanted, record)
            for wanted in self.lost
            if self.ledger.find(wanted) is None
            for record in self.ledger.named(wanted.name)
            if record.frames >= self.dropped and not record.failure
        ]

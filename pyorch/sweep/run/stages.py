"""Simulates and analyses one run a stage at a time, so that its frames need not pile up."""

import time
from collections.abc import Callable
from dataclasses import replace

from pyorch import simulation
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.protocol import NotApplicable
from pyorch.errors import PyorchError
from pyorch.simulation import RunSettings
from pyorch.sweep.store.folder import Run, saved_study
from pyorch.sweep.store.ledger import Ledger, Record, unreliable
from pyorch.sweep.store.progress import RunProgress, Task
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.sections import EngineOptions
from pyorch.trajectory import read

_BYTES_PER_STAGE = 64_000_000
_MOST_FRAMES_PER_STAGE = 2000


def frames_per_stage(settings: RunSettings) -> int:
    frames = _BYTES_PER_STAGE // simulation.estimate(settings).frame_bytes
    return min(max(4, frames), _MOST_FRAMES_PER_STAGE)


def advance(run: Run, study: Study, engine: EngineOptions, stop: Callable[[], bool]) -> bool:
    """Work on `run` until it is done, which returns true, or until `stop` says so.

    If an observable fails, the rest is finished first, and then its error is raised. A change to
    the sweep's [analysis] takes effect at the next stage.
    """
    settings, failures = run.settings, dict[str, str]()
    run.share_arrays()
    while True:
        progress = RunProgress(run, study)
        progress.require_consistent()
        if not study.analysis.keep_trajectory:
            _drop_frames(progress)
        tasks = [task for task in progress.tasks if task.planned.key not in failures]
        ledger, directory, total = progress.ledger, progress.directory, progress.total
        if not tasks and ledger.through_step >= settings.steps:
            break
        began = time.monotonic()
        first = min((task.first for task in tasks), default=total)
        last = min(first + frames_per_stage(settings), total)
        end = settings.steps if last == total else settings.frame_steps[last - 1]
        if directory is None or directory.step < end or not _holds(progress, first):
            until = f"{settings.time_at(end)!r} tau" if settings.units else settings.time_at(end)
            directory = simulation.run(
                settings, run.path, until=until, stop=stop, progress=False, **engine.model_dump()
            )
        due = [task for task in tasks if task.first < last or last == total]
        is_complete = directory.step >= end and _analyse(run, ledger, due, first, last, stop)
        if is_complete:
            ledger.through_step = max(ledger.through_step, end)
        if stepping := directory.stepping:
            ledger.stepping = [stepping.mean_dt, stepping.capped_share]
        ledger.core_seconds += (time.monotonic() - began) * engine.ranks
        ledger.commit()
        if not is_complete:
            return False
        records = {task.planned.key: ledger.records[task.planned.key] for task in due}
        failures |= {key: record.failure for key, record in records.items() if record.failure}
        study = replace(study, analysis=saved_study(run.sweep, only=run.point.name).analysis)
    if causes := [failures[task.planned.key] for task in progress.tasks]:
        remedy = "Mend it, and repeat the sweep."
        if progress.dropped:
            remedy += " Earlier frames are gone, so changed code needs a run in another directory."
        advice = f"The run and its other results are complete. {remedy}"
        raise PyorchError("\n".join([*causes, advice]))
    return True


def _holds(progress: RunProgress, frame: int) -> bool:
    """False if the trajectory has been deleted, which a run makes good by computing it again."""
    try:
        assert progress.directory is not None
        index = frame - progress.dropped
        list(progress.directory.frames(index, index + 1))
    except PyorchError:
        return False
    return True


def _drop_frames(progress: RunProgress) -> None:
    """Those that no observable needs any more. The latest always stays."""
    seen = min([progress.analysed, *(task.first for task in progress.tasks)])
    if progress.directory and seen > progress.dropped and len(progress.directory) > 1:
        simulation.drop_frames(progress.run.path, progress.goal.frame_steps[seen - 1])


def _analyse(
    run: Run, ledger: Ledger, tasks: list[Task], first: int, last: int, stop: Callable[[], bool]
) -> bool:
    """Feed the frames from `first` up to `last` to the tasks in one pass, and save their states."""
    working, failed = [], []
    for task in tasks:
        try:
            working.append((task, *_started(run, ledger, task)))
        except PyorchError as error:
            failed.append((task, str(error)))
    trajectory = read(run.path)
    offset = run.settings.frame_steps.index(trajectory[0].step)
    for index, frame in enumerate(trajectory.frames(first - offset, last - offset), first):
        if stop():
            return False
        for task, measurement, _ in working:
            if index >= task.first:
                measurement.add(frame)

    is_final = last == len(run.settings.frame_steps)
    for task, measurement, record in working:
        measurement.state()  # which may fail too
        try:
            numbers = measurement.scalars()
            if measurement.frames < last and not record.earlier:
                numbers = unreliable(numbers, "the results of the first frames are lost")
            record.scalars = {name: list(each) for name, each in numbers.items()}
            record.uncorrelated = measurement.uncorrelated()
        except NotApplicable as reason:
            record.remark = str(reason)
        except PyorchError as error:
            # An observable may have no numbers until it has seen enough frames.
            if measurement.failure or is_final:
                failed.append((task, str(error)))
                continue
        file = ledger.save_state(task.planned, measurement, last)
        ledger.put(task.planned, replace(record, frames=last, file=file))
    for task, cause in failed:
        record = task.record or Record(task.planned.name, task.planned.request)
        ledger.put(task.planned, replace(record, failure=f"{task.planned.name} failed. {cause}"))
    return True


def _started(run: Run, ledger: Ledger, task: Task) -> tuple[Measurement, Record]:
    planned, record = task.planned, task.record
    fresh = Record(planned.name, planned.request)
    if record is None or not record.frames:
        return planned.measurement(run.sweep), fresh
    if ledger.has_state(planned):
        return ledger.resumed(planned), replace(fresh, earlier=record.earlier)
    numbers = replace(record, failure="").numbers()
    earlier = {name: list(each._replace(weight=record.frames)) for name, each in numbers.items()}
    return planned.measurement(run.sweep), replace(fresh, earlier=earlier)

"""Simulates and analyses one run a stage at a time, so that its frames need not pile up."""

import time
from collections.abc import Callable
from dataclasses import replace

import pyorch
from pyorch import simulation
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.protocol import NotApplicable
from pyorch.errors import PyorchError
from pyorch.sweep.store.backlog import Backlog, Task
from pyorch.sweep.store.cost import frames_per_stage
from pyorch.sweep.store.folder import Run, saved_analysis
from pyorch.sweep.store.ledger import Ledger, Record, state_file
from pyorch.sweep.study.analysis import Wanted
from pyorch.sweep.study.options import AnalysisOptions
from pyorch.sweep.study.sections import EngineOptions


def advance(
    run: Run, options: AnalysisOptions, engine: EngineOptions, stop: Callable[[], bool]
) -> bool:
    """Work on `run` until it is done, which returns true, or until `stop` says so.

    If an observable fails, the rest is finished first, and then its error is raised. A change to
    the sweep's [analysis] takes effect at the next stage.
    """
    settings, failures = run.settings, dict[str, str]()
    while True:
        backlog = Backlog(run, options)
        backlog.require_consistent()
        _drop_frames(backlog, options)
        tasks = [task for task in backlog.tasks if task.wanted.key not in failures]
        if not tasks and backlog.ledger.through_step >= settings.steps:
            break
        began = time.monotonic()
        first = min((task.first for task in tasks), default=backlog.total)
        last = min(first + frames_per_stage(settings), backlog.total)
        end = settings.steps if last == backlog.total else settings.frame_steps[last - 1]
        directory = backlog.directory
        if directory is None or directory.step < end or not _holds(backlog, first):
            until = settings.time_at(end)
            directory = simulation.run(
                settings, run.path, until=until, stop=stop, **engine.model_dump()
            )
        due = [task for task in tasks if task.first < last or last == backlog.total]
        ledger = backlog.ledger
        is_complete = directory.step >= end and _analyse(run, ledger, due, first, last, stop)
        if is_complete:
            ledger.through_step = max(ledger.through_step, end)
        ledger.core_seconds += (time.monotonic() - began) * engine.ranks
        ledger.commit(run)
        if not is_complete:
            return False
        records = {task.wanted.key: ledger.records[task.wanted.key] for task in due}
        failures |= {key: record.failure for key, record in records.items() if record.failure}
        options = saved_analysis(run.sweep)
    if causes := [failures[task.wanted.key] for task in backlog.tasks]:
        remedy = "Mend it, and repeat the sweep."
        if backlog.dropped:
            remedy += " Earlier frames are gone, so if you change its code, delete this run too."
        advice = f"The run and its other results are complete. {remedy}"
        raise PyorchError("\n".join([*causes, advice]))
    return True


def _holds(backlog: Backlog, frame: int) -> bool:
    """False if the trajectory has been deleted, which a run makes good by computing it again."""
    try:
        assert backlog.directory is not None
        index = frame - backlog.dropped
        list(backlog.directory.frames(index, index + 1))
    except PyorchError:
        return False
    return True


def _drop_frames(backlog: Backlog, options: AnalysisOptions) -> None:
    """Those that no observable needs any more. The latest always stays."""
    if options.keep_trajectory or backlog.directory is None:
        return
    seen = min([backlog.analysed, *(task.first for task in backlog.tasks)])
    if seen > backlog.dropped and len(backlog.directory) > 1:
        simulation.drop_frames(backlog.run.path, backlog.run.settings.frame_steps[seen - 1])


def resumed(run: Run, wanted: Wanted, record: Record) -> Measurement:
    """The measurement as `record` has it."""
    measurement, file = wanted.measurement(run.sweep), run.analysis_path / record.file
    try:
        if record.is_version_1:
            measurement.adopt(file, record.frames)
        else:
            measurement.load(file)
    except PyorchError as error:
        raise PyorchError(
            f"{error} Once that file is deleted, the sweep measures afresh."
        ) from None
    return measurement


def can_resume(run: Run, wanted: Wanted, record: Record) -> bool:
    """False where an earlier pyorch left numbers, but no state that this one can continue."""
    is_own_state = record.file == state_file(run, wanted, record.frames).name
    return is_own_state or bool(record.is_version_1 and record.file)


def _analyse(
    run: Run, ledger: Ledger, tasks: list[Task], first: int, last: int, stop: Callable[[], bool]
) -> bool:
    """Feed the frames from `first` up to `last` to the tasks in one pass, and save their states."""
    working, failed = [], []
    for task in tasks:
        try:
            working.append((task, *_started(run, task)))
        except PyorchError as error:
            failed.append((task, str(error)))
    trajectory = pyorch.read(run.path)
    offset = run.settings.frame_steps.index(trajectory[0].step)
    for index, frame in enumerate(trajectory.frames(first - offset, last - offset), first):
        if stop():
            return False
        for task, measurement, _ in working:
            if index >= task.first:
                measurement.add(frame)

    is_final = last == len(run.settings.frame_steps)
    for task, measurement, record in working:
        record = replace(record, frames=last, scalars={}, failure="", remark="")
        measurement.state()  # which may fail too
        try:
            record.scalars = {name: list(each) for name, each in measurement.scalars().items()}
        except NotApplicable as reason:
            record.remark = str(reason)
        except PyorchError as error:
            # An observable may have no numbers until it has seen enough frames.
            if measurement.failure or is_final:
                failed.append((task, str(error)))
                continue
        file = state_file(run, task.wanted, last)
        measurement.save(file)
        ledger.put(task.wanted, replace(record, file=file.name))
    for task, cause in failed:
        record = task.record or Record(task.wanted.name, task.wanted.request)
        ledger.put(task.wanted, replace(record, failure=f"{task.wanted.name} failed. {cause}"))
    return True


def _started(run: Run, task: Task) -> tuple[Measurement, Record]:
    wanted, record = task.wanted, task.record
    fresh = Record(wanted.name, wanted.request)
    if record is None or not record.frames:
        return wanted.measurement(run.sweep), fresh
    if can_resume(run, wanted, record):
        return resumed(run, wanted, record), replace(fresh, earlier=record.earlier)
    numbers = replace(record, failure="").numbers()
    earlier = {name: list(each._replace(weight=record.frames)) for name, each in numbers.items()}
    return wanted.measurement(run.sweep), replace(fresh, earlier=earlier)

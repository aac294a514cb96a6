"""Which runs of a sweep are done, running, queued or failed."""

import math
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pyorch.errors import PyorchError
from pyorch.lock import is_locked
from pyorch.sweep import slurm
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.jobs import JobList, bad_nodes, describe_bad_nodes
from pyorch.sweep.store.progress import RunProgress
from pyorch.sweep.study.loading import Study

# A point has the first of these that any of its runs has.
STATUSES = ("failed", "running", "queued", "waiting", "done")


class RunState(NamedTuple):
    """`progress` is None if the run's files are damaged."""

    status: str
    cause: str
    progress: RunProgress | None


def status_table(sweep: Path, study: Study) -> pd.DataFrame:
    queue, runs = Queue(sweep), folder.runs_of(sweep, study.points)
    table = pd.DataFrame([_row(run, study, state_of(run, study, queue)) for run in runs])
    left = table.loc[table["status"] != "failed", "core_seconds_left"] / study.engine.ranks
    running = int((table["status"] == "running").sum())
    table.attrs["seconds_left"] = max(left.sum() / running, left.max()) if running else math.nan
    nodes = bad_nodes(sweep)
    table.attrs["warning"] = describe_bad_nodes(nodes, is_stopped=False) if nodes else ""
    return table


class Queue:
    """What Slurm says of the sweep's jobs. It is asked once, and only if a run is unfinished."""

    def __init__(self, sweep: Path) -> None:
        self._sweep, self._silence = sweep, ""

    @cached_property
    def _jobs(self) -> dict[str, slurm.Job]:
        try:
            return {job.id: job for job in JobList(self._sweep).serving()}
        except PyorchError as error:  # the folder may have been copied off the cluster
            self._silence = f"Its Slurm jobs cannot be seen from here. {error}"
            return {}

    @cached_property
    def _endings(self) -> dict[str, str]:
        with suppress(PyorchError):
            if not is_locked(self._sweep):  # else it is being worked on here
                return JobList(self._sweep).endings()
        return {}

    @cached_property
    def _waiting(self) -> str:
        notes = (job.note for job in self._jobs.values() if job.phase == "waiting")
        return next(notes, "")

    def is_running(self, run: Run) -> bool:
        """The locks of a job that died on another node take a minute to lapse."""
        if not claims.is_in_work(run):
            return False
        holder = claims.claimant(run)
        if holder is None or holder.is_alive or not holder.job:
            return True
        job = self._jobs.get(holder.job.partition(".")[0])
        return bool(self._silence) or (job is not None and job.phase != "waiting")

    def status_of_idle(self, run: Run) -> tuple[str, str]:
        """For an unfinished run that nobody works on: its status, and the cause."""
        last = folder.read_note(run.job_file)
        if claims.is_cancelled(self._sweep):
            return "waiting", "The sweep was cancelled. Repeat the sweep command to continue."
        if self._jobs:
            return "queued", self._jobs[last].note if last in self._jobs else self._waiting
        if self._silence or not self._endings:
            return "waiting", self._silence
        if nodes := bad_nodes(self._sweep):
            return "failed", describe_bad_nodes(nodes, is_stopped=True)
        return "failed", self._endings.get(last) or next(reversed(self._endings.values()))


def state_of(run: Run, study: Study, queue: Queue) -> RunState:
    progress, damage = None, ""
    try:
        found = RunProgress(run, study)
        if found.is_measured:
            return RunState("done", "", found)
        found.directory  # noqa: B018, which may be damaged too
        progress = found
    except PyorchError as error:
        damage = str(error)
    if queue.is_running(run):
        return RunState("running", "", progress)
    if cause := folder.read_note(run.failure_file) or damage:
        return RunState("failed", cause, progress)
    return RunState(*queue.status_of_idle(run), progress)


def _row(run: Run, study: Study, state: RunState) -> dict[str, Any]:
    fraction, left, progress = float(state.status == "done"), 0.0, state.progress
    if progress and state.status != "done":
        fraction, left = progress.fraction_simulated, progress.core_seconds_left
        live = progress.directory.progress if progress.directory else None
        if state.status == "running" and live and live.seconds_left is not None:
            left = live.seconds_left * study.engine.ranks
    return {
        "point": run.point.name,
        "repeat": run.repeat,
        "status": state.status,
        "fraction": fraction,
        "core_seconds_left": left,
        "cause": state.cause,
    }

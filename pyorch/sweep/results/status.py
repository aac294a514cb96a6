"""Which runs of a sweep are done, running, queued or failed."""

import math
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pyorch.errors import PyorchError
from pyorch.lock import is_locked
from pyorch.simulation import RunDirectory
from pyorch.sweep import slurm
from pyorch.sweep.store import claims, cost, folder, outcome, work
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.jobs import Jobs
from pyorch.sweep.study.loading import Study

# A point has the first of these that any of its runs has.
STATUSES = ("failed", "running", "queued", "waiting", "done")


def status_table(sweep: Path, study: Study) -> pd.DataFrame:
    queue = _Queue(sweep)
    table = pd.DataFrame([_row(run, study, queue) for run in folder.runs_of(sweep, study.points)])
    left = table.loc[table["status"] != "failed", "core_seconds_left"] / study.engine.ranks
    running = int((table["status"] == "running").sum())
    table.attrs["seconds_left"] = max(left.sum() / running, left.max()) if running else math.nan
    return table


class _Queue:
    """What Slurm says of the sweep's jobs. It is asked once, and only if a run is unfinished."""

    def __init__(self, sweep: Path) -> None:
        self._sweep, self._silence = sweep, ""

    @cached_property
    def _jobs(self) -> dict[str, slurm.Job]:
        try:
            return {job.id: job for job in Jobs(self._sweep).serving()}
        except PyorchError as error:  # the folder may have been copied off the cluster
            self._silence = f"Its Slurm jobs cannot be seen from here. {error}"
            return {}

    @cached_property
    def _endings(self) -> dict[str, str]:
        with suppress(PyorchError):
            if not is_locked(self._sweep):  # else it is being worked on here
                return Jobs(self._sweep).endings()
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
        last = outcome.last_job_of(run)
        if claims.is_cancelled(self._sweep):
            return "waiting", "The sweep was cancelled. Repeat the sweep command to continue."
        if self._jobs:
            return "queued", self._jobs[last].note if last in self._jobs else self._waiting
        if self._silence or not self._endings:
            return "waiting", self._silence
        return "failed", self._endings.get(last) or next(reversed(self._endings.values()))


def _row(run: Run, study: Study, queue: _Queue) -> dict[str, Any]:
    cause = ""
    try:
        is_done = work.is_finished(run, study)
        fraction, left = cost.fraction_simulated(run), cost.core_seconds_left(run)
        progress = RunDirectory(run.path).progress if RunDirectory.exists(run.path) else None
    except PyorchError as error:
        is_done, fraction, left, progress, cause = False, 0.0, 0.0, None, str(error)
    if is_done:
        status, left = "done", 0.0
    elif queue.is_running(run):
        status = "running"
        if progress and progress.seconds_left is not None:
            left = progress.seconds_left * study.engine.ranks
    elif cause := outcome.failure_of(run) or cause:
        status = "failed"
    else:
        status, cause = queue.status_of_idle(run)
    return {
        "point": run.point.name,
        "repeat": run.repeat,
        "status": status,
        "fraction": fraction,
        "core_seconds_left": left,
        "cause": cause,
    }

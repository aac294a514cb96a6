"""Keeps some workers busy with the runs of a sweep that nobody else works on.

A sweep on this machine is one pool, and every Slurm job is another.
"""

import subprocess
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.lock import Holder, RunBusy
from pyorch.simulation import estimate
from pyorch.sweep.run import workers
from pyorch.sweep.run.workers import InJob
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.jobs import JobList
from pyorch.sweep.store.progress import RunProgress, needs_work
from pyorch.sweep.study.loading import Study

_SECONDS_PER_TICK = 0.1
_SECONDS_PER_LOOK = 1.0  # at the folder, which a thousand jobs may share
_SECONDS_PER_RETRY = 60.0  # of the runs that others have


@dataclass
class _Task:
    run: Run
    study: Study
    worker: subprocess.Popen[bytes]
    claim: ExitStack
    mark: object  # how far the run was when the worker began
    is_outdated: bool = False

    def ask_to_stop(self) -> None:
        """A worker checkpoints and ends when its input closes, as it does if this process dies."""
        if self.worker.stdin:
            self.worker.stdin.close()


class Pool:
    """Works on up to `slots` runs at once, each in a worker process, the longest first.

    Args:
        job: The Slurm job that this pool is part of.
        first: The name of a run to take before the others.

    Attributes:
        elsewhere: The runs that it has left to others, with who had them when it first looked.
        fruitless: The runs that it had to stop before they saved anything.
        has_progressed: Whether any run has saved something, or failed.
        has_failures: Whether any run has failed.
        has_bad_node: Whether LAMMPS has turned out not to work here at all.
        was_interrupted: Whether Slurm or a dead node has taken the ranks of a run.
    """

    def __init__(
        self, sweep: Path, slots: int, job: InJob | None = None, first: str | None = None
    ) -> None:
        self._sweep, self._slots, self._job, self._first = sweep, slots, job, first
        self._revision: object = None
        self._waiting: deque[Run] = deque()
        self._active: dict[str, _Task] = {}
        self._started_jobs: tuple[float, set[str]] = 0.0, set()
        self.elsewhere: dict[str, tuple[Run, Holder | None]] = {}
        self.fruitless: list[Run] = []
        self.has_progressed = self.has_failures = False
        self.has_bad_node = self.was_interrupted = False

    @property
    def is_outdated(self) -> bool:
        return claims.revision(self._sweep) != self._revision

    def work(self, stop: Callable[[], object]) -> bool:
        """True once it has nothing to do. False if it was stopped or the sweep was cancelled."""
        next_look = next_retry = 0.0
        try:
            while not (stop() or self.was_interrupted or self.has_bad_node):
                if is_time_to_look := time.monotonic() >= next_look:
                    next_look = time.monotonic() + _SECONDS_PER_LOOK
                    if claims.is_cancelled(self._sweep):
                        break
                    self._follow_the_study()
                    if not self._waiting and (not self._active or next_look > next_retry):
                        next_retry = next_look + _SECONDS_PER_RETRY
                        self._waiting += (run for run, _ in self.elsewhere.values())
                while self._waiting and len(self._active) < self._slots:
                    self._try(self._waiting.popleft())
                if not self._active and is_time_to_look and self._others_are_alive():
                    return True
                time.sleep(_SECONDS_PER_TICK)
                for task in list(self._active.values()):
                    if task.worker.poll() is not None:
                        self._finish(task)
                        next_look = 0.0
        finally:
            for task in self._active.values():
                task.ask_to_stop()
            for task in list(self._active.values()):
                task.worker.wait()
                self._finish(task)
        return False

    def _follow_the_study(self) -> None:
        """After a change, look at every run afresh, and restart the workers that it concerns."""
        if not self.is_outdated:
            return
        self._revision = claims.revision(self._sweep)
        self._study = folder.saved_study(self._sweep)
        runs = folder.runs_of(self._sweep, self._study.points)
        self._runs = {run.name: run for run in runs}
        runs = [run for run in runs if needs_work(run, self._study)]
        points = {run.point.name: run.point for run in runs}
        seconds = {name: estimate(point.settings).core_seconds for name, point in points.items()}
        runs.sort(key=lambda run: (run.name != self._first, -seconds[run.point.name]))
        self._waiting = deque(runs)
        self.elsewhere.clear()
        for task in self._active.values():
            run = self._runs.get(task.run.name)
            is_same = run and run.settings == task.run.settings
            if not (is_same and self._study.analysis == task.study.analysis):
                task.is_outdated = True
                task.ask_to_stop()

    def _try(self, run: Run) -> None:
        earlier = self.elsewhere.pop(run.name, (run, None))[1]
        if run.name in self._active or not needs_work(run, self._study):
            return
        with ExitStack() as claim:
            try:
                attempt = self._job.allocation.attempt if self._job else ""
                claim.enter_context(claims.claim(run, attempt, self._is_suspended))
            except RunBusy:
                self.elsewhere[run.name] = run, earlier or claims.claimant(run)
                return
            except PyorchError as error:
                workers.fail(run, str(error))
                return
            if needs_work(run, self._study):  # the last claimant may have finished it just now
                _note_job(run, self._job.allocation.id if self._job else "")
                mark = _progress_mark(run, self._study)
                worker = workers.start(run, self._job)
                self._active[run.name] = _Task(run, self._study, worker, claim.pop_all(), mark)

    def _is_suspended(self, holder: Holder) -> bool:
        asked, attempts = self._started_jobs
        if holder.job and time.time() > asked + 30:
            with suppress(PyorchError):
                attempts = {job.attempt for job in JobList(self._sweep).queued()}
            self._started_jobs = time.time(), attempts
        return holder.job in attempts

    def _others_are_alive(self) -> bool:
        """The claim of a node that has just died looks like any other, until it lapses."""
        for run, earlier in self.elsewhere.values():
            now = claims.claimant(run)
            if not (now and earlier and (now.has_lapsed or now.has_lived_since(earlier))):
                return False
        return True

    def _finish(self, task: _Task) -> None:
        run, code = task.run, task.worker.returncode
        del self._active[run.name]
        with task.claim:
            task.ask_to_stop()
            if code < 0:
                cause = f"Its process was killed by signal {-code}, perhaps for lack of memory."
                code = workers.fail(run, cause, self._job)
            elif code not in (*workers.NO_FAILURES, workers.BAD_NODE):
                cause = f"Its process ended with exit code {code}; the sweep's output says why."
                code = code if run.failure_file.exists() else workers.fail(run, cause, self._job)
            if code == workers.DONE:
                _note_job(run, "")
        self.has_failures |= code not in workers.NO_FAILURES
        self.has_bad_node |= code == workers.BAD_NODE
        self.was_interrupted |= code == workers.REQUEUE
        if code == workers.STOPPED and _progress_mark(run, task.study) == task.mark:
            self.fruitless.append(run)
        else:
            self.has_progressed = True
        if task.is_outdated and run.name in self._runs:
            self._waiting.appendleft(self._runs[run.name])


def add_round(sweep: Path) -> bool:
    """Whether a sweep that has run out of work is given more. Hold `claims.planning`."""
    if folder.saved_study(sweep).refine is None or claims.is_cancelled(sweep):
        return False
    from pyorch.sweep.run import refinement

    return refinement.add_runs(sweep)


def _note_job(run: Run, job: str) -> None:
    with suppress(PyorchError, OSError):
        if job:
            files.write_text(run.job_file, job + "\n")
        else:
            run.job_file.unlink(missing_ok=True)


def _progress_mark(run: Run, study: Study) -> object:
    """A value that changes whenever work on the run has been saved."""
    with suppress(PyorchError):
        progress = RunProgress(run, study)
        frames = {key: record.frames for key, record in progress.ledger.records.items()}
        return progress.fraction_simulated, frames
    return None

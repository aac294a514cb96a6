"""Keeps some workers busy with the runs of a sweep that nobody else works on.

A sweep on this machine is one pool, and every Slurm job is another.
"""

import os
import subprocess
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.lock import Holder, RunBusy
from pyorch.simulation import estimate
from pyorch.sweep.slurm import Allocation
from pyorch.sweep.store import claims, folder, outcome, work
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.jobs import Jobs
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
        job: The Slurm job that this pool is part of, and its ranks per run.
        first: The name of a run to take before the others.

    Attributes:
        elsewhere: The runs that it has left to others, with who had them when it first looked.
        fruitless: The runs that it had to stop before they saved anything.
        has_progressed: Whether any run has saved something, or failed.
        has_failures: Whether any run has failed.
        was_interrupted: Whether Slurm or a dead node has taken the ranks of a run.
    """

    def __init__(
        self,
        sweep: Path,
        slots: int,
        job: tuple[Allocation, int] | None = None,
        first: str | None = None,
    ) -> None:
        self._sweep, self._slots, self._first = sweep, slots, first
        self._job = job[0] if job else None
        self._options = ["--in-job", str(job[1]), str(slots)] if job else []
        self._revision: object = None
        self._waiting: deque[Run] = deque()
        self._active: dict[str, _Task] = {}
        self._started_jobs: tuple[float, set[str]] = 0.0, set()
        self.elsewhere: dict[str, tuple[Run, Holder | None]] = {}
        self.fruitless: list[Run] = []
        self.has_progressed = self.has_failures = self.was_interrupted = False

    @property
    def is_outdated(self) -> bool:
        return claims.revision(self._sweep) != self._revision

    def work(self, stop: Callable[[], object]) -> bool:
        """True once it has nothing to do. False if it was stopped or the sweep was cancelled."""
        next_look = next_retry = 0.0
        try:
            while not (stop() or self.was_interrupted):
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
        points = sorted(self._study.points, key=lambda each: -estimate(each.settings).core_seconds)
        runs = sorted(folder.runs_of(self._sweep, points), key=lambda run: run.name != self._first)
        self._runs = {run.name: run for run in runs}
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
        if run.name in self._active or not self._is_wanted(run):
            return
        with ExitStack() as claim:
            try:
                attempt = self._job.attempt if self._job else ""
                claim.enter_context(claims.claim(run, attempt, self._is_suspended))
            except RunBusy:
                self.elsewhere[run.name] = run, earlier or claims.claimant(run)
                return
            except OSError as error:
                outcome.fail(run, f"Cannot write in {run.path}: {error.strerror}.")
                return
            if self._is_wanted(run):  # the last claimant may have finished it just now
                outcome.note_job(run, self._job.id if self._job else "")
                mark = _progress_mark(run, self._study)
                worker = start_worker(run, self._options)
                self._active[run.name] = _Task(run, self._study, worker, claim.pop_all(), mark)

    def _is_wanted(self, run: Run) -> bool:
        if run.failure_file.exists():
            return False
        with suppress(PyorchError):  # the worker meets the damage too, and records it
            return not work.is_finished(run, self._study)
        return True

    def _is_suspended(self, holder: Holder) -> bool:
        asked, attempts = self._started_jobs
        if holder.job and time.time() > asked + 30:
            with suppress(PyorchError):
                attempts = {job.attempt for job in Jobs(self._sweep).queued()}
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
                code = outcome.fail(run, cause, self._job)
            elif code not in (outcome.DONE, outcome.STOPPED, outcome.REQUEUE):
                cause = f"Its process ended with exit code {code}; the sweep's output says why."
                code = code if run.failure_file.exists() else outcome.fail(run, cause, self._job)
            if code == outcome.DONE:
                outcome.note_job(run, "")
        self.has_failures |= code not in (outcome.DONE, outcome.STOPPED, outcome.REQUEUE)
        self.was_interrupted |= code == outcome.REQUEUE
        if code == outcome.STOPPED and _progress_mark(run, task.study) == task.mark:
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


def start_worker(run: Run, options: list[str]) -> subprocess.Popen[bytes]:
    arguments = [str(run.sweep.absolute()), run.name, "--until-stdin-closes", *options]
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [*outcome.python_module("pyorch.sweep.worker"), *arguments],
        stdin=subprocess.PIPE,
        env=one_thread | os.environ,
        start_new_session=True,
    )


def _progress_mark(run: Run, study: Study) -> object:
    with suppress(PyorchError):
        return work.progress_mark(run, study)
    return None

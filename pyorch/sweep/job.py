"""What a Slurm job does: `python -m pyorch.sweep.job SWEEP --ranks N`."""

import argparse
import math
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.simulation.launch.signals import noting
from pyorch.sweep import slurm
from pyorch.sweep.results.table import write_table
from pyorch.sweep.run import workers
from pyorch.sweep.run.pool import Pool, add_round
from pyorch.sweep.run.submission import Submission, is_outdated, submit_again
from pyorch.sweep.slurm import Allocation
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.jobs import JobList, bad_nodes
from pyorch.sweep.store.progress import runs_to_do

_SECONDS_TO_CHECKPOINT = 120
_SECONDS_PER_QUESTION = 300
_SECONDS_TO_WAIT_FOR_ROOM = 100
# If LAMMPS has failed in that many jobs, the nodes are hardly to blame.
_MOST_BAD_NODES = 20
_TOO_SHORT = "The wall time ended before any progress. Use a longer wall_time."


class _Clock:
    """Says when to stop. It goes by Slurm's limit, which options and administrators can change.

    While Slurm does not answer, it goes by `deadline`, or else by `wall_seconds` from now.
    """

    def __init__(self, allocation: Allocation, wall_seconds: float, deadline: float | None) -> None:
        self._allocation, self._wall_seconds = allocation, wall_seconds
        self._stop_at = time.time() + _usable(wall_seconds) if deadline is None else deadline
        self._ask_at = 0.0

    def is_due(self) -> bool:
        if time.time() >= min(self._ask_at, self._stop_at):
            self._ask_at = time.time() + _SECONDS_PER_QUESTION
            if times := self._allocation.times():
                limit, used = times
                if 0 < limit - self._wall_seconds < 60:  # Slurm rounds up to whole minutes
                    limit = self._wall_seconds
                self._stop_at = time.time() + math.floor(_usable(limit) - used)
        return time.time() >= self._stop_at


def _usable(seconds: float) -> float:
    seconds = min(seconds, 1e9)
    return seconds - min(_SECONDS_TO_CHECKPOINT, seconds / 4)


def work_in_job(
    sweep: Path, ranks: int | None, first: str | None = None, deadline: float | None = None
) -> int:
    """Returns the exit code.

    A script of version 0.1.0 gives no `ranks`, but its `first` run and a `deadline`, and it
    requeues the job itself.
    """
    try:
        allocation, study = Allocation.current(), folder.saved_study(sweep)
        slots = allocation.launches(ranks, fill=study.slurm.runs_per_job is None) if ranks else 1
        job = workers.InJob(allocation, ranks or study.engine.ranks, slots)
        clock = _Clock(allocation, study.slurm.wall_seconds, deadline)
        with noting(signal.SIGTERM, signal.SIGINT) as signals:
            code = _work(sweep, Pool(sweep, slots, job, first), allocation, clock, signals)
            if code == workers.BAD_NODE:
                _leave_the_node(sweep, allocation, signals)
            elif code == workers.REQUEUE and ranks:
                _come_back(sweep, allocation, signals)
                return workers.DONE
        return code
    except (PyorchError, OSError) as error:
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return workers.FAILED


def _work(
    sweep: Path, pool: Pool, allocation: Allocation, clock: _Clock, signals: list[int]
) -> int:
    while True:
        is_idle = pool.work(lambda: signals or clock.is_due())
        if signals or (pool.was_interrupted and allocation.is_over()):
            return workers.STOPPED  # Slurm has decided what becomes of the job
        if pool.has_bad_node:
            return workers.BAD_NODE
        if not (is_idle or claims.is_cancelled(sweep)) and (pool.was_interrupted or clock.is_due()):
            break
        with claims.planning(sweep):
            if claims.is_cancelled(sweep) or (is_idle and not _is_needed(sweep, pool)):
                _retire(sweep, pool, allocation)
                return workers.FAILED if pool.has_failures else workers.DONE
        time.sleep(1)

    if not (pool.was_interrupted or pool.has_progressed):
        if not pool.fruitless:
            raise PyorchError(_TOO_SHORT)
        for run in pool.fruitless:
            workers.fail(run, _TOO_SHORT)
    print("pyorch: the job goes back into the queue.", flush=True)
    return workers.REQUEUE


def _is_needed(sweep: Path, pool: Pool) -> bool:
    """Whether there may be more to do for a pool that has run out of work."""
    if pool.is_outdated:
        return True
    if add_round(sweep):
        try:
            study = folder.saved_study(sweep)
            Submission(sweep, study, len(runs_to_do(sweep, study))).top_up()
        except PyorchError as error:
            print(f"warning: this job does the next round alone. {error}", file=sys.stderr)
        return True
    # A job that is just ending is about to free its runs.
    others = {holder.job.partition(".")[0] for _, holder in pool.elsewhere.values() if holder}
    with suppress(PyorchError):
        queue = JobList(sweep).queued() if others else []
        if any(job.phase == "ending" and job.id in others for job in queue):
            return True
    return any(claims.claimant(run) is None for run, _ in pool.elsewhere.values())


def _retire(sweep: Path, pool: Pool, allocation: Allocation) -> None:
    """The last job to leave writes the table, and takes the jobs that still wait with it."""
    jobs = JobList(sweep)
    jobs.retire(allocation.id)
    is_last = not any(claims.is_in_work(run) for run, _ in pool.elsewhere.values())
    if claims.is_cancelled(sweep) or not is_last:
        return
    study = folder.saved_study(sweep)
    write_table(sweep, study)
    if not runs_to_do(sweep, study):
        with suppress(PyorchError):
            slurm.cancel(job for job in jobs.serving() if job.phase == "waiting")


def _come_back(sweep: Path, allocation: Allocation, signals: list[int]) -> None:
    """Requeue this job. If the study now asks for other jobs, or Slurm refuses, hand over."""
    study, jobs = folder.saved_study(sweep), JobList(sweep)
    is_wanted = not is_outdated(jobs, allocation.id, study)
    with suppress(PyorchError):
        if limit := study.slurm.array_limit:
            is_wanted &= sum(job.phase != "ending" for job in jobs.serving()) <= limit
    if is_wanted and (allocation.requeue() or allocation.is_over()):
        return
    try:
        _hand_over(sweep, allocation, signals)
    except PyorchError as error:
        try:  # the study's new jobs may be the trouble
            with claims.planning(sweep):
                jobs = JobList(sweep)
                (own,) = (job for job in jobs.queued() if job.id == allocation.id)
                submit_again(sweep, jobs, own)
                jobs.retire(allocation.id)
        except (PyorchError, ValueError):
            raise PyorchError(f"This job can neither requeue nor submit: {error}") from None


def _leave_the_node(sweep: Path, allocation: Allocation, signals: list[int]) -> None:
    """Have this job's work, and the jobs that wait, go to other nodes."""
    if len(bad_nodes(sweep)) > _MOST_BAD_NODES:
        return
    with claims.planning(sweep):
        submission = Submission(sweep, folder.saved_study(sweep), 1)
        excluded = submission.plan.request.excluded
        with suppress(slurm.QueueFull):
            submission.try_out()  # which fails if no other node is left
            slurm.keep_off(excluded, (j for j in JobList(sweep).serving() if j.phase == "waiting"))
    _hand_over(sweep, allocation, signals, avoiding=excluded)


def _hand_over(sweep: Path, allocation: Allocation, signals: list[int], avoiding: str = "") -> None:
    """See that other jobs carry on, and retire; or else requeue.

    In a full queue, a job leaves the work to the sweep's other jobs. The last one waits until
    those have left, and its successor fits. It also waits for a Slurm that does not answer.
    """
    give_up_at = time.monotonic() + _SECONDS_TO_WAIT_FOR_ROOM
    while True:
        try:
            with claims.planning(sweep):
                study = folder.saved_study(sweep)
                if not claims.is_cancelled(sweep) and (runs := len(runs_to_do(sweep, study))):
                    Submission(sweep, study, runs).top_up(without=allocation.id)
                return JobList(sweep).retire(allocation.id)
        except PyorchError as error:
            may_pass = isinstance(error, slurm.QueueFull | slurm.NoAnswer)
            if (may_pass or not avoiding) and allocation.requeue(avoiding):
                return None
            if not may_pass or signals or time.monotonic() > give_up_at:
                raise
        time.sleep(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("--ranks", type=int, default=1)
    arguments = parser.parse_args()
    sys.exit(work_in_job(arguments.sweep, arguments.ranks))


if __name__ == "__main__":
    main()

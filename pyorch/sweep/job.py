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
from pyorch.sweep.run.pool import Pool, add_round
from pyorch.sweep.slurm import Allocation
from pyorch.sweep.store import claims, folder, outcome
from pyorch.sweep.store.jobs import Jobs, runs_to_do

_SECONDS_TO_CHECKPOINT = 120
_SECONDS_PER_QUESTION = 300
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


def work_in_job(sweep: Path, ranks: int) -> int:
    allocation, study = Allocation.current(), folder.saved_study(sweep)
    slots = allocation.launches(ranks, fill=study.slurm.runs_per_job is None)
    pool = Pool(sweep, slots, (allocation, ranks))
    clock = _Clock(allocation, study.slurm.wall_seconds, deadline=None)
    with noting(signal.SIGTERM, signal.SIGINT) as signals:
        code = _work(sweep, pool, allocation, clock, signals)
        if code == outcome.REQUEUE:
            _come_back(sweep, allocation)
    return outcome.DONE if code == outcome.REQUEUE else code


def work_as_released(sweep: Path, run: str, deadline: float) -> int:
    """For a job that version 0.1.0 queued: it begins with `run`, and its script requeues it."""
    try:
        allocation, study = Allocation.current(), folder.saved_study(sweep)
        pool = Pool(sweep, 1, (allocation, study.engine.ranks), first=run)
        clock = _Clock(allocation, study.slurm.wall_seconds, deadline)
        with noting(signal.SIGTERM, signal.SIGINT) as signals:
            return _work(sweep, pool, allocation, clock, signals)
    except (PyorchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return outcome.FAILED


def _work(
    sweep: Path, pool: Pool, allocation: Allocation, clock: _Clock, signals: list[int]
) -> int:
    while True:
        is_idle = pool.work(lambda: signals or clock.is_due())
        if signals or (pool.was_interrupted and allocation.is_over()):
            return outcome.STOPPED  # Slurm has decided what becomes of the job
        if not (is_idle or claims.is_cancelled(sweep)) and (pool.was_interrupted or clock.is_due()):
            break
        with claims.planning(sweep):
            if claims.is_cancelled(sweep) or (is_idle and not _is_needed(sweep, pool)):
                _retire(sweep, pool, allocation)
                return outcome.FAILED if pool.has_failures else outcome.DONE
        time.sleep(1)

    if not (pool.was_interrupted or pool.has_progressed):
        if not pool.fruitless:
            raise PyorchError(_TOO_SHORT)
        for run in pool.fruitless:
            outcome.fail(run, _TOO_SHORT)
    print("pyorch: the job goes back into the queue.", flush=True)
    return outcome.REQUEUE


def _is_needed(sweep: Path, pool: Pool) -> bool:
    """Whether there may be more to do for a pool that has run out of work."""
    if pool.is_outdated:
        return True
    if add_round(sweep):
        try:
            Jobs(sweep).top_up(folder.saved_study(sweep), runs_to_do(sweep))
        except PyorchError as error:
            print(f"warning: this job does the next round alone. {error}", file=sys.stderr)
        return True
    # A job that is just ending is about to free its runs.
    others = {holder.job.partition(".")[0] for _, holder in pool.elsewhere.values() if holder}
    with suppress(PyorchError):
        queue = Jobs(sweep).queued() if others else []
        if any(job.phase == "ending" and job.id in others for job in queue):
            return True
    return any(claims.claimant(run) is None for run, _ in pool.elsewhere.values())


def _retire(sweep: Path, pool: Pool, allocation: Allocation) -> None:
    """The last job to leave writes the table, and takes the jobs that still wait with it."""
    from pyorch.sweep.results.sweep import Sweep

    jobs = Jobs(sweep)
    jobs.retire(allocation.id)
    is_last = not any(claims.is_in_work(run) for run, _ in pool.elsewhere.values())
    if claims.is_cancelled(sweep) or not is_last:
        return
    Sweep(sweep).write_table()
    if not runs_to_do(sweep):
        with suppress(PyorchError):
            slurm.cancel(job for job in jobs.serving() if job.phase == "waiting")


def _come_back(sweep: Path, allocation: Allocation) -> None:
    """Requeue this job. If the study now asks for another, or Slurm refuses, submit a new one."""
    study = folder.saved_study(sweep)
    is_outdated = Jobs(sweep).is_outdated(allocation.id, study)
    if not is_outdated and (allocation.requeue() or allocation.is_over()):
        return
    with claims.planning(sweep):
        jobs = Jobs(sweep)
        try:
            jobs.top_up(study, runs_to_do(sweep), without=allocation.id)
        except PyorchError as error:
            if not (is_outdated and allocation.requeue()):
                raise PyorchError(f"This job can neither requeue nor submit: {error}") from None
        else:
            jobs.retire(allocation.id)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("--ranks", type=int, default=1)
    arguments = parser.parse_args()
    try:
        sys.exit(work_in_job(arguments.sweep, arguments.ranks))
    except (PyorchError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()

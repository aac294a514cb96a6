"""Stopping a sweep without losing work."""

import time

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.sweep import slurm
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.jobs import Jobs

_SECONDS_TO_OBEY = 180
_SECONDS_TO_GIVE_UP = 270


def cancel_sweep(sweep: PathLike) -> list[str]:
    """Stop a sweep at fresh checkpoints, and return the names of the runs that were going.

    It stops Slurm jobs and a sweep on any machine that shares the folder, and waits until they
    have ended. Running or submitting the study again continues it.

    Args:
        sweep: A sweep directory, or the study file beside it.
    """
    path = Sweep(sweep).path
    with claims.planning(path):
        runs = folder.runs_of(path, folder.saved_study(path).points)
        stopped = [run for run in runs if claims.is_in_work(run)]
        claims.ask_to_stop(path)

    # scancel would kill the ranks, so a job that has a run is left to stop by itself.
    started, pause = time.monotonic(), 0.5
    while claims.is_cancelled(path):
        waited = time.monotonic() - started
        # Elsewhere the jobs read the request from the folder, once they start.
        queue = Jobs(path).queued() if slurm.is_available() else []
        going = [run for run in runs if claims.is_in_work(run)]
        if not queue and not going:
            Sweep(path).write_table()
            break
        if waited > _SECONDS_TO_GIVE_UP:
            names = [*(f"job {job.id}" for job in queue), *(run.name for run in going)]
            raise PyorchError(f"{names[0]} has not stopped yet. `pyorch status` follows it.")
        busy = {holder.job for run in going if (holder := claims.claimant(run))}
        slurm.cancel(
            job
            for job in queue
            if job.phase != "ending" and (job.attempt not in busy or waited > _SECONDS_TO_OBEY)
        )
        time.sleep(pause)
        pause = min(10, 1.5 * pause)
    return [run.name for run in stopped]

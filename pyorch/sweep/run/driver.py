"""Starting, submitting and stopping a sweep."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pyorch import files
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.lock import locked
from pyorch.simulation.launch.programs import find_programs
from pyorch.simulation.launch.signals import noting
from pyorch.sweep import slurm
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.results.table import write_table
from pyorch.sweep.run.cores import available_cores
from pyorch.sweep.run.cost import SweepEstimate, auto_hint
from pyorch.sweep.run.pool import Pool, add_round
from pyorch.sweep.run.submission import Submission
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.jobs import JobList, forgive_bad_nodes
from pyorch.sweep.store.placement import Placement, place, record_study
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study.loading import Study, StudySource, load_study

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_TO_OBEY = 180
_SECONDS_TO_GIVE_UP = 270


def run_sweep(
    study: StudySource,
    out: PathLike | None = None,
    *,
    cores: int | None = None,
    progress: Callable[[Sweep], object] | None = None,
    hint: Callable[[str], object] | None = None,
) -> "pd.DataFrame":
    """Run a study on this machine, or continue it, and return its table with a row per point.

    A failing run does not stop the rest: see the columns `status` and `cause`. Runs that Slurm
    jobs are working on are left to them.

    Args:
        study: A study file, or a dictionary with its content.
        out: The sweep directory. Default: beside the study file, under its name.
        cores: The most to use at once. Default: all that this process may use.
        progress: Called with the `Sweep` several times a second.
        hint: Called at the start with advice, if the runs could cost much less.
    """
    if cores is not None and cores < 1:
        raise PyorchError(f"cores must be 1 or more, not {cores}.")
    plan, path = load_study(study), directory_for(study, out)
    cores = cores or available_cores()
    if plan.engine.ranks > cores:
        raise PyorchError(
            f"Each run wants {plan.engine.ranks} ranks, and there are {cores} cores. Lower ranks "
            "in [engine], raise --cores, or use --slurm."
        )
    find_programs(**plan.engine.model_dump())
    with _opened(path):
        with claims.planning(path):
            placement = _record(path, plan, hint)
        plan = placement.study
        if placement.left or plan.refine:
            _work_here(path, cores // plan.engine.ranks, progress)
            plan = folder.saved_study(path)
        table = write_table(path, plan)
    if unfinished := int((table["status"] != "done").sum()):
        message = f"{unfinished} of {len(table)} points did not finish. `pyorch status` says why."
        warnings.warn(message, PyorchWarning, stacklevel=2)
    return table


def submit_sweep(
    study: StudySource,
    out: PathLike | None = None,
    *,
    hint: Callable[[str], object] | None = None,
) -> list[str]:
    """Hand the unfinished runs of a study to Slurm, and return the ids of the job arrays.

    Jobs that are in the queue already count, and only those that are missing are submitted. Nothing
    has to stay alive afterwards. The arguments are those of `run_sweep`.
    """
    plan, path = load_study(study), directory_for(study, out)
    with _opened(path), claims.planning(path):
        placement = _record(path, plan, hint)
        plan, runs = placement.study, placement.left
        if add_round(path):
            plan = folder.saved_study(path)
            runs = runs_to_do(path, plan)
        if not runs:
            write_table(path, plan)
            return []
        try:
            return Submission(path, plan, len(runs)).top_up()
        except PyorchError:
            if before := placement.before:  # its jobs must not take themselves for outdated
                engine = plan.engine.replace(ranks=before.engine.ranks)
                folder.save_study(path, replace(plan, slurm=before.slurm, engine=engine, text=""))
            raise


def estimate_sweep(study: StudySource, out: PathLike | None = None) -> SweepEstimate:
    """Check a study, and estimate its time and disk space. Writes nothing."""
    plan, path = load_study(study), directory_for(study, out)
    return SweepEstimate.of(path, place(path, plan))


def cancel_sweep(sweep: PathLike) -> list[str]:
    """Stop a sweep at fresh checkpoints, and return the names of the runs that were going.

    It stops Slurm jobs and a sweep on any machine that shares the folder, and waits until they
    have ended. Running or submitting the study again continues it.

    Args:
        sweep: A sweep directory, or the study file beside it.
    """
    path = Sweep(sweep).path
    files.require_writable(path)
    with claims.planning(path):
        runs = folder.runs_of(path, folder.saved_study(path).points)
        stopped = [run for run in runs if claims.is_in_work(run)]
        claims.ask_to_stop(path)
        if slurm.is_available():
            JobList(path).reconcile()

    # scancel would kill the ranks, so a job that has a run is left to stop by itself.
    started, pause = time.monotonic(), 0.5
    while claims.is_cancelled(path):
        waited = time.monotonic() - started
        # Elsewhere the jobs read the request from the folder, once they start.
        queue = JobList(path).queued() if slurm.is_available() else []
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


def directory_for(study: StudySource, out: PathLike | None) -> Path:
    if out is not None:
        return Path(out)
    if isinstance(study, Mapping):
        raise PyorchError("A study given as a dictionary needs `out`, the directory for its runs.")
    return folder.default_directory(study)


@contextmanager
def _opened(path: Path) -> Iterator[None]:
    """Make the sweep's folder, and keep other sweep commands out of it."""
    if (path / folder.MANIFEST).exists():
        with folder.reading_manifest(path):  # refuses a newer format
            pass
    elif (path / folder.TABLE).exists() and not (path / "runs").is_dir():
        raise PyorchError(
            f"{path} is not a sweep directory, and has a {folder.TABLE}. Use another."
        )
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PyorchError(
            f"Cannot make {path}: {error.strerror}. Choose another with --out."
        ) from None
    with locked(path):
        yield


def _record(path: Path, study: Study, hint: Callable[[str], object] | None) -> Placement:
    placement = record_study(path, study)
    forgive_bad_nodes(path)
    with suppress(PyorchError):  # the folder may have been copied off the cluster
        JobList(path).reconcile()
    if hint and (advice := auto_hint(placement.left)):
        hint(advice)
    return placement


def _work_here(path: Path, slots: int, progress: Callable[[Sweep], object] | None) -> None:
    sweep, pool = Sweep(path), Pool(path, slots)
    # SIGTERM waits until the workers have their checkpoints.
    with noting(signal.SIGTERM) as terminated:

        def must_stop() -> bool:
            if progress:
                progress(sweep)
            return bool(terminated)

        while pool.work(must_stop):
            with claims.planning(path):
                if not add_round(path):
                    break
    if terminated:
        signal.raise_signal(signal.SIGTERM)

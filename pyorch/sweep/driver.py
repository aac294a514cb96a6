"""Starting a sweep: checking it against what the directory holds, and handing out the runs."""

import math
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.lock import is_locked, locked
from pyorch.simulation import RunDirectory, SettingError
from pyorch.simulation.programs import find_programs
from pyorch.sweep import cost, folder, slurm
from pyorch.sweep.folder import Run
from pyorch.sweep.ledger import Ledger
from pyorch.sweep.pool import available_cores, run_pool
from pyorch.sweep.results import Sweep
from pyorch.sweep.study import Study, StudySource, load_study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SweepEstimate:
    """What is left to do. Times are good to about a factor of two."""

    points: int
    runs: int
    runs_left: int
    core_hours: float
    longest_run_hours: float  # on one core
    kept_bytes: float  # when every run has finished
    bytes_per_running: float  # besides, for each run in progress
    slurm_script: str


def run_sweep(
    study: StudySource,
    out: PathLike | None = None,
    *,
    cores: int | None = None,
    progress: Callable[[Sweep], object] | None = None,
) -> "pd.DataFrame":
    """Run a study on this machine, or continue it, and return its table with a row per point.

    A failing run does not stop the rest: see the columns `status` and `cause`.

    Args:
        study: A study file, or a dictionary with its content.
        out: The sweep directory. Default: beside the study file, under its name.
        cores: The most to use at once. Default: all.
        progress: Called with the `Sweep` several times a second.
    """
    from pyorch.analysis.results import save_result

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
    with _opened(path, plan) as runs:
        sweep = Sweep(path)
        run_pool(runs, cores // plan.engine.ranks, lambda: progress and progress(sweep))
        table = sweep.table()
        save_result(table, path / folder.TABLE)
    if unfinished := int((table["status"] != "done").sum()):
        message = f"{unfinished} of {len(table)} points did not finish. `pyorch status` says why."
        warnings.warn(message, PyorchWarning, stacklevel=2)
    return table


def submit_sweep(study: StudySource, out: PathLike | None = None) -> list[str]:
    """Hand the unfinished runs of a study to Slurm, and return the ids of the job arrays.

    Runs that are in the queue already stay there. Nothing has to stay alive afterwards.
    """
    plan, path = load_study(study), directory_for(study, out)
    with _opened(path, plan) as runs:
        return slurm.submit(path, plan, runs)


def estimate_sweep(study: StudySource, out: PathLike | None = None) -> SweepEstimate:
    """Check a study, and estimate its time and disk space. Writes nothing."""
    plan, path = load_study(study), directory_for(study, out)
    runs = folder.runs_of(path, plan.points)
    outdated = {run.name for run in runs if _holds_only_an_outdated_start(run, plan)}
    left = [run for run in runs if run.name in outdated or not _is_finished(run, plan)]
    hours = [cost.core_seconds_left(run, cost.steps_done(run)) / 3600 for run in left]
    disk = [
        (cost.disk_bytes(point.settings, plan.analysis), point.repeats) for point in plan.points
    ]
    return SweepEstimate(
        points=len(plan.points),
        runs=len(runs),
        runs_left=len(left),
        core_hours=math.fsum(hours),
        longest_run_hours=max(hours, default=0),
        kept_bytes=sum(kept * repeats for (kept, _), repeats in disk),
        bytes_per_running=max(running for (_, running), _ in disk),
        slurm_script=slurm.job_script(path, plan, left) if left else "",
    )


def directory_for(study: StudySource, out: PathLike | None) -> Path:
    if out is not None:
        return Path(out)
    if isinstance(study, Mapping):
        raise PyorchError("A study given as a dictionary needs `out`, the directory for its runs.")
    return folder.default_directory(study)


@contextmanager
def _opened(path: Path, study: Study) -> Iterator[list[Run]]:
    """Lock the sweep, record the study, and yield its unfinished runs, the longest first."""
    if (path / folder.MANIFEST).exists():
        folder.read_record(path / folder.MANIFEST)  # refuses a newer format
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
        runs = folder.runs_of(path, study.points)
        for run in [run for run in runs if _holds_only_an_outdated_start(run, study)]:
            shutil.rmtree(run.path)
        folder.save_study(path, study)
        left = [run for run in runs if not _is_finished(run, study)]
        for run in left:
            run.failure_file.unlink(missing_ok=True)
        yield sorted(left, key=lambda run: -cost.core_seconds_left(run, cost.steps_done(run)))


def _is_finished(run: Run, study: Study) -> bool:
    if not Ledger.of(run, study.analysis).covers(run):
        return False
    return study.analysis.keep_trajectory or len(RunDirectory(run.path)) <= 1


def _holds_only_an_outdated_start(run: Run, study: Study) -> bool:
    """Whether a run has other settings but never got anywhere. Refuses those that did."""
    if not RunDirectory.exists(run.path):
        return False
    directory = RunDirectory(run.path)
    try:
        run.settings.require_same_physics(directory.settings, run.path)
    except SettingError:
        if directory.step or is_locked(run.analysis_path):
            raise
        return True
    was, wanted = Ledger.stored_options(run), study.analysis.measured()
    changed = [name for name in was if was[name] != wanted.get(name)]
    if changed and len(directory) < len(directory.settings.frame_steps_through(directory.step)):
        raise PyorchError(
            f"{run.path} was analysed with {changed[0]} = {was[changed[0]]}, and its frames have "
            "been dropped. Repeat the earlier [analysis], or use another directory."
        )
    return False

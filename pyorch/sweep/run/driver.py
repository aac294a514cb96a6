"""Starting a sweep: checking it against what the directory holds, and handing out the runs."""

import math
import signal
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.lock import locked
from pyorch.simulation.launch.programs import find_programs
from pyorch.simulation.launch.signals import noting
from pyorch.sweep import slurm
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.run.cores import available_cores
from pyorch.sweep.run.pool import Pool, add_round
from pyorch.sweep.store import claims, cost, folder, work
from pyorch.sweep.store.jobs import Jobs, plan_jobs, runs_to_do
from pyorch.sweep.study.loading import Study, StudySource, load_study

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
    hint: str | None  # how the runs could cost less
    _sweep: Path = field(repr=False)
    _study: Study = field(repr=False)

    @property
    def slurm_script(self) -> str:
        """The script of the first job array. Only this asks Slurm, if it is there."""
        if not self.runs_left:
            return ""
        plan = plan_jobs(self._sweep, self._study, self.runs_left)
        return slurm.script(plan.request, min(plan.jobs, plan.array_size))


def run_sweep(
    study: StudySource,
    out: PathLike | None = None,
    *,
    cores: int | None = None,
    progress: Callable[[Sweep], object] | None = None,
) -> "pd.DataFrame":
    """Run a study on this machine, or continue it, and return its table with a row per point.

    A failing run does not stop the rest: see the columns `status` and `cause`. Runs that Slurm
    jobs are working on are left to them.

    Args:
        study: A study file, or a dictionary with its content.
        out: The sweep directory. Default: beside the study file, under its name.
        cores: The most to use at once. Default: all that this process may use.
        progress: Called with the `Sweep` several times a second.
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
            _record(path, plan)
        # SIGTERM waits until the workers have their checkpoints.
        with noting(signal.SIGTERM) as terminated:
            pool = Pool(path, cores // plan.engine.ranks)
            while pool.work(_asking(Sweep(path), progress, terminated)):
                with claims.planning(path):
                    if not add_round(path):
                        break
        if terminated:
            signal.raise_signal(signal.SIGTERM)
        table = Sweep(path).write_table()
    if unfinished := int((table["status"] != "done").sum()):
        message = f"{unfinished} of {len(table)} points did not finish. `pyorch status` says why."
        warnings.warn(message, PyorchWarning, stacklevel=2)
    return table


def submit_sweep(study: StudySource, out: PathLike | None = None) -> list[str]:
    """Hand the unfinished runs of a study to Slurm, and return the ids of the job arrays.

    Jobs that are in the queue already count, and only those that are missing are submitted. Nothing
    has to stay alive afterwards.
    """
    plan, path = load_study(study), directory_for(study, out)
    with _opened(path), claims.planning(path):
        _record(path, plan)
        add_round(path)
        if runs := runs_to_do(path):
            return Jobs(path).top_up(plan, runs)
        Sweep(path).write_table()
    return []


def estimate_sweep(study: StudySource, out: PathLike | None = None) -> SweepEstimate:
    """Check a study, and estimate its time and disk space. Writes nothing."""
    plan, path = load_study(study), directory_for(study, out)
    runs = folder.runs_of(path, plan.points)
    left = work.runs_left(path, plan)
    hours = [cost.core_seconds_left(run) / 3600 for run in left]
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
        hint=cost.auto_hint(left),
        _sweep=path,
        _study=plan,
    )


def directory_for(study: StudySource, out: PathLike | None) -> Path:
    if out is not None:
        return Path(out)
    if isinstance(study, Mapping):
        raise PyorchError("A study given as a dictionary needs `out`, the directory for its runs.")
    return folder.default_directory(study)


def _asking(
    sweep: Sweep, progress: Callable[[Sweep], object] | None, signals: list[int]
) -> Callable[[], bool]:
    def must_stop() -> bool:
        if progress:
            progress(sweep)
        return bool(signals)

    return must_stop


@contextmanager
def _opened(path: Path) -> Iterator[None]:
    """Make the sweep's folder, and keep other sweep commands out of it."""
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
        yield


def _record(path: Path, study: Study) -> None:
    """Make `study` what the sweep wants, and forget old failures."""
    work.record_study(path, study)
    for run in folder.runs_of(path, folder.saved_study(path).points):
        run.failure_file.unlink(missing_ok=True)
    claims.ask_to_work(path)
    with suppress(PyorchError):  # the folder may have been copied off the cluster
        Jobs(path).forget_ended()

"""Which runs of a sweep are done, running, queued or failed."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pyorch.errors import PyorchError
from pyorch.lock import is_locked
from pyorch.simulation import RunDirectory
from pyorch.sweep import folder, slurm, work
from pyorch.sweep.folder import Run
from pyorch.sweep.study import Study

# A point has the first of these that any of its runs has.
STATUSES = ("failed", "running", "queued", "waiting", "done")


def status_table(sweep: Path, study: Study) -> pd.DataFrame:
    jobs, alive = slurm.submitted(sweep), None
    with suppress(PyorchError):  # the directory may have been copied off the cluster
        alive = slurm.queued(sweep)
    ended = (
        {}
        if alive is None or is_locked(sweep)
        else {name: job for name, job in jobs.items() if name not in alive}
    )
    runs = folder.runs_of(sweep, study.points)
    table = pd.DataFrame(
        [_status(run, study, run.name in (alive or ()), ended.get(run.name)) for run in runs]
    )
    left = table.loc[table["status"] != "failed", "core_seconds_left"] / study.engine.ranks
    running = int((table["status"] == "running").sum())
    table.attrs["seconds_left"] = max(left.sum() / running, left.max()) if running else math.nan
    return table


def _status(run: Run, study: Study, is_queued: bool, ended_job: str | None) -> dict[str, Any]:
    cause = ""
    try:
        is_done = work.is_finished(run, study)
        fraction, left = work.fraction_simulated(run), work.core_seconds_left(run)
        progress = RunDirectory(run.path).progress if RunDirectory.exists(run.path) else None
    except PyorchError as error:
        is_done, fraction, left, progress, cause = False, 0.0, 0.0, None, str(error)
    if is_done:
        status, left = "done", 0.0
    elif is_locked(run.analysis_path):
        status = "running"
        if progress and progress.seconds_left is not None:
            left = progress.seconds_left * study.engine.ranks
    elif is_queued:
        status = "queued"
    else:
        with suppress(FileNotFoundError):
            cause = run.failure_file.read_text(encoding="utf-8").strip()
        if ended_job and not cause:
            cause = f"Its Slurm job ended early. See {run.sweep / 'slurm' / ended_job}.log."
        status = "failed" if cause else "waiting"
    return {
        "point": run.point.name,
        "repeat": run.repeat,
        "status": status,
        "fraction": fraction,
        "core_seconds_left": left,
        "cause": cause,
    }

"""How a worker ends: its exit codes, and what is noted beside its run."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.sweep.slurm import MORE_MEMORY, Allocation
from pyorch.sweep.store.folder import Run

# Job scripts of version 0.1.0 requeue their job on 75.
DONE, FAILED, REQUEUE, STOPPED = 0, 1, 75, 76


def python_module(name: str) -> list[str]:
    return [sys.executable, "-P", "-m", name]


def fail(run: Run, cause: str, job: Allocation | None = None) -> int:
    """Record a failure, unless it came from the end of the job. Returns the exit code."""
    if job and (why := job.interruption()):
        print(f"{run.name} was interrupted {why}: {cause}", file=sys.stderr, flush=True)
        return REQUEUE
    if job and re.search("Killed|(?i:memory)", cause):
        cause += f"\nSlurm kills processes at the memory limit of job {job.id}. {MORE_MEMORY}"
    print(f"{run.name} failed: {cause}", file=sys.stderr, flush=True)
    with suppress(PyorchError):  # a full disk
        files.write_text(run.failure_file, cause + "\n")
    return FAILED


def failure_of(run: Run) -> str:
    return _read(run.failure_file)


def note_job(run: Run, job: str) -> None:
    """Say which job has taken up the run. Empty: none."""
    with suppress(PyorchError):
        if job:
            files.write_text(_job_file(run), job + "\n")
        else:
            _job_file(run).unlink(missing_ok=True)


def last_job_of(run: Run) -> str:
    return _read(_job_file(run))


def _job_file(run: Run) -> Path:
    return run.path / "job.txt"


def _read(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace").strip()
    except FileNotFoundError:
        return ""

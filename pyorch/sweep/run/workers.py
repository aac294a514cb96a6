"""Starting a worker process, and judging how it has ended."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.sweep.slurm import MORE_MEMORY, Allocation
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.jobs import note_bad_node
from pyorch.sweep.study.sections import EngineOptions

# Exit codes. Job scripts of version 0.1.0 requeue their job on 75.
DONE, FAILED, REQUEUE, STOPPED, BAD_NODE = 0, 1, 75, 76, 77
NO_FAILURES = (DONE, STOPPED, REQUEUE)
_SECONDS_FOR_A_TRIAL = 240


@dataclass(frozen=True)
class InJob:
    """A Slurm job that works on `slots` runs at once. It keeps the `ranks` that it asked for."""

    allocation: Allocation
    ranks: int
    slots: int

    def engine(self, given: EngineOptions) -> EngineOptions:
        if given.launcher or self.ranks == 1:
            return given.replace(ranks=self.ranks)
        # The MPI that comes with pyorch speaks PMI-2. A site's own follows the site's default.
        launcher = self.allocation.launcher(pmi2=not given.lmp, one_of_several=self.slots > 1)
        return given.replace(ranks=self.ranks, launcher=launcher)


def python_module(name: str) -> list[str]:
    return [sys.executable, "-P", "-m", name]


def start(run: Run, job: InJob | None) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        _command(run.sweep, job, run.name, "--until-stdin-closes"),
        stdin=subprocess.PIPE,
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | os.environ,
        start_new_session=True,
    )


def fail(run: Run, cause: str, job: InJob | None = None) -> int:
    """Record a failure, unless the job's end or its node is to blame. Returns the exit code."""
    if job:
        allocation = job.allocation
        fault = "" if allocation.interruption() else _fault_of_the_node(run.sweep, job)
        if why := allocation.interruption():  # which may have begun during the trial
            print(f"{run.name} was interrupted {why}: {cause}", file=sys.stderr, flush=True)
            return REQUEUE
        if fault:
            print(f"LAMMPS cannot run on {allocation.nodes}: {fault}", file=sys.stderr, flush=True)
            with suppress(PyorchError):
                note_bad_node(run.sweep, allocation, fault)
            return BAD_NODE
        if re.search("Killed|(?i:memory)", cause):
            cause += f"\nSlurm kills processes at the memory limit of job {allocation.id}. "
            cause += MORE_MEMORY
    print(f"{run.name} failed: {cause}", file=sys.stderr, flush=True)
    with suppress(PyorchError):  # a full disk
        files.write_text(run.failure_file, cause + "\n")
    return FAILED


def _fault_of_the_node(sweep: Path, job: InJob) -> str:
    """Why not even a few steps of a dilute system succeed here, or nothing if they do."""
    try:
        trial = subprocess.run(
            _command(sweep, job, "--trial"),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_FOR_A_TRIAL,
        )
    except subprocess.TimeoutExpired:
        return "It hangs."
    except OSError as error:
        return f"Python does not start: {error.strerror}."
    said = " ".join(trial.stderr.decode(errors="replace").split())[-400:]
    return (said or f"A trial ended with code {trial.returncode}.") if trial.returncode else ""


def _command(sweep: Path, job: InJob | None, *arguments: str) -> list[str]:
    in_job = ["--in-job", str(job.ranks), str(job.slots)] if job else []
    return [*python_module("pyorch.sweep.worker"), str(sweep.absolute()), *arguments, *in_job]

"""Small studies, and watching their processes."""

import psutil
from simulation.support import wait_for

from pyorch import PyorchError, Sweep
from pyorch.sweep.run.stages import advance
from pyorch.sweep.run.workers import fail
from pyorch.sweep.store import folder
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study.loading import load_study

SMALL = {"pe": 4, "phi": 0.2, "box": 12, "time": 0.2, "sample_every": 0.01}
SMALL_TEXT = "pe = 4\nphi = 0.2\nbox = 12\ntime = 0.2\nsample_every = 0.01\n"
POINT = "pe4_phi0.2_kappa2"
LEAN = {"structure": False, "g": False}


def run_here(study, out):
    """`run_sweep` in this process, which spares the start of a worker for each run."""
    record_study(out, load_study(study))
    return finish_here(out)


def finish_here(out):
    saved = folder.saved_study(out)
    for run in runs_to_do(out, saved):
        try:
            assert advance(run, saved, saved.engine, stop=lambda: False)
        except PyorchError as error:
            fail(run, str(error))
    return Sweep(out).write_table()


def stored(out, pattern="*.npz"):
    """When each of the analysis's files was written."""
    files = out.glob(f"runs/*/*/analysis/{pattern}")
    return {str(file.relative_to(out / "runs")): file.stat().st_mtime_ns for file in files}


def wait_until(condition, seconds=180):
    return wait_for(condition, seconds)


def processes_in(folder):
    """The workers and LAMMPS processes of the sweeps under `folder`."""
    return [
        process
        for process in psutil.process_iter(["cwd", "cmdline", "status", "name"])
        if process.info["status"] != psutil.STATUS_ZOMBIE
        and (process.info["cwd"] or "").startswith(str(folder))
        and (
            process.info["name"] == "lmp"
            or "pyorch.sweep.worker" in (process.info["cmdline"] or ())
        )
    ]


def ranks_in(folder):
    return [process for process in processes_in(folder) if process.info["name"] == "lmp"]


def workers_in(folder):
    return [process for process in processes_in(folder) if process.info["name"] != "lmp"]

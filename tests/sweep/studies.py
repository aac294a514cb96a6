"""Small studies, and watching their processes."""

import psutil
from simulation.support import wait_for

SMALL = {"pe": 4, "phi": 0.2, "box": 12, "time": 0.2, "sample_every": 0.01}
SMALL_TEXT = "pe = 4\nphi = 0.2\nbox = 12\ntime = 0.2\nsample_every = 0.01\n"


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

"""Slurm's dialect. It knows nothing of studies or runs, and the rest nothing of its commands.

From a login node: ask what the `site` offers, `submit` the `script` of a `Request`, list the
`jobs` of the resulting `Array`, `cancel` them, and learn the `endings` of those that are gone.
Inside a job, `Allocation` tells what it was given, and for how long.
"""

from pyorch.sweep.slurm.allocation import Allocation
from pyorch.sweep.slurm.commands import NoAnswer, is_available, seconds_of
from pyorch.sweep.slurm.queue import (
    Array,
    Job,
    QueueFull,
    cancel,
    endings,
    jobs,
    keep_off,
    submit,
    try_out,
)
from pyorch.sweep.slurm.reasons import MORE_MEMORY
from pyorch.sweep.slurm.request import Request, Site, script, site

__all__ = [
    "MORE_MEMORY",
    "Allocation",
    "Array",
    "Job",
    "NoAnswer",
    "QueueFull",
    "Request",
    "Site",
    "cancel",
    "endings",
    "is_available",
    "jobs",
    "keep_off",
    "script",
    "seconds_of",
    "site",
    "submit",
    "try_out",
]

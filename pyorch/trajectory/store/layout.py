"""The names inside a run directory."""

import shlex

MANIFEST = "run.json"
DECK = "in.lammps"
START = "start.data"
TRAJECTORY = "trajectory.bin"
ENERGY = "energy.csv"
LOG = "log.lammps"
CHECKPOINTS = "checkpoints"
AUTO_STATE = ".auto"  # added to the name of a restart file
PROGRESS = ".progress.json"
FAILURE = ".failure.txt"  # why the last attempt ended, until the next one begins

# LAMMPS writes only into an output folder with one of these prefixes. Each launch has its own,
# so a process that outlives its launch on some other node cannot harm the run.
BY_HAND = "output-from-"
LAUNCH = ".launch-"
STOP = "stop"
UNFINISHED = "unfinished.bin"

OVERWRITTEN = (DECK, START, TRAJECTORY, ENERGY, LOG, CHECKPOINTS)


def command(directory: object) -> str:
    """The shell line that continues the run in a directory."""
    return f"pyorch run --out {shlex.quote(str(directory))}"


def checkpoint(step: int) -> str:
    return f"{CHECKPOINTS}/{step}.restart"

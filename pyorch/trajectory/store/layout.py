"""The names inside a run directory."""

MANIFEST = "run.json"
DECK = "in.lammps"
START = "start.data"
TRAJECTORY = "trajectory.bin"
ENERGY = "energy.csv"
LOG = "log.lammps"
CHECKPOINTS = "checkpoints"
AUTO_STATE = ".auto"  # added to the name of a restart file
PROGRESS = ".progress.json"

FIRST_COLUMNS = ("step", "time", "energy_per_particle")  # of ENERGY

# LAMMPS writes only into an output folder with one of these prefixes. Each launch has its own,
# so a process that outlives its launch on some other node cannot harm the run.
BY_HAND = "output-from-"
LAUNCH = ".launch-"
STOP = "stop"

OVERWRITTEN = (DECK, START, TRAJECTORY, ENERGY, LOG, CHECKPOINTS)


def checkpoint(step: int) -> str:
    return f"{CHECKPOINTS}/{step}.restart"

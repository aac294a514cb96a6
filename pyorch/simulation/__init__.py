"""From settings to a run directory: the deck, LAMMPS as a child process, and checkpoints."""

from pyorch.model.species import Species
from pyorch.model.validation import SettingError
from pyorch.simulation.cost import Estimate, estimate
from pyorch.simulation.directory import RunDirectory
from pyorch.simulation.doctor import diagnose
from pyorch.simulation.lock import RunBusy
from pyorch.simulation.progress import Progress
from pyorch.simulation.records import StoredFrame
from pyorch.simulation.runner import run, write_deck
from pyorch.simulation.settings import RunSettings
from pyorch.simulation.writer import drop_frames

__all__ = [
    "Estimate",
    "Progress",
    "RunBusy",
    "RunDirectory",
    "RunSettings",
    "SettingError",
    "Species",
    "StoredFrame",
    "diagnose",
    "drop_frames",
    "estimate",
    "run",
    "write_deck",
]

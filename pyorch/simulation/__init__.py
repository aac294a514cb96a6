"""From settings to a run directory: the deck, LAMMPS as a child process, and checkpoints."""

from pyorch.lock import RunBusy
from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import Species
from pyorch.model.validation import SettingError
from pyorch.simulation.cost import Estimate, estimate
from pyorch.simulation.doctor import diagnose
from pyorch.simulation.initial_frame import start_digest
from pyorch.simulation.progress import RunStatus, run_status
from pyorch.simulation.runner import run, write_deck
from pyorch.simulation.writer import drop_frames
from pyorch.trajectory.store.directory import Progress, RunDirectory
from pyorch.trajectory.store.records import StoredFrame

__all__ = [
    "Estimate",
    "Progress",
    "RunBusy",
    "RunDirectory",
    "RunSettings",
    "RunStatus",
    "SettingError",
    "Species",
    "StoredFrame",
    "diagnose",
    "drop_frames",
    "estimate",
    "run",
    "run_status",
    "start_digest",
    "write_deck",
]

"""From settings to a run directory: the deck, LAMMPS as a child process, and checkpoints."""

from pyorch.model.species import Species
from pyorch.model.validation import SettingError
from pyorch.simulation.settings import RunSettings

__all__ = ["RunSettings", "SettingError", "Species"]

"""Many runs from one study file: on this machine or on Slurm, analysed where they ran."""

from pyorch.sweep.driver import estimate_sweep, run_sweep, submit_sweep
from pyorch.sweep.results import Sweep

__all__ = ["Sweep", "estimate_sweep", "run_sweep", "submit_sweep"]

from .cancel import cancel_sweep as cancel_sweep
from .driver import estimate_sweep as estimate_sweep
from .driver import run_sweep as run_sweep
from .driver import submit_sweep as submit_sweep
from .results import Sweep as Sweep

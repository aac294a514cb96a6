from .results.sweep import Sweep as Sweep
from .run.driver import cancel_sweep as cancel_sweep
from .run.driver import estimate_sweep as estimate_sweep
from .run.driver import run_sweep as run_sweep
from .run.driver import submit_sweep as submit_sweep

"""The process that works on one run: `python -m pyorch.sweep.worker SWEEP POINT/REPEAT`."""

import argparse
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.lock import is_locked, locked
from pyorch.simulation import RunBusy
from pyorch.sweep.cost import steps_done
from pyorch.sweep.folder import Run, runs_of, saved_study
from pyorch.sweep.ledger import Ledger
from pyorch.sweep.machine_options import EngineOptions
from pyorch.sweep.outcome import DONE, FAILED, OUT_OF_TIME, STOPPED, record_failure
from pyorch.sweep.stages import advance
from pyorch.sweep.study import Study

# The worker of a killed sweep may still be writing its last checkpoint.
_SECONDS_TO_WAIT_FOR_LOCK = 30


def work(run: Run, study: Study, deadline: float, is_cancelled: Callable[[], bool]) -> int:
    def progress() -> tuple[int, int]:
        return steps_done(run), Ledger.of(run, study.analysis).through_step

    run.analysis_path.mkdir(parents=True, exist_ok=True)
    give_up_at = time.monotonic() + _SECONDS_TO_WAIT_FOR_LOCK
    while is_locked(run.analysis_path) and time.monotonic() < give_up_at and not is_cancelled():
        time.sleep(0.2)
    with locked(run.analysis_path):
        run.failure_file.unlink(missing_ok=True)
        before = progress()
        if advance(
            run,
            study.analysis,
            _for_this_machine(study.engine, deadline),
            lambda: is_cancelled() or time.time() >= deadline,
        ):
            return DONE
        if is_cancelled():
            return STOPPED
        if progress() == before:
            raise PyorchError("The wall time ended before any progress. Use a longer wall_time.")
        return OUT_OF_TIME


def _for_this_machine(engine: EngineOptions, deadline: float) -> EngineOptions:
    is_slurm_job = deadline < math.inf
    if not is_slurm_job or engine.launcher or engine.ranks == 1:
        return engine
    # The MPI that comes with pyorch speaks PMI-2. A site's own follows the site's default.
    protocol = "" if engine.lmp else "--mpi=pmi2"
    return engine.replace(launcher=f"srun --kill-on-bad-exit {protocol} -n {{ranks}}")


def _cancellation(watch_stdin: bool) -> Callable[[], bool]:
    cancelled = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: cancelled.set())

    def wait_for_end_of_input() -> None:
        os.read(0, 1)
        cancelled.set()

    if watch_stdin:
        threading.Thread(target=wait_for_end_of_input, daemon=True).start()
    return cancelled.is_set


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("run")
    parser.add_argument("--deadline", type=float, default=math.inf, help="as from `date +%%s`")
    parser.add_argument("--until-stdin-closes", action="store_true", help="stop with the parent")
    arguments = parser.parse_args()
    is_cancelled = _cancellation(arguments.until_stdin_closes)
    warnings.showwarning = lambda message, *_, **__: print(
        f"warning: {arguments.run}: {message}", file=sys.stderr
    )

    run = None
    try:
        study = saved_study(arguments.sweep)
        run = next(
            (r for r in runs_of(arguments.sweep, study.points) if r.name == arguments.run), None
        )
        return DONE if run is None else work(run, study, arguments.deadline, is_cancelled)
    except (PyorchError, OSError, MemoryError) as error:
        if run is None or isinstance(error, RunBusy):
            print(f"error: {error}", file=sys.stderr)
            return STOPPED
        record_failure(run, str(error) or "Out of memory. Use fewer particles or bins.")
        return FAILED


if __name__ == "__main__":
    sys.exit(main())

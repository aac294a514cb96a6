"""The process that works on one run: `python -m pyorch.sweep.worker SWEEP POINT/REPEAT`."""

import argparse
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.lock import RunBusy, is_locked, locked
from pyorch.sweep import job
from pyorch.sweep.slurm import Allocation
from pyorch.sweep.store.folder import Run, runs_of, saved_study
from pyorch.sweep.store.outcome import DONE, STOPPED, fail
from pyorch.sweep.store.stages import advance
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.sections import EngineOptions

# The worker of a killed sweep may still be writing its last checkpoint.
_SECONDS_TO_WAIT_FOR_LOCK = 30


def work(run: Run, study: Study, engine: EngineOptions, is_cancelled: Callable[[], bool]) -> int:
    run.analysis_path.mkdir(parents=True, exist_ok=True)
    give_up_at = time.monotonic() + _SECONDS_TO_WAIT_FOR_LOCK
    while is_locked(run.analysis_path) and time.monotonic() < give_up_at and not is_cancelled():
        time.sleep(0.2)
    with locked(run.analysis_path):
        run.failure_file.unlink(missing_ok=True)
        return DONE if advance(run, study.analysis, engine, is_cancelled) else STOPPED


def _inside(allocation: Allocation, engine: EngineOptions, ranks: int, slots: int) -> EngineOptions:
    """A job keeps the ranks that it was submitted with."""
    if engine.launcher or ranks == 1:
        return engine.replace(ranks=ranks)
    # The MPI that comes with pyorch speaks PMI-2. A site's own follows the site's default.
    launcher = allocation.launcher(pmi2=not engine.lmp, one_of_several=slots > 1)
    return engine.replace(ranks=ranks, launcher=launcher)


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


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("run")
    parser.add_argument("--until-stdin-closes", action="store_true", help="stop with the parent")
    parser.add_argument("--in-job", type=int, nargs=2, metavar=("RANKS", "SLOTS"))
    parser.add_argument("--deadline", type=float, help="from the job scripts of version 0.1.0")
    arguments = parser.parse_args(words)
    if arguments.deadline is not None:
        return job.work_as_released(arguments.sweep, arguments.run, arguments.deadline)
    is_cancelled = _cancellation(arguments.until_stdin_closes)
    warnings.showwarning = lambda message, *_, **__: print(
        f"warning: {arguments.run}: {message}", file=sys.stderr
    )

    run, allocation = None, Allocation.current() if arguments.in_job else None
    try:
        study = saved_study(arguments.sweep)
        run = next(
            (r for r in runs_of(arguments.sweep, study.points) if r.name == arguments.run), None
        )
        if run is None:
            return DONE
        engine = study.engine
        if allocation:
            engine = _inside(allocation, engine, *arguments.in_job)
        return work(run, study, engine, is_cancelled)
    except (PyorchError, OSError, MemoryError) as error:
        if run is None or isinstance(error, RunBusy):
            print(f"error: {error}", file=sys.stderr)
            return STOPPED
        return fail(run, str(error) or "Out of memory. Use fewer particles or bins.", allocation)


if __name__ == "__main__":
    sys.exit(main())

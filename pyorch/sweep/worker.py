"""The process that works on one run: `python -m pyorch.sweep.worker SWEEP POINT/REPEAT`."""

import argparse
import math
import re
import select
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from pyorch import simulation
from pyorch.errors import PyorchError
from pyorch.lock import RunBusy, is_locked, locked
from pyorch.sweep.run.stages import advance
from pyorch.sweep.run.workers import DONE, FAILED, STOPPED, InJob, fail
from pyorch.sweep.slurm import Allocation
from pyorch.sweep.store.folder import Run, saved_study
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
        return DONE if advance(run, study, engine, is_cancelled) else STOPPED


def try_this_node(sweep: Path, engine: EngineOptions) -> int:
    """A run that fails only where LAMMPS cannot work. A full disk is not the node's fault."""
    box = 16 * math.sqrt(engine.ranks)
    settings = {"pe": 4, "phi": 0.05, "box": box, "time": 1e-3, "sample_every": 1e-3}
    try:
        with tempfile.TemporaryDirectory("", ".trial-", sweep, ignore_cleanup_errors=True) as out:
            simulation.run(settings, out, progress=False, **engine.model_dump())
    except (PyorchError, OSError) as error:
        if not re.search("No space left|quota exceeded|disk is nearly full", str(error)):
            print(str(error).partition("The whole output")[0], file=sys.stderr)
            return FAILED
    return DONE


def _cancellation(watch_stdin: bool) -> Callable[[], bool]:
    signals = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    # Nothing is ever written to it, so it becomes readable only by being closed.
    return lambda: bool(signals or (watch_stdin and select.select([0], [], [], 0)[0]))


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("run", nargs="?", default="")
    parser.add_argument("--until-stdin-closes", action="store_true", help="stop with the parent")
    parser.add_argument("--in-job", type=int, nargs=2, metavar=("RANKS", "SLOTS"))
    parser.add_argument("--trial", action="store_true", help="only see whether LAMMPS works here")
    parser.add_argument("--deadline", type=float, help="from the job scripts of version 0.1.0")
    arguments = parser.parse_args(words)
    if arguments.deadline is not None:
        from pyorch.sweep.job import work_in_job

        return work_in_job(arguments.sweep, None, arguments.run, arguments.deadline)
    is_cancelled = _cancellation(arguments.until_stdin_closes)
    warnings.showwarning = lambda message, *_, **__: print(
        f"warning: {arguments.run}: {message}", file=sys.stderr
    )

    run, job = None, arguments.in_job and InJob(Allocation.current(), *arguments.in_job)
    try:
        name, _, repeat = arguments.run.partition("/")
        study = saved_study(arguments.sweep, only=name)
        engine = job.engine(study.engine) if job else study.engine
        if arguments.trial:
            return try_this_node(arguments.sweep, engine)
        point = next(iter(study.points), None)
        if point is None or not repeat.isdigit() or not 0 < int(repeat) <= point.repeats:
            return DONE  # the study has dropped it meanwhile
        run = Run(arguments.sweep, point, int(repeat))
        return work(run, study, engine, is_cancelled)
    except (PyorchError, OSError, MemoryError) as error:
        if run is None or isinstance(error, RunBusy):
            print(f"error: {error}", file=sys.stderr)
            return STOPPED
        code = fail(run, str(error) or "Out of memory. Use fewer particles or bins.", job)
        if code == FAILED and is_cancelled():
            # The sweep may have been killed and repeated by now, and must not skip this run.
            run.failure_file.unlink(missing_ok=True)
            return STOPPED
        return code


if __name__ == "__main__":
    sys.exit(main())

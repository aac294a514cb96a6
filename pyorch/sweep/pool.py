"""Runs workers on this machine, a bounded number at a time."""

import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pyorch.sweep.folder import Run
from pyorch.sweep.outcome import DONE, STOPPED, WORKER, record_failure


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_pool(runs: list[Run], slots: int, tick: Callable[[], object]) -> None:
    """Start `runs` in order. A worker checkpoints and ends when its input closes, as it does
    however this process dies."""
    waiting = deque(runs)
    active: list[tuple[Run, subprocess.Popen[bytes]]] = []
    with _noting_sigterm() as terminated:
        try:
            while (waiting or active) and not terminated:
                while waiting and len(active) < slots:
                    run = waiting.popleft()
                    active.append((run, _start(run)))
                time.sleep(0.1)
                for run, worker in [entry for entry in active if entry[1].poll() is not None]:
                    active.remove((run, worker))
                    _finish(run, worker)
                tick()
        finally:
            for _, worker in active:
                _close_input(worker)
            for _, worker in active:
                worker.wait()


def _start(run: Run) -> subprocess.Popen[bytes]:
    command = [*WORKER, str(run.sweep.absolute()), run.name, "--until-stdin-closes"]
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, env=one_thread | os.environ, start_new_session=True
    )


def _close_input(worker: subprocess.Popen[bytes]) -> None:
    if worker.stdin:
        worker.stdin.close()


def _finish(run: Run, worker: subprocess.Popen[bytes]) -> None:
    _close_input(worker)
    code = worker.returncode
    if code < 0:
        record_failure(
            run, f"Its process was killed by signal {-code}, perhaps for lack of memory."
        )
    elif code not in (DONE, STOPPED) and not run.failure_file.exists():
        record_failure(
            run, f"Its process ended with exit code {code}; the sweep's output says why."
        )


@contextmanager
def _noting_sigterm() -> Iterator[list[int]]:
    """Puts SIGTERM off until the workers have their checkpoints. Only the main thread can."""
    caught: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield caught
        return
    earlier = signal.signal(signal.SIGTERM, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGTERM, earlier)
    if caught:
        signal.raise_signal(signal.SIGTERM)

"""Ends every process of one launch. Also run as a script, so it imports nothing of pyorch.

MPI launchers put their ranks in sessions of their own, and a killed launcher leaves them behind.
So the processes are recognised by a mark in their environment, which all of them inherit.
"""

import sys
import time
from contextlib import suppress

import psutil

MARK = "PYORCH_LAUNCH"
_SECONDS_TO_OBEY = 2.0  # srun needs a moment to cancel its ranks on other nodes
_SECONDS_TO_GIVE_UP = 10.0


def marked_processes(mark: str) -> list[psutil.Process]:
    found = []
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process.environ().get(MARK) == mark:
                found.append(process)
    return found


def end_processes(mark: str) -> None:
    started = time.monotonic()
    empty_looks = 0
    # Two looks, because a process shows no environment at the moment of its exec.
    while empty_looks < 2 and (waited := time.monotonic() - started) < _SECONDS_TO_GIVE_UP:
        processes = marked_processes(mark)
        empty_looks = 0 if processes else empty_looks + 1
        for process in processes:
            with suppress(psutil.Error):
                process.terminate() if waited < _SECONDS_TO_OBEY else process.kill()
        time.sleep(0.02)


if __name__ == "__main__":
    end_processes(sys.argv[1])

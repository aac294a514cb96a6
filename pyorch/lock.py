"""One writer per run. The system releases the lock however its holder dies."""

import fcntl
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyorch.errors import PyorchError, PyorchWarning

LOCK = ".lock"

_ATTEMPTS = 10  # is_locked() and a process that is just dying hold it for a moment


class RunBusy(PyorchError):
    """Another process is writing this run."""


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    with (directory / LOCK).open("a") as file:
        for _ in range(_ATTEMPTS):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
                continue
            except OSError:
                message = f"The file system of {directory} has no locks. Start one run at a time."
                warnings.warn(message, PyorchWarning, stacklevel=1)
            break
        else:
            raise RunBusy(
                f"Another process is already running in {directory} and holds its lock. "
                "Wait for it, stop it, or use another directory."
            )
        yield


def is_locked(directory: Path) -> bool:
    try:
        with (directory / LOCK).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False

"""How a worker ends: its exit codes, and the record of a failure."""

import sys
from contextlib import suppress

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.sweep.folder import Run

DONE, FAILED, OUT_OF_TIME, STOPPED = 0, 1, 75, 76

WORKER = [sys.executable, "-P", "-m", "pyorch.sweep.worker"]


def record_failure(run: Run, cause: str) -> None:
    print(f"{run.name} failed: {cause}", file=sys.stderr, flush=True)
    with suppress(PyorchError):  # a full disk
        files.write_text(run.failure_file, cause + "\n")

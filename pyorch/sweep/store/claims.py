"""How the processes of one sweep agree, on whichever machines they are: through its folder."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from pyorch import lock
from pyorch.lock import Holder, RunBusy
from pyorch.sweep.store.folder import MANIFEST, Run

_CLAIM = ".claim"
_PLANNING = ".planning"
_CANCELLED = "cancelled"
_SECONDS_TO_WAIT_FOR_PLANNING = 900


def claim(
    run: Run, job: str, is_suspended: Callable[[Holder], bool]
) -> AbstractContextManager[None]:
    """Reserve a run before starting a worker for it, or raise RunBusy at once."""
    try:
        run.analysis_path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise lock.unwritable(run.path, error) from None
    return lock.locked(run.path, _CLAIM, job=job, is_suspended=is_suspended, patient=False)


def claimant(run: Run) -> Holder | None:
    return lock.holder_of(run.path, _CLAIM)


def is_in_work(run: Run) -> bool:
    """A worker outlives the claim of a killed sweep until it has its checkpoint."""
    return lock.is_locked(run.path, _CLAIM) or lock.is_locked(run.analysis_path)


@contextmanager
def planning(sweep: Path) -> Iterator[None]:
    """Held while the study or the jobs change, and while a job decides that it is not needed."""
    give_up_at = time.monotonic() + _SECONDS_TO_WAIT_FOR_PLANNING
    with ExitStack() as held:
        while True:
            try:
                held.enter_context(lock.locked(sweep, _PLANNING))
                break
            except RunBusy:
                if time.monotonic() > give_up_at:
                    raise
        yield


def revision(sweep: Path) -> object:
    """A value that changes whenever the sweep is given something to do."""
    with (sweep / MANIFEST).open("rb") as stream:
        facts = os.fstat(stream.fileno())
    return facts.st_ino, facts.st_mtime_ns


def ask_to_stop(sweep: Path) -> None:
    (sweep / _CANCELLED).touch()


def ask_to_work(sweep: Path) -> None:
    """Undo a cancellation, and have running jobs look at every run again."""
    (sweep / _CANCELLED).unlink(missing_ok=True)
    (sweep / MANIFEST).touch()


def is_cancelled(sweep: Path) -> bool:
    return (sweep / _CANCELLED).exists()

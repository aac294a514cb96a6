"""One writer per folder, also among machines that share its files but not their locks.

A holder takes a `flock`, which the system releases however the holder dies. GPFS, BeeGFS and some
mounts of Lustre keep that lock within one node, so the holder also leaves an empty file whose name
says who it is, and touches it every few seconds. Its own machine sees at once whether it lives.
Other machines take it for dead when the file has not been touched for a minute.
"""

import errno
import fcntl
import os
import re
import secrets
import socket
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pyorch.errors import PyorchError, warn

LOCK = ".lock"
SECONDS_PER_RENEWAL = 5.0
SECONDS_TO_LAPSE = 60.0

_SECONDS_OF_GRACE = 0.5  # is_locked() and a process that is just dying hold the lock for a moment


class RunBusy(PyorchError):
    """Another process is writing this run."""


@dataclass(frozen=True)
class Holder:
    file: Path
    host: str
    job: str
    renewed: float
    is_alive: bool | None  # None: it is on another machine

    @property
    def has_lapsed(self) -> bool:
        if self.is_alive is not None:
            return not self.is_alive
        return time.time() - self.renewed > SECONDS_TO_LAPSE

    def has_lived_since(self, earlier: "Holder") -> bool:
        return bool(self.is_alive) or self != earlier


def _never(_: Holder) -> bool:
    return False


@contextmanager
def locked(
    directory: Path,
    name: str = LOCK,
    *,
    job: str = "",
    is_suspended: Callable[[Holder], bool] = _never,
    patient: bool = True,
) -> Iterator[None]:
    """Hold a lock of `directory`, or raise RunBusy.

    Args:
        directory: An existing folder.
        name: Which of its locks.
        job: Told to others as `Holder.job`.
        is_suspended: Whether a holder that has fallen silent is known to live.
        patient: Whether to wait until a holder on another machine shows life or lapses.
    """
    try:
        file = (directory / name).open("a")
    except OSError as error:
        raise unwritable(directory, error) from None
    with file:
        give_up_at = time.monotonic() + _SECONDS_OF_GRACE * patient
        while not _flock(file.fileno(), fcntl.LOCK_EX):
            if time.monotonic() >= give_up_at:
                raise _busy(directory, holder_of(directory, name))
            time.sleep(0.05)
        sign = _Sign(directory, name, job)
        try:
            sign.put_up(is_suspended, patient)
            yield
        finally:
            sign.take_down()


def unwritable(directory: Path, error: OSError) -> PyorchError:
    remedy = "Check the path and the free disk space, and repeat the command."
    if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
        remedy = "Copy the folder to a place where you may write, or change its permissions."
    return PyorchError(f"Cannot write in {directory}: {error.strerror}. {remedy}")


def is_locked(directory: Path, name: str = LOCK) -> bool:
    with suppress(OSError), (directory / name).open() as file:
        if not _flock(file.fileno(), fcntl.LOCK_SH):
            return True
    return any(not holder.has_lapsed for holder in _holders(directory, name))


def holder_of(directory: Path, name: str = LOCK) -> Holder | None:
    """Who holds the lock, or held it when it fell silent on another machine."""
    holders = (holder for holder in _holders(directory, name) if holder.is_alive is not False)
    return max(holders, key=lambda holder: holder.renewed, default=None)


def confirm() -> None:
    """Call before writing: raises RunBusy if this thread was frozen and lost a lock meanwhile."""
    for sign in tuple(_signs):
        if sign.owner == (os.getpid(), threading.get_ident()) and not sign.is_valid():
            raise RunBusy(
                f"This process has lost its lock of {sign.directory}. Another took over while it "
                "stood still, or the folder was moved. Repeat the command."
            )


class _Sign:
    """The file that tells other processes of this holder."""

    def __init__(self, directory: Path, name: str, job: str) -> None:
        self.directory, self._name = directory.absolute(), name
        self.owner = os.getpid(), threading.get_ident()
        host = re.sub(r"[^\w.-]", "_", socket.gethostname(), flags=re.ASCII)
        proof = _proof_of_life(os.getpid(), directory)
        fields = (f".held{name}", host, job, _machine(), os.getpid(), proof, secrets.token_hex(3))
        self._file = self.directory / ",".join(map(str, fields))
        self._renewed, self._is_lost = time.time(), False
        self._released = threading.Event()

    def put_up(self, is_suspended: Callable[[Holder], bool], patient: bool) -> None:
        first, has_warned, since = None, False, time.monotonic()
        while rival := self._try(is_suspended):
            first, waited = first or rival, time.monotonic() - since
            is_certain = rival.has_lapsed or rival.has_lived_since(first)
            if not patient or (is_certain and waited > _SECONDS_OF_GRACE):
                raise _busy(self.directory, rival)
            if waited > 2 * SECONDS_PER_RENEWAL and not (is_certain or has_warned):
                has_warned = True
                message = f"{self.directory} was in use on {rival.host}, which has fallen silent. "
                warn(message + "Taking over within a minute.")
            time.sleep(0.05 + secrets.randbelow(100) / 1000)  # out of step with other contenders
        _signs.add(self)
        threading.Thread(target=self._keep_renewing, daemon=True).start()

    def take_down(self) -> None:
        _signs.discard(self)
        self._released.set()
        with suppress(OSError):
            self._file.unlink()

    def is_valid(self) -> bool:
        if self._is_late():
            self._renew()
        return not self._is_lost

    def _try(self, is_suspended: Callable[[Holder], bool]) -> Holder | None:
        """Of two that put up a sign and then look for others, at least one sees the other."""

        def rival_among(others: list[Holder]) -> Holder | None:
            for other in others:
                if not other.has_lapsed or (other.is_alive is None and is_suspended(other)):
                    return other
            return None

        if rival := rival_among(self._others()):
            return rival
        try:
            self._file.touch()
        except OSError as error:
            raise unwritable(self.directory, error) from None
        self._renewed = time.time()
        others = self._others()
        if rival := rival_among(others):
            self._file.unlink()
            return rival
        for lapsed in others:
            lapsed.file.unlink(missing_ok=True)
        return None

    def _others(self) -> list[Holder]:
        return [each for each in _holders(self.directory, self._name) if each.file != self._file]

    def _is_late(self) -> bool:
        return time.time() - self._renewed > SECONDS_TO_LAPSE / 2

    def _keep_renewing(self) -> None:
        while not self._released.wait(SECONDS_PER_RENEWAL):
            self._renew()

    def _renew(self) -> None:
        now = time.time()
        try:
            os.utime(self._file)
        except OSError as error:
            self._is_lost |= isinstance(error, FileNotFoundError)
            return
        if self._is_late() and self._others():
            self._is_lost = True
        self._renewed = now


_signs: set[_Sign] = set()


def _flock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # without flock, the signs decide
    return True


def _holders(directory: Path, name: str) -> Iterator[Holder]:
    for file in directory.glob(f".held{name},*"):
        with suppress(OSError, ValueError):
            _, host, job, machine, pid, proof, _ = file.name.split(",")
            with file.open("rb") as stream:  # opening makes NFS forget the time it has cached
                renewed = os.fstat(stream.fileno()).st_mtime
            is_alive = None
            if machine == _machine():
                is_alive = bool(proof) and proof == _proof_of_life(int(pid), directory)
            yield Holder(file, host, job, renewed, is_alive)


def _machine() -> str:
    """The same for two processes only if a process id means the same to both."""
    facts = socket.gethostname()
    with suppress(OSError):
        facts += Path("/proc/sys/kernel/random/boot_id").read_text()
        facts += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(facts.encode()):08x}"


def _proof_of_life(pid: int, directory: Path) -> str:
    """Differs for a later process with this id, and in a copy of the folder. Empty if dead."""
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return "" if state == b"Z" else f"{int(fields[18])}-{directory.stat().st_ino}"
    except (OSError, ValueError):
        return ""


def _busy(directory: Path, holder: Holder | None) -> RunBusy:
    place = f" on {holder.host}" if holder and holder.is_alive is None else ""
    return RunBusy(
        f"Another process{place} is already running in {directory} and holds its lock. "
        "Wait for it, stop it, or use another directory."
    )

"""LAMMPS as a child process that cannot outlive this one."""

import os
import re
import secrets
import selectors
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

import pyorch
from pyorch import lock
from pyorch.errors import PyorchError
from pyorch.simulation.launch import reaper
from pyorch.simulation.launch.programs import Programs
from pyorch.trajectory.store import layout

# Waits for a line from this process. If the pipe closes without one, this process was killed.
_GUARD = 'read -r _ || exec "$@"'

_THERMO_LINE = re.compile(r"\s*(\d+)\s+[-+.\deE]+\s*")
_MPI_INIT_FAILURE = re.compile(r"Fatal error in \w*_Init")
_OUR_STYLE_IS_UNKNOWN = re.compile(r"Unrecognized \w+ style '\w+/(wca|ellipsoid)'")
_FACTS = {
    "lammps": re.compile(r"LAMMPS \((.+)\)"),
    "plugin": re.compile(r"Loading plugin: .* by active-ellipsoids (\S+)"),
    "kernels": re.compile(r"\w+/wca: (\S+) kernels"),
    "grid": re.compile(r"\s*(\d+ by \d+ by \d+) MPI processor grid"),
}

_SECONDS_AFTER_A_DEATH = 4.0
_SECONDS_OF_SILENCE = 900.0  # LAMMPS reports several times a second
_REPORTS_TO_FORGIVE = 20  # a few may still have been on their way


class Watchdog:
    """Notices a launch that will never end by itself, as mpiexec does not if its proxy is killed.

    It counts the time spent listening, not the clock's, so a suspended job is not hung.
    """

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._family: list[psutil.Process] | None = None
        self._has_spoken = False  # until then, it may be waiting in a queue
        self._silence = self._longest_pause = 0.0
        self._reports_since_a_death = 0

    def heard(self, is_stepping: bool) -> None:
        self._longest_pause = max(self._longest_pause, self._silence)
        self._has_spoken, self._silence = True, 0.0
        self._reports_since_a_death += self._someone_died()
        # A launcher's helpers come and go, above all during start-up.
        was_not_needed = self._reports_since_a_death > _REPORTS_TO_FORGIVE
        if is_stepping and (self._family is None or was_not_needed):
            self._reports_since_a_death = 0
            with suppress(psutil.Error):
                self._family = psutil.Process(self._pid).children(recursive=True)

    def verdict_after_silence(self, seconds: float) -> str:
        """What is wrong, or nothing."""
        self._silence += seconds * self._has_spoken
        if self._silence > _SECONDS_OF_SILENCE:
            return f"it has been silent for {_SECONDS_OF_SILENCE / 60:.0f} minutes"
        if (
            self._silence > _SECONDS_AFTER_A_DEATH + 3 * self._longest_pause
            and self._someone_died()
        ):
            return "one of its processes has died, and the launcher did not notice"
        return ""

    def _someone_died(self) -> bool:
        try:
            return any(member.status() == psutil.STATUS_ZOMBIE for member in self._family or [])
        except psutil.NoSuchProcess:
            return True


class Lammps:
    """A running LAMMPS, and what its screen output has told so far."""

    def __init__(self, process: subprocess.Popen[bytes], output: Path, log: Path) -> None:
        assert process.stdout
        self._process, self._pipe, self._log = process, process.stdout.fileno(), log
        self.output = output
        self.step: int | None = None
        self.facts: dict[str, str] = {}
        self.copies = 0
        self.mpi_failed_to_start = False
        self._watchdog = Watchdog(process.pid)
        self._unfinished_line = b""
        self._last_lines: deque[str] = deque(maxlen=8)
        self._error = self._load_failure = self._last_input = ""

    def listen(self, seconds: float) -> bool:
        """Wait up to `seconds` for output and take it in. False once LAMMPS has ended."""
        is_running = self._listen(seconds)
        lock.confirm()  # the caller goes on to store what LAMMPS has written
        return is_running

    def _listen(self, seconds: float) -> bool:
        is_alive = self._process.poll() is None
        with selectors.DefaultSelector() as selector:
            selector.register(self._pipe, selectors.EVENT_READ)
            if not selector.select(seconds if is_alive else 0):
                if is_alive and (verdict := self._watchdog.verdict_after_silence(seconds)):
                    self._error = self._error or verdict
                    return False
                return is_alive and not self.mpi_failed_to_start  # the other ranks wait for ever
        if data := os.read(self._pipe, 1 << 16):
            self._take_in(data)
            if self.copies:
                self._watchdog.heard(is_stepping=self.step is not None)
            return True
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is None

    def _take_in(self, data: bytes) -> None:
        with suppress(OSError), self._log.open("ab") as log:
            log.write(data)
        *lines, self._unfinished_line = (self._unfinished_line + data).split(b"\n")
        for line in (raw.decode(errors="replace") for raw in lines):
            if thermo := _THERMO_LINE.fullmatch(line):
                self.step = int(thermo[1])
                self._last_lines.clear()
            elif line.startswith("ERROR"):
                self._error = self._error or re.sub(r"^ERROR[^:]*: | \(\S+:\d+\)$", "", line)
            elif line.startswith(("Last input line:", "Last command:")):
                self._last_input = line
            elif line.startswith("Open of file"):
                self._load_failure = f" ({line.rpartition('.so: ')[2]})"
            elif line.strip(" =-"):
                self._last_lines.append(line)
                self.mpi_failed_to_start |= bool(_MPI_INIT_FAILURE.search(line))
                for name, pattern in _FACTS.items():
                    if fact := pattern.match(line):
                        self.facts[name] = fact[1]
                        self.copies += name == "lammps"

    def ask_to_stop(self) -> None:
        (self.output / layout.STOP).touch()

    @property
    def succeeded(self) -> bool:
        return self._process.poll() == 0

    def failure(self) -> str:
        """Why it ended, in LAMMPS's own words where it left any."""
        status = self._process.returncode or 0
        if _OUR_STYLE_IS_UNKNOWN.match(self._error):
            return (
                f"This LAMMPS has not loaded version {pyorch.__version__} of the active-ellipsoids "
                f"plugin{self._load_failure}. Build it with `pyorch build-plugin --lmp PROGRAM` or "
                "with CMake, and name it with --plugin."
            )
        if self._error:
            place = f"\n{self._last_input}" if self._last_input and self.step is None else ""
            return f"LAMMPS stopped: {self._error.rstrip('.')}.{place}"
        cause = f"was ended by a signal ({signal.strsignal(-status)})" if status < 0 else ""
        if self.mpi_failed_to_start:
            cause = "could not start MPI; `pyorch doctor` checks the launcher"
        said = "".join(f"\n  {line}" for line in self._last_lines)
        ending = f" Its last words:{said}" if said else ""
        return f"LAMMPS {cause or f'ended early with exit status {status}'}.{ending}"


def clear_earlier_launches(directory: Path) -> None:
    for output in directory.resolve().glob(f"{layout.LAUNCH}*"):
        reaper.end_processes(str(output))
        shutil.rmtree(output, ignore_errors=True)


@contextmanager
def launch(programs: Programs, directory: Path, variables: dict[str, object]) -> Iterator[Lammps]:
    """Run the directory's deck. Only names of our own reach LAMMPS, so any path is safe."""
    output = directory.resolve() / f"{layout.LAUNCH}{secrets.token_hex(4)}"
    output.mkdir()
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, output, ignore_errors=True)
        variables = {**variables, "output": output.name}
        if programs.plugin:
            variables["plugin"] = f"{output.name}/plugin.so"
            try:
                (output / "plugin.so").symlink_to(programs.plugin)
            except OSError:
                shutil.copy(programs.plugin, output / "plugin.so")
        command = [*programs.command, "-in", layout.DECK, "-log", "none", "-nocite"]
        for name, value in variables.items():
            command += ["-var", name, str(value)]

        cleanup.enter_context(_guarded(str(output)))
        try:
            process = subprocess.Popen(
                command,
                cwd=directory,
                env={**programs.environment, reaper.MARK: str(output)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C reaches only us, and we ask for a checkpoint
            )
        except OSError as error:
            raise PyorchError(
                f"Cannot start {command[0]}: {error.strerror}. Is it a program for this machine?"
            ) from error
        with process:
            try:
                yield Lammps(process, output, directory / layout.LOG)
            finally:
                if process.poll() != 0:
                    reaper.end_processes(str(output))
                    process.kill()


@contextmanager
def _guarded(mark: str) -> Iterator[None]:
    guard = subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, "pyorch-guard", sys.executable, "-P", reaper.__file__, mark],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    except BaseException:
        guard.communicate()  # our own clean-up may have been cut short
        raise
    guard.communicate(b"\n")

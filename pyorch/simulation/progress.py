"""How far a run is: measured while it runs, shown to its user, and told to other processes."""

import json
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path

from pyorch.files import PathLike
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import Progress, RunDirectory
from pyorch.trajectory.store.records import own_time, time_text

_SECONDS_PER_CALL = 0.2
_SECONDS_PER_FILE = 2.0
_SECONDS_PER_LOG_LINE = 30
_SAMPLES = 300  # the speed is that of about the last minute, since clusters slow a run down

Callback = Callable[[Progress], object]


class ProgressMeter:
    def __init__(self, directory: Path, steps: int, callback: Callback | None) -> None:
        self._file = directory / layout.PROGRESS
        self._steps, self._callback = steps, callback
        self._samples: deque[tuple[float, int]] = deque(maxlen=_SAMPLES)
        self._written = -_SECONDS_PER_FILE

    def announce(self, step: int) -> None:
        """Say where the run starts. LAMMPS's start-up is kept out of the measured speed."""
        if self._callback:
            self._callback(Progress(step, self._steps, None, time.time()))

    def update(self, step: int, final: bool = False) -> None:
        now = time.monotonic()
        if self._samples and now - self._samples[-1][0] < _SECONDS_PER_CALL and not final:
            return
        self._samples.append((now, step))
        then, earlier = self._samples[0]
        left = (self._steps - step) * (now - then) / (step - earlier) if step > earlier else None
        progress = Progress(step, self._steps, 0.0 if step >= self._steps else left, time.time())
        if now - self._written >= _SECONDS_PER_FILE:
            self._written = now
            with suppress(OSError):  # only a courtesy, so neither synced nor a reason to stop
                scratch = self._file.with_suffix(".new")
                scratch.write_text(json.dumps(asdict(progress)))
                scratch.replace(self._file)
        if self._callback:
            self._callback(progress)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Shows a share and a text: as a bar on a terminal, and in an occasional line anywhere else."""
    if sys.stderr.isatty() and threading.current_thread() is threading.main_thread():
        from rich import progress as bars
        from rich.console import Console

        columns = bars.BarColumn(), bars.TaskProgressColumn(), "{task.description}"
        with bars.Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task("starting", total=1)
            yield lambda share, text: bar.update(task, completed=share, description=text)
        return

    next_line = 0.0

    def log(share: float, text: str) -> None:
        nonlocal next_line
        if time.monotonic() >= next_line:
            next_line = time.monotonic() + _SECONDS_PER_LOG_LINE
            print(f"{share:4.0%}  {text}", file=sys.stderr)

    yield log


@contextmanager
def progress_display(settings: RunSettings) -> Iterator[Callback]:
    with progress_bar() as show:

        def display(now: Progress) -> None:
            if now.seconds_left is not None:
                where = time_text(settings, settings.time_at(now.step))
                show(now.fraction, f"time {where}, {_remaining(now.seconds_left)}")

        yield display


def _remaining(seconds: float | None) -> str:
    return "" if seconds is None else f"{timedelta(seconds=round(seconds))} remaining"


@dataclass(frozen=True)
class RunStatus:
    """Where a run stands. Print it.

    Attributes:
        path: Its directory.
        state: "done", "running", "failed", "stopped" or "not started".
        time: The simulated time that it has reached.
        total_time: The time that was asked for.
        frames: How many can be read.
        seconds_left: An estimate, while it is running.
        failure: Why the last attempt ended, if it failed.
        time_unit: That of a run in laboratory units.
    """

    path: Path
    state: str
    time: float
    total_time: float
    frames: int
    seconds_left: float | None = None
    failure: str = ""
    time_unit: str = ""

    def __str__(self) -> str:
        share = min(1, self.time / self.total_time)
        total = f"{self.total_time:.12g} {self.time_unit}".strip()
        reached = f"time {self.time:.12g} of {total} ({int(100 * share + 1e-6)}%)"
        facts = [self.state, reached, f"{self.frames:,} frames", _remaining(self.seconds_left)]
        lines = [f"{self.path}: {', '.join(filter(None, facts))}."]
        if self.failure:
            lines.append(self.failure)
        elif self.state in ("stopped", "not started"):
            lines.append(f"Continue it with: {layout.command(self.path)}")
        return "\n".join(lines)


def run_status(path: PathLike) -> RunStatus:
    """Where the run in a directory stands. It may be running, here or on another machine."""
    run = RunDirectory(path)
    progress, settings, failure = run.progress, run.settings, ""
    if run.is_running:
        state = "running"
    elif run.is_complete:
        state = "done"
    elif (run.path / layout.FAILURE).is_file():
        state, failure = "failed", (run.path / layout.FAILURE).read_text(errors="replace")
    else:
        state = "stopped" if run.step else "not started"
    left = progress.seconds_left if state == "running" else None
    reached, total = (
        own_time(settings, t) for t in (settings.time_at(progress.step), settings.time)
    )
    unit = settings.units.time_unit if settings.units else ""
    return RunStatus(run.path, state, reached, total, len(run), left, failure, unit)

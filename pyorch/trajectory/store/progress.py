"""How far a run is: for its caller, and on disk for other processes."""

import json
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from pyorch.trajectory.store import layout

_SECONDS_PER_CALL = 0.2
_SECONDS_PER_FILE = 2.0
_SAMPLES = 300  # the speed is that of about the last minute, since clusters slow a run down


@dataclass(frozen=True)
class Progress:
    step: int
    steps: int
    seconds_left: float | None = None
    updated: float = 0.0  # as time.time()

    @property
    def fraction(self) -> float:
        return min(1.0, self.step / self.steps)


def read_progress(directory: Path) -> Progress | None:
    try:
        return Progress(**json.loads((directory / layout.PROGRESS).read_text()))
    except (OSError, ValueError, TypeError):
        return None


class ProgressMeter:
    def __init__(
        self, directory: Path, steps: int, callback: Callable[[Progress], object] | None
    ) -> None:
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

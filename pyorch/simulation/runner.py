"""`run` and `write_deck`."""

import math
import re
import shutil
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyorch
from pyorch.errors import PyorchError, warn
from pyorch.files import PathLike
from pyorch.lock import RunBusy
from pyorch.model.declaration import TIME
from pyorch.model.settings import RunSettings
from pyorch.simulation.cost import estimate
from pyorch.simulation.deck.intervals import (
    checkpoint_steps,
    expected_dt,
    seconds_per_step,
    unit_steps,
)
from pyorch.simulation.inputs import settings_from, text_of_extra
from pyorch.simulation.launch import process
from pyorch.simulation.launch.programs import Programs, find_programs
from pyorch.simulation.launch.signals import noting
from pyorch.simulation.progress import Callback, ProgressMeter, progress_display
from pyorch.simulation.writer import RunWriter, open_for_writing
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory
from pyorch.trajectory.store.records import time_text
from pyorch.trajectory.store.segments import finished_segments

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_TRIES_TO_STORE = 50
_SECONDS_PER_LOOK = 0.1
# Storing takes several syncs, so by default the checkpoints of this long are stored as one.
_SECONDS_PER_STORE = 4.0
# How often MPI is tried when it fails to start. docs/how-to/slurm.md says when that helps.
_LAUNCHES = 3
# Under `dt auto`, how often the step is halved when LAMMPS stops with one of these errors.
_HALVINGS = 6
_STEP_TOO_LARGE = re.compile(r"overlap at step|in or beyond a wall|is too large|smaller timestep")
_TIME_OF_FAILURE = re.compile(r"\(at time ([-+.\de]+)\)")


def write_deck(
    settings: RunSettings | Mapping[str, Any],
    out: PathLike,
    *,
    checkpoint_every: float | str | None = None,
) -> Path:
    """Write `out`/in.lammps and its relaxed start, run nothing, and return the deck's path.

    Run by hand in `out`, the deck leaves a directory that pyorch can read and continue.
    """
    settings = _as_settings(settings, out)
    interval = _time_in_tau(settings, checkpoint_every, "checkpoint_every")
    _warn_if_no_frames(settings)
    with open_for_writing(out, settings) as writer:
        writer.prepare(settings.time, interval)
    return Path(out) / layout.DECK


def run(
    settings: RunSettings | Mapping[str, Any],
    out: PathLike,
    *,
    ranks: int = 1,
    lmp: PathLike | None = None,
    launcher: str | None = None,
    plugin: PathLike | None = None,
    checkpoint_every: float | str | None = None,
    until: float | str | None = None,
    deadline: float | None = None,
    stop: Callable[[], object] | None = None,
    progress: Callback | bool | None = None,
) -> RunDirectory:
    """Simulate into the directory `out`, or continue or extend the run that is there.

    On Ctrl-C or SIGTERM it writes a checkpoint and then lets the signal take its course. After
    `until`, `deadline` or `stop` it writes one and returns; `is_complete` of the result tells.

    Args:
        settings: What to simulate, as `RunSettings` or a dictionary of them. In an existing
            directory only `time` may differ, and a dictionary with that alone will do.
        out: The run directory.
        ranks: MPI ranks. They may differ from call to call.
        lmp: Your own LAMMPS program. Default: the one installed with pyorch.
        launcher: The MPI launcher, such as "srun --mpi=pmi2" or "mpirun -np {ranks}".
        plugin: The plugin built for `lmp`: its file or its folder.
        checkpoint_every: Simulated time between checkpoints. Default: some seconds of work.
        until: Stop at this simulated time. In laboratory units it is text, such as "2s".
        deadline: Stop at this moment, given as by `time.time()`.
        stop: Asked several times a second; stop once it returns true.
        progress: Called with a `Progress` several times a second, in place of the usual display.
            False shows nothing.
    """
    settings = _as_settings(settings, out)
    interval = _time_in_tau(settings, checkpoint_every, "checkpoint_every")
    end = _time_in_tau(settings, until, "until") or math.inf
    _warn_if_no_frames(settings)
    programs = find_programs(ranks, lmp, launcher, plugin)
    last_step = settings.steps_in(min(settings.time, end))

    def is_due() -> bool:
        return (deadline is not None and time.time() >= deadline) or bool(stop and stop())

    signals: list[int] = []
    with open_for_writing(out, settings) as writer:
        process.clear_earlier_launches(writer.directory)
        writer.prepare(settings.time, interval)
        if writer.step < last_step and not is_due():
            with _watched(writer, progress) as meter, noting(*_STOP_SIGNALS) as signals:
                _Simulation(writer, programs, last_step, interval, meter, is_due, signals).run()
    if signals:
        signal.raise_signal(signals[0])
    return RunDirectory(out)


@contextmanager
def _watched(writer: RunWriter, progress: Callback | bool | None) -> Iterator[ProgressMeter]:
    """Show the progress, and leave word of it and of any failure for `run_status`."""
    failure = writer.directory / layout.FAILURE
    failure.unlink(missing_ok=True)
    is_shown = progress is None or progress is True
    with progress_display(writer.settings) if is_shown else nullcontext(progress) as show:
        try:
            yield ProgressMeter(
                writer.directory, writer.settings.steps, show if callable(show) else None
            )
        except PyorchError as error:
            if not isinstance(error, RunBusy):
                with suppress(OSError):
                    failure.write_text(str(error))
            raise
        finally:
            (writer.directory / layout.PROGRESS).unlink(missing_ok=True)


def _as_settings(settings: object, out: PathLike) -> RunSettings:
    if isinstance(settings, Mapping) and all(isinstance(name, str) for name in settings):
        return settings_from(settings, out=out)
    if isinstance(settings, RunSettings):
        return settings.replace(extra=text_of_extra(settings.extra)) if settings.extra else settings
    raise PyorchError(
        f"The settings cannot be a {type(settings).__name__}. Give RunSettings, or a dictionary "
        "such as {'pe': 4, 'phi': 0.2}, and then the directory."
    )


def _time_in_tau(settings: RunSettings, value: float | str | None, name: str) -> float | None:
    if value is None:
        return None
    time = settings.to_reduced(value, TIME, name)
    if not 0 < time < 1e100:
        raise PyorchError(f"{name} must be a time greater than 0, not {value}.")
    return time


def _warn_if_no_frames(settings: RunSettings) -> None:
    if not settings.frame_steps:
        interval, start, end = (
            time_text(settings, time)
            for time in (settings.sample_every, settings.equilibrate, settings.time)
        )
        warn(
            f"No frame will be sampled: no multiple of sample_every {interval} lies after "
            f"equilibrate {start} and within time {end}."
        )


@dataclass
class _Simulation:
    """Launches LAMMPS until the run has reached `last_step` or is told to stop."""

    writer: RunWriter
    programs: Programs
    last_step: int
    checkpoint_every: float | None
    meter: ProgressMeter
    is_due: Callable[[], bool]
    signals: list[int]

    def run(self) -> None:
        writer, failed_starts = self.writer, 0
        while True:
            variables: dict[str, object] = {"last_step": self.last_step}
            if writer.step:
                variables["checkpoint"] = layout.checkpoint(writer.step)
            self.meter.announce(writer.step)
            with process.launch(self.programs, writer.directory, variables) as lammps:
                if self._follow(lammps):
                    break
                failure = lammps.failure()
            failed_starts += lammps.mpi_failed_to_start
            if lammps.mpi_failed_to_start and failed_starts < _LAUNCHES:
                continue
            if _STEP_TOO_LARGE.search(failure):
                if not writer.settings.is_auto:
                    failure += " Use --dt auto or a smaller --dt, in a new directory."
                elif self._slow_down(failure):
                    continue
            raise PyorchError(f"{failure}\n{_what_is_safe(writer)}")
        self.meter.update(writer.step, final=True)

    def _slow_down(self, failure: str) -> bool:
        """Halve the step around a failure, whichever checkpoint precedes it. False if in vain."""
        settings, slowdowns = self.writer.settings, self.writer.manifest.slowdowns
        unit = unit_steps(settings)
        first = self.writer.step // unit * unit
        last = first + checkpoint_steps(settings, self.checkpoint_every)
        if found := _TIME_OF_FAILURE.search(failure):
            first = max(first, (math.ceil(float(found[1]) / settings.tick / unit) - 1) * unit)
            last = first + unit
        is_in_vain = slowdowns.count((first, last)) >= _HALVINGS
        others = [span for span in slowdowns if span != (first, last)]
        self.writer.set_slowdowns(others if is_in_vain else [*slowdowns, (first, last)])
        self.writer.write_deck(self.checkpoint_every)
        return not is_in_vain

    def _follow(self, lammps: process.Lammps) -> bool:
        """Store what LAMMPS writes until it ends. False if it failed."""
        settings = self.writer.settings
        # Seconds to reach a checkpoint, which under `dt auto` must end an interval.
        steps = settings.time_at(unit_steps(settings)) / expected_dt(settings)
        patience = 20 + 1e-5 * settings.particles + 4 * steps * seconds_per_step(settings)
        give_up_at, next_store, is_running, signals = math.inf, 0.0, True, self.signals
        while is_running and time.monotonic() < give_up_at and signals.count(signal.SIGINT) < 2:
            is_running = lammps.listen(_SECONDS_PER_LOOK)
            if lammps.copies > 1:
                raise PyorchError(
                    "The launcher started separate copies of LAMMPS instead of one parallel run. "
                    "Use the launcher of the MPI library that this LAMMPS was built with."
                )
            if lammps.step is not None:
                self.meter.update(min(lammps.step, self.last_step))
            if give_up_at == math.inf and (signals or self.is_due()):
                lammps.ask_to_stop()
                give_up_at = time.monotonic() + patience
            if not is_running or give_up_at < math.inf or time.monotonic() >= next_store:
                is_patient = self._store(lammps) and self.checkpoint_every is None
                next_store = time.monotonic() + (
                    _SECONDS_PER_STORE if is_patient else _SECONDS_PER_LOOK / 2
                )

        # A scheduler signals LAMMPS as well as us, and then its death is no failure.
        was_stopped = give_up_at < math.inf and (signals or is_running or lammps.succeeded)
        return self.writer.step >= self.last_step or bool(was_stopped)

    def _store(self, lammps: process.Lammps) -> bool:
        """False if there was nothing new."""
        chain = finished_segments(lammps.output, self.writer.step)
        if not chain:
            return False
        # LAMMPS may replace the restart file meanwhile. Waiting for the next look would leave more
        # files to list, and make that ever likelier.
        for _ in range(_TRIES_TO_STORE):
            if self.writer.commit(chain, {"pyorch": pyorch.__version__, **lammps.facts}):
                return True
            chain += finished_segments(lammps.output, chain[-1].last)
        return False


def _what_is_safe(writer: RunWriter) -> str:
    safe = f"The run is safe up to step {writer.step}. " if writer.step else ""
    if shutil.disk_usage(writer.directory).free < estimate(writer.settings).overhead_bytes:
        safe += "The disk is nearly full: free some space, and repeat the command. "
    return f"{safe}The whole output is in {writer.directory / layout.LOG}."

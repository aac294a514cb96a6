"""What a run will cost, before it is started."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from pyorch.model.settings import RunSettings
from pyorch.model.validation import SettingError
from pyorch.simulation.deck.intervals import checkpoint_steps, expected_dt, seconds_per_step
from pyorch.trajectory.store.records import RecordFormat
from pyorch.trajectory.store.segments import dump_columns

_SECONDS_WORTH_A_HINT = 30
_START_BYTES = 80
_RESTART_BYTES = 170


@dataclass(frozen=True)
class Estimate:
    core_seconds: float  # good to about a factor of two
    frame_bytes: int
    trajectory_bytes: int
    overhead_bytes: int  # at the peak: start, checkpoints, and frames not yet packed


def estimate(settings: RunSettings) -> Estimate:
    """The processor time and disk space that a whole run takes."""
    count, frames = settings.particles, len(settings.frame_steps)
    frame_bytes = RecordFormat(settings).size
    # LAMMPS finishes a few checkpoints before the frames of one are packed.
    raw_frames = min(frames, 4 * (checkpoint_steps(settings) // settings.sample_steps + 1))
    raw_bytes = raw_frames * 8 * len(dump_columns(settings.dimension))
    return Estimate(
        core_seconds=0.5 + settings.time / expected_dt(settings) * seconds_per_step(settings),
        frame_bytes=frame_bytes,
        trajectory_bytes=frames * frame_bytes,
        overhead_bytes=count * (_START_BYTES + 4 * _RESTART_BYTES + raw_bytes) + 40 * frames,
    )


def seconds_with_and_without_auto(
    runs: Iterable[RunSettings], at_least: float
) -> tuple[float, float] | None:
    """What these runs would cost under `dt auto`, and what they cost as they are.

    None unless they take `at_least` that many core-seconds, and the saving is large.
    """
    with_auto = without = 0.0
    for settings in runs:
        without += estimate(settings).core_seconds
        with suppress(SettingError):  # too long for the clock of auto
            settings = settings.replace(dt="auto", scheme="lm")
        with_auto += estimate(settings).core_seconds
    return (with_auto, without) if without >= max(at_least, 1.5 * with_auto) else None


def auto_hint(settings: RunSettings) -> str | None:
    """What `dt auto` would save, if the run is long and the saving large."""
    if not (seconds := seconds_with_and_without_auto([settings], _SECONDS_WORTH_A_HINT)):
        return None
    with_auto, without = seconds
    return (
        f"This takes about {_duration(without)} on one core. With --dt auto, in a new directory, "
        f"the same physics would take about {_duration(with_auto)}."
    )


def _duration(seconds: float) -> str:
    units = [(86400, "days"), (3600, "hours"), (60, "minutes"), (0, "seconds")]
    length, name = next(unit for unit in units if seconds >= 2 * unit[0])
    return f"{float(f'{seconds / max(length, 1):.2g}'):,g} {name}"

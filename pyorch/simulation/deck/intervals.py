"""How often the deck reports and writes a checkpoint. The clock on the wall has no say in this."""

import math

from pyorch.model.settings import MAX_INTERVAL, RunSettings
from pyorch.model.settings.timestep import expected_step
from pyorch.trajectory.store.segments import dump_columns

# Per particle and step on one AVX2 core: a constant part, and a part per unit of Φ.
_NANOSECONDS = {2: (8.0, 27.0), 3: (30.0, 130.0)}
# Large steps wear the neighbour lists out sooner, and stock LAMMPS's pair styles are slower.
_COST_OF_AUTO, _COST_OF_AN_OVERLAY = 1.3, 5
_SECONDS_PER_CHECKPOINT, _SECONDS_PER_REPORT = 2.0, 0.1
_FEWEST_STEPS_PER_CHECKPOINT = 4000  # it costs as much as about 50
_RAW_BYTES_PER_CHECKPOINT = 10_000_000


def expected_dt(settings: RunSettings) -> float:
    """The step, or about where `auto` will settle. It takes ten or more between frames."""
    if not settings.is_auto:
        return settings.tick
    return min(expected_step(settings), settings.sample_every / 10)


def seconds_per_step(settings: RunSettings) -> float:
    """On one core, to a factor of two. A step costs as much as 50 particles in an empty box."""
    fixed, per_phi = _NANOSECONDS[settings.dimension]
    seconds = 1e-9 * (settings.particles + 50) * (fixed + per_phi * settings.phi)
    seconds *= _COST_OF_AN_OVERLAY if "pair_style" in (settings.extra or "") else 1
    return seconds * (_COST_OF_AUTO if settings.is_auto else 1)


def report_steps(settings: RunSettings) -> int:
    """In steps as LAMMPS counts them, rounded to one digit."""
    return max(10, int(float(f"{_SECONDS_PER_REPORT / seconds_per_step(settings):.0e}")))


def unit_steps(settings: RunSettings) -> int:
    """Checkpoints lie on multiples of this many ticks. Under `auto`, it is the fix's interval."""
    if not settings.is_auto:
        return 1
    steps = min(max(500, 0.5 / seconds_per_step(settings)), 3000)
    return _divisor(settings.sample_steps, settings.steps_in(steps * expected_dt(settings)))


def checkpoint_steps(settings: RunSettings, checkpoint_every: float | None = None) -> int:
    """In ticks. By default a few seconds of work, so that frames can be read soon.

    It is less where that would pile up raw frames, and ends on frames where it can.
    """
    unit, frame = unit_steps(settings), settings.sample_steps
    if checkpoint_every is not None:
        return max(1, min(settings.steps_in(checkpoint_every), MAX_INTERVAL) // unit) * unit
    steps = max(_FEWEST_STEPS_PER_CHECKPOINT, _SECONDS_PER_CHECKPOINT / seconds_per_step(settings))
    wanted = min(settings.steps_in(steps * expected_dt(settings)), MAX_INTERVAL)
    if wanted < frame:
        units = max(1, wanted // unit)
        even = _divisor(frame // unit, units)
        return unit * (even if 4 * even >= units else units)
    raw_frame = 8 * len(dump_columns(settings.dimension)) * settings.particles
    return frame * min(wanted // frame, max(1, _RAW_BYTES_PER_CHECKPOINT // raw_frame), 10_000)


def _divisor(number: int, at_most: int) -> int:
    small = [each for each in range(1, math.isqrt(number) + 1) if number % each == 0]
    return max(each for each in (*small, *(number // n for n in small)) if each <= max(1, at_most))

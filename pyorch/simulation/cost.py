"""What a run will cost, before it is started."""

from dataclasses import dataclass

from pyorch.model.settings import RunSettings
from pyorch.simulation.deck import checkpoint_steps
from pyorch.trajectory.store.records import RecordFormat
from pyorch.trajectory.store.segments import dump_columns

# Per particle and step on one AVX2 core: a constant part, and a part per unit of Φ.
_NANOSECONDS = {2: (13.0, 25.0), 3: (30.0, 130.0)}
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
    fixed, per_phi = _NANOSECONDS[settings.dimension]
    frame_bytes = RecordFormat(settings).size
    raw_frames = min(frames, 2 * (checkpoint_steps(settings) // settings.sample_steps + 1))
    raw_bytes = raw_frames * 8 * len(dump_columns(settings.dimension))
    return Estimate(
        core_seconds=0.5 + 1e-9 * settings.steps * (count + 50) * (fixed + per_phi * settings.phi),
        frame_bytes=frame_bytes,
        trajectory_bytes=frames * frame_bytes,
        overhead_bytes=count * (_START_BYTES + 4 * _RESTART_BYTES + raw_bytes) + 40 * frames,
    )

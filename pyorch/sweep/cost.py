"""What the rest of a sweep will cost."""

import math
from contextlib import suppress

from pyorch.simulation import RunDirectory, RunSettings, SettingError, estimate
from pyorch.sweep.folder import Run
from pyorch.sweep.options import AnalysisOptions

_BYTES_PER_STAGE = 64_000_000
_MOST_FRAMES_PER_STAGE = 2000
_SECONDS_WORTH_A_HINT = 120
_BYTES_PER_BIN = 1.5  # of compressed counts
_BYTES_PER_ORDER_ROW = 160


def frames_per_stage(settings: RunSettings) -> int:
    return min(max(4, _BYTES_PER_STAGE // estimate(settings).frame_bytes), _MOST_FRAMES_PER_STAGE)


def steps_done(run: Run) -> int:
    return RunDirectory(run.path).progress.step if RunDirectory.exists(run.path) else 0


def core_seconds_left(run: Run, step: int) -> float:
    return estimate(run.settings).core_seconds * max(0.0, 1 - step / run.settings.steps)


def auto_hint(runs: list[Run]) -> str | None:
    """What `dt = "auto"` would save on these runs, if they are long and the saving large."""
    given = with_auto = 0.0
    for run in runs:
        settings = run.point.settings
        given += estimate(settings).core_seconds
        with suppress(SettingError):  # too long for its clock
            settings = settings.replace(dt="auto", scheme="lm")
        with_auto += estimate(settings).core_seconds
    if given < max(_SECONDS_WORTH_A_HINT, 1.5 * with_auto):
        return None
    return (
        f'These runs take about {given / 3600:,.2f} core-hours. With dt = "auto", in a new '
        f"directory, the same physics would take about {with_auto / 3600:,.2f}."
    )


def disk_bytes(settings: RunSettings, options: AnalysisOptions) -> tuple[float, float]:
    """What a finished run keeps, and what it needs besides while it runs."""
    sizes, bins = estimate(settings), options.pair_bins(settings)
    species = len(settings.populations)
    histograms = 1 + species**2 * (species > 1)
    counts = histograms * math.prod(bins.shape) * _BYTES_PER_BIN if bins else 0
    kept = counts + _BYTES_PER_ORDER_ROW * len(settings.frame_steps) + 25 * sizes.frame_bytes
    if options.keep_trajectory:
        return kept + sizes.trajectory_bytes, counts + sizes.overhead_bytes
    stage = min(sizes.trajectory_bytes, frames_per_stage(settings) * sizes.frame_bytes)
    return kept, counts + sizes.overhead_bytes + stage

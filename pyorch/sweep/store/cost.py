"""What the rest of a sweep will cost."""

import math

from pyorch.simulation import RunDirectory, RunSettings, estimate
from pyorch.simulation.cost import seconds_with_and_without_auto
from pyorch.sweep.store.folder import Run
from pyorch.sweep.study.options import AnalysisOptions

_BYTES_PER_STAGE = 64_000_000
_MOST_FRAMES_PER_STAGE = 2000
_SECONDS_WORTH_A_HINT = 120
_BYTES_PER_BIN = 1.5  # of compressed counts
_BYTES_PER_ORDER_ROW = 160


def frames_per_stage(settings: RunSettings) -> int:
    return min(max(4, _BYTES_PER_STAGE // estimate(settings).frame_bytes), _MOST_FRAMES_PER_STAGE)


def steps_done(run: Run) -> int:
    return RunDirectory(run.path).progress.step if RunDirectory.exists(run.path) else 0


def fraction_simulated(run: Run) -> float:
    return min(1.0, steps_done(run) / run.settings.steps)


def core_seconds_left(run: Run) -> float:
    return estimate(run.settings).core_seconds * (1 - fraction_simulated(run))


def auto_hint(runs: list[Run]) -> str | None:
    """What `dt = "auto"` would save on these runs, if they are long and the saving large."""
    settings = [run.point.settings for run in runs]
    if not (seconds := seconds_with_and_without_auto(settings, _SECONDS_WORTH_A_HINT)):
        return None
    with_auto, given = seconds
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

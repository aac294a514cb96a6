"""What the rest of a sweep will cost."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from pyorch.simulation import RunSettings, estimate
from pyorch.simulation.cost import seconds_with_and_without_auto
from pyorch.sweep import slurm
from pyorch.sweep.run.stages import frames_per_stage
from pyorch.sweep.run.submission import plan_jobs
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.placement import Placement
from pyorch.sweep.store.progress import RunProgress
from pyorch.sweep.study.analysis import AnalysisOptions
from pyorch.sweep.study.loading import Study

_SECONDS_WORTH_A_HINT = 120
_BYTES_PER_BIN = 1.5  # of compressed counts
_BYTES_PER_ORDER_ROW = 160


@dataclass(frozen=True)
class SweepEstimate:
    """What is left to do. Times are good to about a factor of two."""

    points: int
    runs: int
    runs_left: int
    core_hours: float
    longest_run_hours: float  # on one core
    kept_bytes: float  # when every run has finished
    bytes_per_running: float  # besides, for each run in progress
    hint: str | None  # how the runs could cost less
    _sweep: Path = field(repr=False)
    _study: Study = field(repr=False)

    @classmethod
    def of(cls, sweep: Path, placement: Placement) -> "SweepEstimate":
        study, left = placement.study, placement.left
        hours = [RunProgress(run, study).core_seconds_left / 3600 for run in left]
        disk = [(_disk_bytes(each.settings, study.analysis), each.repeats) for each in study.points]
        return cls(
            points=len(study.points),
            runs=sum(point.repeats for point in study.points),
            runs_left=len(left),
            core_hours=math.fsum(hours),
            longest_run_hours=max(hours, default=0),
            kept_bytes=sum(kept * repeats for (kept, _), repeats in disk),
            bytes_per_running=max(running for (_, running), _ in disk),
            hint=auto_hint(left),
            _sweep=sweep,
            _study=study,
        )

    @property
    def slurm_script(self) -> str:
        """The script of the first job array. Only this asks Slurm, if it is there."""
        if not self.runs_left:
            return ""
        plan = plan_jobs(self._sweep, self._study, self.runs_left)
        return slurm.script(plan.request, min(plan.jobs, plan.array_size))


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


def _disk_bytes(settings: RunSettings, options: AnalysisOptions) -> tuple[float, float]:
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

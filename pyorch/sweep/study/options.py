"""The [analysis] and [refine] sections of a study."""

import math
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from pyorch.model.validation import Checked, SettingError
from pyorch.simulation import RunSettings
from pyorch.sweep.study.choices import Choice

if TYPE_CHECKING:
    from pyorch.analysis.pair_counts.bins import PairBins


class RefineOptions(Checked):
    core_hours: float = Field(gt=0, description="The most that the additions may cost.")
    rounds: int = Field(default=4, ge=1, le=100, description="In how many parts it is spent.")


class AnalysisOptions(Checked):
    keep_trajectory: bool = True
    every: int = Field(1, ge=1)
    structure: bool = True
    g: bool = True
    bins: Literal["coarse", "paper"] = "coarse"
    r_max: float | None = Field(None, gt=0)
    r_bins: int | None = Field(None, ge=1)
    angle_bins: int | None = Field(None, ge=1)
    observables: tuple[Choice, ...] = ()

    def pair_options(self, settings: RunSettings) -> dict[str, Any] | None:
        """The options of `pairdist`, or in 3D of `radial`. None where g is not measured."""
        from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, PAPER_R_MAX

        if not self.g or settings.walls or settings.obstacles:
            return None
        if self.bins == "paper":
            r_max, r_bins, angle_bins = PAPER_R_MAX, None, PAPER_ANGLE_BINS
        else:
            longest = max(kind.shape.a for kind in settings.populations)
            r_max, r_bins, angle_bins = max(3, math.ceil(1.5 * longest)), 150, 36
        edge = min(settings.edges)
        if self.r_max and self.r_max > edge / 2:
            raise SettingError(f"r_max {self.r_max:g} is more than half of box {edge:g}.", "r_max")
        radial = {"r_max": self.r_max or min(r_max, edge / 2), "r_bins": self.r_bins or r_bins}
        if settings.dimension == 3:
            return radial
        return radial | {"angle_bins": self.angle_bins or angle_bins}

    def pair_bins(self, settings: RunSettings) -> "PairBins | None":
        from pyorch.analysis.pair_counts.bins import PairBins, radial_edges

        if (options := self.pair_options(settings)) is None:
            return None
        edges = radial_edges(options["r_max"], options["r_bins"])
        return PairBins(edges, options.get("angle_bins", 1))

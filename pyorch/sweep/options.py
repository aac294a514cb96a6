"""The [analysis] section of a study."""

import math
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from pyorch.model.validation import Checked, SettingError
from pyorch.simulation import RunSettings

if TYPE_CHECKING:
    from pyorch.analysis.pair_counts.bins import PairBins


class AnalysisOptions(Checked):
    keep_trajectory: bool = True
    every: int = Field(1, ge=1)
    structure: bool = True
    g: bool = True
    bins: Literal["coarse", "paper"] = "coarse"
    r_max: float | None = Field(None, gt=0)
    r_bins: int | None = Field(None, ge=1)
    angle_bins: int | None = Field(None, ge=1)

    def measured(self) -> dict[str, Any]:
        """The options that decide the results."""
        return self.model_dump(exclude={"keep_trajectory"})

    def pair_bins(self, settings: RunSettings) -> "PairBins | None":
        """None where g is not wanted, or not defined."""
        from pyorch.analysis.pair_counts.bins import (
            PAPER_ANGLE_BINS,
            PAPER_R_MAX,
            PairBins,
            radial_edges,
        )

        if not self.g or settings.walls:
            return None
        if self.bins == "paper":
            r_max, r_bins, angle_bins = PAPER_R_MAX, None, PAPER_ANGLE_BINS
        else:
            longest = max(kind.shape.a for kind in settings.populations)
            r_max, r_bins, angle_bins = max(3, math.ceil(1.5 * longest)), 150, 36
        if self.r_max and self.r_max > settings.box / 2:
            raise SettingError(
                f"r_max {self.r_max:g} is more than half of box {settings.box:g}.", "r_max"
            )
        edges = radial_edges(self.r_max or min(r_max, settings.box / 2), self.r_bins or r_bins)
        return PairBins(edges, (self.angle_bins or angle_bins) if settings.dimension == 2 else 1)

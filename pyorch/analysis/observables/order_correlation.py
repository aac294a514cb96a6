"""How far polar and nematic order reach."""

from typing import Self

from pyorch.analysis.geometry.correlations import Correlations
from pyorch.analysis.geometry.spectra import polar_and_nematic
from pyorch.analysis.guards import NO_HEAD, require_orientations
from pyorch.model.frame import Frame


class OrderCorrelation(Correlations):
    """The polar and nematic correlations against distance, and their correlation lengths."""

    name, version = "order_correlation", 1
    fields = ("polar", "nematic")
    depends_on_box = ("polar_correlation_length", "nematic_correlation_length")

    def add(self, frame: Frame) -> None:
        require_orientations(frame, "The correlation of order")
        if not frame.context.has_head:
            self.reasons["polar"] = NO_HEAD
        self.add_fields(frame, polar_and_nematic(frame))

    def merge(self, later: Self) -> None:
        self.rows += later.rows
        self.reasons |= later.reasons

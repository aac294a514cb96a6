"""How far polar and nematic order reach."""

from typing import Self

from pyorch.analysis.geometry.correlations import Correlations
from pyorch.analysis.geometry.spectra import polar_and_nematic
from pyorch.analysis.guards import NO_HEAD, require_orientations
from pyorch.model.frame import Frame


class OrderCorrelation(Correlations):
    """The polar and nematic correlations against distance, and their correlation lengths.

    C(r) is the mean of δa_i·δa_j over the pairs at distance r, divided by ⟨δa²⟩. Here δa is a
    particle's direction or nematic tensor less the mean over its frame. It works in a periodic box,
    between walls and in a field of view.

    The length is the distance over which C falls from its peak by a factor e. There is none if the
    peak is within four errors of zero, or if C has not fallen that far within a sixth of the box. C
    comes from the spectra, which blurs distances by a quarter of the mean spacing. A length of less
    than one spacing is therefore an upper bound.
    """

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

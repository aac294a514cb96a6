"""The pair distributions as observables."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import xarray as xr
from pydantic import Field

from pyorch.analysis.loop import feed, warn_once
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.pair_counts.accumulator import PairAccumulator
from pyorch.analysis.pair_counts.bins import PAPER_R_MAX
from pyorch.analysis.parallel import Communicator, is_root
from pyorch.analysis.protocol import Observable
from pyorch.analysis.selection import FrameRange, SpeciesKey, unit_length
from pyorch.model.declaration import Flag
from pyorch.model.frame import Frame


class PairCounting(Observable):
    """Keeps its sums in `counter`, a `counter_type` with the bins that the options ask for."""

    pools_runs = selects_species = takes_empty_frames = True
    counter_type: ClassVar[Any]

    class Options(Observable.Options):
        partner: Annotated[SpeciesKey | None, Flag("NAME")] = Field(
            default=None, description="The partners' species, if it is another."
        )
        r_max: float | None = Field(
            default=None, gt=0, description="By default 10 diameters, or half the box if less."
        )
        r_bins: int | None = Field(default=None, description="The number of equal radial bins.")

    def __init__(self) -> None:
        species, partner = self.options.species, self.options.partner
        self.species = (species, species if partner is None else partner)
        self.counter: PairAccumulator = self.counter_type(species=self.species)
        self.has_bins = (
            self.options.model_dump(exclude={"species", "partner"}, exclude_defaults=True) == {}
        )

    def bins(self, r_max: float, unit: float) -> Any:
        """The first argument of `counter_type`, for options that are not the defaults."""
        raise NotImplementedError

    def prepare(self, frame: Frame) -> None:
        if not self.has_bins:
            unit, half_box = unit_length(frame), frame.box.widths(frame.dimension).min() / 2
            r_max = self.options.r_max or min(PAPER_R_MAX * unit, float(half_box))
            self.counter = self.counter_type(self.bins(r_max, unit), species=self.species)
        self.counter.prepare(frame)

    def add(self, frame: Frame) -> None:
        self.counter.add(frame)

    def state(self) -> dict[str, Any]:
        return self.counter.state()

    def restore(self, state: dict[str, Any]) -> None:
        self.counter.restore(state)

    def merge(self, later: Self) -> None:
        self.counter += later.counter

    def adopt(self, stored: xr.Dataset) -> None:
        self.counter = self.counter_type.from_result(stored)

    def result(self) -> xr.Dataset:
        return self.counter.quiet_result()

    def caveats(self) -> list[str]:
        return self.counter.warnings()

    @classmethod
    def count(
        cls,
        counter: PairAccumulator,
        sources: Sequence[Any],
        chosen: FrameRange,
        comm: Communicator | None,
    ) -> xr.Dataset:
        """Measure with a given counter, whose bins may be such as no options describe."""
        measurement: Any = Measurement(cls)
        measurement.options, measurement.observable.counter = {}, counter
        feed([measurement], sources, chosen, comm)
        result = measurement.result()
        if is_root(comm):
            warn_once([measurement])
        return result

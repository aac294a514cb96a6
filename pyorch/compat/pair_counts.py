"""The released classes and functions of the pair distributions, on top of their observables."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.loop import measure, warn_once
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.observables.pairdist import PairAngles, coarsened
from pyorch.analysis.observables.radial import DEFAULT_RADIAL_BINS, Radial
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, Axes, PairBins, radial_edges
from pyorch.analysis.pair_counts.uniformity import uniformity_caveats
from pyorch.analysis.parallel import Communicator
from pyorch.analysis.results import load_result, save_result
from pyorch.analysis.selection import SpeciesKey
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.model.frame import Context, Frame
from pyorch.trajectory import read

SpeciesPair = SpeciesKey | tuple[SpeciesKey | None, SpeciesKey | None] | None


def _with_choices(base: Any, axes: Axes | None, species: SpeciesPair) -> Any:
    """The observable, with bins and a pair of species that its options may not describe."""
    pair = list(species) if isinstance(species, tuple | list) else [species, species]
    if len(pair) != 2:
        raise PyorchError("Give one species, or two: the reference particles and partners.")

    class WithChoices(base):
        name = base.name

        def __init__(self) -> None:
            super().__init__()
            self.about["species"] = pair
            self.ends_at_box: bool = self.ends_at_box and axes is None

        def choose_axes(self, frame: Frame) -> Any:
            return axes or super().choose_axes(frame)

    return WithChoices


class _Accumulator:
    _observable: ClassVar[Any]

    def __init__(
        self, bins: PairBins | None, context: Context | None, species: SpeciesPair
    ) -> None:
        self.context, self._given = context, bins
        self._measurement: Any = Measurement(self._class(bins, species))

    @classmethod
    def _class(cls, bins: PairBins | None, species: SpeciesPair) -> Any:
        is_radial = cls._observable is Radial
        axes = None if bins is None else {"r": bins.r_edges} if is_radial else bins.axes
        return _with_choices(cls._observable, axes, species)

    @classmethod
    def of(cls, measurement: Measurement, context: Context | None = None) -> Self:
        total = cls.__new__(cls)
        total.context, total._given, total._measurement = context, None, measurement
        return total

    @classmethod
    def load(cls, path: PathLike, context: Context | None = None) -> Self:
        """Continue from a saved result. To add frames by species, give `context`."""
        return cls.from_result(load_result(path, cls._observable.kind), context)

    @classmethod
    def from_result(cls, stored: xr.Dataset, context: Context | None = None) -> Self:
        measurement = Measurement(cls._observable)
        measurement.adopt(stored, int(stored["frames"]))
        return cls.of(measurement, context)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.frames:,} frames on {self.bins}>"

    @property
    def bins(self) -> PairBins:
        if axes := self._measurement.observable.axes:
            return PairBins(
                axes["r"], *(len(axes[x]) - 1 if x in axes else 1 for x in ("phi1", "phi2"))
            )
        is_radial = self._observable is Radial
        usual = PairBins(radial_edges(r_bins=DEFAULT_RADIAL_BINS), 1)
        return self._given or (usual if is_radial else PairBins.paper())

    @property
    def counts(self) -> NDArray[np.int64]:
        observable = self._measurement.observable
        observable.settle()
        shape = self.bins.shape[: 1 if self._observable is Radial else 3]
        return observable.sums["counts"] if observable.sums else np.zeros(shape, np.int64)

    @property
    def frames(self) -> int:
        return int(self._measurement.observable.frames)

    @property
    def species(self) -> tuple[Any, ...]:
        return tuple(self._measurement.observable.about["species"])

    def add(self, frame: Frame) -> None:
        """Count the pairs of one frame. A frame that is refused leaves the sums as they were."""
        empty = None if self.frames else self._measurement.state()
        self._measurement.add(frame.with_context(self.context))
        failure, self._measurement.failure = self._measurement.failure, None
        if failure:
            if empty:  # forget the bins that this frame chose
                self._measurement.restore(empty)
            raise failure

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._measurement.observable.about)

    @property
    def dimension(self) -> int:
        return int(self.settings.get("dimension", 2))

    @property
    def has_head(self) -> bool:
        return bool(self.settings.get("has_head", True))

    def warnings(self) -> list[str]:
        return list(self._measurement.warnings())

    def __getstate__(self) -> tuple[Any, ...]:
        """For pickle, which cannot hold the class that `_with_choices` makes."""
        return self._given, self.context, self.species, self._measurement.state()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _Accumulator.__init__(self, *state[:3])
        self._measurement.restore(state[3])

    def caveats(self) -> list[str]:
        """Why the frames are not homogeneous and isotropic; empty if they are."""
        return uniformity_caveats(self._measurement.observable.uniformity, self.frames)

    def result(self) -> xr.Dataset:
        """g and the counts as labelled arrays. Warns unless homogeneous and isotropic."""
        if not self._measurement.observable.pair_density:
            self._measurement.observable.result()  # which says why there is none
        warn_once([self._measurement])
        return self._measurement.result()

    def save(self, path: PathLike) -> None:
        """Write the result, for `load` to continue from."""
        save_result(self._measurement, path)

    def __iadd__(self, other: Self) -> Self:
        if type(other) is not type(self) or (
            self._given
            and (other._given or other.frames)
            and not self.frames
            and self.bins != other.bins
        ):
            raise PyorchError("Pair distributions can be added only if their bins are the same.")
        trial = copy.copy(self._measurement)
        trial.merge(other._measurement)
        if trial.failure:
            raise trial.failure
        self._measurement = trial
        return self

    def __add__(self, other: Self) -> Self:
        total = self.of(copy.copy(self._measurement), self.context)
        total._given = self._given
        total._measurement.restore(self._measurement.state())
        total += other
        return total


class PairDistribution(_Accumulator):
    """Accumulates g(r, φ1, φ2) frame by frame, as `Measurement("pairdist")` does."""

    _observable = PairAngles

    def __init__(
        self,
        bins: PairBins | None = None,
        context: Context | None = None,
        species: SpeciesPair = None,
    ) -> None:
        super().__init__(bins, context, species)

    def coarsened(self, bins: PairBins) -> "PairDistribution":
        """The same pairs on coarser bins, each of whose edges is one of the present edges."""
        return self.from_result(coarsened(self._measurement.result(), bins), self.context)


class RadialDistribution(_Accumulator):
    """Accumulates g(r) frame by frame, as `Measurement("radial")` does."""

    _observable = Radial

    def __init__(
        self,
        r_edges: ArrayLike | None = None,
        context: Context | None = None,
        species: SpeciesPair = None,
    ) -> None:
        super().__init__(None if r_edges is None else PairBins(r_edges, 1), context, species)


def pair_distribution(
    *sources: Any,
    bins: PairBins | None = None,
    species: SpeciesPair = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> xr.Dataset:
    """The result of `measure("pairdist", …)`. `species` may be a pair: references and partners."""
    what = PairDistribution._class(bins, species)
    return measure(what, *sources, start=start, stop=stop, stride=stride, comm=comm).result()


def radial_distribution(
    *sources: Any,
    r_edges: ArrayLike | None = None,
    species: SpeciesPair = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> xr.Dataset:
    """The result of `measure("radial", …)`. `species` may be a pair: references and partners."""
    what = RadialDistribution._class(None if r_edges is None else PairBins(r_edges, 1), species)
    return measure(what, *sources, start=start, stop=stop, stride=stride, comm=comm).result()


def measure_pairs(
    *sources: Any,
    r_max: float | None = None,
    r_bins: int | None = None,
    angle_bins: int = PAPER_ANGLE_BINS,
    radial: bool = False,
    **options: Any,
) -> xr.Dataset:
    """The result of `measure("pairdist", …)`, or in 3D or if `radial`, of "radial"."""
    runs = [read(source) for source in sources]
    radial = radial or any(frame.dimension == 3 for run in runs[:1] for frame in run.frames(0, 1))
    base: Any = Radial if radial else PairAngles
    what = _with_choices(base, None, options.pop("species", None))
    options |= {"r_max": r_max, "r_bins": r_bins} | ({} if radial else {"angle_bins": angle_bins})
    return measure(what, *runs, **options).result()

"""What g(r, φ1, φ2) and g(r) share: choosing pairs, normalising, adding, saving and MPI."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import pyorch
from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.neighbours import searchable
from pyorch.analysis.guards import box_widths, require_finite, require_periodic
from pyorch.analysis.pair_counts.bins import PairBins, centres
from pyorch.analysis.pair_counts.uniformity import MEASURES, measure_uniformity, uniformity_caveats
from pyorch.analysis.parallel import Communicator, is_root, on_every_rank, sum_in_place
from pyorch.analysis.results import ANGLE, LENGTH, labelled, load_result, save_result
from pyorch.analysis.selection import (
    FrameRange,
    Species,
    common_shape,
    species_mask,
)
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.model.frame import Context, Frame, select_particles

SpeciesPair = Species | tuple[Species | None, Species | None] | None
# Runs that differ in one of these do not sample the same distribution.
_STATE_SETTINGS = ("pe", "kt", "phi", "kappa", "propulsion", "friction", "species", "torque")


class PairAccumulator(ABC):
    """Sums over the pairs of many frames, in memory that does not depend on their number."""

    kind: ClassVar[str]
    what: ClassVar[str]

    def __init__(
        self, bins: PairBins, fit_to_box: bool, context: Context | None, species: SpeciesPair
    ) -> None:
        self.context = context or Context()
        self.species = tuple(species) if isinstance(species, tuple | list) else (species, species)
        if len(self.species) != 2:
            raise PyorchError("Give one species, or two: the reference particles and partners.")
        shape = common_shape(self.context, self.species[0])
        self.settings: dict[str, Any] = {
            "reference_shape": shape and asdict(shape),
            "source": dict(self.context.settings),
        }
        self.frames = 0
        self.dimension = 2
        # Σ N(N−1)/A, kept exactly so that the order of the frames does not change g.
        self._pair_density = Fraction(0)
        self._uniformity = np.zeros(len(MEASURES))
        self._fit_to_box = fit_to_box
        self._allocate(bins)

    @abstractmethod
    def _empty_sums(self) -> dict[str, xr.Variable]:
        """The arrays that the kernel adds to. One is called counts."""

    @abstractmethod
    def _orientations(self, frame: Frame) -> NDArray[np.float64]: ...

    @abstractmethod
    def _add_pairs(self, particles: Any, orientations: np.ndarray, roles: np.ndarray) -> None: ...

    def _settle(self) -> None:  # noqa: B027
        """Bring `_arrays` up to date, if the kernel keeps part of the sums elsewhere."""

    @property
    def _sums(self) -> dict[str, xr.Variable]:
        self._settle()
        return self._arrays

    @property
    def counts(self) -> NDArray[np.int64]:
        return self._sums["counts"].values

    def add(self, frame: Frame) -> None:
        """Count the pairs of one frame. A frame that is refused leaves the sums as they were."""
        require_periodic(frame, self.context, self.what)
        require_finite(frame)
        references, partners = (species_mask(frame, self.context, s) for s in self.species)
        pairs = int(references.sum()) * int(partners.sum()) - int((references & partners).sum())
        roles = (references * _analysis.REFERENCE + partners * _analysis.PARTNER).astype(np.uint8)
        frame = select_particles(frame, roles > 0)
        orientations = self._orientations(frame)
        if self.frames and frame.dimension != self.dimension:
            raise PyorchError(f"{self.what} cannot mix frames in two and three dimensions.")
        self._fit_bins_to(frame)
        self._uniformity += measure_uniformity(frame, orientations)
        self._add_pairs(searchable(frame), orientations, roles[roles > 0])
        self._pair_density += Fraction(pairs / frame.box.measure(frame.dimension))
        self.dimension = frame.dimension
        self.frames += 1

    def _fit_bins_to(self, frame: Frame) -> None:
        """Beyond half the box a particle would meet two images of the same partner."""
        half = float(box_widths(frame.box, frame.dimension).min()) / 2
        r_max = self.bins.r_edges[-1]
        if r_max <= half * (1 + 1e-12):
            return
        if not self._fit_to_box or half < self.bins.r_edges[1]:
            raise PyorchError(
                f"r_max = {r_max:g} is more than half the width of the box at step {frame.step}, "
                f"so pairs would be counted twice. Use an r_max of at most {half:g}."
            )
        self._cut_at(half)

    def caveats(self) -> list[str]:
        """Why the frames are not homogeneous and isotropic; empty if they are."""
        return uniformity_caveats(self._uniformity, self.frames)

    def result(self) -> xr.Dataset:
        """g and the counts as labelled arrays. Warns unless homogeneous and isotropic."""
        return self._result(self._stored().copy(deep=True), warn=True)

    def save(self, path: PathLike) -> None:
        """Write the sums alone, compactly, for `load` to continue from."""
        stored = self._stored()
        stored["counts"] = stored["counts"].astype(np.min_scalar_type(self.counts.max()))
        save_result(stored, path)

    @classmethod
    def load(cls, path: PathLike, context: Context | None = None) -> Self:
        """Continue from saved sums or a saved result. To add frames by species, give `context`."""
        return cls.from_result(load_result(path, cls.kind), context)

    @classmethod
    def from_result(cls, stored: xr.Dataset, context: Context | None = None) -> Self:
        settings = dict(stored.attrs["settings"])
        angle_bins = [stored.sizes.get(name, 1) for name in ("phi1", "phi2")]
        bins = PairBins(stored["r_edges"].values, *angle_bins)
        total = cls.__new__(cls)
        PairAccumulator.__init__(total, bins, False, context, settings.pop("species"))
        total.dimension = settings.pop("dimension")
        total.settings = settings
        total.frames = int(stored["frames"])
        total._pair_density = Fraction(float(stored["pair_density"]))
        total._uniformity += stored["uniformity"].values
        for name, variable in total._sums.items():
            variable.values[...] = stored[name].values
        return total

    def __iadd__(self, other: Self) -> Self:
        if self._fit_to_box and type(other) is type(self):
            self._cut_at(other.bins.r_edges[-1])
        if type(other) is not type(self) or other.bins != self.bins:
            raise PyorchError("Pair distributions can be added only if their bins are the same.")
        if other.species != self.species or (
            self.frames and other.frames and other.dimension != self.dimension
        ):
            raise PyorchError("Pair distributions of other species or dimensions cannot be added.")
        for name, variable in self._sums.items():
            variable.values += other._sums[name].values
        if not self.frames:
            self.dimension, self.settings = other.dimension, dict(other.settings)
        self.frames += other.frames
        self._pair_density += other._pair_density
        self._uniformity += other._uniformity
        return self

    def __add__(self, other: Self) -> Self:
        total = self._emptied(self.bins)
        for name, variable in total._sums.items():
            variable.values += self._sums[name].values
        total += other
        return total

    def _allocate(self, bins: PairBins) -> None:
        self.bins = bins
        self._arrays = self._empty_sums()

    def _cut_at(self, r_max: float) -> None:
        self._settle()
        self.bins = self.bins.cut_at(r_max)
        self._arrays = {name: sums[: self.bins.shape[0]] for name, sums in self._sums.items()}

    def _emptied(self, bins: PairBins) -> Self:
        """A copy of the frames' bookkeeping, with sums of zero on these bins."""
        self._settle()
        twin = copy.copy(self)
        twin._uniformity = self._uniformity.copy()
        twin._allocate(bins)
        return twin

    def _stored(self) -> xr.Dataset:
        coordinates: dict[str, NDArray[np.float64]] = {}
        for axis in self._sums["counts"].dims:
            edges = getattr(self.bins, f"{axis}_edges")
            coordinates |= {str(axis): centres(edges), f"{axis}_edges": edges}
        totals = {
            "frames": self.frames,
            "pair_density": float(self._pair_density),
            "uniformity": ("measure", self._uniformity),
        }
        return self._labelled(xr.Dataset({**self._sums, **totals}, coordinates))

    def _labelled(self, arrays: xr.Dataset) -> xr.Dataset:
        units = {
            str(name): LENGTH if name in ("r", "r_edges") else ANGLE for name in arrays.coords
        } | {"pair_density": f"{LENGTH}^-{self.dimension}"}
        settings = {**self.settings, "species": self.species, "dimension": self.dimension}
        return labelled(arrays, self.kind, units, settings)

    def _derived(self) -> dict[str, xr.Variable]:
        """What the result holds besides the sums."""
        edges = self.bins.r_edges
        shells = np.pi * np.diff(edges**2 if self.dimension == 2 else 4 / 3 * edges**3)
        ideal = float(self._pair_density) * shells / self.counts[0].size
        return {"g": self._sums["counts"] / xr.Variable("r", ideal)}

    def _result(self, stored: xr.Dataset, warn: bool) -> xr.Dataset:
        if not self._pair_density:
            among = "" if self.species == (None, None) else f" of the species {self.species}"
            raise PyorchError(
                f"{self.what} needs at least two particles, and {self.frames} frames held no "
                f"pair{among}. `pyorch info` lists the particle types."
            )
        result = self._labelled(stored.assign(self._derived()))
        result.attrs["caveats"] = self.caveats()
        if warn and self._fit_to_box and self.bins.r_edges[-1] < PairBins.paper().r_edges[-1]:
            message = f"The bins end at r = {self.bins.r_edges[-1]:g}, within half the box."
            warnings.warn(message, PyorchWarning, stacklevel=3)
        if warn and self.caveats():
            message = (
                f"The state is not homogeneous and isotropic: {' and '.join(self.caveats())}. "
                "g is an average over places and directions that differ."
            )
            warnings.warn(message, PyorchWarning, stacklevel=3)
        return result

    def _merge_ranks(self, comm: Communicator) -> None:
        own = (self.bins.r_edges[-1], self.frames, self._pair_density, self.dimension)
        r_max, frames, pair_densities, dimensions = zip(*comm.allgather(own), strict=True)
        self._cut_at(min(r_max))
        self.frames, self._pair_density = sum(frames), sum(pair_densities, Fraction(0))
        self.dimension = dimensions[0]
        for array in (self._uniformity, *(variable.values for variable in self._sums.values())):
            sum_in_place(comm, array)


Accumulator = TypeVar("Accumulator", bound=PairAccumulator)


def accumulate(
    create: Callable[[Context], Accumulator],
    sources: Sequence[Any],
    chosen: FrameRange,
    comm: Communicator | None,
) -> xr.Dataset:
    """The result over the chosen frames of each source."""
    if not sources:
        raise PyorchError("Give at least one run directory or dump file.")
    own: list[Accumulator] = []

    def count_share(rank: int, ranks: int) -> None:
        runs = [pyorch.read(source) for source in sources]
        _warn_if_states_differ([run.context for run in runs])
        total = create(runs[0].context)
        total.settings |= {"runs": len(runs), **asdict(chosen)}
        for number, run in enumerate(runs):
            total.context, before = run.context, total.frames
            # Each run begins on the next rank, which spreads many short runs too.
            part = (rank - number) % ranks
            for frame in chosen.frames(run, part, ranks):
                total.add(frame)
            if part == 0 and total.frames == before:
                raise chosen.nothing_chosen(run)
        own.append(total)

    on_every_rank(comm, count_share)
    if comm is not None:
        own[0]._merge_ranks(comm)
    return own[0]._result(own[0]._stored(), warn=is_root(comm))


def _warn_if_states_differ(contexts: Sequence[Context]) -> None:
    first = contexts[0].settings
    differing = [
        name
        for name in _STATE_SETTINGS
        if any(
            name in first and context.settings.get(name, first[name]) != first[name]
            for context in contexts
        )
    ]
    if differing:
        message = f"The runs differ in {', '.join(differing)}, so g mixes several states."
        warnings.warn(message, PyorchWarning, stacklevel=2)

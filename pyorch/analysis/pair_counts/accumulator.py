"""What g(r, φ1, φ2) and g(r) share: choosing pairs, normalising, adding and saving."""

import copy
import warnings
from abc import ABC, abstractmethod
from dataclasses import asdict
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.neighbours import searchable
from pyorch.analysis.guards import NotApplicable, require_bulk, require_finite
from pyorch.analysis.pair_counts.bins import PAPER_R_MAX, PairBins, centres
from pyorch.analysis.pair_counts.uniformity import MEASURES, measure_uniformity, uniformity_caveats
from pyorch.analysis.pair_counts.window import hidden_terms, ideal_counts
from pyorch.analysis.results import ANGLE, LENGTH, labelled, load_result, save_result
from pyorch.analysis.selection import SpeciesKey, common_shape, species_mask, unit_length
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.model.frame import Context, Frame

SpeciesPair = SpeciesKey | tuple[SpeciesKey | None, SpeciesKey | None] | None
_TOTALS = (
    "species",
    "settings",
    "frames",
    "dimension",
    "_uniformity",
    "_hidden_terms",
    "_fit_to_box",
)


class PairAccumulator(ABC):
    """Sums over the pairs of many frames, in memory that does not depend on their number."""

    kind: ClassVar[str]
    what: ClassVar[str]

    def __init__(
        self, bins: PairBins, fit_to_box: bool, context: Context | None, species: SpeciesPair
    ) -> None:
        self.context = context
        self.species = tuple(species) if isinstance(species, tuple | list) else (species, species)
        if len(self.species) != 2:
            raise PyorchError("Give one species, or two: the reference particles and partners.")
        self.settings: dict[str, Any] = {}
        self.frames = 0
        self.dimension = 2
        # Σ N(N−1)/A, kept exactly so that the order of the frames does not change g.
        self._pair_density = Fraction(0)
        self._uniformity = np.zeros(len(MEASURES))
        self._hidden_terms = np.zeros(3)
        self._fit_to_box = fit_to_box
        self._allocate(bins)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.frames:,} frames on {self.bins}>"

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

    @property
    def has_head(self) -> bool:
        return bool(self.settings.get("has_head", True))

    def prepare(self, frame: Frame) -> None:
        """Note what the first frame says of the particles. Default bins scale with their size."""
        if self.settings or not frame.count:
            return
        shape, unit = common_shape(frame, self.species[0]), unit_length(frame)
        self.settings = {
            "reference_shape": shape and asdict(shape),
            "unit_length": unit,
            "has_head": frame.context.has_head,
            "source": dict(frame.context.settings),
        }
        if self._fit_to_box and unit != 1:
            self._allocate(PairBins(unit * self.bins.r_edges, *self.bins.shape[1:]))

    def add(self, frame: Frame) -> None:
        """Count the pairs of one frame. A frame that is refused leaves the sums as they were."""
        frame = frame.with_context(self.context)
        require_bulk(frame, self.what)
        require_finite(frame)
        references, partners = (species_mask(frame, each) for each in self.species)
        pairs = int(references.sum()) * int(partners.sum()) - int((references & partners).sum())
        roles = (references * _analysis.REFERENCE + partners * _analysis.PARTNER).astype(np.uint8)
        whole, frame = frame, frame.select(roles > 0)
        orientations, hidden = self._orientations(frame), hidden_terms(frame)
        if self.frames and frame.dimension != self.dimension:
            raise PyorchError(f"{self.what} cannot mix frames in two and three dimensions.")
        self.prepare(whole)
        self._fit_bins_to(frame)
        self._unshare()
        if not frame.context.has_head:
            self.settings["has_head"] = False
        self._uniformity += measure_uniformity(frame, orientations)
        self._add_pairs(searchable(frame), orientations, roles[roles > 0])
        density = pairs / frame.box.measure(frame.dimension)
        self._pair_density += Fraction(density)
        self._hidden_terms = self._hidden_terms + density * hidden
        self.dimension = frame.dimension
        self.frames += 1

    def _fit_bins_to(self, frame: Frame) -> None:
        """Beyond half the box a particle would meet two images of the same partner."""
        half = float(frame.box.widths(frame.dimension).min()) / 2
        r_max = self.bins.r_edges[-1]
        if r_max <= half * (1 + 1e-12):
            return
        if not self._fit_to_box or half < self.bins.r_edges[1]:
            raise PyorchError(
                f"r_max = {r_max:g} is more than half the width of the box at step {frame.step}, "
                f"so pairs would be counted twice or not at all. Use an r_max of at most {half:g}."
            )
        self._cut_at(half)

    def caveats(self) -> list[str]:
        """Why the frames are not homogeneous and isotropic; empty if they are."""
        return uniformity_caveats(self._uniformity, self.frames)

    def result(self) -> xr.Dataset:
        """g and the counts as labelled arrays. Warns unless homogeneous and isotropic."""
        result = self.quiet_result()
        for message in self.warnings():
            warnings.warn(message, PyorchWarning, stacklevel=2)
        return result

    def warnings(self) -> list[str]:
        notes, r_max = [], self.bins.r_edges[-1]
        if self._fit_to_box and r_max < PAPER_R_MAX * self.settings.get("unit_length", 1) * 0.999:
            notes.append(f"The bins end at r = {r_max:g}, within half the box.")
        if self.caveats():
            notes.append(
                f"The state is not homogeneous and isotropic: {' and '.join(self.caveats())}. "
                "g is an average over places and directions that differ."
            )
        return notes

    def state(self) -> dict[str, Any]:
        sums = {name: variable.values for name, variable in self._sums.items()}
        return {
            "bins": [self.bins.r_edges, *self.bins.shape[1:]],
            "sums": sums | {"counts": self._compact_counts()},
            "pair_density": str(self._pair_density),
            "totals": {name: getattr(self, name) for name in _TOTALS},
        }

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state["totals"], _pair_density=Fraction(state["pair_density"]))
        self._allocate(PairBins(*state["bins"]))
        self._add_sums(state["sums"])

    def save(self, path: PathLike) -> None:
        """Write the sums alone, compactly, for `load` to continue from."""
        stored = self._stored()
        stored["counts"] = stored["counts"].copy(data=self._compact_counts())
        save_result(stored, path)

    @classmethod
    def of(cls, measurement: Any) -> Self:
        return measurement.observable.counter  # type: ignore[no-any-return]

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
        total._hidden_terms += np.asarray(stored.get("hidden_terms", 0))
        total._add_sums({name: stored[name].values for name in total._sums})
        return total

    def __iadd__(self, other: Self) -> Self:
        if type(other) is type(self) and other._fit_to_box and not other.frames:
            return self
        if type(other) is type(self) and self._fit_to_box:
            if not self.frames and other.bins.shape[1:] == self.bins.shape[1:]:
                self._allocate(other.bins)
            self._cut_at(other.bins.r_edges[-1])
        if type(other) is not type(self) or self.bins != (
            other.bins.cut_at(self.bins.r_edges[-1]) if other._fit_to_box else other.bins
        ):
            raise PyorchError("Pair distributions can be added only if their bins are the same.")
        if other.species != self.species or (
            self.frames and other.frames and other.dimension != self.dimension
        ):
            raise PyorchError("Pair distributions of other species or dimensions cannot be added.")
        self._add_sums({name: variable.values for name, variable in other._sums.items()})
        if other.frames and not self.frames:
            self.dimension, self.settings = other.dimension, dict(other.settings)
        if not other.has_head:
            self.settings = self.settings | {"has_head": False}
        self.frames += other.frames
        self._pair_density += other._pair_density
        self._uniformity += other._uniformity
        self._hidden_terms = self._hidden_terms + other._hidden_terms
        return self

    def __add__(self, other: Self) -> Self:
        total = self._emptied(self.bins)
        total._add_sums({name: variable.values for name, variable in self._sums.items()})
        total += other
        return total

    def _allocate(self, bins: PairBins) -> None:
        self.bins = bins
        self._arrays = self._empty_sums()
        self._is_shared = False

    def _unshare(self) -> None:
        """A result holds the arrays themselves, which are large; they are copied only to change."""
        if self._is_shared:
            self._arrays = {name: sums.copy(deep=True) for name, sums in self._arrays.items()}
            self._is_shared = False

    def _add_sums(self, sums: dict[str, NDArray[Any]]) -> None:
        self._unshare()
        for name, variable in self._sums.items():
            own = variable.values
            np.add(own, sums[name][: len(own)], out=own, casting="unsafe")

    def _compact_counts(self) -> NDArray[Any]:
        return self.counts.astype(np.min_scalar_type(self.counts.max()))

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
            "uniformity": ("measure", self._uniformity.copy()),
        }
        if self._hidden_terms.any():
            totals["hidden_terms"] = ("term", self._hidden_terms)
        stored = xr.Dataset({**self._sums, **totals}, coordinates)
        if self._hidden_terms.any() or not self.has_head:
            stored.attrs["format_version"] = 2
        return self._labelled(stored)

    def _labelled(self, arrays: xr.Dataset) -> xr.Dataset:
        units = {
            str(name): LENGTH if name in ("r", "r_edges") else ANGLE for name in arrays.coords
        } | {"pair_density": f"{LENGTH}^-{self.dimension}"}
        settings = {**self.settings, "species": self.species, "dimension": self.dimension}
        return labelled(arrays, self.kind, units, settings)

    def _derived(self) -> dict[str, xr.Variable]:
        """What the result holds besides the sums."""
        totals = (self.dimension, float(self._pair_density), self._hidden_terms)
        ideal = ideal_counts(self.bins.r_edges, *totals) / self.counts[0].size
        return {"g": self._sums["counts"] / xr.Variable("r", ideal)}

    def quiet_result(self) -> xr.Dataset:
        if not self._pair_density:
            among = "" if self.species == (None, None) else f" of the species {self.species}"
            raise NotApplicable(
                f"{self.what} needs at least two particles, and {self.frames} frames held no "
                f"pair{among}. `pyorch info` lists the particle types."
            )
        result = self._labelled(self._stored().assign(self._derived()))
        self._is_shared = True
        result.attrs["caveats"] = self.caveats()
        return result

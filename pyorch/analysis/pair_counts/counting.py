"""What all pair distributions share: choosing the pairs, normalising, merging and saving."""

from dataclasses import asdict
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.neighbours import searchable
from pyorch.analysis.geometry.view import seen_share
from pyorch.analysis.guards import NotApplicable, require_bulk, require_finite, require_orientations
from pyorch.analysis.pair_counts.bins import (
    PAPER_R_MAX,
    Axes,
    centres,
    edges_within,
    shape_of,
)
from pyorch.analysis.pair_counts.uniformity import MEASURES, measure_uniformity, uniformity_caveats
from pyorch.analysis.protocol import Observable
from pyorch.analysis.results import ANGLE, LENGTH
from pyorch.analysis.selection import SpeciesKey, common_shape, species_mask, unit_length
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.declaration import Flag
from pyorch.model.frame import Frame

_ABOUT = ("species", "dimension", "has_head", "unit_length", "reference_shape")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class PairCounting(Observable):
    """A histogram of ordered pairs, divided by that of an ideal gas.

    A subclass names its axes in `choose_axes`, and fills them in `count`. The first axis is r.
    Any further ones have equal bins of an angle or cosine over which an ideal gas is uniform.
    """

    what: ClassVar[str] = "The pair distribution"  # at the start of a sentence
    pools_runs = selects_species = takes_empty_frames = assumes_uniform = True
    units: ClassVar = {
        name + ending: LENGTH if name == "r" else ANGLE
        for name in ("r", "phi1", "phi2", "psi")
        for ending in ("", "_edges")
    }
    # Further sums over the pairs of a shell: the name and length of the second axis of each.
    shell_sums: ClassVar[dict[str, tuple[str, int]]] = {}

    class Options(Observable.Options):
        partner: Annotated[SpeciesKey | None, Flag("NAME")] = Field(
            default=None, description="The partners' species, if it is another."
        )
        r_max: float | None = Field(
            default=None, gt=0, description="The largest distance; at most half the box."
        )
        r_bins: int | None = Field(default=None, description="The number of equal radial bins.")

    def __init__(self) -> None:
        species, partner = self.options.species, self.options.partner
        self.about: dict[str, Any] = {"species": [species, species if partner is None else partner]}
        self.axes: Axes = {}
        self.ends_at_box = self.options.r_max is None  # if that is too small for the bins
        self.sums: dict[str, NDArray[Any]] = {}
        self.frames = 0
        # Σ N(N−1)/A, kept exactly so that the order of the frames does not change g.
        self.pair_density = Fraction(0)
        self.hidden = np.zeros(0)  # an ideal gas's pairs in each shell that a view's edge hides
        self.uniformity = np.zeros(len(MEASURES))
        self._is_lent = False  # a result holds the sums themselves, since they are large

    def choose_axes(self, frame: Frame) -> Axes:
        """The edges of the bins, by the name of each axis."""
        raise NotImplementedError

    def count(self, particles: Any, orientations: Array, roles: NDArray[np.uint8]) -> None:
        """Add the pairs of a frame to `sums`."""
        raise NotImplementedError

    def orientations(self, frame: Frame) -> Array:
        """Those that `count` gets. This is the place to refuse a frame."""
        return require_orientations(frame, self.what)

    def without_heads(self, g: Array) -> Array:
        """g as a mean over turning either particle round."""
        return g

    def settle(self) -> None:
        """Bring `sums` up to date, if `count` keeps a part of them elsewhere."""

    def usual_r_max(self) -> float:
        return float(PAPER_R_MAX * self.about["unit_length"])

    def r_max(self, frame: Frame) -> float:
        """The option, or else the usual. A given number of bins ends within the box."""
        limit = np.inf if self.options.r_bins is None else _half_box(frame)
        return float(self.options.r_max or min(self.usual_r_max(), limit))

    def prepare(self, frame: Frame) -> None:
        shape = common_shape(frame, self.about["species"][0])
        self.about |= {
            "dimension": frame.dimension,
            "has_head": frame.context.has_head,
            "unit_length": unit_length(frame),
            "reference_shape": shape and asdict(shape),
        }
        self.allocate(self.choose_axes(frame))

    def allocate(self, axes: Axes) -> None:
        shape = shape_of(axes)
        self.axes, self.hidden = axes, np.zeros(shape[0])
        self.sums = {"counts": np.zeros(shape, np.int64)}
        self.sums |= {name: np.zeros((shape[0], n)) for name, (_, n) in self.shell_sums.items()}

    def add(self, frame: Frame) -> None:
        require_bulk(frame, self.what)
        require_finite(frame)
        references, partners = (species_mask(frame, each) for each in self.about["species"])
        pairs = int(references.sum()) * int(partners.sum()) - int((references & partners).sum())
        roles = (references * _analysis.REFERENCE + partners * _analysis.PARTNER).astype(np.uint8)
        frame = frame.select(roles > 0)
        if frame.count:
            orientations, density = self.orientations(frame), pairs / frame.accessible_measure
            if frame.dimension != self.about["dimension"]:
                raise PyorchError(f"{self.what} cannot mix frames in two and three dimensions.")
            self._fit_into(frame)
            if frame.context.field_of_view:
                self.hidden = self.hidden + density * self._hidden_volumes(frame)
            self._own_sums()
            self.count(searchable(frame), orientations, roles[roles > 0])
            self.uniformity = self.uniformity + measure_uniformity(frame, orientations)
            self.pair_density += Fraction(density)
            self.about["has_head"] &= frame.context.has_head
        self.frames += 1

    def _fit_into(self, frame: Frame) -> None:
        """Beyond half the box a particle would meet two images of the same partner."""
        half, edges = _half_box(frame), self.axes["r"]
        if edges[-1] <= half * (1 + 1e-12):
            return
        if not self.ends_at_box or half < edges[1]:
            raise PyorchError(
                f"r_max = {edges[-1]:g} is more than half the width of the box at step "
                f"{frame.step}, so pairs would be counted twice or not at all. Use an r_max of at "
                f"most {half:g}."
            )
        self._cut_at(half)

    def _cut_at(self, r_max: float) -> None:
        self.settle()
        self.axes = self.axes | {"r": edges_within(self.axes["r"], r_max)}
        shells = len(self.axes["r"]) - 1
        self.sums = {name: each[:shells] for name, each in self.sums.items()}
        self.hidden = self.hidden[:shells]

    def _own_sums(self) -> None:
        if self._is_lent:
            self.sums, self._is_lent = {name: x.copy() for name, x in self.sums.items()}, False

    def _volumes(self) -> Array:
        dimension = self.about["dimension"]
        return np.asarray(
            2 * (dimension - 1) * np.pi * np.diff(self.axes["r"] ** dimension) / dimension
        )

    def _hidden_volumes(self, frame: Frame) -> Array:
        edges = self.axes["r"]
        r = centres(edges)[:, None] + np.diff(edges)[:, None] * _NODES / 2
        shares = np.average(seen_share(frame, r), 1, _WEIGHTS * r ** (frame.dimension - 1))
        return np.asarray(self._volumes() * (1 - shares))

    def merge(self, later: Self) -> None:
        if later.about["species"] != self.about["species"]:
            raise PyorchError("Pair distributions of other species cannot be added.")
        if later.axes and not self.axes:
            self.about = dict(later.about)
            self.allocate(later.axes)
        if later.axes:
            self._add_sums(later)
        self.frames += later.frames

    def _add_sums(self, later: Self) -> None:
        if later.about["dimension"] != self.about["dimension"]:
            raise PyorchError(f"{self.what} cannot mix frames in two and three dimensions.")
        ours, theirs = self.axes["r"], later.axes["r"]
        ours = edges_within(ours, theirs[-1]) if self.ends_at_box else ours
        theirs = edges_within(theirs, ours[-1]) if later.ends_at_box else theirs
        is_alike = shape_of(self.axes | {"r": ours}) == shape_of(later.axes | {"r": theirs})
        if not (is_alike and np.allclose(ours, theirs, rtol=1e-12, atol=0)):
            raise PyorchError("Pair distributions can be added only if their bins are the same.")
        self._cut_at(ours[-1])
        self._own_sums()
        later.settle()
        for name, own in self.sums.items():
            own += later.sums[name][: len(own)]
        self.hidden = self.hidden + later.hidden[: len(self.hidden)]
        self.uniformity = self.uniformity + later.uniformity
        self.pair_density += later.pair_density
        self.about["has_head"] &= later.about["has_head"]

    def state(self) -> dict[str, Any]:
        self.settle()
        sums = dict(self.sums)
        if sums:
            sums["counts"] = sums["counts"].astype(np.min_scalar_type(sums["counts"].max()))
        public = {name: value for name, value in super().state().items() if name[0] != "_"}
        return public | {"sums": sums, "pair_density": str(self.pair_density)}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state, about=dict(state["about"]))
        self.pair_density = Fraction(state["pair_density"])
        self.sums = {
            name: np.array(each, np.int64 if name == "counts" else float)
            for name, each in state["sums"].items()
        }

    def adopt(self, result: xr.Dataset) -> None:
        """Continue from a result, which holds all the sums."""
        settings, counts = (
            {"has_head": True, "unit_length": 1} | result.attrs["settings"],
            result["counts"],
        )
        self.restore(
            {
                "about": {name: settings.get(name) for name in _ABOUT},
                "axes": {name: result[f"{name}_edges"].values for name in counts.dims},
                "ends_at_box": False,
                "sums": {name: result[name].values for name in ("counts", *self.shell_sums)},
                "frames": int(result["frames"]),
                "pair_density": float(result["pair_density"]),
                "hidden": np.zeros(len(counts)) + np.asarray(result.get("hidden", 0)),
                "uniformity": result["uniformity"].values,
            }
        )

    def settings(self) -> dict[str, Any]:
        return self.about

    def uncorrelated(self) -> dict[str, float]:
        return {"g": 1.0}

    def caveats(self) -> list[str]:
        notes, r_max = [], self.axes["r"][-1]
        is_usual = self.ends_at_box and self.options.r_bins is None
        if is_usual and r_max < 0.999 * self.usual_r_max():
            notes.append(f"The bins end at r = {r_max:g}, within half the box.")
        if found := uniformity_caveats(self.uniformity, self.frames):
            notes.append(
                f"The state is not homogeneous and isotropic: {' and '.join(found)}. "
                "g is an average over places and directions that differ."
            )
        return notes

    def result(self) -> xr.Dataset:
        if not self.pair_density:
            species = tuple(self.about["species"])
            among = "" if species == (None, None) else f" of the species {species}"
            raise NotApplicable(
                f"{self.what} needs at least two particles, and {self.frames} frames held no "
                f"pair{among}. `pyorch info` lists the particle types."
            )
        self.settle()
        counts, names, self._is_lent = self.sums["counts"], tuple(self.axes), True
        ideal = (float(self.pair_density) * self._volumes() - self.hidden) / counts[0].size
        g = counts / ideal.reshape(-1, *[1] * (counts.ndim - 1))
        variables = {
            "counts": (names, counts),
            **{name: (("r", axis), self.sums[name]) for name, (axis, _) in self.shell_sums.items()},
            "frames": self.frames,
            "pair_density": float(self.pair_density),
            "uniformity": ("measure", self.uniformity),
            **({"hidden": ("r", self.hidden)} if self.hidden.any() else {}),
            "g": (names, g if self.about["has_head"] else self.without_heads(g)),
        }
        coordinates: dict[str, Array] = {}
        for name, edges in self.axes.items():
            coordinates |= {name: centres(edges), f"{name}_edges": edges}
        attrs = {
            "caveats": uniformity_caveats(self.uniformity, self.frames),
            "units": {"pair_density": f"{LENGTH}^-{self.about['dimension']}"},
        }
        return xr.Dataset(variables, coordinates, attrs)


def _half_box(frame: Frame) -> float:
    return float(frame.box.widths(frame.dimension).min()) / 2

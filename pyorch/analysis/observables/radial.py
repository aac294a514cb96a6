"""g(r) with the polar and nematic correlations of the pairs, in two or three dimensions."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.drawing import with_unit
from pyorch.analysis.guards import require_orientations, require_positive
from pyorch.analysis.pair_counts.accumulator import PairAccumulator, SpeciesPair
from pyorch.analysis.pair_counts.bins import PairBins, radial_edges
from pyorch.analysis.pair_counts.observable import PairCounting
from pyorch.analysis.parallel import Communicator
from pyorch.analysis.protocol import Picture
from pyorch.analysis.selection import FrameRange
from pyorch.model.frame import Context, Frame

DEFAULT_RADIAL_BINS = 500


class RadialDistribution(PairAccumulator):
    """Accumulates g(r) frame by frame. The options are `radial_distribution`'s.

    Accumulators can be added with `+`, and stored with `save` and `load`.
    """

    kind = "radial_distribution"
    what = "The radial distribution"

    def __init__(
        self,
        r_edges: ArrayLike | None = None,
        context: Context | None = None,
        species: SpeciesPair = None,
    ) -> None:
        edges = radial_edges(r_bins=DEFAULT_RADIAL_BINS) if r_edges is None else r_edges
        super().__init__(PairBins(edges, 1), r_edges is None, context, species)

    def _empty_sums(self) -> dict[str, xr.Variable]:
        shells = self.bins.shape[0]
        return {
            "counts": xr.Variable("r", np.zeros(shells, np.int64)),
            "cosine_sums": xr.Variable(("r", "power"), np.zeros((shells, 2))),
        }

    def _orientations(self, frame: Frame) -> NDArray[np.float64]:
        if frame.orientations is None:
            return np.full((len(frame.ids), 3), np.nan)
        return require_orientations(frame, self.what)

    def _add_pairs(self, particles: Any, orientations: np.ndarray, roles: np.ndarray) -> None:
        sums = self._sums["cosine_sums"].values
        particles.correlate_pairs(
            orientations, roles, self.bins.r_edges.tolist(), self.counts, sums
        )

    def _derived(self) -> dict[str, xr.Variable]:
        pairs = np.where(self.counts > 0, self.counts, np.nan)
        cosine, cosine_squared = self._sums["cosine_sums"].values.T / pairs
        nematic = (self.dimension * cosine_squared - 1) / (self.dimension - 1)
        cosine = cosine if self.has_head else cosine * math.nan
        correlations = {"polar": xr.Variable("r", cosine), "nematic": xr.Variable("r", nematic)}
        return super()._derived() | correlations


class Radial(PairCounting):
    """g(r) with the polar and nematic correlations of the pairs, in two or three dimensions."""

    name, version, kind = "radial", 1, RadialDistribution.kind
    counter_type = RadialDistribution

    def bins(self, r_max: float, unit: float) -> NDArray[np.float64]:
        r_bins = self.options.r_bins
        return radial_edges(r_max, DEFAULT_RADIAL_BINS if r_bins is None else r_bins)

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        draw_radial(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {"radial": Picture(RadialDistribution.kind, fill_radial, usual=True)}


def radial_distribution(
    *sources: Any,
    r_edges: ArrayLike | None = None,
    species: SpeciesPair = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> xr.Dataset:
    """g(r) over one or more runs, with the orientational correlations of the pairs.

    Returns `g`, `counts`, `polar` = ⟨u_i·u_j⟩ and `nematic` = ⟨cos 2θ⟩ in two dimensions or
    ⟨P2(cos θ)⟩ in three. The correlations are NaN where there is no pair or no orientation, and
    `polar` also for rods without a head.

    `r_edges` defaults to 500 bins up to 10 diameters, cut at half the box. The other options are
    those of `pair_distribution`.
    """
    counter = RadialDistribution(r_edges, species=species)
    return Radial.count(counter, sources, FrameRange(start, stop, stride), comm)


def draw_radial(axes: Any, result: xr.Dataset, *, r_max: float | None = None) -> None:
    """Draw g(r) and the polar and nematic correlations of `radial_distribution`."""
    r = result["r"].to_numpy()
    axes.plot(r, result["g"], color="black", label="$g(r)$")
    # The few pairs deep inside the core would show only noise.
    populated = result["counts"] >= min(20, 0.01 * float(result["counts"].max()))
    for name in ("polar", "nematic"):
        if result[name].notnull().any():
            axes.plot(r, result[name].where(populated), label=f"{name} correlation")
    for level in (0, 1):
        axes.axhline(level, color="0.75", linewidth=0.5, zorder=0)
    if r_max is not None:
        require_positive(r_max, "r_max")
    axes.set(xlim=(0, min(r[-1], r_max or math.inf)), xlabel=with_unit("$r$", result, "r"))
    axes.legend(loc="best")


def fill_radial(figure: Any, result: xr.Dataset, *, r_max: float | None = None) -> None:
    draw_radial(figure.subplots(), result, r_max=r_max)

"""g(r) with the polar and nematic correlations of the pairs, in two or three dimensions."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.guards import require_orientations
from pyorch.analysis.pair_counts.accumulator import PairAccumulator, SpeciesPair, accumulate
from pyorch.analysis.pair_counts.bins import PairBins, radial_edges
from pyorch.analysis.parallel import Communicator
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
        correlations = {"polar": xr.Variable("r", cosine), "nematic": xr.Variable("r", nematic)}
        return super()._derived() | correlations


def radial_distribution(
    *sources: Any,
    r_edges: ArrayLike | None = None,
    species: SpeciesPair = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> xr.Dataset:
    """g(r) over one or more periodic runs, with the orientational correlations of the pairs.

    Returns `g`, `counts`, `polar` = ⟨u_i·u_j⟩ and `nematic` = ⟨cos 2θ⟩ in two dimensions or
    ⟨P2(cos θ)⟩ in three. The correlations are NaN where there is no pair or no orientation.

    `r_edges` defaults to bins of 0.02 up to 10 or half the box. The other options are those of
    `pair_distribution`.
    """
    return accumulate(
        lambda context: RadialDistribution(r_edges, context, species),
        sources,
        FrameRange(start, stop, stride),
        comm,
    )

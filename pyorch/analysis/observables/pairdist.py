"""The pair distribution g(r, φ1, φ2) of a periodic system in two dimensions.

For an ordered pair, φ1 is the direction of r_j − r_i and φ2 that of u_j, both measured from u_i.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.guards import NotApplicable, require_orientations
from pyorch.analysis.pair_counts.accumulator import PairAccumulator, SpeciesPair
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, PairBins, radial_edges
from pyorch.analysis.pair_counts.drawing import (
    draw_g_plane,
    fill_g_angles,
    fill_g_plane,
    options_for_drawing,
)
from pyorch.analysis.pair_counts.observable import PairCounting
from pyorch.analysis.parallel import Communicator
from pyorch.analysis.protocol import Picture
from pyorch.analysis.selection import FrameRange
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame


class PairDistribution(PairAccumulator):
    """Accumulates g(r, φ1, φ2) frame by frame. The options are `pair_distribution`'s.

    Accumulators can be added with `+`, and stored with `save` and `load`.
    """

    kind = "pair_distribution"
    what = "The pair distribution"
    # The kernel counts in bytes, which stay in the cache, and carries into the sums.
    _recent: NDArray[np.uint8] | None = None

    def __init__(
        self,
        bins: PairBins | None = None,
        context: Context | None = None,
        species: SpeciesPair = None,
    ) -> None:
        super().__init__(bins or PairBins.paper(), bins is None, context, species)

    def coarsened(self, bins: PairBins) -> "PairDistribution":
        """The same pairs on coarser bins, each of whose edges is one of the present edges."""
        fine = self.bins
        slack = 1e-10 * fine.r_edges[-1]
        starts = np.searchsorted(fine.r_edges, bins.r_edges - slack).clip(max=fine.shape[0])
        if (
            not np.allclose(fine.r_edges[starts], bins.r_edges, rtol=0, atol=slack)
            or fine.phi1_bins % bins.phi1_bins
            or fine.phi2_bins % bins.phi2_bins
        ):
            raise PyorchError(
                "Each coarse bin must be a whole number of fine bins, in r and in both angles."
            )
        coarse = self._emptied(bins)
        coarse._fit_to_box = False
        blocks = (bins.phi1_bins, fine.phi1_bins // bins.phi1_bins, bins.phi2_bins, -1)
        for shell, counts in enumerate(coarse.counts):
            merged = self.counts[starts[shell] : starts[shell + 1]].sum(axis=0)
            counts += merged.reshape(blocks).sum(axis=(1, 3))
        return coarse

    def _empty_sums(self) -> dict[str, xr.Variable]:
        return {"counts": xr.Variable(("r", "phi1", "phi2"), np.zeros(self.bins.shape, np.int64))}

    def _orientations(self, frame: Frame) -> NDArray[np.float64]:
        if frame.dimension != 2:
            raise NotApplicable(
                f"g(r, φ1, φ2) is defined in two dimensions, and step {frame.step} has three. "
                "Use radial_distribution, or `pyorch pairdist --radial`."
            )
        if not frame.context.has_head and (self.bins.phi1_bins % 2 or self.bins.phi2_bins % 2):
            raise PyorchError("Rods without a head need an even number of bins of each angle.")
        return require_orientations(frame, self.what)

    def _derived(self) -> dict[str, xr.Variable]:
        g = super()._derived()["g"]
        if not self.has_head:
            # Turning either rod by π adds π to φ2, or to both angles: the four quadrants are one.
            quadrants = g.values.reshape(len(g), 2, self.bins.phi1_bins // 2, 2, -1)
            quadrants[...] = quadrants.mean(axis=(1, 3), keepdims=True)
        return {"g": g}

    def _add_pairs(self, particles: Any, orientations: np.ndarray, roles: np.ndarray) -> None:
        if self._recent is None:
            self._recent = np.zeros(self.bins.shape, np.uint8)
        edges, carried = self.bins.r_edges.tolist(), self._arrays["counts"].values
        particles.count_pairs(orientations, roles, edges, self._recent, carried)

    def _settle(self) -> None:
        if self._recent is not None:
            for shell, recent in zip(self._arrays["counts"].values, self._recent, strict=True):
                if recent.any():  # the empty core then never takes memory
                    shell += recent
            self._recent = None


class PairAngles(PairCounting):
    """The pair distribution g(r, phi1, phi2) in two dimensions, by default on the paper's bins."""

    name, version, kind = "pairdist", 1, PairDistribution.kind
    counter_type = PairDistribution

    class Options(PairCounting.Options):
        angle_bins: int = Field(default=PAPER_ANGLE_BINS, description="Bins of each angle.")

    def bins(self, r_max: float, unit: float) -> PairBins:
        return PairBins(radial_edges(r_max, self.options.r_bins, unit), self.options.angle_bins)

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        draw_g_plane(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        fills: dict[str, Any] = {"g-plane": fill_g_plane, "g-angles": fill_g_angles}
        return {
            name: Picture(PairDistribution.kind, fill, usual=True, options=options_for_drawing)
            for name, fill in fills.items()
        }


def pair_distribution(
    *sources: Any,
    bins: PairBins | None = None,
    species: SpeciesPair = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> xr.Dataset:
    """g(r, φ1, φ2) over one or more runs, each of which is anything that `read` takes.

    Returns `g` and `counts` over (r, phi1, phi2), with r_edges, phi1_edges and phi2_edges, and
    warns if the state is not homogeneous and isotropic. In a field of view, g allows for the pairs
    that the edges hide. For rods without a head it repeats after π in both angles.

    `bins` defaults to the paper's, cut at half the box. `species` is a name or type, or a pair of
    them: the reference particles and their partners. `start`, `stop` and `stride` choose each
    run's frames as a slice does. With an mpi4py communicator `comm`, its ranks share the frames
    and each gets the whole result.
    """
    counter = PairDistribution(bins, species=species)
    return PairAngles.count(counter, sources, FrameRange(start, stop, stride), comm)


def coarsened(result: xr.Dataset, bins: PairBins) -> xr.Dataset:
    """The same pairs on coarser bins, each of whose edges is one of the present edges."""
    return PairDistribution.from_result(result).coarsened(bins).quiet_result()

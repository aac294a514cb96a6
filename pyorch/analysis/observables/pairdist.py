"""The pair distribution of oriented particles in the plane."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.guards import NotApplicable
from pyorch.analysis.pair_counts import drawing
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, Axes, PairBins, radial_edges
from pyorch.analysis.pair_counts.counting import PairCounting
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import labelled
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame


class PairAngles(PairCounting):
    """The pair distribution g(r, phi1, phi2) in two dimensions.

    g says how much more often than in an ideal gas a particle has a partner at the distance r, in
    the direction `phi1`, and turned by `phi2`. Both angles are measured from the particle's own
    axis. The result holds `g`, `counts`, the centres and edges of the bins, the number of `frames`
    and `pair_density`, which is Σ N(N − 1)/A. Several runs can be pooled.

    The default bins are the paper's, in diameters of the smallest species: 0.005 wide up to r = 3,
    and then 0.05 wide up to 10 or half the box. There can be 250 million in all.

    g assumes a homogeneous, isotropic state, so walls and obstacles are refused. There is a warning
    if the numbers of particles in cells of about 25 vary over 3 times as much as in an ideal gas,
    or if global order exceeds both 0.15 and 4/√N. In a field of view, g is divided by the share of
    the pairs that the edge leaves in sight, which is exact for an isotropic state. Without heads, g
    is a mean over turning either particle round, while `counts` keeps the source's signs.
    """

    name, version, kind = "pairdist", 1, "pair_distribution"
    # The kernel counts in bytes, which stay in the cache, and carries into the sums.
    _recent: NDArray[np.uint8] | None = None

    class Options(PairCounting.Options):
        angle_bins: int = Field(default=PAPER_ANGLE_BINS, description="Bins of each angle.")

    def choose_axes(self, frame: Frame) -> Axes:
        edges = radial_edges(self.r_max(frame), self.options.r_bins, self.about["unit_length"])
        return PairBins(edges, self.options.angle_bins).axes

    def orientations(self, frame: Frame) -> Array:
        if frame.dimension != 2:
            raise NotApplicable(
                f"g(r, φ1, φ2) is defined in two dimensions, and step {frame.step} has three. "
                "Measure pairdist3d or radial."
            )
        if not frame.context.has_head and any(n % 2 for n in self.sums["counts"].shape[1:]):
            raise PyorchError("Rods without a head need an even number of bins of each angle.")
        return super().orientations(frame)

    def count(self, particles: Any, orientations: Array, roles: Any) -> None:
        counts = self.sums["counts"]
        if self._recent is None:
            self._recent = np.zeros(counts.shape, np.uint8)
        particles.count_pairs(orientations, roles, self.axes["r"].tolist(), self._recent, counts)

    def settle(self) -> None:
        if self._recent is not None:
            for shell, recent in zip(self.sums["counts"], self._recent, strict=True):
                if recent.any():  # the empty core then never takes memory
                    shell += recent
            self._recent = None

    def without_heads(self, g: Array) -> Array:
        # Turning either rod by π adds π to φ2, or to both angles: the four quadrants are one.
        quadrants = g.reshape(len(g), 2, g.shape[1] // 2, 2, -1)
        quadrants[...] = quadrants.mean(axis=(1, 3), keepdims=True)
        return g

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        drawing.draw_g_plane(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        fills: dict[str, Any] = {"g-plane": drawing.fill_g_plane, "g-angles": drawing.fill_g_angles}
        return {
            name: Picture(cls.kind, fill, usual=True, options=drawing.options_for_drawing)
            for name, fill in fills.items()
        }


def coarsened(result: xr.Dataset, bins: PairBins) -> xr.Dataset:
    """The same pairs on coarser bins, each of whose edges is one of the present edges."""
    fine, pairs = PairBins.of(result), PairAngles()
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
    pairs.adopt(result)
    counts, hidden = pairs.sums["counts"], pairs.hidden
    pairs.allocate(bins.axes)
    blocks = (bins.phi1_bins, fine.phi1_bins // bins.phi1_bins, bins.phi2_bins, -1)
    for shell, within in enumerate(map(slice, starts[:-1], starts[1:])):
        pairs.sums["counts"][shell] = counts[within].sum(axis=0).reshape(blocks).sum(axis=(1, 3))
        pairs.hidden[shell] = hidden[within].sum()
    coarse, attrs = pairs.result().assign_attrs(result.attrs), result.attrs
    return labelled(coarse, PairAngles.kind, attrs["units"], attrs["settings"])

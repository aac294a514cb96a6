"""Clusters: sets of particles connected by contact."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.drawing import (
    CHANCE,
    PAGE,
    draw_series,
    fill_series,
    letter_panels,
    short_log_ticks,
)
from pyorch.analysis.geometry.neighbours import connected_groups, touching_pairs
from pyorch.analysis.geometry.uncorrelated import mean_resultant
from pyorch.analysis.geometry.view import window_axes
from pyorch.analysis.guards import NO_HEAD, unit_axes
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import tables_repr
from pyorch.analysis.selection import shapes_in, unit_length
from pyorch.analysis.series import Series, moment, stacked
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import REPULSION_RANGE

_POLAR = ("largest_cluster_polarisation", "cluster_polarisation")
_HISTORY = [["largest_cluster_fraction", "cluster_polarisation"], ["clusters"]]


class Clusters(NamedTuple):
    """The tables that `find_clusters` returns."""

    frames: pd.DataFrame  # a row a frame
    sizes: pd.DataFrame  # a row a cluster size
    clusters: pd.DataFrame  # a row a cluster

    def __repr__(self) -> str:
        return tables_repr(self)


class ClusterSummary(NamedTuple):
    """The same without the list of all clusters, which grows long."""

    frames: pd.DataFrame
    sizes: pd.DataFrame

    def __repr__(self) -> str:
        return tables_repr(self)


class ClusterSearch(Series):
    """Clusters of particles whose true surfaces touch: their sizes and polarisation.

    Two particles touch if their outlines are at most `gap` apart, across periodic edges too. The
    test is exact for spheroids, by an extension of Perram and Wertheim's, and for rods. Soft
    particles push each other before they overlap, so the default gap is the range of the
    repulsion. A gap of 0 asks for overlap.

    The first table has a row for each frame. `clusters` counts those of two or more,
    `largest_cluster_fraction` is the share of the particles in the largest, and `mean_cluster_size`
    is Σn²/Σn. A polarisation is the length of the mean orientation: in the largest cluster, or as a
    mean over all of them with the weight n. The table `sizes` has a row for each size, with its
    count, its share of the particles and its polarisation. In a field of view, a cluster counts as
    far as it is seen.
    """

    name, version, sweep_every = "clusters", 1, 5
    depends_on_box = ("clusters", "largest_cluster_fraction", "mean_cluster_size", *_POLAR)

    class Options(Series.Options):
        gap: float | None = Field(
            default=None,
            description="Surfaces this near touch; by default the repulsion's range, which is "
            "0.1225 of a particle's diameter.",
        )
        each: bool = Field(default=False, description="List every cluster in a third table.")
        min_size: int = Field(default=2, ge=1, description="The smallest cluster that is listed.")

    def __init__(self) -> None:
        self.gap = self.options.gap
        self.are_cut, self.dimension = False, 0
        self.by_size = np.zeros((2, 0))  # how many clusters, and the sum of their polarisations
        self.listed: list[dict[str, Any]] = []

    def prepare(self, frame: Frame) -> None:
        self.are_cut, self.dimension = bool(window_axes(frame)), frame.dimension
        if self.gap is None:
            self.gap = default_gap(frame)

    def measure(self, frame: Frame) -> dict[str, float]:
        labels = cluster_labels(frame, gap=self.gap)
        sizes = np.bincount(labels)
        components = unit_axes(frame).T[: frame.dimension]
        mean = np.array([np.bincount(labels, u) for u in components]) / sizes
        if frame.orientations is None or not frame.context.has_head:
            mean[:] = math.nan
            reason = "there are no orientations" if frame.orientations is None else NO_HEAD
            self.reasons |= dict.fromkeys(_POLAR, reason)
        polarisations = np.sqrt((mean**2).sum(axis=0))
        self._add_sizes(np.array([np.bincount(sizes), np.bincount(sizes, polarisations)]))
        if self.options.each:
            columns = {
                "cluster": np.arange(len(sizes)),
                "size": sizes,
                "polarisation": polarisations,
            }
            columns |= {f"polarisation_{axis}": u for axis, u in zip("xyz", mean, strict=False)}
            kept = sizes >= self.options.min_size
            self.listed.append(moment(frame) | {name: v[kept] for name, v in columns.items()})
        bound = sizes * (sizes > 1)  # a single particle is always fully polarised
        # Several can share the first place, and the order of the particles must not decide.
        largest = polarisations[sizes == sizes[0]].mean()
        if not bound[0]:
            self.reasons = dict.fromkeys(_POLAR, "no two particles touch") | self.reasons
        return {
            "clusters": np.count_nonzero(bound),
            "largest_cluster_fraction": sizes[0] / frame.count,
            "mean_cluster_size": sizes @ sizes / frame.count,
            "largest_cluster_polarisation": largest if bound[0] else math.nan,
            "cluster_polarisation": bound @ polarisations / bound.sum() if bound[0] else math.nan,
        }

    def _add_sizes(self, by_size: NDArray[np.float64]) -> None:
        shorter, longer = sorted([self.by_size, by_size], key=np.size)
        self.by_size = longer.copy()
        self.by_size[:, : shorter.shape[1]] += shorter

    def merge(self, later: Self) -> None:
        super().merge(later)
        self._add_sizes(later.by_size)
        self.listed += later.listed

    def uncorrelated(self) -> dict[str, float]:
        """For random directions in clusters of the sizes that were found."""
        size = np.flatnonzero(self.by_size[0][2:]) + 2
        if not (self.dimension and len(size)):
            return {}
        weights, levels = size * self.by_size[0][size], mean_resultant(size, self.dimension)
        particles = np.arange(self.by_size.shape[1]) @ self.by_size[0] / len(self.rows)
        largest = (self.table()["largest_cluster_fraction"] * particles).clip(lower=1).round()
        return {
            "largest_cluster_polarisation": np.interp(
                largest[largest >= min(2, largest.max())], size, levels
            ).mean(),
            "cluster_polarisation": weights @ levels / weights.sum(),
        }

    def settings(self) -> dict[str, Any]:
        return {"gap": self.gap, "dimension": self.dimension or None}

    def caveats(self) -> list[str]:
        note = (
            "Clusters that cross the edge of the field of view count only as far as they are seen."
        )
        return [note] if self.are_cut else []

    def result(self) -> Clusters | ClusterSummary:
        size = np.flatnonzero(self.by_size[0])
        count, polarisation_sums = self.by_size[:, size]
        sizes = pd.DataFrame(
            {
                "size": size,
                "count": count.astype(np.int64),
                "per_frame": count / len(self.rows),
                "particle_fraction": size * count / (size @ count),
                "polarisation": polarisation_sums / count,
            }
        )
        sizes.attrs["kind"] = "cluster_sizes"
        if not self.options.each:
            return ClusterSummary(self.table(), sizes)
        return Clusters(self.table(), sizes, stacked(self.listed, "size", "cluster_list"))

    @staticmethod
    def draw(axes: Any, result: Any) -> None:
        draw_series(axes, getattr(result, "frames", result), _HISTORY[0])

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {
            "clusters": Picture("cluster_sizes", fill_sizes),
            "cluster-history": Picture(
                "clusters", lambda on, table: fill_series(on, table, _HISTORY)
            ),
        }


def default_gap(frame: Frame) -> float:
    """The range of the repulsion, which a run may have widened or narrowed."""
    sigma0 = frame.context.settings.get("sigma0", 1.0)
    if sigma0 == "width":
        return float(REPULSION_RANGE * min(shape.b for shape in shapes_in(frame)))
    return float(REPULSION_RANGE * sigma0 * unit_length(frame))


def cluster_labels(
    frame: Frame, context: Context | None = None, gap: float | None = None
) -> NDArray[np.int64]:
    """Each particle's cluster, numbered by falling size from 0. `gap` is `find_clusters`'."""
    frame = frame.with_context(context)
    pairs = touching_pairs(frame, default_gap(frame) if gap is None else gap)
    return connected_groups(frame.count, *pairs)


def fill_sizes(figure: Any, sizes: pd.DataFrame) -> None:
    """The size distribution and the polarisation by size."""
    # Bins that widen with the size, since large clusters are rare.
    edges = np.unique(np.floor(1.4 ** np.arange(math.log(sizes["size"].max() + 1, 1.4) + 2)))

    def binned(values: pd.Series) -> np.ndarray:
        return np.histogram(sizes["size"], edges, weights=values.astype(float))[0]

    counts = binned(sizes["count"])
    counts[counts == 0] = math.nan
    size = binned(sizes["count"] * sizes["size"]) / counts
    figure.set_size_inches(PAGE, 2.6)
    distribution, polarisation = panels = list(figure.subplots(1, 2, sharex=True))
    distribution.loglog(size, counts / np.nansum(counts) / np.diff(edges), "o-")
    distribution.set(xlabel="cluster size $n$", ylabel="$p(n)$", title="size distribution")
    mean = binned(sizes["count"] * sizes["polarisation"].fillna(0)) / counts
    if sizes["polarisation"].notna().any():
        polarisation.plot(size, mean, "o-")
        if dimension := sizes.attrs.get("settings", {}).get("dimension"):
            every = np.unique(np.geomspace(1, sizes["size"].max(), 40).round())
            polarisation.plot(
                every, mean_resultant(every, dimension), label="uncorrelated", **CHANCE
            )
            polarisation.legend(loc="lower left")
    polarisation.set(xlabel="cluster size $n$", ylabel=r"$|\langle\mathbf{u}\rangle|$")
    polarisation.set(ylim=(0, 1.05), title="polarisation")
    short_log_ticks(distribution.xaxis)
    letter_panels(panels)

"""Clusters: sets of particles connected by contact."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyorch.analysis.framewise import ChosenFrames, moment
from pyorch.analysis.geometry.contact import touching_pairs
from pyorch.analysis.geometry.graphs import connected_groups
from pyorch.analysis.selection import FrameRange, Species
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import REPULSION_RANGE


class Clusters(NamedTuple):
    """The tables that `find_clusters` returns."""

    frames: pd.DataFrame  # a row a frame
    sizes: pd.DataFrame  # a row a cluster size
    clusters: pd.DataFrame  # a row a cluster


def cluster_labels(
    frame: Frame, context: Context | None = None, gap: float = REPULSION_RANGE
) -> NDArray[np.int64]:
    """Each particle's cluster, numbered by falling size from 0."""
    return connected_groups(len(frame.ids), *touching_pairs(frame, context or Context(), gap))


def describe_clusters(frame: Frame, context: Context, gap: float) -> pd.DataFrame:
    """Size and polarisation |⟨u⟩| of every cluster of one frame, single particles too."""
    labels = cluster_labels(frame, context, gap)
    sizes = np.bincount(labels)
    if frame.orientations is None:
        mean = np.full((frame.dimension, len(sizes)), math.nan)
    else:
        components = frame.orientations.T[: frame.dimension]
        mean = np.array([np.bincount(labels, u) for u in components]) / sizes
    columns = {f"polarisation_{axis}": values for axis, values in zip("xyz", mean, strict=False)}
    magnitude = np.linalg.norm(mean, axis=0)
    return pd.DataFrame(
        {"cluster": np.arange(len(sizes)), "size": sizes, "polarisation": magnitude, **columns}
    )


def summarise_clusters(clusters: pd.DataFrame) -> dict[str, float]:
    """One frame's scalars, from the table of `describe_clusters`."""
    sizes, polarisations = clusters["size"].to_numpy(), clusters["polarisation"].to_numpy()
    bound = sizes > 1  # a single particle is always fully polarised
    return {
        "clusters": int(bound.sum()),
        "largest_cluster_fraction": sizes[0] / sizes.sum(),
        "mean_cluster_size": np.average(sizes, weights=sizes),
        "largest_cluster_polarisation": polarisations[0],
        "cluster_polarisation": (
            np.average(polarisations[bound], weights=sizes[bound]) if bound.any() else math.nan
        ),
    }


def find_clusters(
    source: Any,
    *,
    gap: float = REPULSION_RANGE,
    min_size: int = 2,
    species: Species | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> Clusters:
    """Find the clusters of particles whose true surfaces are at most `gap` apart.

    Works across periodic boundaries, in 2D and 3D, for mixtures and between walls. The default
    gap is the range of the repulsion. Returns three tables: `frames` (largest fraction, mean size
    and polarisation in each frame), `sizes` (the size distribution) and `clusters` (size and
    polarisation of each cluster of at least `min_size` particles).
    """
    if not min_size >= 1:
        raise PyorchError(f"min_size must be 1 or more, not {min_size}.")
    chosen = ChosenFrames(source, species, FrameRange(start, stop, stride))
    rows, listed = [], []
    counts: Counter[int] = Counter()
    polarisation_sums: Counter[int] = Counter()
    for frame in chosen:
        clusters = describe_clusters(frame, chosen.context, gap)
        rows.append(moment(frame) | summarise_clusters(clusters))
        by_size = clusters.groupby("size")["polarisation"]
        counts.update(by_size.size().to_dict())
        polarisation_sums.update(by_size.sum(min_count=1).to_dict())
        listed.append(pd.DataFrame({**moment(frame), **clusters[clusters["size"] >= min_size]}))

    size, count = np.array(sorted(counts.items())).T
    sizes = pd.DataFrame(
        {
            "size": size,
            "count": count,
            "per_frame": count / len(rows),
            "particle_fraction": size * count / (size @ count),
            "polarisation": np.array([polarisation_sums[s] for s in size]) / count,
        }
    )
    tables = {
        "clusters": pd.DataFrame(rows),
        "cluster_sizes": sizes,
        "cluster_list": pd.concat(listed, ignore_index=True),
    }
    return Clusters(
        *(
            chosen.labelled(table, kind, {}, gap=gap, min_size=min_size)
            for kind, table in tables.items()
        )
    )

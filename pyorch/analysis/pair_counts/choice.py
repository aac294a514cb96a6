"""The pair distribution that suits a source, on bins given by a few numbers."""

from typing import Any

import xarray as xr

import pyorch
from pyorch.analysis.guards import box_widths
from pyorch.analysis.observables.pairdist import pair_distribution
from pyorch.analysis.observables.radial import DEFAULT_RADIAL_BINS, radial_distribution
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, PAPER_R_MAX, PairBins, radial_edges


def measure_pairs(
    *sources: Any,
    r_max: float | None = None,
    r_bins: int | None = None,
    angle_bins: int = PAPER_ANGLE_BINS,
    radial: bool = False,
    **options: Any,
) -> xr.Dataset:
    """What `pyorch pairdist` does: `pair_distribution`, or in 3D or if `radial`, g(r).

    `r_max` defaults to 10 or half the box, and without `r_bins` the radial bins are the paper's.
    The other options are those of `pair_distribution`.
    """
    runs = [pyorch.read(source) for source in sources]
    first = next((frame for run in runs for frame in run.frames(0, 1)), None)
    radial = radial or (first is not None and first.dimension == 3)
    if (r_max, r_bins, angle_bins) == (None, None, PAPER_ANGLE_BINS) or first is None:
        return (radial_distribution if radial else pair_distribution)(*runs, **options)
    if r_max is None:
        r_max = min(PAPER_R_MAX, float(box_widths(first.box, first.dimension).min()) / 2)
    if radial:
        edges = radial_edges(r_max, DEFAULT_RADIAL_BINS if r_bins is None else r_bins)
        return radial_distribution(*runs, r_edges=edges, **options)
    return pair_distribution(
        *runs, bins=PairBins(radial_edges(r_max, r_bins), angle_bins), **options
    )

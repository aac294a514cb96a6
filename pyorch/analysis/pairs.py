"""The pair distribution that suits a source, on bins given by a few numbers."""

from typing import Any

import xarray as xr

from pyorch.analysis.observables.pairdist import PairAngles, pair_distribution
from pyorch.analysis.observables.radial import Radial, radial_distribution
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS
from pyorch.trajectory import read


def measure_pairs(
    *sources: Any,
    r_max: float | None = None,
    r_bins: int | None = None,
    angle_bins: int = PAPER_ANGLE_BINS,
    radial: bool = False,
    **options: Any,
) -> xr.Dataset:
    """What `pyorch pairdist` does: `pair_distribution`, or in 3D or if `radial`, g(r).

    `r_max` defaults to 10 diameters or half the box. Without `r_bins` the radial bins are the
    paper's, or for g(r) 500 equal ones. The other options are those of `pair_distribution`.
    """
    runs = [read(source) for source in sources]
    first = next((frame for run in runs for frame in run.frames(0, 1)), None)
    radial = radial or (first is not None and first.dimension == 3)
    if (r_max, r_bins, angle_bins) == (None, None, PAPER_ANGLE_BINS) or first is None:
        return (radial_distribution if radial else pair_distribution)(*runs, **options)
    given = {"r_max": r_max, "r_bins": r_bins} | ({} if radial else {"angle_bins": angle_bins})
    binned: Any = (Radial if radial else PairAngles)(**given)
    binned.prepare(first)
    if radial:
        return radial_distribution(*runs, r_edges=binned.counter.bins.r_edges, **options)
    return pair_distribution(*runs, bins=binned.counter.bins, **options)

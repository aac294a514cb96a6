"""Clusters, defects, fluctuations and motion as one row of numbers, for the table of a sweep."""

import math
from collections.abc import Iterable
from contextlib import suppress

from pyorch.analysis.measurement import Measurement
from pyorch.analysis.results import LENGTH, NUMBER, TIME
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame

UNITS = {
    "largest_cluster_fraction": NUMBER,
    "mean_cluster_size": NUMBER,
    "cluster_polarisation": NUMBER,
    "nematic_defect_density": f"{LENGTH}^-2",
    "polar_defect_density": f"{LENGTH}^-2",
    "number_fluctuation_exponent": NUMBER,
    "swim_speed": f"{LENGTH}/{TIME}",
    "rotational_diffusion": f"1/{TIME}",
    "diffusion": f"{LENGTH}^2/{TIME}",
}


def structure_scalars(
    frames: Iterable[Frame], context: Context, *, every: int = 5
) -> dict[str, float]:
    """The quantities named in `UNITS` over consecutive frames of a run; NaN where one has no value.

    Clusters and defects, which cost most, are taken from every `every`-th frame.
    """
    measurements = [Measurement(name, every=every) for name in ("clusters", "defects")]
    measurements += [Measurement("dynamics"), Measurement("fluctuations")]
    for frame in frames:
        for each in measurements:
            each.add(frame.with_context(context))
    found = {}
    for each in measurements:
        with suppress(PyorchError):
            found |= {name: scalar.value for name, scalar in each.scalars().items()}
    return {name: found.get(name, math.nan) for name in UNITS}

"""Clusters, defects, fluctuations and motion as one row of numbers, for the table of a sweep."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from pyorch.analysis.geometry.fields import order_fields
from pyorch.analysis.guards import is_confined
from pyorch.analysis.observables.clusters import describe_clusters, summarise_clusters
from pyorch.analysis.observables.defects import locate_defects
from pyorch.analysis.observables.dynamics import Dynamics, transport_coefficients
from pyorch.analysis.observables.fluctuations import NumberFluctuations, fluctuation_exponent
from pyorch.analysis.results import LENGTH, NUMBER, TIME
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import REPULSION_RANGE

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
    dynamics, fluctuations = Dynamics(context), NumberFluctuations(context)
    rows = []
    for index, frame in enumerate(frames):
        dynamics.add(frame)
        if not is_confined(frame, context):
            fluctuations.add(frame)
        if index % every == 0:
            rows.append(_clusters_and_defects(frame, context))

    found = pd.DataFrame(rows).mean().to_dict()
    # Each of these refuses when it has seen too few frames or particles.
    with suppress(PyorchError):
        found["number_fluctuation_exponent"] = fluctuation_exponent(fluctuations.result())
    with suppress(PyorchError), warnings.catch_warnings(action="ignore", category=PyorchWarning):
        found |= transport_coefficients(dynamics.result())
    return {name: float(found.get(name, math.nan)) for name in UNITS}


def _clusters_and_defects(frame: Frame, context: Context) -> dict[str, float]:
    row = summarise_clusters(describe_clusters(frame, context, REPULSION_RANGE))
    if frame.dimension == 2:
        row |= locate_defects(order_fields(frame, context), frame, context)[1]
    return row

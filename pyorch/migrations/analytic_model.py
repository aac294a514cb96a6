"""The files of an analytic g."""

import numpy as np

from pyorch.formats import Record, StoredFormat
from pyorch.model.particle import PAPER_KAPPA


def _from_version_1(record: Record) -> Record:
    """It had one aspect ratio, which only the gap form stated, and no wall divided out."""
    arrays, kappa = record["arrays"], PAPER_KAPPA
    if record["form"] == "gap":
        kappa = round(float(arrays["a"] / arrays["b"]), 9)
        powers = np.pad(arrays["powers"].values, [(0, 0), (0, 1)])
        arrays = arrays.drop_vars("powers").assign(
            powers=(("term", "variable"), powers), stretch=0.0
        )
    return {**record, "arrays": arrays, "regions": [(kappa, record["region"])]}


def _from_version_2(record: Record) -> Record:
    """It was taken to hold wherever it was fitted."""
    return {**record, "fitted_regions": []}


FORMAT = StoredFormat(
    "analytic model", version=3, migrations={1: _from_version_1, 2: _from_version_2}
)

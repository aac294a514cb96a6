"""The paper's g: third order in both angles, with each radial parameter a function h(Pe, Φ)."""

from typing import Any

import numpy as np
import xarray as xr

from pyorch.analytic.fourier import KINDS
from pyorch.analytic.model import AnalyticG
from pyorch.analytic.published_table import read_coefficients, write_coefficients
from pyorch.analytic.radial_forms import FORMS, ROWS, Mode
from pyorch.analytic.region import Region
from pyorch.files import PathLike
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA

# The authors state no range. This is the disordered state, as far as their table stays finite.
PUBLISHED_REGION = Region(((2, 0.05), (20, 0.05), (20, 0.25), (2, 0.65)))


def h_terms(pe: Any, phi: Any) -> Array:
    """The 20 products Pe^(m/2) Φ^n along the last axis, with m = −2 … 2 running fastest."""
    pe, phi = np.broadcast_arrays(np.asarray(pe, float), np.asarray(phi, float))
    return np.stack([pe ** (m / 2) * phi**n for n in range(4) for m in range(-2, 3)], axis=-1)


class PaperG(AnalyticG):
    """An analytic g in the paper's form. It can be negative.

    Attributes:
        coefficients: A row of 20 numbers u_mn for each radial parameter, in the table's order.
    """

    form = "paper"

    def __init__(self, coefficients: Array, regions: dict[float, Region] | None = None) -> None:
        self.coefficients, self.regions = coefficients, regions or {PAPER_KAPPA: PUBLISHED_REGION}

    @classmethod
    def read_table(cls, csv: PathLike) -> "PaperG":
        return cls(read_coefficients(csv))

    def write_table(self, csv: PathLike) -> None:
        """Write the model in the format of the authors' table, which does not hold the region."""
        write_coefficients(csv, self.coefficients)

    def parameters(self, mode: Mode, pe: Any, phi: Any) -> Array:
        """The radial parameters of one mode, along the first axis."""
        rows = [number for number, row in enumerate(ROWS) if row[0] == mode]
        return np.moveaxis(h_terms(pe, phi) @ self.coefficients[rows].T, -1, 0)

    def _evaluate(
        self, r: Array, phi1: Array, phi2: Array, pe: Array, phi: Array, kappa: float
    ) -> Array:
        g = np.zeros(())
        for mode, form in FORMS.items():
            first, second = KINDS[mode.kind]
            angular = first(mode.h * phi1) * second(mode.j * phi2)
            g = g + form(r, self.parameters(mode, pe, phi)) * angular
        return np.asarray(g)

    def _stored(self) -> xr.Dataset:
        names = [f"{mode} {FORMS[mode].parameters[index]}" for mode, index in ROWS]
        return xr.Dataset(
            {"coefficients": (("parameter", "term"), self.coefficients)}, {"parameter": names}
        )

    @classmethod
    def _from_stored(cls, stored: xr.Dataset, regions: dict[float, Region]) -> "PaperG":
        return cls(stored["coefficients"].values, regions)

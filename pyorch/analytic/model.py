"""What every analytic g offers."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analysis.results import labelled, load_result, save_result
from pyorch.analytic.fourier import project
from pyorch.analytic.integrals import ContactGrid
from pyorch.analytic.region import Region, regions_at
from pyorch.analytic.theory import LinearTheory
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.migrations.analytic_model import FORMAT
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA

_SHIPPED = Path(__file__).with_name("shipped_model.h5")
_KIND = "analytic_g"
_REGIONS = ("regions", "fitted_regions")


def points_in_bins(edges: Array, count: int) -> tuple[Array, Array]:
    """Gauss–Legendre points (bin, count), and weights that add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2, weights / 2


def _numbers(values: ArrayLike, name: str, rule: str, test: Any) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise PyorchError(f"{name} must be a number or an array of numbers.") from None
    if not np.all(good := test(array)):
        raise PyorchError(f"{name} must be {rule}, not {array[~good].flat[0]}.")
    return array


def _first_outside(regions: list[Region], pe: Array, phi: Array, kappa: float) -> str:
    """A sentence about a state point that is not in all of the regions; empty if there is none."""
    for region in regions:
        if not (inside := region.contains(pe, phi)).all():
            where = [np.broadcast_to(array, inside.shape)[~inside].flat[0] for array in (pe, phi)]
            return (
                f"Pe {where[0]:g}, Φ {where[1]:g} is outside the region in which this model "
                f"holds at kappa {kappa:g}, whose corners are {region}."
            )
    return ""


class AnalyticG(ABC):
    """The pair distribution as a function: `model(r, phi1, phi2, pe=..., phi=..., kappa=2)`.

    Attributes:
        regions: For each aspect ratio that was fitted, the corners (Pe, Φ) of the polygon in which
            the model holds. Between two of them, it holds where both polygons do.
        fitted_regions: The larger polygons that the fit covered, where tests have shown that it
            does not hold in all of them. The model answers there, with a warning.
    """

    form: ClassVar[str]
    _forms: ClassVar[dict[str, Any]] = {}
    regions: dict[float, Region]
    fitted_regions: Mapping[float, Region] = {}

    def __init_subclass__(cls) -> None:
        AnalyticG._forms[cls.form] = cls

    def __repr__(self) -> str:
        kappas = " to ".join(
            f"{kappa:g}" for kappa in sorted({min(self.regions), max(self.regions)})
        )
        return f"<AnalyticG in the {self.form} form, for kappa {kappas}>"

    @property
    def default_kappa(self) -> float:
        """The paper's aspect ratio, or the nearest one that the model has."""
        return float(np.clip(PAPER_KAPPA, min(self.regions), max(self.regions)))

    @property
    def region(self) -> Region:
        """The polygon in which the model holds at `default_kappa`."""
        return regions_at(self.default_kappa, self.regions)[-1]

    @staticmethod
    def load(path: PathLike | None = None) -> "AnalyticG":
        """A model that `pyorch fit` saved; without a path, the one that comes with pyorch."""
        file = Path(path or _SHIPPED)
        stored = load_result(file / "model.h5" if file.is_dir() else file, _KIND)
        record = {**stored.attrs["settings"], "arrays": stored}
        record = FORMAT.upgrade(record, record.get("version", stored.attrs["format_version"]), file)
        if record["form"] not in AnalyticG._forms:
            raise PyorchError(f"{path} has the form {record['form']!r}. Upgrade active-ellipsoids.")
        regions, fitted = (
            {kappa: Region(tuple(map(tuple, corners))) for kappa, corners in record[name]}
            for name in _REGIONS
        )
        model: AnalyticG = AnalyticG._forms[record["form"]]._from_stored(record["arrays"], regions)
        model.fitted_regions = fitted
        return model

    @staticmethod
    def from_published(csv: PathLike) -> "AnalyticG":
        """The authors' table, Interpolation_parameters.csv, or another file in its format."""
        return AnalyticG._forms["paper"].read_table(csv)

    def save(self, path: PathLike) -> None:
        """Write the model as HDF5, for `load`."""
        regions = {
            name: [(kappa, region.corners) for kappa, region in getattr(self, name).items()]
            for name in _REGIONS
        }
        settings = {"version": FORMAT.version, "form": self.form, **regions}
        save_result(labelled(self._stored(), _KIND, settings=settings), path)

    def __call__(
        self,
        r: ArrayLike,
        phi1: ArrayLike,
        phi2: ArrayLike,
        *,
        pe: ArrayLike,
        phi: ArrayLike,
        kappa: ArrayLike | None = None,
        extrapolate: bool = False,
    ) -> Array:
        """g, with all arguments broadcast. Outside `regions` it needs `extrapolate=True`."""
        *arrays, kappas = (
            _numbers(r, "r", "finite, and 0 or more", lambda x: np.isfinite(x) & (x >= 0)),
            _numbers(phi1, "phi1", "finite", np.isfinite),
            _numbers(phi2, "phi2", "finite", np.isfinite),
            *self._state(pe, phi, kappa),
        )
        try:
            shape = np.broadcast_shapes(*(array.shape for array in (*arrays, kappas)))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in (*arrays, kappas))
            raise PyorchError(
                f"r, phi1, phi2, pe, phi and kappa do not broadcast: {shapes}."
            ) from None
        g = np.empty(shape)
        for each in np.unique(kappas).tolist():
            where = np.broadcast_to(kappas == each, shape) if kappas.ndim else ...
            own = [np.broadcast_to(x, shape)[where] for x in arrays] if kappas.ndim else arrays
            self._require_inside(own[3], own[4], each, extrapolate)
            g[where] = self._evaluate(own[0], own[1], own[2], own[3], own[4], each)
        return g[()]

    def _state(
        self, pe: ArrayLike, phi: ArrayLike, kappa: ArrayLike | None
    ) -> tuple[Array, Array, Array]:
        kappa = self.default_kappa if kappa is None else kappa
        return (
            _numbers(pe, "pe", "finite and greater than 0", lambda x: np.isfinite(x) & (x > 0)),
            _numbers(phi, "phi", "from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
            _numbers(kappa, "kappa", "finite, and 1 or more", lambda x: np.isfinite(x) & (x >= 1)),
        )

    def _require_inside(self, pe: Array, phi: Array, kappa: float, extrapolate: bool) -> None:
        regions = regions_at(kappa, self.regions)
        if not regions:
            raise OutsideRegion(
                f"{self!r} does not cover kappa {kappa:g}. Fit your own with `pyorch fit`."
            )
        if extrapolate or not (problem := _first_outside(regions, pe, phi, kappa)):
            return
        fitted = regions_at(kappa, {**self.regions, **self.fitted_regions})
        if far_outside := _first_outside(fitted, pe, phi, kappa):
            raise OutsideRegion(f"{far_outside} Pass extrapolate=True to use it there anyway.")
        warnings.warn(
            f"{problem} Towards the onset of order, its energy and pressure are one to several "
            "percent off. Measure them with pyorch.mean_field instead.",
            PyorchWarning,
            stacklevel=3,
        )

    def mean_field(
        self, *, pe: float, phi: float, kappa: float | None = None, extrapolate: bool = False
    ) -> "pd.Series[float]":
        """The integrals of this g with the force and torque, named as by `pyorch.mean_field`."""
        return pd.Series(self._integrals(pe, phi, kappa, extrapolate, order=2, modes=2))

    def linear_theory(
        self, *, pe: float, phi: float, kappa: float | None = None, extrapolate: bool = False
    ) -> LinearTheory:
        """The growth rates and the field equations that follow from this g at one state point."""
        return LinearTheory(self._integrals(pe, phi, kappa, extrapolate, order=24, modes=14))

    def _integrals(
        self, pe: float, phi: float, kappa: float | None, extrapolate: bool, order: int, modes: int
    ) -> dict[str, float]:
        state = self._state(pe, phi, kappa)
        if any(array.ndim for array in state):
            raise PyorchError("The mean field is computed for one pe, phi and kappa at a time.")
        self._require_inside(state[0], state[1], float(state[2]), extrapolate)
        grid, g = self.near_contact(*map(float, state))
        return grid.integrals(g, pe, phi, order, modes)

    def near_contact(self, pe: float, phi: float, kappa: float) -> tuple[ContactGrid, Array]:
        """Quadrature points that cover the repulsion, and g on them."""
        raise PyorchError(
            f"The {self.form} form of g does not vanish in the core, so its integrals with the "
            "force diverge. Use the model of AnalyticG.load()."
        )

    def fourier(
        self,
        r: ArrayLike,
        *,
        pe: float,
        phi: float,
        order: int = 3,
        extrapolate: bool = False,
        kappa: float | None = None,
    ) -> xr.Dataset:
        """The ordinary Fourier coefficients at fixed r: `coscos` and `sinsin` over (r, h, j).

        g = Σ coscos · cos(h φ1) cos(j φ2) + sinsin · sin(h φ1) sin(j φ2).
        """
        if not 0 <= order <= 100:
            raise PyorchError(f"The order must be from 0 to 100, not {order}.")
        radii, count = np.ravel(r), max(180, 6 * order)
        angles = (np.arange(count) + 0.5) * 2 * np.pi / count
        shells = (
            self(x, angles[:, None], angles, pe=pe, phi=phi, kappa=kappa, extrapolate=extrapolate)
            for x in radii
        )
        modes = xr.concat([project(g[None], order, is_bin_average=False) for g in shells], "r")
        result = modes[["coscos", "sinsin"]].assign_coords(r=radii)
        return labelled(
            result,
            "fourier_coefficients",
            {"r": "sigma0"},
            {"pe": pe, "phi": phi, "kappa": kappa or self.default_kappa},
        )

    def bin_averages(
        self,
        bins: PairBins,
        *,
        pe: float,
        phi: float,
        extrapolate: bool = False,
        kappa: float | None = None,
    ) -> Array:
        """The model averaged over each bin, as a measured g is."""
        radii, weights = points_in_bins(bins.r_edges, 2)
        first, angle_weights = points_in_bins(bins.phi1_edges, 3)
        second, _ = points_in_bins(bins.phi2_edges, 3)
        first = first[: (bins.phi1_bins + 1) // 2]  # the rest are mirror images
        averages = np.empty((len(radii), len(first), len(second)))
        chunk = max(1, 20_000 // averages[0].size)
        for start in range(0, len(radii), chunk):
            r = radii[start : start + chunk]
            g = self(
                r[..., None, None, None, None],
                first[..., None, None],
                second,
                pe=pe,
                phi=phi,
                kappa=kappa,
                extrapolate=extrapolate,
            )
            by_area = weights * r / (r @ weights)[:, None]
            averages[start : start + chunk] = np.einsum(
                "rkaib,rk,i->rab", g @ angle_weights, by_area, angle_weights
            )
        return np.hstack([averages, averages[:, : bins.phi1_bins // 2][:, ::-1, ::-1]])

    @abstractmethod
    def _evaluate(
        self, r: Array, phi1: Array, phi2: Array, pe: Array, phi: Array, kappa: float
    ) -> Array: ...

    @abstractmethod
    def _stored(self) -> xr.Dataset: ...

    @classmethod
    @abstractmethod
    def _from_stored(cls, stored: xr.Dataset, regions: dict[float, Region]) -> "AnalyticG": ...


class OutsideRegion(PyorchError, ValueError):
    """A state point at which the model was not fitted."""

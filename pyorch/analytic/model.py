"""What every analytic g offers."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analysis.results import labelled, load_result, save_result
from pyorch.analytic.fourier import project
from pyorch.analytic.region import Region
from pyorch.errors import PyorchError
from pyorch.files import PathLike

if TYPE_CHECKING:
    from pyorch.analytic.paper_form import PaperG

Array = NDArray[np.float64]

_SHIPPED = Path(__file__).with_name("shipped_model.h5")
_KIND = "analytic_g"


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


class AnalyticG(ABC):
    """The pair distribution as a function: `model(r, phi1, phi2, pe=..., phi=...)`.

    Attributes:
        region: The corners (Pe, Φ) of the polygon in which the model holds.
    """

    form: ClassVar[str]
    region: Region

    @staticmethod
    def load(path: PathLike | None = None) -> "AnalyticG":
        """A model that `pyorch fit` saved; without a path, the one that comes with pyorch."""
        from pyorch.analytic.gap_form import GapG
        from pyorch.analytic.paper_form import PaperG

        file = Path(path or _SHIPPED)
        stored = load_result(file / "model.h5" if file.is_dir() else file, _KIND)
        settings = stored.attrs["settings"]
        forms: dict[str, type[AnalyticG]] = {kind.form: kind for kind in (GapG, PaperG)}
        if settings["form"] not in forms:
            raise PyorchError(
                f"{path} has the form {settings['form']!r}. Upgrade active-ellipsoids."
            )
        return forms[settings["form"]]._from_stored(
            stored, Region(tuple(map(tuple, settings["region"])))
        )

    @staticmethod
    def from_published(csv: PathLike) -> "PaperG":
        """The authors' table, Interpolation_parameters.csv, or another file in its format."""
        from pyorch.analytic.paper_form import PaperG

        return PaperG.read_table(csv)

    def save(self, path: PathLike) -> None:
        """Write the model as HDF5, for `load`."""
        settings = {"form": self.form, "region": self.region.corners}
        save_result(labelled(self._stored(), _KIND, settings=settings), path)

    def __call__(
        self,
        r: ArrayLike,
        phi1: ArrayLike,
        phi2: ArrayLike,
        *,
        pe: ArrayLike,
        phi: ArrayLike,
        extrapolate: bool = False,
    ) -> Array:
        """g, with all five arguments broadcast. Outside `region` it needs `extrapolate=True`."""
        arrays = (
            _numbers(r, "r", "finite, and 0 or more", lambda x: np.isfinite(x) & (x >= 0)),
            _numbers(phi1, "phi1", "finite", np.isfinite),
            _numbers(phi2, "phi2", "finite", np.isfinite),
            _numbers(pe, "pe", "finite and greater than 0", lambda x: np.isfinite(x) & (x > 0)),
            _numbers(phi, "phi", "from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
        )
        try:
            np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise PyorchError(f"r, phi1, phi2, pe and phi do not broadcast: {shapes}.") from None
        inside = self.region.contains(*arrays[3:])
        if not (extrapolate or inside.all()):
            where = [np.broadcast_to(array, inside.shape)[~inside].flat[0] for array in arrays[3:]]
            raise OutsideRegion(
                f"Pe {where[0]:g}, Φ {where[1]:g} is outside the region in which this model holds, "
                f"whose corners are {self.region}. Pass extrapolate=True to use it there anyway."
            )
        return self._evaluate(*arrays)[()]

    def fourier(
        self, r: ArrayLike, *, pe: float, phi: float, order: int = 3, extrapolate: bool = False
    ) -> xr.Dataset:
        """The ordinary Fourier coefficients at fixed r: `coscos` and `sinsin` over (r, h, j).

        g = Σ coscos · cos(h φ1) cos(j φ2) + sinsin · sin(h φ1) sin(j φ2).
        """
        if not 0 <= order <= 100:
            raise PyorchError(f"The order must be from 0 to 100, not {order}.")
        radii, count = np.ravel(r), max(180, 6 * order)
        angles = (np.arange(count) + 0.5) * 2 * np.pi / count
        shells = (
            self(x, angles[:, None], angles, pe=pe, phi=phi, extrapolate=extrapolate) for x in radii
        )
        modes = xr.concat([project(g[None], order, is_bin_average=False) for g in shells], "r")
        result = modes[["coscos", "sinsin"]].assign_coords(r=radii)
        return labelled(result, "fourier_coefficients", {"r": "sigma0"}, {"pe": pe, "phi": phi})

    def bin_averages(
        self, bins: PairBins, *, pe: float, phi: float, extrapolate: bool = False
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
                extrapolate=extrapolate,
            )
            by_area = weights * r / (r @ weights)[:, None]
            averages[start : start + chunk] = np.einsum(
                "rkaib,rk,i->rab", g @ angle_weights, by_area, angle_weights
            )
        return np.hstack([averages, averages[:, : bins.phi1_bins // 2][:, ::-1, ::-1]])

    @abstractmethod
    def _evaluate(self, r: Array, phi1: Array, phi2: Array, pe: Array, phi: Array) -> Array: ...

    @abstractmethod
    def _stored(self) -> xr.Dataset: ...

    @classmethod
    @abstractmethod
    def _from_stored(cls, stored: xr.Dataset, region: Region) -> "AnalyticG": ...


class OutsideRegion(PyorchError, ValueError):
    """A state point at which the model was not fitted."""

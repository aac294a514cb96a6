"""The expansion of g in cosines and sines of φ1 and φ2 at fixed r."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pyorch.analysis.results import LENGTH, labelled
from pyorch.errors import PyorchError, PyorchWarning

WAVES = {"cos": np.cos, "sin": np.sin}
KINDS = {first + second: (WAVES[first], WAVES[second]) for first in WAVES for second in WAVES}
_AXES = ("r", "h", "j")


def _centres(count: int) -> NDArray[np.float64]:
    return (np.arange(count) + 0.5) * 2 * np.pi / count


def _normalisation(count: int, order: int, is_bin_average: bool) -> NDArray[np.float64]:
    """Averaging over a bin weakens a wave by sinc, which this undoes."""
    orders = np.arange(order + 1)
    return np.where(orders, 2, 1) / count / (np.sinc(orders / count) if is_bin_average else 1)


def project(g: NDArray[np.float64], order: int, is_bin_average: bool) -> xr.Dataset:
    """The four kinds of coefficient of g[r, φ1, φ2], known at the centres of equal bins."""

    def weights(wave: np.ufunc, count: int) -> NDArray[np.float64]:
        waves = wave(np.outer(_centres(count), np.arange(order + 1)))
        return waves * _normalisation(count, order, is_bin_average)

    modes = {
        kind: (_AXES, weights(first, g.shape[1]).T @ g @ weights(second, g.shape[2]))
        for kind, (first, second) in KINDS.items()
    }
    return xr.Dataset(modes, {"h": np.arange(order + 1), "j": np.arange(order + 1)})


def fourier_coefficients(measured: xr.Dataset, order: int = 3) -> xr.Dataset:
    """The Fourier coefficients of a result of `pair_distribution`, up to `order` in both angles.

    Returns `coscos`, `sinsin`, `cossin` and `sincos` over (r, h, j), each with a NAME_error: the
    counting error, which is a lower bound where frames are correlated. Mirror symmetry makes the
    last two vanish. attrs["mixed_terms"] is their root mean square in units of their errors, and
    there is a warning if they are both significant and large.
    """
    g, counts = measured["g"].values, measured["counts"].values
    highest = (min(g.shape[1:]) - 1) // 2
    if not 0 <= order <= highest:
        raise PyorchError(
            f"{min(g.shape[1:])} angle bins resolve orders from 0 to {highest}, not {order}. "
            "Measure g on more bins."
        )
    modes = project(g, order, is_bin_average=True).assign_coords(r=measured["r"].values)
    for kind in KINDS:
        modes[f"{kind}_error"] = _AXES, _counting_errors(g, counts, kind, order)

    mixed, errors = (
        np.stack([modes[f"{kind}{suffix}"] for kind in ("cossin", "sincos")])
        for suffix in ("", "_error")
    )
    noisy = errors > 1e-6 * errors.max()
    significance = (
        float(np.sqrt(np.mean((mixed[noisy] / errors[noisy]) ** 2))) if noisy.any() else 0.0
    )
    modes.attrs["mixed_terms"] = significance
    if significance > 4 and np.linalg.norm(mixed) > 0.05 * np.linalg.norm(modes["coscos"]):
        message = (
            f"The mixed sine–cosine terms are {significance:.1f} times their errors, so g lacks "
            "mirror symmetry: the particles are chiral, or the run is too short."
        )
        warnings.warn(message, PyorchWarning, stacklevel=2)
    return labelled(modes, "fourier_coefficients", {"r": LENGTH}, measured.attrs.get("settings"))


def _counting_errors(
    g: NDArray[np.float64], counts: NDArray[np.int64], kind: str, order: int
) -> NDArray[np.float64]:
    """Pairs arrive at random, and each is counted twice: once as seen from either particle."""
    first, second = KINDS[kind]
    phi1, phi2 = np.meshgrid(*map(_centres, g.shape[1:]), indexing="ij")
    g_per_count = g.sum(axis=(1, 2)) / np.maximum(counts.sum(axis=(1, 2)), 1)
    flat = counts.reshape(len(g), -1).astype(float)
    variances = np.empty((len(g), order + 1, order + 1))
    j = np.arange(order + 1)[:, None]
    for h in range(order + 1):
        own = first(h * phi1.ravel()) * second(j * phi2.ravel())
        partner = first(h * (phi1 - phi2 + np.pi).ravel()) * second(-j * phi2.ravel())
        variances[:, h] = flat @ ((own + partner) ** 2 / 2).T
    scale = np.outer(*(_normalisation(count, order, True) for count in g.shape[1:]))
    return np.sqrt(variances) * scale * g_per_count[:, None, None]

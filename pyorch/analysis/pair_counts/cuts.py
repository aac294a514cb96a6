"""Two-dimensional cuts through g(r, φ1, φ2), as sharp as the counting noise allows."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyorch.analysis.guards import require_positive
from pyorch.analysis.pair_counts.bins import centres
from pyorch.errors import PyorchError
from pyorch.model.box import Array

TURN = 2 * math.pi
_RINGS, _SECTORS = 150, 180  # the picture's own cells
_FEWEST_WINDOWS = 18
# The peak at contact is sharp in r, so a window is this many σ0 deep for each radian of its width.
_DEPTH_PER_RADIAN = 0.25
# An ideal gas should leave this many counts in a window at r = 1.5 σ0, for a noise of 10 %.
_COUNTS_PER_WINDOW = 100


class Cut(NamedTuple):
    """Each cell holds the mean of g over a window about the cell's centre."""

    g: Array
    rows: Array  # the cells' edges along the first index
    columns: Array


def plane_cut(
    result: xr.Dataset, phi2: float | None, r_max: float, angle_bins: int | None = None
) -> Cut:
    """g over (r, φ1) at `phi2`, or averaged over φ2 for None."""
    require_positive(r_max, "r_max")
    if phi2 is not None and not math.isfinite(phi2):
        raise PyorchError(f"phi2 must be an angle, not {phi2}.")
    r, phi1_edges, phi2_edges = _edges(result)
    if r_max <= r[0]:
        raise PyorchError(f"g is known from r = {r[0]:g} on. Use a larger r_max than {r_max}.")
    width = _window_width(result, angle_bins, all_phi2=phi2 is None)
    rings, sectors = np.linspace(r[0], min(r_max, r[-1]), _RINGS + 1), _sectors()
    radial = _shell_means(
        r, centres(rings), max(_DEPTH_PER_RADIAN * unit_of(result) * width, rings[1] - rings[0])
    )
    partner = _arc_means(phi2_edges, np.array([phi2 or 0]), TURN if phi2 is None else width)[0]
    g = (
        radial
        @ (result["g"].to_numpy() @ partner)
        @ _arc_means(phi1_edges, centres(sectors), width).T
    )
    return Cut(g, rings, sectors)


def angles_cut(result: xr.Dataset, distance: float, angle_bins: int | None = None) -> Cut:
    """g over (φ1, φ2) at r = `distance`."""
    r, *angles = _edges(result)
    if not r[0] <= distance <= r[-1] * (1 + 1e-9):
        raise PyorchError(f"g is known from r = {r[0]:g} to {r[-1]:g}, not at r = {distance}.")
    width, sectors = _window_width(result, angle_bins, all_phi2=False), _sectors()
    shell = _shell_means(r, np.array([distance]), _DEPTH_PER_RADIAN * unit_of(result) * width)[0]
    first, second = (_arc_means(edges, centres(sectors), width) for edges in angles)
    return Cut(first @ np.tensordot(shell, result["g"].to_numpy(), 1) @ second.T, sectors, sectors)


def unit_of(result: xr.Dataset) -> float:
    """What σ0 is in the result's own unit of length."""
    return float(result.attrs.get("settings", {}).get("unit_length", 1))


def _edges(result: xr.Dataset) -> list[Array]:
    return [result[f"{name}_edges"].to_numpy() for name in ("r", "phi1", "phi2")]


def _sectors() -> Array:
    return np.linspace(0, TURN, _SECTORS + 1)


def _window_width(result: xr.Dataset, angle_bins: int | None, all_phi2: bool) -> float:
    if angle_bins is not None:
        if not 4 <= angle_bins <= _SECTORS:
            raise PyorchError(f"angle_bins must be between 4 and {_SECTORS}, not {angle_bins}.")
        return TURN / angle_bins
    # A g that was not counted, such as a model's, has no noise.
    pair_density = float(result["pair_density"]) if "pair_density" in result else math.inf
    area = _COUNTS_PER_WINDOW / (pair_density * unit_of(result) ** 2 * 1.5 * _DEPTH_PER_RADIAN)
    width = math.sqrt(area) if all_phi2 else math.cbrt(TURN * area)
    return min(max(width, TURN / _SECTORS), TURN / _FEWEST_WINDOWS)


def _shell_means(edges: Array, middles: Array, depth: float) -> Array:
    """The weights of the radial bins (columns) in a shell about each of `middles` (rows)."""
    low, high = (
        np.clip(middles[:, None] + side * depth / 2, edges[:-1], edges[1:]) for side in (-1, 1)
    )
    areas = high**2 - low**2
    return np.asarray(areas / areas.sum(axis=1, keepdims=True))


def _arc_means(edges: Array, middles: Array, width: float) -> Array:
    """The weights of the angular bins (columns) in an arc about each of `middles` (rows)."""
    offsets = edges - middles[:, None] % TURN + TURN * np.array([-1, 0, 1])[:, None, None]
    return np.asarray(np.diff(np.clip(offsets, -width / 2, width / 2)).sum(axis=0) / width)

"""Two-dimensional cuts through g(r, φ1, φ2), in cells as fine as the counting noise allows."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pyorch.analysis.guards import require_positive
from pyorch.errors import PyorchError

Array = NDArray[np.float64]

TURN = 2 * math.pi
_ANGLE_BINS = (180, 90, 60, 36, 30, 24, 18)
# The peak at contact is sharp in r, so a cell is this many σ0 deep for each radian that it is wide.
_DEPTH_PER_RADIAN = 0.25
# An ideal gas should leave this many counts in a cell at r = 1.5 σ0, for a noise of 10 %.
_COUNTS_PER_CELL = 100


class Cut(NamedTuple):
    g: Array
    rows: Array  # the cells' edges along the first index
    columns: Array


def plane_cut(
    result: xr.Dataset, phi2: float | None, r_max: float, angle_bins: int | None = None
) -> Cut:
    """g over (r, φ1), in a window one cell wide about `phi2`, or averaged over φ2 for None."""
    require_positive(r_max, "r_max")
    r, phi1, turns = _edges(result)
    width = _cell_width(result, angle_bins, all_phi2=phi2 is None)
    if phi2 is None:
        window = np.diff(turns)
    elif math.isfinite(phi2):
        span = phi2 % TURN + np.array([-0.5, 0.5]) * max(width, turns[1] - turns[0])
        window = sum(_overlaps(turns, span + shift)[0] for shift in (-TURN, 0, TURN))
    else:
        raise PyorchError(f"phi2 must be an angle, not {phi2}.")
    r = r[: max(2, int(np.searchsorted(r, r_max * (1 - 1e-9))) + 1)]
    g = result["g"].to_numpy()[: len(r) - 1] @ (window / window.sum())
    rings = _nearest_edges(r, _DEPTH_PER_RADIAN * width)
    sectors = _sectors(phi1, width)
    return Cut(_averaging(r**2, rings**2) @ g @ _averaging(phi1, sectors).T, rings, sectors)


def angles_cut(result: xr.Dataset, distance: float, angle_bins: int | None = None) -> Cut:
    """g over (φ1, φ2), in a shell one cell deep about `distance`."""
    r, phi1, phi2 = _edges(result)
    if not r[0] <= distance <= r[-1] * (1 + 1e-9):
        raise PyorchError(f"g is known from r = {r[0]:g} to {r[-1]:g}, not at r = {distance}.")
    width = _cell_width(result, angle_bins, all_phi2=False)
    shell = np.maximum(distance + np.array([-0.5, 0.5]) * _DEPTH_PER_RADIAN * width, 0)
    g = np.tensordot(_averaging(r**2, shell**2)[0], result["g"].to_numpy(), 1)
    rows, columns = _sectors(phi1, width), _sectors(phi2, width)
    return Cut(_averaging(phi1, rows) @ g @ _averaging(phi2, columns).T, rows, columns)


def _edges(result: xr.Dataset) -> list[Array]:
    return [result[f"{name}_edges"].to_numpy() for name in ("r", "phi1", "phi2")]


def _cell_width(result: xr.Dataset, angle_bins: int | None, all_phi2: bool) -> float:
    if angle_bins is not None:
        if not 4 <= angle_bins <= 3600:
            raise PyorchError(f"angle_bins must be between 4 and 3600, not {angle_bins}.")
        return TURN / angle_bins
    # A g that was not counted, such as a model's, has no noise.
    pair_density = float(result["pair_density"]) if "pair_density" in result else math.inf
    for bins in _ANGLE_BINS:
        width = TURN / bins
        counts = pair_density * 1.5 * _DEPTH_PER_RADIAN * width**2 / (1 if all_phi2 else bins)
        if counts >= _COUNTS_PER_CELL:
            break
    return width


def _sectors(edges: Array, width: float) -> Array:
    return np.linspace(0, TURN, min(len(edges) - 1, round(TURN / width)) + 1)


def _nearest_edges(edges: Array, step: float) -> Array:
    """Those of `edges`, the two ends among them, that lie about `step` apart."""
    per_cell = np.maximum(np.rint(step / np.diff(edges)), 1)
    cells = np.floor(np.cumsum(1 / per_cell) - 0.5 / per_cell)
    return np.append(edges[np.unique(cells, return_index=True)[1]], edges[-1])


def _overlaps(edges: Array, cells: Array) -> Array:
    """How much of each bin (column) lies in each cell (row)."""
    return np.diff(np.clip(edges, cells[:-1, None], cells[1:, None]), axis=1)


def _averaging(edges: Array, cells: Array) -> Array:
    overlaps = _overlaps(edges, cells)
    return np.asarray(overlaps / overlaps.sum(axis=1, keepdims=True))

"""What the edge of a field of view does to sums over particles: a rectangle, circle or polygon."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.guards import NotApplicable
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.view import View

# The means of |x|, |x·y| and |x·y·z| over unit vectors.
_MEAN_PRODUCTS = {
    2: (2 / math.pi, 1 / math.pi, 0),
    3: (1 / 2, 2 / (3 * math.pi), 1 / (4 * math.pi)),
}
_SHIFTS, _DIRECTIONS = 48, 24  # at which a polygon's overlap with itself is computed


def window_axes(frame: Frame) -> list[int]:
    """The axes along which the system goes on beyond a field of view."""
    open_axes = [axis for axis in range(frame.dimension) if not frame.box.periodic[axis]]
    return open_axes if frame.context.field_of_view else []


def within_window(points: Array, frame: Frame, margin: float | Array) -> NDArray[np.bool_]:
    """Which points are at least `margin` inside the edge of the field of view, if there is one."""
    axes, margins = window_axes(frame), np.asarray(margin)
    room = 0.5 - margins[..., None] / frame.box.widths(frame.dimension)[axes]
    inside = np.asarray(np.all(np.abs(frame.box.fractional(points)[..., axes] - 0.5) <= room, -1))
    if view := frame.context.view:
        inside[inside] = view.depth(points[inside]) >= (margins[inside] if margins.ndim else margin)
    return inside


def whole_windows(frame: Frame, tiling: Sequence[int]) -> NDArray[np.bool_]:
    """Of the windows that tile the box, with so many along each axis, those wholly in view."""
    if (view := frame.context.view) is None:
        return np.ones(math.prod(tiling), bool)
    return _whole_windows(view, tuple(tiling))


@lru_cache(maxsize=64)
def _whole_windows(view: View, tiling: tuple[int, ...]) -> NDArray[np.bool_]:
    import shapely

    low, high = view.bounds
    edges = (high - low) / tiling[:2]
    corners = low + edges * np.indices(tiling).reshape(len(tiling), -1)[:2].T
    windows = shapely.box(*(corners + 1e-9 * edges).T, *(corners + (1 - 1e-9) * edges).T)
    return np.asarray(shapely.contains(view.geometry, windows))


def window_counts(frame: Frame, tilings: Sequence[Any]) -> Iterator[NDArray[np.int64]]:
    """For each tiling, the number of particles in each of its `whole_windows`."""
    places = frame.box.fractional(np.asfortranarray(frame.positions[:, : frame.dimension]))
    places -= np.floor(places) * frame.box.periodic[: frame.dimension]
    # A particle on the far edge of a field of view belongs to the last window.
    places = places.clip(0, 1 - 1e-12)
    for tiling in tilings:
        windows = np.ravel_multi_index(tuple((places * tiling).astype(np.int64).T), tiling)
        yield np.bincount(windows, minlength=math.prod(tiling))[whole_windows(frame, tiling)]


def seen_share(frame: Frame, distances: Array) -> Array:
    """The share of the pairs at these distances whose partner is in view, over all directions.

    In a rectangle with edges L_k, that share is Π(1 − |d_k|/L_k) for a separation d.
    """
    axes, view, lengths = window_axes(frame), frame.context.view, frame.box.lengths
    if axes and frame.box.is_triclinic:
        raise NotApplicable("Pairs are not counted in a field of view that is a tilted box.")
    if view is None:
        terms = np.atleast_1d(np.poly(1 / lengths[axes]))
        means = (1, *_MEAN_PRODUCTS[frame.dimension])[: len(terms)]
        return np.asarray(np.polynomial.polynomial.polyval(distances, terms * means))
    if frame.dimension == 2:
        return _overlap(view, distances)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    up, r = (nodes + 1) / 2, distances[..., None]
    along_z = 1 - (2 in axes) * r * up / lengths[2]
    return np.asarray((_overlap(view, r * np.sqrt(1 - up**2)) * along_z) @ weights / 2)


def _overlap(view: View, shifts: Array) -> Array:
    """The share of the view that a shifted copy covers, as a mean over the directions."""
    if view.radius is None:
        return np.asarray(_overlap_of_polygon(view)(shifts))
    half = np.minimum(shifts / (2 * view.radius), 1)
    return np.asarray(2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2)))


@lru_cache(maxsize=4)
def _overlap_of_polygon(view: View) -> Any:
    import shapely
    from scipy.interpolate import CubicSpline

    # Pairs are counted up to half the width. The steps are finer where most bins lie.
    shifts = np.linspace(0, 1, _SHIFTS) ** 2 * np.diff(view.bounds, axis=0).min() / 2
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    moves = shifts[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    copies = shapely.polygons(view.corners + moves[:, :, None])
    areas = shapely.area(shapely.intersection(view.geometry, copies))
    return CubicSpline(shifts, areas.mean(axis=1) / view.area)


def mean_wave(view: View, kx: Array, ky: Array) -> NDArray[np.complex128]:
    """The mean of exp(ik·r) over the view, with r measured from the corner of its box."""
    from scipy.special import j1

    k, low = np.hypot(kx, ky), view.bounds[0]
    is_zero, k = k == 0, np.where(k == 0, 1, k)
    if view.radius is not None:
        mean = 2 * j1(k * view.radius) / (k * view.radius) * np.exp(1j * (kx + ky) * view.radius)
    else:  # Gauss's theorem turns the integral into one along each side
        mean, starts = np.zeros(k.shape, complex), view.corners - low
        for start, side in zip(starts, np.roll(starts, -1, axis=0) - starts, strict=True):
            x, y = start + side / 2
            along, across = kx * side[0] + ky * side[1], kx * side[1] - ky * side[0]
            mean += across * np.sinc(along / (2 * np.pi)) * np.exp(1j * (kx * x + ky * y))
        mean /= 1j * k**2 * view.area * (1 if view.geometry.exterior.is_ccw else -1)
    return np.where(is_zero, 1, mean)

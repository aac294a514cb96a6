"""The part of the (Pe, Φ) plane in which a model holds, at each aspect ratio."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_SLACK = 1.1e-3


@dataclass(frozen=True)
class Region:
    """A polygon in (ln Pe, Φ) with one range of Φ at each Pe, given by its corners (Pe, Φ)."""

    corners: tuple[tuple[float, float], ...]

    @classmethod
    def around(cls, pe: ArrayLike, phi: ArrayLike) -> "Region":
        from scipy.spatial import ConvexHull

        points = np.column_stack([pe, phi]).astype(float)
        hull = ConvexHull(np.column_stack([np.log(points[:, 0]), points[:, 1]]))
        return cls(tuple((pe, phi) for pe, phi in points[hull.vertices].tolist()))

    def contains(self, pe: NDArray[np.float64], phi: NDArray[np.float64]) -> NDArray[np.bool_]:
        """With a little slack, since a run's Φ is rounded to a whole number of particles."""
        nearest_pe, lowest, highest = self._column_at(pe)
        is_among = np.abs(np.log(pe / nearest_pe)) <= _SLACK
        return np.asarray(is_among & (lowest - _SLACK <= phi) & (phi <= highest + _SLACK))

    def nearest(self, pe: float, phi: float) -> tuple[float, float]:
        """The point itself if it is inside; else the nearest Pe, and at that the nearest Φ."""
        nearest_pe, lowest, highest = self._column_at(pe)
        return float(nearest_pe), float(np.clip(phi, lowest, highest))

    def _column_at(self, pe: ArrayLike) -> tuple[NDArray[np.float64], ...]:
        """The nearest Pe in the region, and the lowest and highest Φ there."""
        corners = np.array(self.corners)
        pe = np.clip(pe, corners[:, 0].min(), corners[:, 0].max())
        sides = map(sorted, zip(self.corners, self.corners[1:] + self.corners[:1], strict=True))
        crossings = [
            np.interp(np.log(pe), np.log([left[0], right[0]]), [left[1], right[1]], np.nan, np.nan)
            for left, right in sides
            if left[0] < right[0]
        ]
        return pe, np.nanmin(crossings, axis=0), np.nanmax(crossings, axis=0)

    def __str__(self) -> str:
        return ", ".join(f"({pe:g}, {phi:g})" for pe, phi in self.corners)


def regions_at(kappa: float, regions: Mapping[float, Region]) -> list[Region]:
    """That of a fitted aspect ratio; between two, both of theirs; none beyond them."""
    if same := [region for own, region in regions.items() if abs(own - kappa) < 1e-6]:
        return same
    below, above = [own for own in regions if own < kappa], [own for own in regions if own > kappa]
    return [regions[max(below)], regions[min(above)]] if below and above else []

"""The part of the (Pe, Φ) plane in which a model holds, at each aspect ratio."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Region:
    """A convex polygon in (ln Pe, Φ), given by its corners (Pe, Φ) anticlockwise."""

    corners: tuple[tuple[float, float], ...]

    @classmethod
    def around(cls, pe: ArrayLike, phi: ArrayLike) -> "Region":
        from scipy.spatial import ConvexHull

        points = np.column_stack([pe, phi]).astype(float)
        hull = ConvexHull(np.column_stack([np.log(points[:, 0]), points[:, 1]]))
        return cls(tuple((pe, phi) for pe, phi in points[hull.vertices].tolist()))

    def contains(self, pe: NDArray[np.float64], phi: NDArray[np.float64]) -> NDArray[np.bool_]:
        """With a little slack, since a run's Φ is rounded to a whole number of particles."""
        corners = np.array([(np.log(pe), phi) for pe, phi in self.corners])
        inside = np.ones(np.broadcast_shapes(pe.shape, phi.shape), bool)
        for (x, y), (dx, dy) in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
            inside &= dx * (phi - y) - dy * (np.log(pe) - x) >= -1e-3 * np.hypot(dx, dy)
        return inside

    def nearest(self, pe: float, phi: float) -> tuple[float, float]:
        """The point itself if it is inside; else the nearest Pe, and at that the nearest Φ."""
        corners = np.array(self.corners)
        pe = float(np.clip(pe, corners[:, 0].min(), corners[:, 0].max()))
        crossings = [
            np.interp(np.log(pe), np.log([low[0], high[0]]), [low[1], high[1]])
            for low, high in map(
                sorted, zip(self.corners, self.corners[1:] + self.corners[:1], strict=True)
            )
            if low[0] <= pe <= high[0]
        ]
        return pe, float(np.clip(phi, min(crossings), max(crossings)))

    def __str__(self) -> str:
        return ", ".join(f"({pe:g}, {phi:g})" for pe, phi in self.corners)


def regions_at(kappa: float, regions: Mapping[float, Region]) -> list[Region]:
    """That of a fitted aspect ratio; between two, both of theirs; none beyond them."""
    if same := [region for own, region in regions.items() if abs(own - kappa) < 1e-6]:
        return same
    below, above = [own for own in regions if own < kappa], [own for own in regions if own > kappa]
    return [regions[max(below)], regions[min(above)]] if below and above else []

"""The part of the (Pe, Φ) plane in which a model holds."""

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

    def __str__(self) -> str:
        return ", ".join(f"({pe:g}, {phi:g})" for pe, phi in self.corners)

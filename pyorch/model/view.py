"""The outline of a field of view that is not a rectangle."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Array

_CORNERS_OF_A_CIRCLE = 360


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """A circle or a polygon in the xy plane. In three dimensions it is a prism along z.

    The methods take points with two or three components, and ignore z.
    """

    corners: Array  # (M, 2), in order around the outline; a circle has a fine polygon here
    radius: float | None = None  # of a circle

    @classmethod
    def circle(cls, x: float, y: float, radius: float) -> "View":
        if not (np.isfinite([x, y, radius]).all() and radius > 0):
            raise PyorchError(f"A round view needs a centre and a radius above 0, not {radius:g}.")
        angles = np.linspace(0, 2 * np.pi, _CORNERS_OF_A_CIRCLE, endpoint=False)
        return cls(np.column_stack([np.cos(angles), np.sin(angles)]) * radius + (x, y), radius)

    @classmethod
    def polygon(cls, corners: ArrayLike) -> "View":
        view = cls(np.array(corners, float))
        is_listed = view.corners.shape[1:] == (2,) and len(view.corners) > 2
        if not (is_listed and np.isfinite(view.corners).all() and view.geometry.is_valid):
            raise PyorchError(
                "A polygon needs three or more corners x,y in order around it, and its edges must "
                "not cross."
            )
        return view

    def __eq__(self, other: object) -> bool:
        return isinstance(other, View) and np.array_equal(self.corners, other.corners)

    def __hash__(self) -> int:
        return hash(self.corners.tobytes())

    def __str__(self) -> str:
        """As `--view` takes it."""
        if self.radius is not None:
            return "circle:{:.9g},{:.9g},{:.9g}".format(*self.centre, self.radius)
        return "polygon:" + ";".join(f"{x:.9g},{y:.9g}" for x, y in self.corners)

    def __repr__(self) -> str:
        return f"<View {self}>"

    @cached_property
    def geometry(self) -> Any:
        """The outline as a polygon of shapely."""
        import shapely  # few sources have a view

        polygon = shapely.Polygon(self.corners)
        shapely.prepare(polygon)
        return polygon

    @property
    def area(self) -> float:
        return float(self.geometry.area if self.radius is None else np.pi * self.radius**2)

    @property
    def bounds(self) -> Array:
        """The lower and the upper corner of the rectangle around it."""
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    @property
    def centre(self) -> Array:
        """Of that rectangle."""
        return np.asarray(self.bounds.mean(axis=0))

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        if self.radius is not None:
            return self.depth(points) >= 0
        import shapely

        points = np.asarray(points, float)
        return np.asarray(shapely.intersects_xy(self.geometry, points[..., 0], points[..., 1]))

    def depth(self, points: ArrayLike) -> Array:
        """The distance from each point to the outline, negative outside."""
        points = np.asarray(points, float)[..., :2]
        if self.radius is not None:
            return np.asarray(self.radius - np.linalg.norm(points - self.centre, axis=-1))
        import shapely

        distances = shapely.distance(self.geometry.exterior, shapely.points(points))
        return np.where(self.contains(points), distances, -distances)

    def scaled(self, factor: float) -> "View":
        return View(self.corners * factor, self.radius and self.radius * factor)

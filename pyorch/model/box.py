"""The box around the particles, and all periodic arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Periodic = tuple[bool, bool, bool]


@dataclass(frozen=True, eq=False, repr=False)
class Box:
    """A corner, three edges, and which of them are periodic.

    The methods take arrays whose last axis has two or three components. They never shift anything
    along an edge that is not periodic.
    """

    origin: Array  # (3,)
    vectors: Array  # (3, 3), an edge per row, lower triangular as in LAMMPS
    periodic: Periodic = (True, True, True)

    @classmethod
    def orthogonal(
        cls,
        lx: float,
        ly: float,
        lz: float = 1.0,
        *,
        periodic: Periodic = (True, True, True),
        origin: Sequence[float] = (0.0, 0.0, 0.0),
    ) -> "Box":
        """A box with right angles; by default periodic, with a corner at the origin."""
        return cls(np.array(origin, float), np.diag([float(lx), float(ly), float(lz)]), periodic)

    def __repr__(self) -> str:
        edges = " × ".join(f"{length:g}" for length in self.lengths)
        axes = "".join(axis for axis, flag in zip("xyz", self.periodic, strict=True) if flag)
        tilt = ", triclinic" if self.is_triclinic else ""
        return f"<Box {edges}{tilt}, {f'periodic in {axes}' if axes else 'not periodic'}>"

    @property
    def lengths(self) -> Array:
        return np.diag(self.vectors)

    @property
    def centre(self) -> Array:
        return self.origin + self.vectors.sum(axis=0) / 2

    @cached_property
    def is_triclinic(self) -> bool:
        return bool(np.any(np.tril(self.vectors, -1)))

    def measure(self, dimension: int) -> float:
        """The area in two dimensions, the volume in three."""
        return float(np.prod(self.lengths[:dimension]))

    def widths(self, dimension: int) -> Array:
        """The distances between opposite faces."""
        return 1 / np.linalg.norm(self._inverse[:dimension, :dimension], axis=0)

    def in_box_units(self, vectors: ArrayLike) -> Array:
        """Vectors as multiples of the edges."""
        vectors = np.asarray(vectors)
        dimension = vectors.shape[-1]
        if self.is_triclinic:
            return vectors @ self._inverse[:dimension, :dimension]
        return vectors / self._edges.diagonal()[:dimension]

    def fractional(self, points: ArrayLike) -> Array:
        """Coordinates that run from 0 to 1 across the box."""
        points = np.asarray(points)
        return self.in_box_units(points - self.origin[: points.shape[-1]])

    def cartesian(self, fractions: ArrayLike) -> Array:
        """The inverse of `fractional`."""
        fractions = np.asarray(fractions)
        dimension = fractions.shape[-1]
        return fractions @ self._edges[:dimension, :dimension] + self.origin[:dimension]

    def crossings(self, points: ArrayLike) -> NDArray[np.int64]:
        """How many periods each point lies outside the box."""
        outside = np.floor(self.fractional(points))
        return (outside * self._repeats[: outside.shape[-1]]).astype(np.int64)

    def translation(self, images: ArrayLike) -> Array:
        """The shift by these numbers of periods."""
        images = np.asarray(images)
        dimension = images.shape[-1]
        if self.is_triclinic:
            return images @ self._periods[:dimension, :dimension]
        return images * self._periods.diagonal()[:dimension]

    def unwrap(self, points: ArrayLike, images: ArrayLike) -> Array:
        return np.asarray(points) + self.translation(images)

    def wrap(self, points: ArrayLike) -> Array:
        """The periodic images that lie in the box."""
        inside = np.asarray(points) - self.translation(np.floor(self.fractional(points)))
        # A point just below a lower face is rounded onto the upper one.
        return inside - self.translation(self.fractional(inside) >= 1)

    def nearest_image(self, separations: ArrayLike) -> Array:
        """The images within half an edge along each periodic axis."""
        return np.asarray(separations) - self.translation(np.rint(self.in_box_units(separations)))

    def enclosing(self, points: Array, margin: float, dimension: int) -> "Box":
        """This box, with each open axis ending `margin` beyond the outermost points.

        In two dimensions, the third edge is the unit vector along z.
        """
        origin, vectors = np.zeros(3), np.eye(3)
        origin[:dimension] = self.origin[:dimension]
        vectors[:dimension] = self._edges[:dimension]
        x, y, z = (axis < dimension and bool(self.periodic[axis]) for axis in range(3))
        open_axes = [axis for axis in range(dimension) if not self.periodic[axis]]
        if open_axes and len(points):
            fractions = self.fractional(points[:, :dimension])
            margins = margin / self.widths(dimension)
            for axis in open_axes:
                low = fractions[:, axis].min() - margins[axis]
                high = fractions[:, axis].max() + margins[axis]
                origin += low * vectors[axis]
                vectors[axis] *= high - low
        return Box(origin, vectors, (x, y, z))

    def tree(self, points: Array) -> Any:
        """A k-d tree of the points relative to the corner, with the periods of an upright box."""
        from scipy.spatial import cKDTree  # slow to import

        if self.is_triclinic:
            raise ValueError("A periodic k-d tree needs a box with right angles.")
        periods = self._periods.diagonal()[: points.shape[-1]]
        inside = self.wrap(points) - self.origin[: points.shape[-1]]
        inside = np.where(periods > 0, inside.clip(0, np.nextafter(periods, 0)), inside)
        return cKDTree(inside, boxsize=periods, balanced_tree=False)

    @cached_property
    def _edges(self) -> Array:
        """A flat box, as some codes write in two dimensions, gets a height so that it inverts."""
        return self.vectors + np.diag(self.lengths == 0)

    @cached_property
    def _inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self._edges), float)

    @cached_property
    def _repeats(self) -> NDArray[np.bool_]:
        return np.array(self.periodic, bool) & (self.lengths != 0)

    @cached_property
    def _periods(self) -> Array:
        return self._edges * self._repeats[:, None]

"""Periodic boundaries of any box. The last axis of an array holds two or three components."""

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Box

Array = NDArray[np.float64]


def in_box_units(vectors: Array, box: Box) -> Array:
    """Vectors as multiples of the box's edges."""
    dimension = vectors.shape[-1]
    return vectors @ np.linalg.inv(box.vectors[:dimension, :dimension])


def fractional(points: Array, box: Box) -> Array:
    """Coordinates that run from 0 to 1 across the box."""
    return in_box_units(points - box.origin[: points.shape[-1]], box)


def wrapped(points: Array, box: Box) -> Array:
    """The periodic images that lie in the box."""
    return points - _translation(np.floor(fractional(points, box)), box)


def nearest_image(separations: Array, box: Box) -> Array:
    """The images within half an edge along each periodic axis."""
    return separations - _translation(np.rint(in_box_units(separations, box)), box)


def _translation(crossings: Array, box: Box) -> Array:
    dimension = crossings.shape[-1]
    return np.asarray(crossings * box.periodic[:dimension] @ box.vectors[:dimension, :dimension])

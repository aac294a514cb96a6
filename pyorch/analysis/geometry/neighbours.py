"""Pairs of nearby particles in any box: periodic or open, orthogonal or triclinic, 2D or 3D."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.guards import box_widths, require_finite, require_positive
from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Frame

MOST_IMAGES = 20  # of a periodic box, along one axis and within a cutoff or reach


class Pairs(NamedTuple):
    first: NDArray[np.int64]  # indices into the frame's arrays
    second: NDArray[np.int64]
    separations: NDArray[np.float64]  # (pairs, 3): r_second − r_first


def neighbour_pairs(frame: Frame, cutoff: float) -> Pairs:
    """Each unordered pair, once for each of its periodic images that is nearer than `cutoff`."""
    require_positive(cutoff, "The cutoff")
    particles = searchable(frame)
    require_few_images(frame, cutoff, "The cutoff")
    indices, separations = particles.list_pairs(cutoff)
    return Pairs(indices[:, 0], indices[:, 1], separations)


def require_few_images(frame: Frame, distance: float, name: str) -> None:
    widths = box_widths(frame.box, frame.dimension)
    for width, periodic in zip(widths, frame.box.periodic, strict=False):
        if periodic and distance > MOST_IMAGES * width:
            raise PyorchError(
                f"{name} {distance:g} spans more than {MOST_IMAGES} images of a box that is "
                f"{width:g} wide. Check it, and that lengths are in units of the particle size."
            )


def searchable(frame: Frame) -> Any:
    """The frame as the compiled pair search takes it."""
    require_finite(frame)
    box = enclosing_box(frame, margin=1.0)
    positions = np.ascontiguousarray(frame.positions, dtype=np.float64)
    return _analysis.Particles(positions, frame.dimension, lattice_rows(box), box.periodic)


def enclosing_box(frame: Frame, margin: float) -> Box:
    """The frame's box, with each open axis ending `margin` beyond the outermost particles.

    In two dimensions, the third edge is the unit vector along z.
    """
    dimension = frame.dimension
    origin, vectors = np.zeros(3), np.eye(3)
    origin[:dimension] = frame.box.origin[:dimension]
    vectors[:dimension] = frame.box.vectors[:dimension]
    periodic = [axis < dimension and bool(frame.box.periodic[axis]) for axis in range(3)]
    open_axes = [axis for axis in range(dimension) if not periodic[axis]]
    if open_axes and len(frame.positions):
        fractions = (frame.positions - origin)[:, :dimension] @ np.linalg.inv(vectors)[:dimension]
        margins = margin / box_widths(frame.box, dimension)
        for axis in open_axes:
            low = fractions[:, axis].min() - margins[axis]
            high = fractions[:, axis].max() + margins[axis]
            origin += low * vectors[axis]
            vectors[axis] *= high - low
    return Box(origin, vectors, (periodic[0], periodic[1], periodic[2]))


def lattice_rows(box: Box) -> list[list[float]]:
    return [box.origin.tolist(), *box.vectors.tolist()]

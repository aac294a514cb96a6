"""Pairs of nearby particles in any box: periodic or open, orthogonal or triclinic, 2D or 3D."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.guards import require_finite, require_positive
from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Frame

MOST_IMAGES = 20  # of a periodic box, along one axis and within a cutoff or reach


class NeighbourPairs(NamedTuple):
    first: NDArray[np.int64]  # indices into the frame's arrays
    second: NDArray[np.int64]
    separations: NDArray[np.float64]  # (pairs, 3): r_second − r_first


def neighbour_pairs(frame: Frame, cutoff: float) -> NeighbourPairs:
    """Each unordered pair, once for each of its periodic images that is nearer than `cutoff`."""
    require_positive(cutoff, "The cutoff")
    particles = searchable(frame)
    require_few_images(frame, cutoff, "The cutoff")
    indices, separations = particles.list_pairs(cutoff)
    return NeighbourPairs(indices[:, 0], indices[:, 1], separations)


def require_few_images(frame: Frame, distance: float, name: str) -> None:
    widths = frame.box.widths(frame.dimension)
    for width, periodic in zip(widths, frame.box.periodic, strict=False):
        if periodic and distance > MOST_IMAGES * width:
            raise PyorchError(
                f"{name} {distance:g} spans more than {MOST_IMAGES} images of a box that is "
                f"{width:g} wide. Check it, and that --shape is in the unit of the positions."
            )


def searchable(frame: Frame) -> Any:
    """The frame as the compiled pair search takes it."""
    require_finite(frame)
    margin = 1e-3 * frame.box.lengths[: frame.dimension].min()
    box = frame.box.enclosing(frame.positions, margin, frame.dimension)
    positions = np.ascontiguousarray(frame.positions, dtype=np.float64)
    return _analysis.Particles(positions, frame.dimension, lattice_rows(box), box.periodic)


def lattice_rows(box: Box) -> list[list[float]]:
    return [box.origin.tolist(), *box.vectors.tolist()]

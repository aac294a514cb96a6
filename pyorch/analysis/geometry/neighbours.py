"""Nearby and touching particles, in any box: periodic or open, upright or tilted, 2D or 3D."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.guards import require_finite, require_orientations, require_positive
from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Frame

MOST_IMAGES = 20  # of a periodic box, along one axis and within a cutoff or reach
_MAX_GAP_IN_LENGTHS = 10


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


def touching_pairs(frame: Frame, gap: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The indices of the pairs whose true surfaces are at most `gap` apart."""
    lengths, widths = frame.lengths, frame.widths
    longest = float(lengths.max(initial=0))
    if not 0 <= gap <= _MAX_GAP_IN_LENGTHS * (longest or math.inf):
        raise PyorchError(
            f"The gap must be between 0 and {_MAX_GAP_IN_LENGTHS} particle lengths, not {gap}."
        )
    if not longest:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    axes, elongated = np.zeros((frame.count, 3)), lengths > widths
    if elongated.any():
        axes[elongated] = require_orientations(frame.select(elongated), "The contact search")
    particles, cutoff = searchable(frame), (longest + gap) * (1 + 1e-9)
    require_few_images(frame, cutoff, "The particles' length")
    straight = np.ascontiguousarray(frame.straight_lengths, float)
    first, second = particles.list_contacts(axes, lengths, widths, straight, gap, cutoff).T
    return first, second


def connected_groups(
    count: int, first: NDArray[np.int64], second: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A group number for each of `count` items, from 0 for the largest group."""
    ends = (np.ascontiguousarray(end, np.int64) for end in (first, second))
    groups = _analysis.lowest_linked(count, *ends)[:, 0]
    by_size = np.argsort(-np.bincount(groups), kind="stable")
    return np.asarray(np.argsort(by_size)[groups])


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

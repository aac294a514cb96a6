"""What an analysis needs of a frame, and the messages when it is not there.

`what` names the analysis at the start of a sentence, as in "The pair distribution".
"""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.frame import Frame

# Beyond this many box lengths from the box, a position has lost its meaning to rounding.
_FARTHEST_IMAGE = 1e9
_LONGEST_EDGE = 1e100
NO_HEAD = "the rods have no head; --head motion takes it from their direction of motion"


class NotApplicable(PyorchError):
    """An observable is not defined for this kind of system. A sweep leaves its columns empty."""


def require_positive(value: float, name: str) -> None:
    if not 0 < value < math.inf:
        raise PyorchError(f"{name} must be a positive number, not {value}.")


def require_dimension(frame: Frame, dimension: int, what: str) -> None:
    if frame.dimension != dimension:
        raise NotApplicable(
            f"{what} is defined in {dimension} dimensions, but step {frame.step} has "
            f"{frame.dimension}."
        )


def has_walls(frame: Frame) -> bool:
    """The edges of a field of view are no walls."""
    context = frame.context
    return context.cavity_radius is not None or (frame.is_confined and not context.field_of_view)


def require_bulk(frame: Frame, what: str) -> None:
    """Refuse walls, obstacles and barriers, near which a fluid is not uniform."""
    if frame.context.cavity_radius is not None:
        cause = "it is confined to a cavity"
    elif has_walls(frame):
        closed = ["xyz"[axis] for axis in range(frame.dimension) if not frame.box.periodic[axis]]
        cause = f"its box is not periodic along {' and '.join(closed)}"
    elif frame.context.obstacles is not None:
        cause = "it holds obstacles"
    elif frame.context.barriers is not None:
        cause = "it holds barriers"
    else:
        return
    raise NotApplicable(
        f"{what} needs a periodic system or a field of view, but at step {frame.step} {cause}, "
        "which would bias the result. The order parameters allow for walls and obstacles."
    )


def require_finite(frame: Frame) -> None:
    """Refuse a box without area or volume, and positions that are not usable numbers."""
    dimension = frame.dimension
    edges = frame.box.vectors[:dimension, :dimension]
    lengths = edges.diagonal()
    if not ((lengths > 1 / _LONGEST_EDGE).all() and (np.abs(edges) < _LONGEST_EDGE).all()):
        raise PyorchError(
            f"The box at step {frame.step} has the edge lengths {lengths.tolist()}. "
            "They must be positive and finite: check the source's box bounds."
        )
    farthest = np.abs(frame.positions).max(initial=0) + np.abs(frame.box.origin).max()
    if farthest < _FARTHEST_IMAGE * lengths.min():  # the usual case, and much quicker to see
        return
    offsets = frame.positions[:, :dimension] - frame.box.origin[:dimension]
    usable = np.abs(offsets) < _FARTHEST_IMAGE * lengths
    if not usable.all():
        index = np.argmin(usable.all(axis=1))
        raise PyorchError(
            f"Particle {frame.ids[index]} at step {frame.step} has the position "
            f"{frame.positions[index].tolist()}. The simulation has probably blown up: "
            "analyse the frames before it."
        )


def unit_axes(frame: Frame) -> NDArray[np.float64]:
    """The orientations as unit vectors, in two dimensions within the plane; zero where unknown."""
    if frame.orientations is None:
        return np.zeros((frame.count, 3))
    vectors = np.array(frame.orientations, dtype=np.float64, order="C")
    vectors[:, frame.dimension :] = 0
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    unusable = ~((lengths > 1e-6) & (lengths < math.inf))
    if unusable.any():
        vectors[unusable], lengths[unusable] = 0, 1
    vectors /= lengths[:, None]
    return vectors


def require_orientations(frame: Frame, what: str) -> NDArray[np.float64]:
    """`unit_axes`, which every particle must have."""
    if frame.orientations is None and frame.count:
        raise NotApplicable(
            f"{what} cannot be computed: step {frame.step} has no orientations. Dump mux muy muz, "
            "or name the quaternion or angle columns; `pyorch info` shows how a file is read."
        )
    vectors = unit_axes(frame)
    unusable = np.einsum("ij,ij->i", vectors, vectors) == 0
    if unusable.any():
        types = ", ".join(map(str, np.unique(frame.types[unusable])))
        plane = " in the plane" if frame.dimension == 2 else ""
        raise PyorchError(
            f"{what} cannot be computed: at step {frame.step}, {unusable.sum()} of {frame.count} "
            f"particles have a zero or undefined orientation{plane} (type {types}; the first is "
            f"id {frame.ids[unusable][0]}). Leave them out by type, with --types."
        )
    return vectors


def require_plane_swimmers(frame: Frame, what: str) -> NDArray[np.float64]:
    """Refuse all but particles with a head in a periodic plane. Returns their axes."""
    require_dimension(frame, 2, what)
    require_bulk(frame, what)
    if frame.is_confined:
        raise NotApplicable(f"{what} needs a periodic box, and this is a field of view.")
    if not frame.context.has_head:
        raise NotApplicable(f"{what} is not defined, since {NO_HEAD}.")
    return require_orientations(frame, what)


def require_one_shape(frame: Frame, what: str) -> None:
    if any(np.ptp(sizes) > 1e-6 * sizes[0] for sizes in (frame.lengths, frame.widths)):
        raise NotApplicable(f"{what} needs particles of one shape, and these have several.")

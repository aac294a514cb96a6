"""What an analysis needs of a frame, and the messages when it is not there.

`what` names the analysis at the start of a sentence, as in "The pair distribution".
"""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import Shape

# Beyond this many box lengths from the box, a position has lost its meaning to rounding.
_FARTHEST_IMAGE = 1e9
_LONGEST_EDGE = 1e100


def require_positive(value: float, name: str) -> None:
    if not 0 < value < math.inf:
        raise PyorchError(f"{name} must be a positive number, not {value}.")


def require_dimension(frame: Frame, dimension: int, what: str) -> None:
    if frame.dimension != dimension:
        raise PyorchError(
            f"{what} is defined in {dimension} dimensions, but step {frame.step} has "
            f"{frame.dimension}."
        )


def is_confined(frame: Frame, context: Context) -> bool:
    return context.cavity_radius is not None or not all(frame.box.periodic[: frame.dimension])


def require_periodic(frame: Frame, context: Context, what: str) -> None:
    if not is_confined(frame, context):
        return
    open_axes = ["xyz"[axis] for axis in range(frame.dimension) if not frame.box.periodic[axis]]
    cause = (
        f"its box is not periodic along {' and '.join(open_axes)}"
        if context.cavity_radius is None
        else "it is confined to a cavity"
    )
    raise PyorchError(
        f"{what} needs a periodic system, but at step {frame.step} {cause}, and the edges would "
        "bias the result. The order parameters allow for walls."
    )


def require_finite(frame: Frame) -> None:
    """Refuse a box without area or volume, and positions that are not usable numbers."""
    dimension = frame.dimension
    edges = frame.box.vectors[:dimension, :dimension]
    lengths = np.diag(edges)
    if not (np.all(lengths > 1 / _LONGEST_EDGE) and np.all(np.abs(edges) < _LONGEST_EDGE)):
        raise PyorchError(
            f"The box at step {frame.step} has the edge lengths {lengths.tolist()}. "
            "They must be positive and finite: check the source's box bounds."
        )
    offsets = frame.positions[:, :dimension] - frame.box.origin[:dimension]
    usable = np.abs(offsets) < _FARTHEST_IMAGE * lengths
    if not usable.all():
        index = np.argmin(usable.all(axis=1))
        raise PyorchError(
            f"Particle {frame.ids[index]} at step {frame.step} has the position "
            f"{frame.positions[index].tolist()}. The simulation has probably blown up: "
            "analyse the frames before it."
        )


def require_orientations(frame: Frame, what: str) -> NDArray[np.float64]:
    """The orientations as unit vectors, which in two dimensions lie in the plane."""
    if frame.orientations is None:
        raise PyorchError(
            f"{what} cannot be computed: step {frame.step} has no orientations. Dump mux muy muz, "
            "or name the quaternion or angle columns; `pyorch info` shows how a file is read."
        )
    vectors = np.array(frame.orientations, dtype=np.float64, order="C")
    vectors[:, frame.dimension :] = 0
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    unusable = ~((lengths > 1e-6) & (lengths < math.inf))
    if unusable.any():
        types = ", ".join(map(str, np.unique(frame.types[unusable])))
        plane = " in the plane" if frame.dimension == 2 else ""
        raise PyorchError(
            f"{what} cannot be computed: at step {frame.step}, {unusable.sum()} of {len(lengths)} "
            f"particles have a zero or undefined orientation{plane} (type {types}; the first is "
            f"id {frame.ids[unusable][0]}). Leave them out by type, with --types."
        )
    vectors /= lengths[:, None]
    return vectors


def box_widths(box: Box, dimension: int) -> NDArray[np.float64]:
    """The distances between opposite faces."""
    return 1 / np.linalg.norm(np.linalg.inv(box.vectors[:dimension, :dimension]), axis=0)


def accessible_measure(frame: Frame, context: Context) -> float:
    """The area or volume inside the walls."""
    if context.cavity_radius is None:
        return frame.box.measure(frame.dimension)
    diameter = 2 * context.cavity_radius
    return Shape(diameter, diameter).measure(frame.dimension)

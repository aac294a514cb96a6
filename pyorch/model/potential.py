"""The repulsion between two particles, and between a particle and a wall.

Vectors are arrays of shape (..., 2) or (..., 3), and the leading axes broadcast. A torque is a
number for vectors of two components, and a vector for those of three.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyorch.errors import PyorchError
from pyorch.model.bodies import Body, body_named
from pyorch.model.bodies.base import dot, forces_across
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_SHAPE, Shape


class Interaction(NamedTuple):
    """Of pairs of particles i and j. The force is on i, and j feels its opposite."""

    energy: Array
    force: Array
    torque_i: Array
    torque_j: Array


class WallInteraction(NamedTuple):
    """The force and the torque are those on the particle."""

    energy: Array
    force: Array
    torque: Array


def pair_interaction(
    separation: ArrayLike,
    u_i: ArrayLike,
    u_j: ArrayLike,
    first: Shape = PAPER_SHAPE,
    second: Shape | None = None,
    *,
    epsilon: float = 1.0,
    sigma0: float = 1.0,
    nu: float | None = None,
    mu: float | None = None,
    side_over_end: float | tuple[float, float] | None = None,
    contact: str | None = None,
    **options: Any,
) -> Interaction:
    """Energy, force and torques of many pairs, by the potential of their shapes' body.

    A pair that overlaps so deeply that the potential has no value (ρ ≤ 0) gets an infinite
    energy, and NaN for its force and torques.

    Args:
        separation: r_j − r_i, of shape (..., 2) or (..., 3).
        u_i: The long axis of particle i, as a vector of any length.
        u_j: That of particle j.
        first: The shape of i. Default: the paper's.
        second: The shape of j. Default: that of i.
        epsilon: The energy scale.
        sigma0: The width of the repulsion.
        nu: For spheroids, the Gay–Berne exponent ν. Default: 1.
        mu: Likewise μ. Default: 0.
        side_over_end: Strength side by side over that end to end; or one for i and one for j.
        contact: "gaussian", or "additive" for unlike sizes that touch where their surfaces do.
        options: Those of other bodies, such as the `taper` of rods.
    """
    d, u, v = _vectors(separation=separation, u_i=u_i, u_j=u_j)
    u, v, second = _unit(u, "u_i"), _unit(v, "u_j"), second or first
    options |= {"nu": nu, "mu": mu, "side_over_end": side_over_end, "contact": contact}
    with np.errstate(divide="ignore", invalid="ignore"):
        forces = _body_of(first, second, **options).forces(d, u, v, first, second, sigma0)
        energy, force, turn_i, turn_j = (epsilon * each for each in forces)
        return Interaction(
            np.asarray(energy), np.moveaxis(force, 0, -1), _cross(u, turn_i), _cross(v, turn_j)
        )


def pair_energy(
    separation: ArrayLike, u_i: ArrayLike, u_j: ArrayLike, *shapes: Shape, **options: Any
) -> Array:
    """The energy of each pair. The arguments are those of `pair_interaction`."""
    return pair_interaction(separation, u_i, u_j, *shapes, **options).energy


def pair_force(
    separation: ArrayLike, u_i: ArrayLike, u_j: ArrayLike, *shapes: Shape, **options: Any
) -> Array:
    """The force on particle i of each pair. The arguments are those of `pair_interaction`."""
    return pair_interaction(separation, u_i, u_j, *shapes, **options).force


def pair_torque(
    separation: ArrayLike, u_i: ArrayLike, u_j: ArrayLike, *shapes: Shape, **options: Any
) -> Array:
    """The torque on particle i of each pair. The arguments are those of `pair_interaction`."""
    return pair_interaction(separation, u_i, u_j, *shapes, **options).torque_i


def wall_interaction(
    distance: ArrayLike,
    normal: ArrayLike,
    u: ArrayLike,
    shape: Shape = PAPER_SHAPE,
    *,
    epsilon: float = 1.0,
    sigma0: float = 1.0,
    curvature: ArrayLike = 0.0,
    **options: Any,
) -> WallInteraction:
    """Energy, force and torque from a flat or round wall.

    Args:
        distance: From the particle's centre to the wall.
        normal: The direction from the particle to the wall.
        u: The particle's long axis.
        shape: The particle's shape. Default: the paper's.
        epsilon: The energy scale.
        sigma0: The width of the repulsion.
        curvature: For a round wall, one over the particle's distance from the wall's centre:
            positive inside a cavity, and negative outside an obstacle.
        options: Those of the body, such as the `taper` of rods.
    """
    distance, curvature = np.asarray(distance, float), np.asarray(curvature, float)
    n, axis = _vectors(distance.shape, curvature.shape, normal=normal, u=u)
    n, axis = _unit(n, "normal"), _unit(axis, "u")
    gaps = _body_of(shape, **options).wall_gaps(distance, n, axis, shape, curvature)
    parts = zip(*(forces_across(gap, sigma0) for gap in gaps), strict=True)
    energy, force, turn, _ = (epsilon * np.sum(part, axis=0) for part in parts)
    return WallInteraction(np.asarray(energy), np.moveaxis(force, 0, -1), _cross(axis, turn))


def _body_of(*shapes: Shape, **options: Any) -> Body:
    """A sphere is a case of any body."""
    names = sorted({shape.body for shape in shapes if shape.a > shape.b}) or [shapes[0].body]
    if len(names) > 1:
        raise PyorchError(f"There is no potential between a {names[0]} and a {names[1]}.")
    return body_named(names[0], **{key: each for key, each in options.items() if each is not None})


def _vectors(*leading: tuple[int, ...], **named: ArrayLike) -> list[Array]:
    """Broadcast against each other and the `leading` shapes, with the components first."""
    arrays = [np.asarray(vectors, dtype=float) for vectors in named.values()]
    try:
        if {array.shape[-1:] for array in arrays} in ({(2,)}, {(3,)}):
            full = np.broadcast_shapes(*map(np.shape, arrays), *((*each, 1) for each in leading))
            return [np.moveaxis(np.broadcast_to(array, full), -1, 0) for array in arrays]
    except ValueError:
        pass
    shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(named, arrays, strict=True))
    raise PyorchError(
        f"These must be vectors of matching shapes, all (..., 2) or all (..., 3): {shapes}. "
        "For an angle, give (cos, sin)."
    )


def _unit(vectors: Array, name: str) -> Array:
    lengths = np.sqrt(dot(vectors, vectors))
    if np.any(lengths == 0):
        raise PyorchError(f"{name} holds a zero vector, which has no direction.")
    return np.asarray(vectors / lengths)


def _cross(first: Array, second: Array) -> Array:
    if len(first) == 3:
        return np.asarray(np.cross(first, second, axisa=0, axisb=0))
    return np.asarray(first[0] * second[1] - first[1] * second[0])

"""The repulsion between two particles, and between a particle and a wall.

Vectors are arrays of shape (..., 2) or (..., 3), and the leading axes broadcast. A torque is a
number for vectors of two components, and a vector for those of three.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.interactions.contact import (
    Contact,
    ContactConstants,
    axis_shares,
    contact_weights,
)
from pyorch.model.particle import PAPER_SHAPE, REPULSION_RANGE, Shape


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
    nu: float = 1.0,
    mu: float = 0.0,
    side_over_end: float | tuple[float, float] = 1.0,
    contact: Contact = "gaussian",
) -> Interaction:
    """Energy, force and torques of the cut-and-shifted Gay–Berne potential, for many pairs.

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
        nu: The Gay–Berne exponent ν.
        mu: The Gay–Berne exponent μ.
        side_over_end: Strength side by side over that end to end; or one for i and one for j.
        contact: "gaussian", or "additive" for unlike sizes that touch where their surfaces do.
    """
    d, u, v = _vectors(separation=separation, u_i=u_i, u_j=u_j)
    u, v = _unit(u, "u_i"), _unit(v, "u_j")
    second = second or first
    weights = contact_weights(sphere_diameter(first), sphere_diameter(second), contact)
    pair = ContactConstants.of(first.a, first.b, second.a, second.b, *weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_squared, c = _dot(d, d), _dot(u, v)
        overlap = _Overlap(d, u, v, pair.chi_i, pair.chi_j)
        r = np.sqrt(r_squared)
        sigma = np.where(r > 0, r * np.sqrt(pair.side_squared / overlap.form), np.inf)
        w, slope = repulsion((r - sigma) / sigma0 + 1)
        strength = epsilon * overlap.determinant ** (-nu / 2)
        if mu:
            ratios = np.broadcast_to(side_over_end, 2) ** (1 / mu)
            well = _Overlap(d, u, v, *((ratios - 1) / (ratios + 1)))
            strength = strength * (well.form / r_squared) ** mu
        energy, slope = strength * w, strength * slope / sigma0

        force, turn_i, turn_j = overlap.term(slope * (r - sigma) / r_squared, slope * sigma)
        if mu:
            more = well.term(-2 * mu * energy / r_squared, 2 * mu * energy)
            force, turn_i, turn_j = force + more[0], turn_i + more[1], turn_j + more[2]
        aligning = energy * nu * pair.chi_i * pair.chi_j * c / overlap.determinant
        return Interaction(
            energy[..., 0],
            force,
            _cross(u, turn_i - aligning * v),
            _cross(v, turn_j - aligning * u),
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
) -> WallInteraction:
    """Energy, force and torque from a wall that repels a particle by its extent along the normal.

    Args:
        distance: From the particle's centre to the wall.
        normal: The direction from the particle to the wall.
        u: The particle's long axis.
        shape: The particle's shape. Default: the paper's.
        epsilon: The energy scale.
        sigma0: The width of the repulsion.
        curvature: For a round wall, one over the particle's distance from the wall's centre:
            positive inside a cavity, and negative outside an obstacle.
    """
    n, axis = _vectors(normal=normal, u=u)
    n, axis = _unit(n, "normal"), _unit(axis, "u")
    cosine, excess = _dot(n, axis), shape.a**2 - shape.b**2
    extent = np.sqrt(shape.b**2 + excess * cosine**2) / 2
    w, slope = repulsion((np.asarray(distance)[..., None] - extent) / sigma0 + 1)
    slope = epsilon * slope / sigma0
    twist = slope * excess * cosine / (4 * extent)
    force = slope * n + twist * np.asarray(curvature)[..., None] * (axis - cosine * n)
    return WallInteraction(epsilon * w[..., 0], force, _cross(axis, twist * n))


def sphere_diameter(shape: Shape) -> float:
    """That of the sphere with the same volume."""
    return float((shape.a * shape.b**2) ** (1 / 3))


def pair_range(first: Shape, second: Shape, sigma0: float, contact: Contact) -> float:
    """The largest distance at which two particles repel each other: tip to tip."""
    w_i, w_j = contact_weights(sphere_diameter(first), sphere_diameter(second), contact)
    tips = ((w_i * first.a**2 + w_j * second.a**2) / (2 * w_i * w_j)) ** 0.5
    return float(tips + REPULSION_RANGE * sigma0)


class _Overlap:
    """The quadratic form G = r² H(χ_i, χ_j) of the separation d."""

    def __init__(self, d: Array, u: Array, v: Array, chi_i: float, chi_j: float) -> None:
        projections = _dot(d, u), _dot(d, v), _dot(u, v)
        self._along_i, self._along_j, self.determinant = axis_shares(*projections, chi_i, chi_j)
        self._d, self._normal = d, d - self._along_i * u - self._along_j * v
        self.form = _dot(d, self._normal)

    def term(self, along_d: Array, weight: Array) -> tuple[Array, Array, Array]:
        """The forces on r_i, u_i and u_j where dU = along_d·d(r²)/2 + weight·d(ln G)/2."""
        push = weight / self.form * self._normal
        return along_d * self._d + push, self._along_i * push, self._along_j * push


def repulsion(rho: Array) -> tuple[Array, Array]:
    """w(ρ) and its slope."""
    outside, collapsed = rho >= 1 + REPULSION_RANGE, rho <= 0
    rho = np.where(collapsed, np.nan, rho)
    sixth = rho**-6.0
    energy = np.where(collapsed, np.inf, (2 * sixth - 1) ** 2)
    slope = 24 * sixth * (1 - 2 * sixth) / rho
    return np.where(outside, 0.0, energy), np.where(outside, 0.0, slope)


def _vectors(**named: ArrayLike) -> tuple[Array, ...]:
    arrays = [np.asarray(vectors, dtype=float) for vectors in named.values()]
    try:
        if {array.shape[-1:] for array in arrays} in ({(2,)}, {(3,)}):
            return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        pass
    shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(named, arrays, strict=True))
    raise PyorchError(
        f"These must be vectors of matching shapes, all (..., 2) or all (..., 3): {shapes}. "
        "For an angle, give (cos, sin)."
    )


def _unit(vectors: Array, name: str) -> Array:
    lengths = np.sqrt(_dot(vectors, vectors))
    if np.any(lengths == 0):
        raise PyorchError(f"{name} holds a zero vector, which has no direction.")
    return np.asarray(vectors / lengths)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second)[..., None])


def _cross(first: Array, second: Array) -> Array:
    if first.shape[-1] == 3:
        return np.asarray(np.cross(first, second))
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])

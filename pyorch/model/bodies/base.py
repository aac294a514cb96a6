"""What every kind of particle provides, and what follows from that.

Vectors have their components first, as in (dimension, count). Sizes are numbers, or arrays with an
entry for each particle or pair. docs/explanation/model.md has the formulas.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from pyorch.model.box import Array

# The potential reaches this far beyond contact, in σ0.
REPULSION_RANGE = 2 ** (1 / 6) - 1


class Sized(Protocol):
    """Anything with a full length `a` and a full width `b`."""

    @property
    def a(self) -> Any: ...
    @property
    def b(self) -> Any: ...


class Sizes(NamedTuple):
    a: Any
    b: Any


class Gap(NamedTuple):
    """The room between a particle i and a partner or wall j, and its gradients."""

    width: Array  # negative where they overlap
    normal: Array  # with respect to r_j − r_i
    turn_i: Array  # with respect to u_i
    turn_j: Array


class Forces(NamedTuple):
    """The energy, and the forces on r_i, u_i and u_j."""

    energy: Array
    force: Array
    turn_i: Array
    turn_j: Array


@dataclass(frozen=True)
class Body(ABC):
    """An outline, and how two particles with that outline repel each other.

    A field of a subclass is an option of its potential, and takes the run's setting of that name.
    """

    name: ClassVar[str]

    @classmethod
    def options(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @abstractmethod
    def straight_length(self, size: Sized) -> Any:
        """An outline is a spheroid, cut across its middle and pulled apart by this length."""

    @abstractmethod
    def sizes_at_unit_volume(self, kappa: float) -> Sizes:
        """For this aspect ratio, at the volume of the sphere of diameter 1."""

    @abstractmethod
    def gap(self, d: Array, u: Array, v: Array, first: Sized, second: Sized) -> Gap:
        """Between two particles with the axes u and v, at the separation d = r_j − r_i."""

    @abstractmethod
    def wall_gaps(
        self, distance: Array, normal: Array, u: Array, size: Sized, curvature: Any
    ) -> list[Gap]:
        """One for each part of the particle that a wall repels. See `wall_interaction`."""

    @abstractmethod
    def reach(self, first: Sized, second: Sized) -> float:
        """The largest distance of the centres at which there is no gap."""

    @abstractmethod
    def steepness(self, size: Sized) -> float:
        """The largest gradient of the gap between two alike. Contacts stiffen with its square."""

    @abstractmethod
    def pair_style(self) -> str:
        """The LAMMPS style, with its keywords."""

    def contact_error(self, first: Sized, second: Sized) -> float:
        """The share by which the potential keeps unlike particles too far apart."""
        return 0.0

    def are_tangled(self, d: Array, u: Array, v: Array, first: Sized, second: Sized) -> Any:
        """Which pairs overlap in such a way that their repulsion cannot part them."""
        return np.zeros(d.shape[1:], bool)

    def forces(
        self, d: Array, u: Array, v: Array, first: Sized, second: Sized, sigma0: float
    ) -> Forces:
        """Between two particles, for ε = 1."""
        return forces_across(self.gap(d, u, v, first, second), sigma0)

    def measure(self, size: Sized, dimension: int) -> Any:
        """The area in two dimensions, the volume in three."""
        straight = self.straight_length(size)
        section = size.b if dimension == 2 else math.pi * size.b**2 / 4
        return spheroid_measure(size.a - straight, size.b, dimension) + straight * section

    def diameter(self, size: Sized) -> Any:
        """That of the sphere with the same volume."""
        return ((size.a + self.straight_length(size) / 2) * size.b**2) ** (1 / 3)

    def outline(self, size: Sized, points: int) -> Array:
        """A closed polygon (..., points, 2) about the centre, with the long axis along x."""
        a, b, straight = (
            np.asarray(each, float)[..., None]
            for each in (size.a, size.b, self.straight_length(size))
        )
        angles = np.linspace(-np.pi / 2, np.pi / 2, points // 2)
        head = np.stack([straight + (a - straight) * np.cos(angles), b * np.sin(angles)], axis=-1)
        return np.concatenate([head, -head], axis=-2) / 2


def spheroid_measure(length: Any, width: Any, dimension: int) -> Any:
    """The area of the ellipse in two dimensions, the volume of the spheroid in three."""
    return math.pi * length * width * (1 / 4 if dimension == 2 else width / 6)


def repulsion(rho: Array) -> tuple[Array, Array]:
    """w(ρ) and its slope."""
    outside, collapsed = rho >= 1 + REPULSION_RANGE, rho <= 0
    rho = np.where(collapsed, np.nan, rho)
    sixth = rho**-6.0
    energy = np.where(collapsed, np.inf, (2 * sixth - 1) ** 2)
    slope = 24 * sixth * (1 - 2 * sixth) / rho
    return np.where(outside, 0.0, energy), np.where(outside, 0.0, slope)


def forces_across(gap: Gap, sigma0: float) -> Forces:
    """Those of the energy w(gap/σ0 + 1)."""
    energy, slope = repulsion(gap.width / sigma0 + 1)
    slope = slope / sigma0
    return Forces(energy, slope * gap.normal, -slope * gap.turn_i, -slope * gap.turn_j)


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("i...,i...->...", first, second))

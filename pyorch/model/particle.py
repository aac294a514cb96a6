"""Shape and friction of a prolate spheroid, in units of the sphere of diameter σ0."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyorch.errors import PyorchError
from pyorch.model.interactions.contact import ContactConstants, anisotropy

PAPER_KAPPA = 2.0
PAPER_PROPULSION = 24.0
# The potential reaches this far beyond contact, in σ0.
REPULSION_RANGE = 2 ** (1 / 6) - 1

_Size = TypeVar("_Size", float, NDArray[np.float64])


def spheroid_measure(length: _Size, width: _Size, dimension: int) -> _Size:
    """The area of the ellipse in two dimensions, the volume of the spheroid in three."""
    return math.pi * length * width * (1 / 4 if dimension == 2 else width / 6)


@dataclass(frozen=True)
class Shape:
    """Full length `a` and full width `b`, not semi-axes."""

    a: float
    b: float

    def __post_init__(self) -> None:
        if not 0 < self.b <= self.a < math.inf:
            raise PyorchError(
                f"A particle needs length a ≥ width b > 0, not a = {self.a}, b = {self.b}."
            )

    def __str__(self) -> str:
        return f"{self.a:.4g} × {self.b:.4g}"

    @classmethod
    def from_kappa(cls, kappa: float = PAPER_KAPPA, diameter: float = 1.0) -> "Shape":
        """The spheroid of aspect ratio `kappa` with the volume of a sphere of `diameter`."""
        if not 1 <= kappa < math.inf:
            raise PyorchError(f"The aspect ratio kappa must be 1 or more, not {kappa}.")
        return cls(diameter * kappa ** (2 / 3), diameter * kappa ** (-1 / 3))

    @property
    def kappa(self) -> float:
        return self.a / self.b

    @property
    def focal_distance(self) -> float:
        """From the centre to either focus."""
        return math.sqrt(self.a**2 - self.b**2) / 2

    def measure(self, dimension: int) -> float:
        """The area in two dimensions, the volume in three."""
        return spheroid_measure(self.a, self.b, dimension)


class AssumedShape(Shape):
    """A shape that nobody stated. It equals the stated shape of the same size."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and (self.a, self.b) == (other.a, other.b)

    __hash__ = Shape.__hash__

    def __str__(self) -> str:
        return f"{super().__str__()} (assumed)"


PAPER_SHAPE = Shape.from_kappa()
ASSUMED_SHAPE = AssumedShape.from_kappa()


def mean_shape(lengths: ArrayLike, widths: ArrayLike) -> Shape:
    """Exact where all are alike, which a sum would not be."""
    a, b = (
        float(np.clip(np.mean(sizes), np.min(sizes), np.max(sizes)))
        for sizes in (np.asarray(lengths), np.asarray(widths))
    )
    return Shape(max(a, b), b)


@dataclass(frozen=True)
class Friction:
    """Force per speed along and across the long axis, and torque per angular speed."""

    parallel: float
    perpendicular: float
    rotational: float

    @classmethod
    def perrin(cls, shape: Shape) -> "Friction":
        """Perrin's coefficients, relative to the translational friction of the unit sphere."""
        half_length = shape.a / 2
        e2 = 1 - 1 / shape.kappa**2
        # With ln((1+e)/(1−e)) = 2e + e³·tail, the e³ that cancels badly near κ = 1 divides out.
        if e2 < 0.1:
            tail = sum(2 * e2**k / (2 * k + 3) for k in range(18))
        else:
            e = math.sqrt(e2)
            tail = 2 * (math.log((1 + e) * shape.kappa) - e) / e**3
        along = 2 + (1 + e2) * tail
        across = 6 + (3 * e2 - 1) * tail
        return cls(
            parallel=16 / 3 * half_length / along,
            perpendicular=32 / 3 * half_length / across,
            rotational=32 / 9 * half_length**3 * (2 - e2) / along,
        )


def temperature_at_pe(pe: float, propulsion: float, shape: Shape, friction: Friction) -> float:
    """The kT at which a swimmer has this Péclet number v0/(a·D_R)."""
    return propulsion * friction.rotational / (friction.parallel * shape.a * pe)


def contact_distance(
    p: ArrayLike, q: ArrayLike, c: ArrayLike, first: Shape, second: Shape
) -> NDArray[np.float64]:
    """The Gaussian-overlap contact distance σ, from p = r̂·u_i, q = r̂·u_j and c = u_i·u_j."""
    p, q, c = (np.asarray(cosine, dtype=float) for cosine in (p, q, c))
    pair = ContactConstants.of(first.a, first.b, second.a, second.b)
    return np.asarray(np.sqrt(pair.side_squared / anisotropy(p, q, c, pair.chi_i, pair.chi_j)))

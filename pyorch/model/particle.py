"""Shape and friction of a particle, in units of the sphere of diameter σ0."""

import math
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyorch.errors import PyorchError
from pyorch.model.bodies import PAPER_BODY, body_named
from pyorch.model.bodies.base import REPULSION_RANGE as REPULSION_RANGE
from pyorch.model.bodies.base import spheroid_measure as spheroid_measure
from pyorch.model.bodies.spheroid import Spheroid
from pyorch.model.box import Array

PAPER_KAPPA = 2.0
PAPER_PROPULSION = 24.0


@dataclass(frozen=True)
class Shape:
    """Full length `a` and full width `b`, not semi-axes, of a `body`: "spheroid" or "rod"."""

    a: float
    b: float
    body: str = PAPER_BODY

    def __post_init__(self) -> None:
        body_named(self.body)
        if not 0 < self.b <= self.a < math.inf:
            raise PyorchError(
                f"A particle needs length a ≥ width b > 0, not a = {self.a}, b = {self.b}."
            )

    def __str__(self) -> str:
        return f"{self.a:.4g} × {self.b:.4g}" + f" {self.body}" * (self.body != PAPER_BODY)

    @classmethod
    @lru_cache(maxsize=256, typed=True)  # the settings of a sweep ask for the same shape very often
    def from_kappa(
        cls, kappa: float = PAPER_KAPPA, diameter: float = 1.0, body: str = PAPER_BODY
    ) -> Self:
        """The particle of aspect ratio `kappa` with the volume of a sphere of `diameter`."""
        if not 1 <= kappa < math.inf:
            raise PyorchError(f"The aspect ratio kappa must be 1 or more, not {kappa}.")
        a, b = body_named(body).sizes_at_unit_volume(kappa)
        return cls(diameter * a, diameter * b, body)

    @property
    def kappa(self) -> float:
        return self.a / self.b

    @property
    def diameter(self) -> float:
        """That of the sphere with the same volume."""
        return float(body_named(self.body).diameter(self))

    @property
    def straight_length(self) -> float:
        """Of the part with parallel sides."""
        return float(body_named(self.body).straight_length(self))

    @property
    def steepness(self) -> float:
        """The largest gradient of the gap between two such particles."""
        return body_named(self.body).steepness(self)

    @property
    def focal_distance(self) -> float:
        """From the centre to either focus of the ellipse with this length and width."""
        return math.sqrt(self.a**2 - self.b**2) / 2

    def measure(self, dimension: int) -> float:
        """The area in two dimensions, the volume in three."""
        return float(body_named(self.body).measure(self, dimension))

    def outline(self, points: int = 64) -> Array:
        """A closed polygon (points, 2) about the centre, with the long axis along x."""
        return body_named(self.body).outline(self, points)

    def scaled(self, factor: float) -> Self:
        return replace(self, a=self.a * factor, b=self.b * factor)


class AssumedShape(Shape):
    """A shape that nobody stated. It equals the stated shape of the same size."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and astuple(self) == astuple(other)

    __hash__ = Shape.__hash__

    def __str__(self) -> str:
        return f"{super().__str__()} (assumed)"

    def scaled(self, factor: float) -> Self:
        """It belongs to no unit, and stays as it is."""
        return self


PAPER_SHAPE = Shape.from_kappa()
ASSUMED_SHAPE = AssumedShape.from_kappa()


def mean_shape(lengths: ArrayLike, widths: ArrayLike, body: str = PAPER_BODY) -> Shape:
    """Exact where all are alike, which a sum would not be."""
    a, b = (
        float(np.clip(np.mean(sizes), np.min(sizes), np.max(sizes)))
        for sizes in (np.asarray(lengths), np.asarray(widths))
    )
    return Shape(max(a, b), b, body)


@dataclass(frozen=True)
class Friction:
    """Force per speed along and across the long axis, and torque per angular speed."""

    parallel: float
    perpendicular: float
    rotational: float

    @classmethod
    def perrin(cls, shape: Shape) -> "Friction":
        """Perrin's, for a spheroid of this length and width. The unit sphere's is 1."""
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
) -> Array:
    """The Gaussian-overlap contact distance σ, from p = r̂·u_i, q = r̂·u_j and c = u_i·u_j."""
    if other := {first.body, second.body} - {PAPER_BODY}:
        raise PyorchError(f"This is defined for spheroids, and the body here is {other.pop()}.")
    p, q, c = (np.asarray(cosine, dtype=float) for cosine in (p, q, c))
    return Spheroid().contact_distance(p, q, c, first, second)

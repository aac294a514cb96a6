"""Straight rods with round ends, which repel each other by the distance between their axes."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.bodies.base import Body, Gap, Sized, Sizes, dot
from pyorch.model.box import Array

DEFAULT_TAPER, MAX_TAPER = 0.05, 0.25
# Axes that are closer than this share of the width count as crossed. The plugin stops at 0.2.
_CROSSED = 0.25


@dataclass(frozen=True)
class Rod(Body):
    """The taper makes the tips a little thinner, so that the torque is continuous."""

    name: ClassVar = "rod"

    taper: float = DEFAULT_TAPER
    contact: str = "additive"  # whichever is asked for, rods touch where their surfaces do

    def __post_init__(self) -> None:
        if not 0 <= self.taper <= MAX_TAPER:
            raise PyorchError(f"taper must be between 0 and {MAX_TAPER}, not {self.taper}.")

    def straight_length(self, size: Sized) -> Any:
        return size.a - size.b

    def sizes_at_unit_volume(self, kappa: float) -> Sizes:
        width = (1.5 * kappa - 0.5) ** (-1 / 3)
        return Sizes(kappa * width, width)

    def pair_style(self) -> str:
        return f"rod/wca taper {self.taper}"

    def steepness(self, size: Sized) -> float:
        return 1.0

    def reach(self, first: Sized, second: Sized) -> float:
        return float(first.a + second.a) / 2

    def gap(self, d: Array, u: Array, v: Array, first: Sized, second: Sized) -> Gap:
        (h_i, eta_i), (h_j, eta_j) = self._axis(first), self._axis(second)
        p, q, c = dot(d, u), dot(d, v), dot(u, v)
        # Only parallel rods without a taper have no determinant, and any λ starts them right.
        determinant = np.maximum((1 + eta_i) * (1 + eta_j) - c * c, 1e-30)
        lam = np.clip(((1 + eta_j) * p - c * q) / determinant, -h_i, h_i)
        mu = np.clip((c * lam - q) / (1 + eta_j), -h_j, h_j)
        lam = np.clip((c * mu + p) / (1 + eta_i), -h_i, h_i)
        between = d + mu * v - lam * u
        distance = np.sqrt(dot(between, between) + eta_i * lam**2 + eta_j * mu**2)
        normal = between / np.maximum(distance, 1e-100)
        return Gap(distance - (first.b + second.b) / 2, normal, -lam * normal, mu * normal)

    def are_tangled(self, d: Array, u: Array, v: Array, first: Sized, second: Sized) -> Any:
        width = (first.b + second.b) / 2
        return Rod(taper=0).gap(d, u, v, first, second).width + width < _CROSSED * width

    def wall_gaps(
        self, distance: Array, normal: Array, u: Array, size: Sized, curvature: Any
    ) -> list[Gap]:
        """A wall sees spheres about λu, of radius ½√(b² − 2ηλ²), and repels the nearest.

        A cavity touches a tip, and the contact slides from one tip to the other as on a plane.
        """
        h, eta = self._axis(size)
        cosine = dot(normal, u)

        def gap_at(lam: Array) -> Gap:
            towards = normal + curvature * lam * u
            length = np.maximum(np.sqrt(dot(towards, towards)), 1e-100)
            nearer = lam * (2 * cosine + curvature * lam) / (1 + length)
            radius = np.sqrt(size.b**2 - 2 * eta * lam**2) / 2
            towards = towards / length
            return Gap(distance - nearer - radius, towards, -lam * towards, 0 * towards)

        def nearest(low: Array, high: Array) -> Gap:
            for _ in range(40):
                lam = (low + high) / 2
                thinning = eta * lam / np.sqrt(size.b**2 - 2 * eta * lam**2)
                falls = dot(gap_at(lam).normal, u) > thinning
                low, high = np.where(falls, lam, low), np.where(falls, high, lam)
            return gap_at(lam)

        h = np.broadcast_to(h, cosine.shape)
        if not np.any(curvature > 0):
            return [nearest(-h, h)]
        r, radius = 1 / curvature, size.b / 2
        tip = radius * np.sqrt(1 - 2 * max(self.taper, 1e-12))
        thinning = (radius - tip) * (2 * (r + distance) - radius - tip) / np.maximum(h * h, 1e-30)
        lam = np.clip(r * cosine / thinning, -h, h)
        reach = np.sqrt(r * r + h * h + lam * (2 * r * cosine - thinning * lam))
        towards = (r * normal + lam * u) / reach
        return [Gap(r + distance - radius - reach, towards, -lam * towards, 0 * towards)]

    def _axis(self, size: Sized) -> tuple[Any, Any]:
        """The half-length h of the axis, and η = t·b²/h²."""
        h = (size.a - size.b) / 2
        return h, self.taper * size.b**2 / np.maximum(h * h, 1e-30)

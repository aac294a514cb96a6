"""Prolate spheroids with the cut-and-shifted Gay–Berne potential: the paper's particles.

With p = r̂·u_i, q = r̂·u_j and c = u_i·u_j, the contact distance is σ² = B/H(χ_i, χ_j).
"""

import itertools
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.bodies.base import Body, Forces, Gap, Sized, Sizes, dot, forces_across
from pyorch.model.box import Array

Contact = Literal["gaussian", "additive"]


class _Pair(NamedTuple):
    """What σ takes from two shapes, where σ⁻² = 2 w_i w_j r̂ᵀ(w_i A_i + w_j A_j)⁻¹ r̂."""

    chi_i: Any
    chi_j: Any
    round_part: Any  # w_i b_i² + w_j b_j²
    weight: Any  # w_i w_j


@dataclass(frozen=True)
class Spheroid(Body):
    name: ClassVar = "spheroid"

    contact: Contact = "gaussian"
    nu: float = 1.0
    mu: float = 0.0
    side_over_end: float | tuple[float, float] = 1.0

    def __post_init__(self) -> None:
        if self.contact not in ("gaussian", "additive"):
            raise PyorchError(f"contact must be 'gaussian' or 'additive', not {self.contact!r}.")

    def straight_length(self, size: Sized) -> Any:
        return 0 * size.a

    def sizes_at_unit_volume(self, kappa: float) -> Sizes:
        return Sizes(kappa ** (2 / 3), kappa ** (-1 / 3))

    def pair_style(self) -> str:
        return "gayberne/wca" + ("" if self.contact == "gaussian" else f" contact {self.contact}")

    def steepness(self, size: Sized) -> float:
        return float(size.a / size.b + size.b / size.a) / 2

    def reach(self, first: Sized, second: Sized) -> float:
        return self._end_to_end(first.a, second.a, *self._weights(first, second))

    def contact_error(self, first: Sized, second: Sized) -> float:
        own, additive = (each._weights(first, second) for each in (self, Spheroid("additive")))
        axes = itertools.product((first.a, first.b), (second.a, second.b))
        return (
            max(self._end_to_end(*two, *own) / self._end_to_end(*two, *additive) for two in axes)
            - 1
        )

    def contact_distance(self, p: Array, q: Array, c: Array, first: Sized, second: Sized) -> Array:
        """σ in the fewest operations, for the analytic g."""
        chi_i, chi_j, round_part, weight = self._pair(first, second)
        coupling = chi_i * chi_j * c
        form = 1 - (chi_i * p**2 + chi_j * q**2 - 2 * coupling * p * q) / (1 - coupling * c)
        return np.asarray(np.sqrt(round_part / (2 * weight) / form))

    def gap(self, d: Array, u: Array, v: Array, first: Sized, second: Sized) -> Gap:
        pair = self._pair(first, second)
        normal, along_i, along_j = _surface_normal(d, u, v, pair.chi_i, pair.chi_j)
        normal = normal / pair.round_part * pair.weight
        r = np.sqrt(dot(d, d))
        sigma = np.where(r == 0, np.inf, r / np.sqrt(2 * dot(d, normal)))
        slope = 2 * sigma**3 / r**2 * normal
        return Gap(r - sigma, slope + (r - sigma) / r**2 * d, -along_i * slope, -along_j * slope)

    def forces(
        self, d: Array, u: Array, v: Array, first: Sized, second: Sized, sigma0: float
    ) -> Forces:
        """The strength depends on the orientations, and so adds forces of its own."""
        w, force, turn_i, turn_j = forces_across(self.gap(d, u, v, first, second), sigma0)
        pair, c = self._pair(first, second), dot(u, v)
        determinant = 1 - pair.chi_i * pair.chi_j * c * c
        strength = determinant ** (-self.nu / 2)
        aligning = w * self.nu * pair.chi_i * pair.chi_j * c / determinant
        turn_i, turn_j = turn_i - aligning * v, turn_j - aligning * u
        if self.mu:
            ratios = np.broadcast_to(self.side_over_end, 2) ** (1 / self.mu)
            normal, along_i, along_j = _surface_normal(d, u, v, *((ratios - 1) / (ratios + 1)))
            form, r_squared = dot(d, normal), dot(d, d)
            strength = strength * np.where(r_squared == 0, 1, form / r_squared) ** self.mu
            push = 2 * self.mu * w / form * normal
            force = force + push - 2 * self.mu * w / r_squared * d
            turn_i, turn_j = turn_i + along_i * push, turn_j + along_j * push
        return Forces(*(strength * each for each in (w, force, turn_i, turn_j)))

    def wall_gaps(
        self, distance: Array, normal: Array, u: Array, size: Sized, curvature: Any
    ) -> list[Gap]:
        """The wall repels by the particle's extent along the normal through its centre."""
        cosine, excess = dot(normal, u), size.a**2 - size.b**2
        extent = np.sqrt(size.b**2 + excess * cosine**2) / 2
        twist = excess * cosine / (4 * extent)
        apart = normal + twist * curvature * (u - cosine * normal)
        return [Gap(distance - extent, apart, -twist * normal, 0 * normal)]

    def _weights(self, first: Sized, second: Sized) -> tuple[Any, Any]:
        if self.contact == "gaussian":
            return 1.0, 1.0
        diameter_i, diameter_j = self.diameter(first), self.diameter(second)
        mean = (diameter_i + diameter_j) / 2
        return diameter_j / mean, diameter_i / mean

    def _pair(self, first: Sized, second: Sized) -> _Pair:
        w_i, w_j = self._weights(first, second)
        round_part = w_i * first.b**2 + w_j * second.b**2
        excess_i, excess_j = w_i * (first.a**2 - first.b**2), w_j * (second.a**2 - second.b**2)
        chi_i, chi_j = excess_i / (excess_i + round_part), excess_j / (excess_j + round_part)
        return _Pair(chi_i, chi_j, round_part, w_i * w_j)

    @staticmethod
    def _end_to_end(axis_i: float, axis_j: float, w_i: float, w_j: float) -> float:
        """σ where an axis of each particle lies along the line of their centres."""
        return float(((w_i * axis_i**2 + w_j * axis_j**2) / (2 * w_i * w_j)) ** 0.5)


def _surface_normal(
    d: Array, u: Array, v: Array, chi_i: Any, chi_j: Any
) -> tuple[Array, Array, Array]:
    """n = d − s_i u − s_j v, for which d·n = r² H(χ_i, χ_j), and then s_i and s_j.

    n is normal to the surface of contact, so forces and torques follow from it.
    """
    p, q, c = dot(d, u), dot(d, v), dot(u, v)
    determinant = 1 - chi_i * chi_j * c * c
    along_i = chi_i * (p - chi_j * c * q) / determinant
    along_j = chi_j * (q - chi_i * c * p) / determinant
    return d - along_i * u - along_j * v, along_i, along_j

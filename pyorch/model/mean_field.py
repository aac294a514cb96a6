"""What a particle feels from its partners on average: the sums that enter a field theory.

A pair is described from its first particle. The partner is at distance r in the direction φ1, and
points along φ2. Lengths are in σ0.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyorch.model.box import Array
from pyorch.model.particle import (
    PAPER_PROPULSION,
    REPULSION_RANGE,
    Friction,
    Shape,
    contact_distance,
    temperature_at_pe,
)
from pyorch.model.potential import pair_interaction

QUANTITIES = ("energy", "swim_speed", "pressure", "polar_coupling", "nematic_coupling")
DRIFTS = ("along", "across", "turn")


@dataclass(frozen=True)
class Swimmer:
    """The one kind of particle in a system."""

    shape: Shape
    friction: Friction
    propulsion: float = PAPER_PROPULSION

    @classmethod
    def of(
        cls,
        kappa: float,
        propulsion: float = PAPER_PROPULSION,
        friction: tuple[float, float, float] | None = None,
    ) -> "Swimmer":
        shape = Shape.from_kappa(kappa)
        return cls(shape, Friction(*friction) if friction else Friction.perrin(shape), propulsion)

    @property
    def free_speed(self) -> float:
        return self.propulsion / self.friction.parallel

    @property
    def temperature_at_unit_pe(self) -> float:
        return temperature_at_pe(1.0, self.propulsion, self.shape, self.friction)


class Moment(NamedTuple):
    """The sum over pairs, per particle, of drift · r^power · wave(l φ1 + n φ2).

    The drift is what the partner adds to the velocity along or across the axis, or to the rate of
    turning. The wave is the cosine for the first and the sine for the others. Mirror symmetry
    leaves nothing of the other wave.
    """

    drift: str
    power: int
    l: int  # noqa: E741
    n: int

    @property
    def name(self) -> str:
        return f"{self.drift}_r{self.power}_l{self.l}_n{self.n}".replace("-", "m")

    @classmethod
    def named(cls, name: str) -> "Moment | None":
        found = re.fullmatch(rf"({'|'.join(DRIFTS)})_r(\d+)_l(\d+)_n(m?\d+)", name)
        if not found:
            return None
        return cls(found[1], int(found[2]), int(found[3]), int(found[4].replace("m", "-")))


def moments_up_to(order: int, modes: int) -> list[Moment]:
    """Those that a theory needs to this order in the gradients, and with modes |n| ≤ `modes`."""
    return [
        Moment(drift, power, l, n)
        for drift in DRIFTS
        # The divergence of the current takes one gradient, and turning takes none.
        for power in range(order + (drift == "turn"))
        for l in range(power % 2, power + 1, 2)  # noqa: E741
        for n in range(-modes if l else int(drift != "along"), modes + 1)
    ]


def contact_at(theta1: Array, theta2: Array, shape: Shape) -> Array:
    """σ, from the directions in which each particle sees the other."""
    cosines = np.cos(theta1), -np.cos(theta2), -np.cos(theta1 - theta2)
    return contact_distance(*cosines, shape, shape)


class PairTerms(NamedTuple):
    """What each pair gives its first particle."""

    energy: Array
    virial: Array  # −r·F
    along: Array
    across: Array
    turn: Array

    @classmethod
    def of(cls, swimmer: Swimmer, r: Array, phi1: Array, phi2: Array) -> "PairTerms":
        separation = np.stack([r * np.cos(phi1), r * np.sin(phi1)], axis=-1)
        partner = np.stack([np.cos(phi2), np.sin(phi2)], axis=-1)
        energy, force, torque, _ = pair_interaction(separation, (1, 0), partner, swimmer.shape)
        friction = swimmer.friction
        return cls(
            energy,
            -np.sum(separation * force, axis=-1),
            force[..., 0] / friction.parallel,
            force[..., 1] / friction.perpendicular,
            torque / friction.rotational,
        )

    def totals(
        self, swimmer: Swimmer, density: float, phi2: Array, weights: Array | float
    ) -> dict[str, float]:
        """`QUANTITIES`, where each ordered pair stands for `weights` pairs per particle."""

        def total(values: Array) -> float:
            return float(np.sum(weights * values))

        values = (
            total(self.energy) / 2,
            swimmer.free_speed + total(self.along),
            density * total(self.virial) / 4,
            total(self.turn * np.sin(phi2)),
            total(self.turn * np.sin(2 * phi2)),
        )
        return dict(zip(QUANTITIES, values, strict=True))


def free_motion(swimmer: Swimmer, temperature: float) -> dict[str, float]:
    """The diffusion coefficients of one particle, and how far its repulsion reaches."""
    friction = swimmer.friction
    return {
        "diffusion_along": temperature / friction.parallel,
        "diffusion_across": temperature / friction.perpendicular,
        "rotational_diffusion": temperature / friction.rotational,
        "reach": swimmer.shape.a + REPULSION_RANGE,
    }

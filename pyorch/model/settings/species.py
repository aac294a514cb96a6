"""The kinds of particle in a mixture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from pyorch.model.declaration import Flag
from pyorch.model.interactions.potential import sphere_diameter
from pyorch.model.particle import PAPER_SHAPE, Friction, Shape
from pyorch.model.surroundings.geometry import Strength
from pyorch.model.surroundings.modulation import Propulsion
from pyorch.model.validation import Checked, SettingError, named_values

DIAMETERS = (0.25, 20)

Kappa = Annotated[float, Field(ge=1, le=20)]
Rate = Annotated[float, Field(ge=0, le=1_000_000)]
_Coefficient = Annotated[float, Field(ge=1e-6, le=1_000_000)]
Frictions = Annotated[tuple[_Coefficient, _Coefficient, _Coefficient], Flag("PAR PERP ROT", 3)]


class Species(Checked):
    """One kind of particle in a mixture. What is left out is taken from the run's settings."""

    name: str = Field(min_length=1, max_length=60, description="Labels it in results.")
    fraction: float = Field(
        default=1.0,
        gt=0,
        le=1_000_000_000,
        description="Its share of the particle number, relative to the other species'.",
    )
    kappa: Kappa | None = Field(default=None, description="Aspect ratio.")
    diameter: float = Field(
        default=1.0,
        ge=DIAMETERS[0],
        le=DIAMETERS[1],
        description="That of the sphere with the same volume.",
    )
    propulsion: Propulsion | None = Field(default=None, description="Active force; 0 is passive.")
    torque: Strength | None = Field(default=None, description="Active torque about z.")
    friction: Frictions | None = Field(
        default=None,
        description="Friction coefficients, in text PAR/PERP/ROT. A species with a shape of its "
        "own defaults to Perrin's.",
    )
    tumble: Rate | None = Field(default=None, description="Rate of tumbles.")
    reverse: Rate | None = Field(default=None, description="Rate of reversals.")

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except SettingError as error:
            raise SettingError(
                f"In species {values.get('name', '')!r}: {error}", "species"
            ) from None

    @classmethod
    def from_text(cls, text: str) -> "Species":
        """From the form of the command line: "passive:fraction=0.3,propulsion=0"."""
        try:
            name, values = named_values(text)
        except ValueError:
            raise SettingError(
                f"Cannot read species {text!r}. Write it like passive:fraction=0.3,propulsion=0 "
                "with decimal points and each key once.",
                "species",
            ) from None
        return cls(**{"name": name, **values})

    @field_validator("friction", mode="before")
    @classmethod
    def _read_friction(cls, friction: object) -> object:
        return friction.split("/") if isinstance(friction, str) else friction


@dataclass(frozen=True)
class Population:
    """A species with every value filled in. `type` is its LAMMPS atom type.

    Where the propulsion varies, `propulsion` is its largest value.
    """

    type: int
    name: str
    count: int
    shape: Shape
    friction: Friction
    propulsion: float
    torque: float
    tumble: float = 0.0
    reverse: float = 0.0

    @property
    def sigma0(self) -> float:
        """The width of the repulsion. Narrower for small particles, or they would merge."""
        return min(1.0, round(sphere_diameter(self.shape), 12))

    @property
    def wall_sigma0(self) -> float:
        """Narrower for thin particles, so that a wall holds them as firmly as the paper's."""
        return min(1.0, self.shape.b / PAPER_SHAPE.b)


def apportion(total: int, shares: list[float]) -> list[int]:
    """Whole numbers that add up to `total`, by the largest remainder."""
    exact = [total * share / sum(shares) for share in shares]
    counts = [int(value) for value in exact]
    by_remainder = sorted(range(len(shares)), key=lambda k: counts[k] - exact[k])
    for k in by_remainder[: total - sum(counts)]:
        counts[k] += 1
    return counts


def particle_types(kinds: Sequence[Population]) -> NDArray[np.int64]:
    """The type of each particle, in the order of their ids."""
    return np.repeat([kind.type for kind in kinds], [kind.count for kind in kinds]).astype(np.int64)

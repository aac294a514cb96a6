"""The kinds of particle in a mixture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pyorch.model.particle import PAPER_SHAPE, Friction, Shape
from pyorch.model.validation import Checked, SettingError

Kappa = Annotated[float, Field(ge=1, le=20)]
Strength = Annotated[float, Field(ge=-1_000_000, le=1_000_000)]
Propulsion = Annotated[float, Field(ge=0, le=1_000_000)]
_Coefficient = Annotated[float, Field(ge=1e-6, le=1_000_000)]
Frictions = tuple[_Coefficient, _Coefficient, _Coefficient]


class Species(Checked):
    """One kind of particle. What is left out is taken from the state point.

    `fraction` is its share of the particle number, relative to the other species'. `diameter` is
    that of the sphere of equal volume. `friction` is (parallel, perpendicular, rotational); a
    species with a shape of its own defaults to Perrin's. `torque` turns it about z.
    """

    name: str = Field(min_length=1, max_length=60)
    fraction: float = Field(default=1.0, gt=0, le=1_000_000_000)
    kappa: Kappa | None = None
    diameter: float = Field(default=1.0, ge=0.25, le=20)
    propulsion: Propulsion | None = None
    torque: Strength | None = None
    friction: Frictions | None = None

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except SettingError as error:
            raise SettingError(f"Species {values.get('name', '')!r}: {error}", "species") from None


@dataclass(frozen=True)
class Population:
    """A species with every value filled in. `type` is its LAMMPS atom type."""

    type: int
    name: str
    count: int
    shape: Shape
    friction: Friction
    propulsion: float
    torque: float

    @property
    def sigma0(self) -> float:
        """The width of the repulsion. Narrower for small particles, or they would merge."""
        return min(1.0, round(self.shape.b * self.shape.kappa ** (1 / 3), 12))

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

"""What is simulated: particles, temperature, density, box, walls and fields."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from pyorch.model.particle import PAPER_KAPPA, PAPER_PROPULSION, REPULSION_RANGE, Friction, Shape
from pyorch.model.species import (
    Frictions,
    Kappa,
    Population,
    Propulsion,
    Species,
    Strength,
    apportion,
)
from pyorch.model.validation import Checked, SettingError

MAX_PARTICLES = 20_000_000
MAX_SPECIES = 16
MAX_PHI = 0.9

Walls = Literal["x", "y", "z", "xy", "xz", "yz", "xyz", "cavity"]


class StatePoint(Checked):
    """The physical system, in units with σ0 = ε = 1."""

    pe: float | None = Field(default=None, ge=1e-3, le=1_000_000_000)
    phi: float = Field(gt=0, le=MAX_PHI)
    kappa: Kappa = PAPER_KAPPA
    propulsion: Propulsion = PAPER_PROPULSION
    friction: Frictions | None = None
    kt: float | None = Field(default=None, ge=0, le=1_000_000)
    box: float = Field(default=64.0, gt=0, le=20_000)
    dimension: int = Field(default=2, ge=2, le=3)
    species: tuple[Species, ...] = Field(default=(), max_length=MAX_SPECIES)
    walls: Walls | None = None
    force: tuple[Strength, Strength, Strength] | None = None
    torque: Strength = 0.0

    @field_validator("force", mode="before")
    @classmethod
    def _add_z_component(cls, force: object) -> object:
        return (*force, 0.0) if isinstance(force, list | tuple) and len(force) == 2 else force

    @field_validator("walls", mode="before")
    @classmethod
    def _sort_axes(cls, walls: object) -> object:
        is_axes = isinstance(walls, str) and set(walls.lower()) <= set("xyz, ")
        return "".join(axis for axis in "xyz" if axis in str(walls).lower()) if is_axes else walls

    @model_validator(mode="after")
    def _check_temperature(self) -> Self:
        if (self.pe is None) == (self.kt is None):
            raise SettingError("Give either pe or kt: each of them sets the temperature.", "pe")
        if self.pe is not None and self.propulsion == 0:
            raise SettingError(
                "With propulsion 0, pe cannot set the temperature. Give kt instead of pe.",
                "propulsion",
            )
        return self

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if self.dimension == 2 and "z" in (self.walls or ""):
            raise SettingError("Two dimensions have no z walls. Use x, y or xy.", "walls")
        if self.dimension == 2 and self.force and self.force[2]:
            raise SettingError("In two dimensions the force has no z component.", "force")
        # In a smaller box a particle could touch two images of its neighbour.
        smallest = 2 * (max(shape.a for shape in self._shapes()) + REPULSION_RANGE)
        if self.box < smallest:
            raise SettingError(
                f"box {self.box:g} is too small for these particles. "
                f"Use at least {math.ceil(smallest)}.",
                "box",
            )
        return self

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.particles > MAX_PARTICLES:
            raise SettingError(
                f"box {self.box:g} at phi {self.phi:g} holds {self.particles:,} particles, and the "
                f"limit is {MAX_PARTICLES:,}. Use a smaller box.",
                "box",
            )
        if self.particles == 0:
            raise SettingError(
                f"box {self.box:g} at phi {self.phi:g} holds no particle. Raise phi or box.", "phi"
            )
        names = [species.name for species in self.species]
        for population in self.populations:
            if names.count(population.name) > 1:
                raise SettingError(
                    f"Two species are named {population.name!r}. Rename one.", "species"
                )
            if population.count == 0:
                raise SettingError(
                    f"The species {population.name!r} gets none of the {self.particles} particles. "
                    "Raise its fraction or the box.",
                    "species",
                )
        return self

    @property
    def temperature(self) -> float:
        """kT. Pe = v0/(a·D_R) refers to the state point's own kappa, propulsion and friction."""
        if self.pe is None:
            return self.kt or 0.0
        shape = Shape.from_kappa(self.kappa)
        friction = Friction(*self.friction) if self.friction else Friction.perrin(shape)
        return self.propulsion * friction.rotational / (friction.parallel * shape.a * self.pe)

    @property
    def periodic(self) -> tuple[bool, bool, bool]:
        closed = "xyz"[: self.dimension] if self.walls == "cavity" else self.walls or ""
        return "x" not in closed, "y" not in closed, "z" not in closed

    @property
    def cavity_radius(self) -> float | None:
        return self.box / 2 if self.walls == "cavity" else None

    @property
    def particles(self) -> int:
        """The whole number of particles that comes closest to `phi`."""
        shares = [species.fraction for species in self._mixture()]
        measures = [shape.measure(self.dimension) for shape in self._shapes()]
        mean = sum(share * measure for share, measure in zip(shares, measures, strict=True))
        return round(self.phi * self._space() * sum(shares) / mean)

    @property
    def actual_phi(self) -> float:
        """The packing density after rounding the particle numbers."""
        filled = sum(kind.count * kind.shape.measure(self.dimension) for kind in self.populations)
        return filled / self._space()

    @property
    def populations(self) -> tuple[Population, ...]:
        mixture = self._mixture()
        counts = apportion(self.particles, [species.fraction for species in mixture])
        populations: list[Population] = []
        for species, shape, count in zip(mixture, self._shapes(), counts, strict=True):
            inherited = self.friction if shape == Shape.from_kappa(self.kappa) else None
            friction = species.friction or inherited
            populations.append(
                Population(
                    type=len(populations) + 1,
                    name=species.name,
                    count=count,
                    shape=shape,
                    friction=Friction(*friction) if friction else Friction.perrin(shape),
                    propulsion=_either(species.propulsion, self.propulsion),
                    torque=_either(species.torque, self.torque),
                )
            )
        return tuple(populations)

    def _mixture(self) -> tuple[Species, ...]:
        return self.species or (Species(name="particle"),)

    def _shapes(self) -> list[Shape]:
        return [
            Shape.from_kappa(_either(species.kappa, self.kappa), species.diameter)
            for species in self._mixture()
        ]

    def _space(self) -> float:
        """The area or volume inside the walls."""
        if self.walls == "cavity":
            return Shape(self.box, self.box).measure(self.dimension)
        return self.box**self.dimension


def _either(own: float | None, inherited: float) -> float:
    return inherited if own is None else own

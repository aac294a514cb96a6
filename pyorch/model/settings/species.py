"""The kinds of particle in a run: the species of a mixture, and their classes of length."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PrivateAttr

from pyorch.model.box import Array
from pyorch.model.declaration import ENERGY, FORCE, LENGTH, RATE, SPEED, Flag
from pyorch.model.particle import Friction, Shape
from pyorch.model.surroundings.geometry import Strength
from pyorch.model.surroundings.modulation import Propulsion
from pyorch.model.units import as_text, has_unit
from pyorch.model.validation import Checked, SettingError, named_values

DIAMETERS, MAX_KAPPA = (0.25, 20), 20


def _read_friction(friction: object) -> object:
    if isinstance(friction, Friction):
        return astuple(friction)
    return friction.split("/") if isinstance(friction, str) else friction


Kappa = Annotated[float, Field(ge=1, le=MAX_KAPPA)]
Spread = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=0, le=1_000_000), RATE]
Size = Annotated[float, Field(gt=0), LENGTH]
Speed = Annotated[float, Field(ge=0, le=1_000_000), SPEED]
Torque = Annotated[Strength, ENERGY]
_Coefficient = Annotated[float, Field(ge=1e-6, le=1_000_000)]
Frictions = Annotated[
    tuple[_Coefficient, _Coefficient, _Coefficient],
    BeforeValidator(_read_friction),
    Flag("PAR PERP ROT", 3),
]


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
    diameter: Annotated[float, LENGTH] = Field(
        default=1.0,
        ge=DIAMETERS[0],
        le=DIAMETERS[1],
        description="That of the sphere with the same volume.",
    )
    propulsion: Annotated[Propulsion | None, FORCE] = Field(
        default=None, description="Active force; 0 is passive."
    )
    torque: Torque | None = Field(default=None, description="Active torque about z.")
    friction: Frictions | None = Field(
        default=None,
        description="Friction coefficients, in text PAR/PERP/ROT. A species with a shape of its "
        "own defaults to Perrin's.",
    )
    tumble: Rate | None = Field(default=None, description="Rate of tumbles.")
    reverse: Rate | None = Field(default=None, description="Rate of reversals.")
    rotational_diffusion: Rate | None = Field(default=None, description="D_R, apart from kT.")
    length_spread: Spread | None = Field(
        default=None, description="Spread of its lengths. Spheres do not take the run's."
    )
    length: Size | None = Field(default=None, description="Its length, instead of a diameter.")
    width: Size | None = Field(default=None, description="Its width; by default the run's.")
    speed: Speed | None = Field(default=None, description="Its free speed, instead of propulsion.")

    # What has a unit waits here, until the run that knows the scales converts it.
    _with_units: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __init__(self, /, **values: Any) -> None:
        waiting = {
            name: as_text(value)
            for name, value in values.items()
            if name != "name" and name in type(self).model_fields and has_unit(value)
        }
        try:
            super().__init__(**{name: values[name] for name in values if name not in waiting})
            if self.speed is not None and self.propulsion is not None:
                raise SettingError("give either speed or propulsion.")
        except SettingError as error:
            raise SettingError(
                f"In species {values.get('name', '')!r}: {error}", "species"
            ) from None
        self._with_units = waiting

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True) | self._with_units

    def shape_beside(self, shared: Shape, kappa: float) -> Shape:
        """Its shape in a run whose own is `shared`, of aspect ratio `kappa`."""
        if self.length is None and self.width is None:
            return Shape.from_kappa(self.kappa or kappa, self.diameter, shared.body)
        ratio = self.kappa or kappa
        width = self.width or (self.length / ratio if self.length and self.kappa else shared.b)
        length = self.length or ratio * width
        if self.diameter != 1 or (self.length and self.width and self.kappa):
            problem = "has too many sizes. Give kappa and diameter, or length and width"
        elif not 1 <= round(length / width, 9) <= MAX_KAPPA:
            problem = f"must be 1 to {MAX_KAPPA} times as long as wide, not {length / width:.3g}"
        else:
            shape = Shape(max(length, width), width, shared.body)
            if DIAMETERS[0] <= shape.diameter <= DIAMETERS[1]:
                return shape
            problem = f"must have a diameter of {DIAMETERS[0]} to {DIAMETERS[1]} σ0"
        raise SettingError(f"The species {self.name!r} {problem}.", "species")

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


@dataclass(frozen=True)
class Population:
    """A species, or one of its classes of length, with every value filled in.

    Attributes:
        type: Its number among the species, or among all classes. The latter is LAMMPS's atom type.
        species: The number of its species.
        shape: For a species with a spread of lengths, the mean.
        propulsion: Where that varies, its largest value.
        rotational_diffusion: None where it follows from kT.
        sigma0: The width of the repulsion between particles.
        wall_sigma0: That of the repulsion from a wall.
    """

    type: int
    species: int
    name: str
    count: int
    shape: Shape
    friction: Friction
    propulsion: float
    torque: float
    tumble: float
    reverse: float
    rotational_diffusion: float | None
    length_spread: float
    epsilon: float
    sigma0: float
    wall_sigma0: float

    def length_classes(self, most: int) -> list["Population"]:
        """Equally many of each length, each with its own friction and all with one free speed."""
        counts = apportion(self.count, [1.0] * min(most, self.count))
        if not self.length_spread or len(counts) < 2:
            return [self]
        factors = _length_factors(tuple(counts), self.length_spread, 1 / self.shape.kappa)
        mean, classes = astuple(Friction.perrin(self.shape)), []
        for count, factor in zip(counts, factors, strict=True):
            shape = replace(self.shape, a=max(self.shape.b, float(f"{self.shape.a * factor:.10g}")))
            changes = np.divide(astuple(Friction.perrin(shape)), mean)
            own = replace(
                self,
                count=count,
                shape=shape,
                friction=Friction(*(changes * astuple(self.friction)).tolist()),
                propulsion=self.propulsion * float(changes[0]),
                length_spread=0.0,
            )
            classes.append(own)
        return classes


@functools.lru_cache(maxsize=64)
def _length_factors(counts: tuple[int, ...], spread: float, shortest: float) -> list[float]:
    """Lengths over their mean: slices of a log-normal, stretched to have exactly this spread."""
    from scipy.optimize import brentq  # slow to import

    shares, normal = np.array(counts) / sum(counts), NormalDist()
    borders = [normal.pdf(normal.inv_cdf(below)) for below in itertools.accumulate(shares[:-1])]
    scores = -np.diff([0, *borders, 0]) / shares  # the mean of each slice of a unit Gaussian

    def factors(width: float) -> Array:
        lengths = np.exp(width * scores)
        scale = brentq(lambda scale: shares @ np.maximum(shortest, scale * lengths) - 1, 0, 2)
        return np.asarray(np.maximum(shortest, scale * lengths))

    def excess(width: float) -> float:
        return float(np.sqrt(shares @ (factors(width) - 1) ** 2) - spread)

    if shortest < 1 and excess(5) > 0:
        found = factors(brentq(excess, 0, 5) if excess(0) < 0 else 0)
        if shares @ (found <= shortest) < 0.3:
            return list(found.tolist())
    raise SettingError(
        f"length_spread {spread:g} is too large for {sum(counts):,} particles of kappa "
        f"{1 / shortest:.3g}, since none can be shorter than it is wide. Lower it, or raise kappa.",
        "length_spread",
    )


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

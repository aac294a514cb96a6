"""What is simulated: particles, temperature, density, box, walls and fields."""

import itertools
import math
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from pyorch.model.box import Box
from pyorch.model.context import RoundObstacles
from pyorch.model.declaration import Flag
from pyorch.model.interactions.contact import Contact
from pyorch.model.particle import (
    PAPER_KAPPA,
    PAPER_PROPULSION,
    REPULSION_RANGE,
    Friction,
    Shape,
    temperature_at_pe,
)
from pyorch.model.settings.initial import BUILT_IN, FrameInMemory, interpret_initial
from pyorch.model.settings.species import (
    Frictions,
    Kappa,
    Population,
    Rate,
    Species,
    Strength,
    apportion,
)
from pyorch.model.surroundings import modulation
from pyorch.model.surroundings.formula import Formula, evaluate
from pyorch.model.surroundings.geometry import Edges, Force, Walls, edges_text, read_edges
from pyorch.model.surroundings.obstacles import Obstacles, place
from pyorch.model.validation import Checked, SettingError

MAX_PARTICLES = 20_000_000
MAX_SPECIES = 16
MAX_PHI = 0.9

_Value = TypeVar("_Value")


class StatePoint(Checked):
    """The physical system, in units with σ0 = ε = 1."""

    pe: modulation.Peclet | None = Field(
        default=None,
        description="Péclet number v0/(a·D_R). It sets the temperature. It may follow a schedule "
        'of TIME:VALUE pairs, such as "ramp(0:10, 50:100, 100:10)" or "steps(0:10, 50:100)".',
    )
    phi: float = Field(
        gt=0,
        le=MAX_PHI,
        description="Packing density: the share of the free area, or in 3D volume, that is filled.",
    )
    kappa: Kappa = Field(default=PAPER_KAPPA, description="Aspect ratio a/b.")
    propulsion: modulation.Propulsion = Field(
        default=PAPER_PROPULSION,
        description="Active force F_A: a number, a schedule, a formula of x, y, z, t and the "
        "orientation, or an array over the box. Where it varies, pe refers to a force of 24.",
    )
    friction: Frictions | None = Field(
        default=None,
        description="Friction along and across the long axis and against turning, instead of "
        "Perrin's.",
    )
    kt: modulation.Temperature | None = Field(
        default=None, description="The temperature or its schedule, instead of pe."
    )
    box: Edges = Field(
        default=64.0, description="The edge of a square or cube, or edges such as 96x24."
    )
    dimension: int = Field(default=2, ge=2, le=3, description="2 or 3.")
    species: Annotated[tuple[Species, ...], Flag("NAME:KEY=VALUE,...", repeated=True)] = Field(
        default=(),
        max_length=MAX_SPECIES,
        description="The components of a mixture, each with a flag of its own. Their keys are "
        f"{', '.join(list(Species.model_fields)[1:])}.",
    )
    walls: Walls = Field(
        default=None,
        description="Flat walls across these axes, such as y or xy; or a round cavity whose "
        "diameter is the box.",
    )
    force: Force = Field(default=None, description="Constant external force on every particle.")
    torque: Strength = Field(default=0.0, description="Constant active torque about z.")
    tumble: Rate = Field(default=0.0, description="Rate of turns to a new, random direction.")
    reverse: Rate = Field(default=0.0, description="Rate of reversals of the direction.")
    contact: Contact = Field(
        default="gaussian",
        description="With additive, particles of unlike size touch where their surfaces do.",
    )
    obstacles: Obstacles = Field(
        default=None,
        description='Fixed round obstacles: places "X,Y,RADIUS; …", a file of such rows, or a '
        "lattice such as square:spacing=8,radius=2 or hexagonal:spacing=8,radius=2.",
    )
    initial: Annotated[
        FrameInMemory | str | None, Flag("SOURCE|aligned|slab", shown_default="random")
    ] = Field(
        default=None,
        description="The start: a run directory or any file that pyorch reads; all particles "
        "aligned; or a dense slab. In Python also a Frame, or (positions, orientations).",
    )
    initial_frame: int = Field(
        default=-1, description="Which frame of that source, counted from 0; -1 is the last."
    )

    @model_validator(mode="before")
    @classmethod
    def _interpret_together(cls, values: dict[str, Any]) -> dict[str, Any]:
        """The settings whose meaning depends on another one."""
        values = dict(values)
        if "initial" in values:
            index = values.get("initial_frame", -1)
            values["initial"] = interpret_initial(values["initial"], index)
        if "box" in values:
            values["box"] = read_edges(values["box"])
            if isinstance(values["box"], tuple) and len(values["box"]) == 3:
                values.setdefault("dimension", 3)
        return values

    @field_validator("species", mode="before")
    @classmethod
    def _read_species(cls, species: object) -> object:
        listed = [species] if isinstance(species, str) else species
        if not isinstance(listed, list | tuple):
            return species
        return [Species.from_text(each) if isinstance(each, str) else each for each in listed]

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
        if isinstance(self.box, tuple):
            if len(self.box) != self.dimension:
                raise SettingError(
                    f"box {self.box_text} has {len(self.box)} edges, but the dimension is "
                    f"{self.dimension}. Give one edge, or one for each dimension.",
                    "box",
                )
            if len(set(self.box)) == 1:
                self.__dict__["box"] = self.box[0]
            elif self.walls == "cavity":
                raise SettingError("A cavity needs a square box. Give one edge.", "box")
        if self.dimension == 2 and "z" in (self.walls or ""):
            raise SettingError("Two dimensions have no z walls. Use x, y or xy.", "walls")
        if self.dimension == 2 and self.force and self.force[2]:
            raise SettingError("In two dimensions the force has no z component.", "force")
        # In a smaller box a particle could touch two images of its neighbour.
        smallest = 2 * (max(shape.a for shape in self._shapes()) + REPULSION_RANGE)
        if min(self.edges) < smallest:
            raise SettingError(
                f"box {self.box_text} is too small for these particles. "
                f"Use at least {math.ceil(smallest)}.",
                "box",
            )
        if obstacles := self.placed_obstacles:
            smallest = smallest / 2 + REPULSION_RANGE + 2 * obstacles.radii.max()
            if min(itertools.compress(self.edges, self.periodic), default=math.inf) < smallest:
                raise SettingError(
                    f"box {self.box_text} is too small for these obstacles: a particle could "
                    f"touch one from both sides. Use periodic edges of {math.ceil(smallest)}.",
                    "box",
                )
        return self

    @model_validator(mode="after")
    def _check_what_varies(self) -> Self:
        duration = getattr(self, "time", 0.0)  # a run has one, and a bare state point has not
        own = [("propulsion", species.propulsion) for species in self.species]
        for name, value in [*((name, getattr(self, name)) for name in modulation.LIMITS), *own]:
            modulation.check(name, value, self.edges, duration)
        if self.initial_frame != -1 and self.initial in (None, *BUILT_IN):
            raise SettingError(
                "initial_frame chooses a frame of a source. Name that source with initial.",
                "initial_frame",
            )
        return self

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.particles > MAX_PARTICLES:
            raise SettingError(
                f"box {self.box_text} at phi {self.phi:g} holds {self.particles:,} particles, and "
                f"the limit is {MAX_PARTICLES:,}. Use a smaller box.",
                "box",
            )
        if self.free_space < 1e-3 * math.prod(self.edges):
            raise SettingError(
                "The obstacles fill the box. Use fewer or smaller ones.", "obstacles"
            )
        if self.particles <= 0:
            raise SettingError(
                f"box {self.box_text} at phi {self.phi:g} holds no particle. Raise phi or box.",
                "phi",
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
        """kT, or under a schedule its highest value."""
        if self.pe is None:
            return modulation.extremes(self.kt or 0.0, self.edges)[1]
        return self.temperature_at_pe(modulation.extremes(self.pe, self.edges)[0])

    def temperature_at_pe(self, pe: float) -> float:
        """Pe = v0/(a·D_R) refers to the state point's own kappa, propulsion and friction."""
        force = PAPER_PROPULSION if isinstance(self.propulsion, str) else self.propulsion
        shape = Shape.from_kappa(self.kappa)
        friction = Friction(*self.friction) if self.friction else Friction.perrin(shape)
        return temperature_at_pe(pe, force, shape, friction)

    def scheduled(self, time: float) -> dict[str, float]:
        """The values at a time of the settings that depend on nothing but the time."""
        settings = {name: getattr(self, name) for name in modulation.LIMITS}
        for number, species in enumerate(self.species, start=1):
            settings[f"propulsion_{number}"] = species.propulsion
        values = {
            name: float(evaluate(value.term, {"t": time}))
            for name, value in settings.items()
            if isinstance(value, Formula) and value.variables == {"t"}
        }
        return values | ({"kt": self.temperature_at_pe(values["pe"])} if "pe" in values else {})

    @property
    def edges(self) -> tuple[float, ...]:
        """The box's length along each dimension."""
        return self.box if isinstance(self.box, tuple) else (self.box,) * self.dimension

    @property
    def box_text(self) -> str:
        return edges_text(self.box)

    @property
    def cell(self) -> Box:
        """The box as LAMMPS has it: from the origin, and in two dimensions one unit thick."""
        origin = (0.0, 0.0, -0.5 if self.dimension == 2 else 0.0)
        return Box.orthogonal(*self.edges, periodic=self.periodic, origin=origin)

    @property
    def periodic(self) -> tuple[bool, bool, bool]:
        closed = "xyz"[: self.dimension] if self.walls == "cavity" else self.walls or ""
        return "x" not in closed, "y" not in closed, "z" not in closed

    @property
    def cavity_radius(self) -> float | None:
        return self.edges[0] / 2 if self.walls == "cavity" else None

    @property
    def placed_obstacles(self) -> RoundObstacles | None:
        if self.obstacles is None:
            return None
        return place(self.obstacles, self.edges, self.periodic, self.walls == "cavity")

    @property
    def free_space(self) -> float:
        """The area or volume inside the walls and outside the obstacles."""
        inside, obstacles = math.prod(self.edges), self.placed_obstacles
        if self.walls == "cavity":
            inside = Shape(self.edges[0], self.edges[0]).measure(self.dimension)
        return inside - (obstacles.measure(self.dimension) if obstacles else 0)

    @property
    def particles(self) -> int:
        """The whole number of particles that comes closest to `phi`."""
        return round(self.exact_particles)

    @property
    def exact_particles(self) -> float:
        shares = [species.fraction for species in self._mixture()]
        measures = [shape.measure(self.dimension) for shape in self._shapes()]
        mean = sum(share * measure for share, measure in zip(shares, measures, strict=True))
        return self.phi * self.free_space * sum(shares) / mean

    @property
    def actual_phi(self) -> float:
        """The packing density after rounding the particle numbers."""
        filled = sum(kind.count * kind.shape.measure(self.dimension) for kind in self.populations)
        return filled / self.free_space

    @property
    def populations(self) -> tuple[Population, ...]:
        mixture = self._mixture()
        counts = apportion(self.particles, [species.fraction for species in mixture])
        populations: list[Population] = []
        for species, shape, count in zip(mixture, self._shapes(), counts, strict=True):
            inherited = self.friction if shape == Shape.from_kappa(self.kappa) else None
            friction = species.friction or inherited
            propulsion = _either(species.propulsion, self.propulsion)
            populations.append(
                Population(
                    type=len(populations) + 1,
                    name=species.name,
                    count=count,
                    shape=shape,
                    friction=Friction(*friction) if friction else Friction.perrin(shape),
                    propulsion=modulation.extremes(propulsion, self.edges)[1],
                    torque=_either(species.torque, self.torque),
                    tumble=_either(species.tumble, self.tumble),
                    reverse=_either(species.reverse, self.reverse),
                )
            )
        return tuple(populations)

    def propulsion_of(self, kind: Population) -> modulation.Varying:
        """As it was given: a number, a formula or an array."""
        return _either(self._mixture()[kind.type - 1].propulsion, self.propulsion)

    def _mixture(self) -> tuple[Species, ...]:
        return self.species or (Species(name="particle"),)

    def _shapes(self) -> list[Shape]:
        return [
            Shape.from_kappa(_either(species.kappa, self.kappa), species.diameter)
            for species in self._mixture()
        ]


def _either(own: _Value | None, inherited: _Value) -> _Value:
    return inherited if own is None else own

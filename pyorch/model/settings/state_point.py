"""What is simulated: particles, temperature, density, box, walls and fields."""

import itertools
import math
from dataclasses import asdict, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from pyorch.model.bodies import BODIES, Body
from pyorch.model.box import Array, Box
from pyorch.model.context import Context, RoundObstacles
from pyorch.model.declaration import (
    Dimension,
)
from pyorch.model.particle import (
    PAPER_PROPULSION,
    PAPER_SHAPE,
    REPULSION_RANGE,
    Friction,
    Shape,
    temperature_at_pe,
)
from pyorch.model.potential import (
    Interaction,
    WallInteraction,
    pair_interaction,
    wall_interaction,
)
from pyorch.model.settings import laboratory
from pyorch.model.settings.conversion import Converter
from pyorch.model.settings.fields import StateFields
from pyorch.model.settings.initial import BUILT_IN, interpret_initial
from pyorch.model.settings.species import (
    Population,
    Species,
    apportion,
)
from pyorch.model.surroundings import modulation
from pyorch.model.surroundings.alignment import require_range_in_box
from pyorch.model.surroundings.barriers import Barriers, place_barriers
from pyorch.model.surroundings.formula import Formula, evaluate
from pyorch.model.surroundings.geometry import edges_text, read_edges
from pyorch.model.surroundings.obstacles import place
from pyorch.model.units import Units
from pyorch.model.validation import SettingError

MAX_PARTICLES = 20_000_000
# Each class of length is an atom type with a group of its own, and LAMMPS has 32 groups.
_LENGTH_CLASSES, _MAX_ATOM_TYPES = 8, 30

_Value = TypeVar("_Value")
_ONE_SPECIES = (Species(name="particle"),)


class StatePoint(StateFields):
    """The physical system, in units with σ0 = ε = 1."""

    def __init__(self, /, **values: Any) -> None:
        """Values that come with `units` are reduced already, as they were stored."""
        has_scales = any(values.get(name) is not None for name in laboratory.SCALES)
        if has_scales and values.get("units") is None:
            values = laboratory.to_reduced(type(self), values, StatePoint)
        try:
            super().__init__(**values)
        except SettingError as error:
            if isinstance(units := values.get("units"), Units):
                raise laboratory.with_scales(error, units) from None
            if error.setting in type(self).model_fields and error.setting in values:
                laboratory.refuse_stray_unit(error.setting, values[error.setting])
            raise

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
        self._require_room(self._shapes())
        return self

    def _require_room(self, shapes: list[Shape]) -> None:
        """In a smaller box a particle could touch two images of its neighbour."""
        beyond = REPULSION_RANGE * max(1, *map(self._sigma0_of, shapes))
        smallest = 2 * (max(shape.a for shape in shapes) + beyond)
        if min(self.edges) < smallest:
            raise SettingError(
                f"box {self.box_text} is too small for these particles. "
                f"Use at least {math.ceil(smallest)}.",
                "box",
            )
        if obstacles := self.placed_obstacles:
            smallest = smallest / 2 + beyond + 2 * obstacles.radii.max()
            if min(itertools.compress(self.edges, self.periodic), default=math.inf) < smallest:
                raise SettingError(
                    f"box {self.box_text} is too small for these obstacles: a particle could "
                    f"touch one from both sides. Use periodic edges of {math.ceil(smallest)}.",
                    "box",
                )

    @model_validator(mode="after")
    def _check_body(self) -> Self:
        fields, own = type(self).model_fields, BODIES[self.body].options()
        for body in BODIES.values():
            for name in fields.keys() & (set(body.options()) - set(own)):
                if getattr(self, name) != fields[name].default:
                    raise SettingError(
                        f"{name} means nothing for body {self.body}. Leave it out, or use body "
                        f"{body.name}.",
                        name,
                    )
        return self

    @model_validator(mode="after")
    def _check_what_varies(self) -> Self:
        duration = getattr(self, "time", 0.0)  # a run has one, and a bare state point has not
        own = [("propulsion", species.propulsion) for species in self.species]
        for name, value in [*((name, getattr(self, name)) for name in modulation.LIMITS), *own]:
            modulation.check(name, value, self.edges, duration)
            modulation.require_sensing(value, self.sensing)
        if self.flow:
            self.flow.check(self.edges, self.periodic, duration)
        require_range_in_box("sensing", self.sensing, self.edges, self.periodic)
        reach = self.align.range if self.align else None
        require_range_in_box("align", reach, self.edges, self.periodic)
        if self.free_region != "outside" and not self.barriers:
            raise SettingError("free_region chooses a side of barriers. Give them.", "free_region")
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
            if self.placed_barriers and self.placed_barriers.blocked:
                raise SettingError(
                    f"The barriers leave no room for free_region {self.free_region}. Choose the "
                    "other side: outside, inside, or a point X,Y.",
                    "free_region",
                )
            raise SettingError(
                "The obstacles fill the box. Use fewer or smaller ones.", "obstacles"
            )
        if self.particles <= 0:
            raise SettingError(
                f"box {self.box_text} at phi {self.phi:g} holds no particle. Raise phi or box.",
                "phi",
            )
        names = [species.name for species in self.species]
        for species in self.species:
            laboratory.refuse_stray_unit("species", list(species._with_units.values()))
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
        self._require_room([kind.shape for kind in self.atom_types])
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
        return temperature_at_pe(pe, force, self.shape, self._own_friction)

    @property
    def _own_friction(self) -> Friction:
        return Friction(*self.friction) if self.friction else Friction.perrin(self.shape)

    @property
    def shape(self) -> Shape:
        """The one that kappa and body give. Species may have others."""
        return Shape.from_kappa(self.kappa, body=self.body)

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
    def placed_barriers(self) -> Barriers | None:
        if self.barriers is None:
            return None
        box = (self.edges, self.periodic, self.walls == "cavity")
        return place_barriers(self.barriers, self.free_region, *box, self.obstacles)

    @property
    def free_space(self) -> float:
        """The area or volume that walls, obstacles and barriers leave to the particles."""
        inside, obstacles = math.prod(self.edges), self.placed_obstacles
        if self.walls == "cavity":
            inside = Shape(self.edges[0], self.edges[0]).measure(self.dimension)
        if barriers := self.placed_barriers:
            inside -= barriers.blocked * math.prod(self.edges[2:])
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
        """The species, as users see them."""
        counts = apportion(self.particles, [species.fraction for species in self._mixture()])
        parts = zip(itertools.count(1), self._mixture(), self._shapes(), counts)
        return tuple(itertools.starmap(self._population, parts))

    def _population(self, number: int, species: Species, shape: Shape, count: int) -> Population:
        def setting(name: str) -> Any:
            return _either(getattr(species, name), getattr(self, name))

        stated = species.friction or (self.friction if shape == self.shape else None)
        friction = Friction(*stated) if stated else Friction.perrin(shape)
        is_added_sphere = shape.kappa == 1 < self.kappa
        return Population(
            type=number,
            species=number,
            name=species.name,
            count=count,
            shape=shape,
            friction=friction,
            propulsion=modulation.extremes(self._drive_of(species, friction), self.edges)[1],
            torque=setting("torque"),
            tumble=setting("tumble"),
            reverse=setting("reverse"),
            rotational_diffusion=setting("rotational_diffusion"),
            length_spread=_either(
                species.length_spread, 0.0 if is_added_sphere else self.length_spread
            ),
            epsilon=self.epsilon,
            sigma0=self._sigma0_of(shape),
            # Narrower for thin particles, so that a wall holds them as firmly as the paper's.
            wall_sigma0=shape.b
            if self.sigma0 == "width"
            else min(self.sigma0, shape.b / PAPER_SHAPE.b),
        )

    def _sigma0_of(self, shape: Shape) -> float:
        """Narrower for small particles, or they would merge."""
        return (
            shape.b if self.sigma0 == "width" else self.sigma0 * min(1.0, round(shape.diameter, 12))
        )

    @property
    def atom_types(self) -> tuple[Population, ...]:
        """The kinds that LAMMPS sees: a species with a spread of lengths is several."""
        species = self.populations
        spread = sum(bool(kind.length_spread) for kind in species)
        most = min(_LENGTH_CLASSES, (_MAX_ATOM_TYPES - len(species) + spread) // max(1, spread))
        if most < 3:
            raise SettingError(
                f"{spread} species with a length_spread are too many. Use fewer.", "species"
            )
        classes = (each for kind in species for each in kind.length_classes(most))
        return tuple(replace(kind, type=number) for number, kind in enumerate(classes, start=1))

    @property
    def particle_sizes(self) -> Array | None:
        """Each particle's length and width, where they are not those of its species."""
        kinds = self.atom_types
        if len(kinds) == len(self._mixture()):
            return None
        sizes = [(kind.shape.a, kind.shape.b) for kind in kinds]
        return np.repeat(sizes, [kind.count for kind in kinds], axis=0)

    def propulsion_of(self, kind: Population) -> modulation.Varying:
        """A number, a formula or an array. A class of length gets the speed of its species."""
        friction = self.populations[kind.species - 1].friction
        given = self._drive_of(self._mixture()[kind.species - 1], friction)
        return _times(kind.friction.parallel / friction.parallel, given)

    def context(self) -> Context:
        """What the frames of this system know."""
        kinds = self.populations
        return Context(
            shapes={kind.type: kind.shape for kind in kinds},
            default_shape=kinds[0].shape,
            species={kind.type: kind.name for kind in kinds},
            cavity_radius=self.cavity_radius,
            settings=self.model_dump(mode="json"),
            obstacles=self.placed_obstacles,
            barriers=self.placed_barriers,
            passive_types=frozenset(kind.type for kind in kinds if self.propulsion_of(kind) == 0),
        )

    @property
    def interaction(self) -> Body:
        """The body, with the options of its potential."""
        body = BODIES[self.body]
        names = type(self).model_fields.keys() & body.options()
        return body(**{name: getattr(self, name) for name in names})

    def pair_range(self, one: Population, other: Population) -> float:
        """The largest distance at which particles of two atom types repel each other."""
        beyond = REPULSION_RANGE * math.sqrt(one.sigma0 * other.sigma0)
        return self.interaction.reach(one.shape, other.shape) + beyond

    def pair_forces(
        self, one: Population, other: Population, separation: ArrayLike, u: ArrayLike, v: ArrayLike
    ) -> Interaction:
        """`pair_interaction` between particles of two atom types."""
        options = self._potential(math.sqrt(one.sigma0 * other.sigma0))
        return pair_interaction(separation, u, v, one.shape, other.shape, **options)

    def wall_forces(
        self,
        kind: Population,
        distance: ArrayLike,
        normal: ArrayLike,
        u: ArrayLike,
        curvature: ArrayLike = 0.0,
    ) -> WallInteraction:
        """`wall_interaction` for particles of one atom type."""
        options = self._potential(kind.wall_sigma0)
        return wall_interaction(distance, normal, u, kind.shape, curvature=curvature, **options)

    def _potential(self, sigma0: float) -> dict[str, Any]:
        return {"epsilon": self.epsilon, "sigma0": sigma0, **asdict(self.interaction)}

    def _mixture(self) -> tuple[Species, ...]:
        return self.species or _ONE_SPECIES

    def _shapes(self) -> list[Shape]:
        return [species.shape_beside(self.shape, self.kappa) for species in self._mixture()]

    def _drive_of(self, species: Species, friction: Friction) -> modulation.Varying:
        if species.speed is not None:
            return species.speed * friction.parallel
        if species.propulsion is None and self.speed:  # then it is the speed that they share
            return _times(friction.parallel / self._own_friction.parallel, self.propulsion)
        return _either(species.propulsion, self.propulsion)

    def given(self) -> dict[str, Any]:
        if self.units is None:
            return super().given()
        reduced = self.model_dump(exclude_defaults=True, exclude={"units", *self.units.implied})
        return reduced | self.units.given

    def shown(self) -> dict[str, Any]:
        """The values for a table, in the units in which they were given."""
        values = self.model_dump(mode="json", exclude={"units"})
        return laboratory.shown(type(self), values, self.units) if self.units else values

    def describe_units(self) -> str:
        """What laboratory units imply. Without them, nothing."""
        if self.units is None:
            return ""
        friction = self._own_friction
        turning = _either(self.rotational_diffusion, self.temperature / friction.rotational)
        force = PAPER_PROPULSION if isinstance(self.propulsion, str) else self.propulsion
        pe = force / friction.parallel / (self.shape.a * turning) if turning else math.inf
        return f"Pe {pe:.4g}, κ {self.kappa:.4g}, {self.units}"

    def to_reduced(self, value: Any, dimension: Dimension, name: str) -> float:
        """A number that is no setting, but follows the same rules for its unit."""
        if self.units:
            value = Converter(self.units).value(name, value, dimension)
        else:
            laboratory.refuse_stray_unit(name, value)
        try:
            return float(value)
        except ValueError:
            raise SettingError(f"{name} should be a number, but it is {value!r}.", name) from None


def _times(factor: float, drive: modulation.Varying) -> modulation.Varying:
    if factor == 1:
        return drive
    if isinstance(drive, modulation.Pattern):
        return modulation.Pattern.from_array(factor * drive.values)
    return Formula(f"{factor!r}*({drive})") if isinstance(drive, Formula) else factor * drive


def _either(own: _Value | None, inherited: _Value) -> _Value:
    return inherited if own is None else own

"""The declaration of each physical setting. `StatePoint` checks them, and derives the rest."""

import re
from typing import Annotated, Literal

from pydantic import Field

from pyorch.model.bodies import BODIES, PAPER_BODY
from pyorch.model.bodies.rod import DEFAULT_TAPER, MAX_TAPER
from pyorch.model.bodies.spheroid import Contact
from pyorch.model.declaration import (
    DIFFUSIVITY,
    ENERGY,
    FORCE,
    LENGTH,
    PLACES,
    PLAIN,
    UNIFORM,
    Dimension,
    Flag,
)
from pyorch.model.particle import (
    PAPER_KAPPA,
    PAPER_PROPULSION,
)
from pyorch.model.settings.initial import FrameInMemory
from pyorch.model.settings.species import (
    Frictions,
    Kappa,
    Rate,
    Size,
    Species,
    Speed,
    Spread,
    Torque,
)
from pyorch.model.surroundings import modulation
from pyorch.model.surroundings.alignment import AlignSetting, Range
from pyorch.model.surroundings.barriers import BarrierSetting, FreeRegion
from pyorch.model.surroundings.flow import FlowSetting
from pyorch.model.surroundings.geometry import Edges, Force, Walls
from pyorch.model.surroundings.obstacles import Obstacles
from pyorch.model.units import Units
from pyorch.model.validation import Checked

MAX_SPECIES = 16
MAX_PHI = 0.9


def _is_uniform(propulsion: object) -> bool:
    return not re.search(r"(?i)\b(u?[xyz]|theta|θ|array)\b", str(propulsion))


_STEADY = PLAIN.where(lambda value: isinstance(value, int | float))
_UNIFORM_DRIVE = UNIFORM.where(_is_uniform)
_UNIFORM_DRIVES = UNIFORM.where(lambda kinds: all(_is_uniform(k.get("propulsion")) for k in kinds))


class StateFields(Checked):
    pe: Annotated[modulation.Peclet | None, Dimension(), _STEADY, UNIFORM] = Field(
        default=None,
        description="Péclet number v0/(a·D_R). It sets the temperature. It may follow a schedule "
        'of TIME:VALUE pairs, such as "ramp(0:10, 50:100, 100:10)" or "steps(0:10, 50:100)".',
    )
    phi: Annotated[float, PLAIN, PLACES] = Field(
        gt=0,
        le=MAX_PHI,
        description="Packing density: the share of the free area, or in 3D volume, that is filled.",
    )
    kappa: Annotated[Kappa, PLAIN, PLACES] = Field(
        default=PAPER_KAPPA, description="Aspect ratio a/b."
    )
    body: Annotated[Literal[*BODIES], UNIFORM, PLACES] = Field(  # type: ignore[valid-type]
        default=PAPER_BODY, description="Spheroids, or straight rods with round ends."
    )
    length_spread: Annotated[Spread, UNIFORM, PLACES] = Field(
        default=0.0,
        description="Standard deviation over mean of log-normal lengths, at one width and speed.",
    )
    propulsion: Annotated[modulation.Propulsion, FORCE, _STEADY, _UNIFORM_DRIVE] = Field(
        default=PAPER_PROPULSION,
        description="Active force F_A: a number, a schedule, a formula of x, y, z, t, the "
        "orientation and density, or an array over the box. Where it varies, pe refers to a force "
        "of 24.",
    )
    sensing: Annotated[Range | None, LENGTH, UNIFORM] = Field(
        default=None,
        description="The radius within which a particle measures density, the packing fraction "
        "of its neighbours, for the formula of the propulsion.",
    )
    friction: Annotated[Frictions | None, PLAIN] = Field(
        default=None,
        description="Friction along and across the long axis and against turning, instead of "
        "Perrin's.",
    )
    kt: Annotated[modulation.Temperature | None, ENERGY, _STEADY, UNIFORM] = Field(
        default=None, description="The temperature or its schedule, instead of pe."
    )
    rotational_diffusion: Annotated[Rate | None, UNIFORM] = Field(
        default=None, description="D_R, if the turning is not thermal. pe or kt still sets kT."
    )
    box: Annotated[Edges, LENGTH, PLAIN, PLACES] = Field(
        default=64.0, description="The edge of a square or cube, or edges such as 96x24."
    )
    dimension: Annotated[int, UNIFORM, PLACES] = Field(default=2, ge=2, le=3, description="2 or 3.")
    species: Annotated[
        tuple[Species, ...], Flag("NAME:KEY=VALUE,...", repeated=True), _UNIFORM_DRIVES, PLACES
    ] = Field(
        default=(),
        max_length=MAX_SPECIES,
        description="The components of a mixture, each with a flag of its own. Their keys are "
        f"{', '.join(list(Species.model_fields)[1:])}.",
    )
    walls: Annotated[Walls, PLACES] = Field(
        default=None,
        description="Flat walls across these axes, such as y or xy; or a round cavity whose "
        "diameter is the box.",
    )
    force: Annotated[Force, FORCE, UNIFORM] = Field(
        default=None, description="Constant external force on every particle."
    )
    torque: Annotated[Torque, UNIFORM] = Field(
        default=0.0, description="Constant active torque about z."
    )
    tumble: Annotated[Rate, UNIFORM] = Field(
        default=0.0, description="Rate of turns to a new, random direction."
    )
    reverse: Annotated[Rate, UNIFORM] = Field(
        default=0.0, description="Rate of reversals of the direction."
    )
    flow: FlowSetting = Field(
        default=None,
        description='A flow that carries and turns the particles: formulas such as "3*y; 0", or '
        "between walls couette:rate=G or poiseuille:speed=U.",
    )
    align: Annotated[AlignSetting, UNIFORM] = Field(
        default=None, description="An aligning torque from each neighbour within a range."
    )
    epsilon: Annotated[float, ENERGY, UNIFORM] = Field(
        default=1.0, ge=1e-3, le=1000, description="Strength of the repulsion, also from walls."
    )
    sigma0: Annotated[
        Annotated[float, Field(ge=0.005, le=5)] | Literal["width"], LENGTH, UNIFORM
    ] = Field(default=1.0, description="Width of the repulsion, or the particles' own width.")
    taper: Annotated[float, UNIFORM] = Field(
        default=DEFAULT_TAPER,
        ge=0,
        le=MAX_TAPER,
        description="How much thinner a rod's tips are. 0 needs a far smaller step.",
    )
    contact: Annotated[Contact, PLAIN, PLACES] = Field(
        default="gaussian",
        description="With additive, spheroids of unlike size touch where their surfaces do.",
    )
    obstacles: Annotated[Obstacles, LENGTH, PLACES] = Field(
        default=None,
        description='Fixed round obstacles: places "X,Y,RADIUS; …", a file of such rows, or a '
        "lattice such as square:spacing=8,radius=2 or hexagonal:spacing=8,radius=2.",
    )
    barriers: Annotated[BarrierSetting, PLACES] = Field(
        default=None,
        description='Thin walls along lines in the plane: points "X,Y X,Y …; X,Y …", or a file '
        "with a row x, y for each point and an empty row between two barriers.",
    )
    free_region: Annotated[FreeRegion, PLACES] = Field(
        default="outside",
        description="Where particles start, and what phi refers to: outside or inside the closed "
        "barriers, all of the box, or all that can be reached from a point.",
    )
    initial: Annotated[
        FrameInMemory | str | None, Flag("SOURCE|aligned|slab", shown_default="random"), PLAIN
    ] = Field(
        default=None,
        description="The start: a run directory or any file that pyorch reads; all particles "
        "aligned; or a dense slab. In Python also a Frame, or (positions, orientations).",
    )
    initial_frame: Annotated[int, PLAIN] = Field(
        default=-1, description="Which frame of that source, counted from 0; -1 is the last."
    )
    length: Annotated[Size | None, Flag("LENGTH"), PLAIN, PLACES] = Field(
        default=None,
        description="The particles' length, such as 3um. With it and a speed, all lengths, times "
        "and rates take laboratory units.",
    )
    width: Annotated[Size | None, Flag("LENGTH"), PLAIN, PLACES] = Field(
        default=None, description="Their width, such as 0.8um, instead of kappa."
    )
    speed: Annotated[Speed | None, Flag("SPEED"), PLAIN] = Field(
        default=None, description="Their free speed, such as 18um/s, instead of propulsion."
    )
    diffusion: Annotated[float | None, Flag("DIFFUSIVITY"), DIFFUSIVITY, PLAIN] = Field(
        default=None,
        ge=0,
        description="Their translational diffusion, such as 0.2um^2/s, instead of pe or kt.",
    )
    units: Annotated[Units | None, Flag(hidden=True), PLAIN] = None

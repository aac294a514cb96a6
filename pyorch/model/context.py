"""What is known about a set of frames beyond their coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.model.bodies import PAPER_BODY
from pyorch.model.particle import ASSUMED_SHAPE, AssumedShape, Shape, mean_shape, spheroid_measure
from pyorch.model.view import View


@dataclass(frozen=True, eq=False, repr=False)
class RoundObstacles:
    """Fixed discs or spheres."""

    centres: NDArray[np.float64]  # (M, 3)
    radii: NDArray[np.float64]  # (M,)
    filled: float | None = None  # the area or volume they take, if they overlap or cross a wall

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RoundObstacles)
            and np.array_equal(self.centres, other.centres)
            and np.array_equal(self.radii, other.radii)
        )

    def __repr__(self) -> str:
        return f"<{len(self.radii):,} round obstacles>"

    def measure(self, dimension: int) -> float:
        """The area or volume that they fill together."""
        if self.filled is not None:
            return self.filled
        return float(np.sum(spheroid_measure(2 * self.radii, 2 * self.radii, dimension)))

    def scaled(self, factor: float, dimension: int) -> "RoundObstacles":
        filled = self.filled and self.filled * factor**dimension
        return RoundObstacles(self.centres * factor, self.radii * factor, filled)


@dataclass(frozen=True, repr=False)
class Context:
    """What a source knows beyond its frames. Every frame carries it.

    Attributes:
        shapes: By particle type. Where particles have sizes of their own, the mean of each type.
        default_shape: Of the other types. If it is left out, the paper's particle is assumed, and
            analyses say so.
        species: Names by particle type.
        cavity_radius: Of a round wall about the centre of the box.
        settings: How the frames were made and read, ready for JSON. Results store them.
        has_head: False if orientations are axes whose sign means nothing.
        obstacles: Fixed discs or spheres between the particles.
        field_of_view: True if the open faces of the box are the edges of a picture, not walls.
        exact_paths: True if pyorch itself recorded the ids and boundary crossings.
        length_unit: Its name, if the source gives one. Values are never converted.
        time_unit: Likewise.
        assumptions: What the reader had to assume: a sentence for each topic.
        body: The outline of all particles: "spheroid" or "rod". By default that of the shapes.
        view: The outline of a field of view that is not a rectangle.
        barriers: Walls along lines: their `polylines`, and the area `blocked` by them.
        passive_types: The particle types that are known to have no propulsion.
    """

    shapes: Mapping[int, Shape] = field(default_factory=dict)
    default_shape: Shape = ASSUMED_SHAPE
    species: Mapping[int, str] = field(default_factory=dict)
    cavity_radius: float | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    has_head: bool = True
    obstacles: RoundObstacles | None = None
    field_of_view: bool = False
    exact_paths: bool = False
    length_unit: str | None = None
    time_unit: str | None = None
    assumptions: Mapping[str, str] = field(default_factory=dict)
    body: str = ""
    view: View | None = None
    barriers: Any = None
    passive_types: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        """All shapes get the one body, so that changing either cannot leave the other behind."""
        bodies = {shape.body for shape in (*self.shapes.values(), self.default_shape)}
        body = self.body or min(bodies - {PAPER_BODY}, default=PAPER_BODY)
        object.__setattr__(self, "body", body)
        if bodies != {body}:
            shapes = {kind: replace(shape, body=body) for kind, shape in self.shapes.items()}
            object.__setattr__(self, "shapes", shapes)
            object.__setattr__(self, "default_shape", replace(self.default_shape, body=body))

    def __repr__(self) -> str:
        shapes = list(self.shapes.values()) or [self.default_shape]
        traits = {
            f"shape {shapes[0]}" if len(shapes) == 1 else f"{len(shapes):,} shapes": True,
            "no head": not self.has_head,
            "cavity": self.cavity_radius is not None,
            "obstacles": self.obstacles is not None,
            "barriers": self.barriers is not None,
            "field of view": self.field_of_view,
        }
        return f"<Context: {', '.join(trait for trait, holds in traits.items() if holds)}>"

    def shape_of(self, particle_type: int) -> Shape:
        return self.shapes.get(particle_type, self.default_shape)

    def states_shape_of(self, particle_type: int) -> bool:
        return not isinstance(self.shape_of(particle_type), AssumedShape)

    @property
    def typical_shape(self) -> Shape:
        """The mean over the types. `Frame.typical_shape` is the mean over the particles."""
        shapes = list(self.shapes.values()) or [self.default_shape]
        return mean_shape([shape.a for shape in shapes], [shape.b for shape in shapes], self.body)

    def scaled(self, factor: float, dimension: int, unit: str | None) -> "Context":
        """With every length multiplied by `factor`, and then in `unit`."""
        return replace(
            self,
            shapes={kind: shape.scaled(factor) for kind, shape in self.shapes.items()},
            default_shape=self.default_shape.scaled(factor),
            cavity_radius=self.cavity_radius and self.cavity_radius * factor,
            obstacles=self.obstacles and self.obstacles.scaled(factor, dimension),
            view=self.view and self.view.scaled(factor),
            barriers=self.barriers and self.barriers.scaled(factor),
            length_unit=unit,
        )

"""One configuration, and what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array, Box
from pyorch.model.context import Context, RoundObstacles
from pyorch.model.particle import Shape, mean_shape, spheroid_measure

__all__ = ["Context", "Frame", "RoundObstacles"]

PER_PARTICLE = ("ids", "types", "positions", "orientations", "unwrapped", "sizes")


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """Particles sorted by id, in the source's own coordinates. Vectors have three components.

    Attributes:
        positions: They may lie outside a periodic box.
        orientations: Unit vectors, or zero where the source has none for a particle.
        unwrapped: The positions across periodic boundaries, as the source claims them.
        context: Shapes, species, walls and settings.
        sizes: Each particle's length and width, if they are not those of its type.
        values: Further numbers of the whole frame, by name, such as a pressure.
    """

    step: int
    ids: NDArray[np.int64]
    positions: Array
    orientations: Array | None
    box: Box
    types: NDArray[np.int64]
    dimension: int = 2
    time: float | None = None
    unwrapped: Array | None = None
    energy_per_particle: float | None = None
    context: Context = field(default_factory=Context)
    sizes: Array | None = None
    values: Mapping[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        time = "" if self.time is None else f", time {self.time:g}"
        edges = " × ".join(f"{length:g}" for length in self.box.lengths[: self.dimension])
        return f"<Frame at step {self.step}{time}: {self.count:,} particles in {edges}>"

    @property
    def count(self) -> int:
        return len(self.ids)

    @property
    def lengths(self) -> Array:
        """The full length of each particle."""
        return self._axes[0]

    @property
    def widths(self) -> Array:
        """The full width of each particle."""
        return self._axes[1]

    @cached_property
    def typical_shape(self) -> Shape:
        """The mean length and width: the scale for whatever must not depend on the unit."""
        return mean_shape(*self._axes) if self.count else self.context.typical_shape

    @property
    def particle_measures(self) -> Array:
        """Each particle's area in two dimensions, its volume in three."""
        return spheroid_measure(self.lengths, self.widths, self.dimension)

    @property
    def accessible_measure(self) -> float:
        """The area or volume inside the walls and outside the obstacles."""
        radius, obstacles = self.context.cavity_radius, self.context.obstacles
        inside = self.box.measure(self.dimension)
        if radius is not None:
            inside = spheroid_measure(2 * radius, 2 * radius, self.dimension)
        return inside - (obstacles.measure(self.dimension) if obstacles else 0)

    @property
    def phi(self) -> float:
        """The packing density."""
        return float(self.particle_measures.sum()) / self.accessible_measure

    @property
    def is_confined(self) -> bool:
        """Whether the system ends somewhere: at a wall, or at the edge of a field of view."""
        is_periodic = all(self.box.periodic[: self.dimension])
        return self.context.cavity_radius is not None or not is_periodic

    @property
    def assumptions(self) -> dict[str, str]:
        """What was assumed and not stated: a sentence for each topic."""
        context = self.context
        kinds = [] if self.sizes is not None else self._kinds.tolist()
        unknown = [kind for kind in kinds if not context.states_shape_of(kind)]
        if not unknown:
            return dict(context.assumptions)
        shape = context.shape_of(unknown[0])
        whose = "the particles" if unknown == kinds else f"type {', '.join(map(str, unknown[:9]))}"
        note = (
            f"The source does not state the shape of {whose}, so the paper's is assumed: "
            f"{shape.a:.4g} long and {shape.b:.4g} wide. Give --shape LENGTHxWIDTH or --kappa."
        )
        return {"shape": note, **context.assumptions}

    def with_context(self, context: Context | None) -> "Frame":
        """The same particles under another context. None changes nothing."""
        if context is None or context is self.context:
            return self
        return replace(self, context=context)

    def select(self, mask: NDArray[np.bool_]) -> "Frame":
        """Some of the particles. The energy belongs to all, and is dropped with any of them."""
        if mask.all():
            return self
        arrays = {name: getattr(self, name) for name in PER_PARTICLE}
        kept = {name: array[mask] for name, array in arrays.items() if array is not None}
        return replace(self, energy_per_particle=None, **kept)

    @cached_property
    def _kinds(self) -> NDArray[np.int64]:
        is_uniform = self.count and self.types.min() == self.types.max()
        return self.types[:1] if is_uniform else np.unique(self.types)

    @cached_property
    def _axes(self) -> Array:
        if self.sizes is not None:
            return np.ascontiguousarray(self.sizes.T, float)
        shapes = [self.context.shape_of(kind) for kind in self._kinds.tolist()]
        by_kind = np.array([[shape.a for shape in shapes], [shape.b for shape in shapes]], float)
        return by_kind.take(np.searchsorted(self._kinds, self.types), axis=1)

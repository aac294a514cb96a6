"""One configuration, and what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyorch.model.bodies import body_named
from pyorch.model.bodies.base import Sizes
from pyorch.model.box import Array, Box
from pyorch.model.context import Context, RoundObstacles
from pyorch.model.particle import Shape, mean_shape, spheroid_measure

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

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
        if not self.count:
            return self.context.typical_shape
        return mean_shape(self.lengths, self.widths, self.context.body)

    @property
    def straight_lengths(self) -> Array:
        """Of each particle's part with parallel sides. The rest is two halves of a spheroid."""
        return np.asarray(body_named(self.context.body).straight_length(Sizes(*self._axes)))

    def outlines(self, points: int = 32) -> Array:
        """Closed polygons (particles, points, 2) about the centres, with the long axes along x."""
        return body_named(self.context.body).outline(Sizes(*self._axes), points)

    @property
    def particle_measures(self) -> Array:
        """Each particle's area in two dimensions, its volume in three."""
        return np.asarray(body_named(self.context.body).measure(Sizes(*self._axes), self.dimension))

    @property
    def accessible_measure(self) -> float:
        """The area or volume inside the walls or the view, and outside obstacles and barriers."""
        context, dimension = self.context, self.dimension
        height = float(self.box.lengths[2]) if dimension == 3 else 1.0
        inside = self.box.measure(dimension)
        if context.view is not None:
            inside = context.view.area * height
        elif (radius := context.cavity_radius) is not None:
            inside = spheroid_measure(2 * radius, 2 * radius, dimension)
        if context.barriers is not None:
            inside -= context.barriers.blocked * height
        return inside - (context.obstacles.measure(dimension) if context.obstacles else 0)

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

    def scaled(self, factor: float, context: Context) -> "Frame":
        """With every length multiplied by `factor`. `context` is the one scaled alike."""
        arrays = {name: getattr(self, name) for name in ("positions", "unwrapped", "sizes")}
        scaled = {name: array * factor for name, array in arrays.items() if array is not None}
        box = Box(self.box.origin * factor, self.box.vectors * factor, self.box.periodic)
        return replace(self, box=box, context=context, **scaled)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each particle, indexed by its id: type, x, y, ux, uy, length, width and so on.

        Its `attrs` hold the step, the time and the units.
        """
        import pandas as pd

        axes = "xyz"[: self.dimension]
        columns: dict[str, Any] = {"type": self.types}
        if names := self.context.species:
            columns["species"] = [names.get(kind, str(kind)) for kind in self.types.tolist()]
        vectors = {"{}": self.positions, "u{}": self.orientations, "{}u": self.unwrapped}
        for name, array in vectors.items():
            if array is not None:
                columns |= {name.format(axis): array[:, k] for k, axis in enumerate(axes)}
        columns |= {"length": self.lengths, "width": self.widths}
        table = pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))
        table.attrs = self._attributes()
        return table

    def to_dataset(self) -> "xr.Dataset":
        """The same arrays over the dimensions `id` and `axis`, with the edges of the box."""
        import xarray as xr

        dimension = self.dimension
        vectors = {
            "position": self.positions,
            "orientation": self.orientations,
            "unwrapped": self.unwrapped,
        }
        variables: dict[str, Any] = {
            name: (("id", "axis"), array[:, :dimension])
            for name, array in vectors.items()
            if array is not None
        }
        numbers = {"type": self.types, "length": self.lengths, "width": self.widths}
        variables |= {name: ("id", array) for name, array in numbers.items()}
        variables["box"] = ("axis", self.box.lengths[:dimension])
        coordinates = {"id": self.ids, "axis": list("xyz"[:dimension])}
        return xr.Dataset(variables, coordinates, self._attributes())

    def _attributes(self) -> dict[str, Any]:
        context = self.context
        known = {"step": self.step, "time": self.time, "body": context.body, **self.values}
        known |= {"length_unit": context.length_unit, "time_unit": context.time_unit}
        return {name: value for name, value in known.items() if value is not None}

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

"""Density, polarisation and nematic order as smooth fields on a grid.

Each particle is spread by a bump that is confocal with it and integrates to its area or volume.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.neighbours import enclosing_box, lattice_rows, require_few_images
from pyorch.analysis.guards import require_finite, require_orientations, require_positive
from pyorch.analysis.results import LENGTH, labelled
from pyorch.analysis.selection import Species, select_species, unknown_species
from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import PAPER_SHAPE, Shape

if TYPE_CHECKING:
    import xarray as xr

# d·(1 + r_c), with the paper's r_c = 5 + a/(2d).
PAPER_REACH = 6 * PAPER_SHAPE.focal_distance + PAPER_SHAPE.a / 2
MOST_GRID_POINTS = 2_000_000_000
MOST_FIELD_POINTS = 50_000_000  # where the fields are kept, not just averaged
_POINTS_PER_REACH = {2: 10, 3: 6}
_POINTS_PER_SLAB = 2**20


def default_reach(context: Context) -> float:
    """The paper's reach, scaled by the largest particle's size, and at least its length.

    The paper's own formula shrinks to nothing as the particle becomes round.
    """
    shapes = list(context.shapes.values()) or [context.default_shape]
    return max(max(PAPER_REACH * (s.a * s.b**2) ** (1 / 3), s.a) for s in shapes)


@cache
def _weight(shape: Shape, reach: float, dimension: int) -> tuple[float, float, float]:
    """Focal distance, reach and the height that makes the integral the particle's measure."""
    if reach <= shape.a / 2:
        raise PyorchError(
            f"The reach {reach:g} is measured from a particle's centre, and must exceed half its "
            f"length, {shape.a / 2:g}."
        )
    focal = shape.focal_distance
    # By parts: the measure inside each level of the weight, times the weight's drop there.
    t = (np.arange(4000) + 0.5) / 4000
    drop = np.exp(-1 / (1 - t**2)) * 2 * t / (1 - t**2) ** 2
    major = focal + t * (reach - focal)
    minor = np.sqrt(major**2 - focal**2)
    inside = math.pi * major * minor * (1 if dimension == 2 else 4 / 3 * minor)
    return focal, reach, shape.measure(dimension) / float(np.mean(inside * drop))


class Smoothing:
    """How far particles are spread, and how finely the result is sampled."""

    def __init__(self, context: Context, reach: float | None, spacing: float | None) -> None:
        self.context = context
        self.reach = default_reach(context) if reach is None else reach
        require_positive(self.reach, "The reach")
        if spacing is not None and not self.reach / 1000 <= spacing <= self.reach / 2:
            raise PyorchError(
                f"The grid spacing must be between {self.reach / 1000:.3g} and "
                f"{self.reach / 2:.3g} to suit the reach {self.reach:.3g}, not {spacing}."
            )
        self._spacing = spacing

    def spacing(self, dimension: int) -> float:
        return self._spacing or self.reach / _POINTS_PER_REACH[dimension]

    def grid(self, frame: Frame, most_points: int = MOST_GRID_POINTS) -> tuple[Box, list[int]]:
        """One cell of the grid, and the number of points along x, y and z."""
        require_finite(frame)
        require_few_images(frame, self.reach, "The reach")
        box = enclosing_box(frame, margin=self.reach)
        points = np.ceil(np.linalg.norm(box.vectors, axis=1) / self.spacing(frame.dimension))
        points[frame.dimension :] = 1
        if points.prod() > most_points or points[: frame.dimension - 1].prod() > MOST_FIELD_POINTS:
            raise PyorchError(
                f"The grid at step {frame.step} would have {points.prod():.3g} points; the limit "
                f"is {most_points:,}. Use a larger spacing or reach."
            )
        return Box(box.origin, box.vectors / points[:, None]), [int(n) for n in points]

    def slabs(self, frame: Frame, cell: Box, points: list[int]) -> Iterator[NDArray[np.float32]]:
        """The fields as (channel, y, x) or (channel, z, y, x), in slabs that bound the memory.

        The channels are the density, then P, then components of Q whose norm is S.
        """
        dimension = frame.dimension
        orientations = require_orientations(frame, "The order fields")
        groups = []
        for particle_type in np.unique(frame.types):
            members = frame.types == particle_type
            weight = _weight(self.context.shape_of(int(particle_type)), self.reach, dimension)
            groups.append((frame.positions[members], orientations[members], dimension, weight))
        layer = (points[1] if dimension == 3 else 1, _analysis.channel_count(dimension), points[0])
        layers, thickness = points[dimension - 1], 1 + _POINTS_PER_SLAB // (layer[0] * layer[2])
        for first in range(0, layers, thickness):
            slab = np.zeros((min(thickness, layers - first), *layer), dtype=np.float32)
            for group in groups:
                _analysis.add_weights(*group, lattice_rows(cell), points, first, slab)
            yield np.moveaxis(slab if dimension == 3 else slab[:, 0], -2, 0)


def magnitude(components: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.sqrt(np.einsum("c...,c...->...", components, components))


def order_fields(
    frame: Frame,
    context: Context | None = None,
    *,
    reach: float | None = None,
    spacing: float | None = None,
    species: Species | None = None,
) -> "xr.Dataset":
    """The fields of one frame on a grid: `density` (local packing fraction), `P` and `S`.

    In two dimensions `Q` holds the real and imaginary part of Σ f·exp(2iφ), whose norm is S.
    `context` is the trajectory's, which knows the shapes; the default is the paper's particle.
    `reach` and `spacing` are as in `order_parameters`.
    """
    import xarray as xr

    context = context or Context()
    smoothing = Smoothing(context, reach, spacing)
    chosen = select_species(frame, context, species)
    if species is not None and not len(chosen.ids):
        raise unknown_species(frame, context, species)
    cell, points = smoothing.grid(frame, MOST_FIELD_POINTS)
    values = np.concatenate(list(smoothing.slabs(chosen, cell, points)), axis=1)

    dimension = frame.dimension
    names = list("xyz"[:dimension])
    axes = tuple(reversed(names))
    vector_axes = ("component", *axes)
    variables = {
        "density": (axes, values[0]),
        "P": (vector_axes, values[1 : 1 + dimension]),
        "S": (axes, magnitude(values[1 + dimension :])),
    }
    if dimension == 2:
        variables["Q"] = (vector_axes, values[3:])
    indices = np.indices(values.shape[1:], dtype=np.int32)[::-1]
    position = np.einsum("a...,ac->c...", indices, cell.vectors[:dimension, :dimension])
    position.T[...] += cell.origin[:dimension]
    lines = {
        name: cell.origin[axis] + cell.lengths[axis] * np.arange(points[axis])
        for axis, name in enumerate(names)
    }
    fields = xr.Dataset(
        variables, {**lines, "component": names, "position": (vector_axes, position)}
    )
    settings = {
        "step": frame.step,
        "reach": smoothing.reach,
        "spacing": smoothing.spacing(dimension),
        "species": species,
        "source": dict(context.settings),
    }
    return labelled(fields, "order_fields", dict.fromkeys([*names, "position"], LENGTH), settings)

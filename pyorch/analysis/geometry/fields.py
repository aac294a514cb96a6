"""Density, polarisation and nematic order as smooth fields on a grid.

Each particle is spread by a bump that is confocal with it and integrates to its area or volume.
"""

import warnings
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]
from pyorch.analysis.geometry.neighbours import lattice_rows, require_few_images
from pyorch.analysis.guards import require_finite, require_orientations, require_positive
from pyorch.analysis.results import LENGTH, labelled
from pyorch.analysis.selection import SpeciesKey, diameter_of, require_species, shapes_in
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.box import Array, Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import PAPER_SHAPE, Shape, spheroid_measure

if TYPE_CHECKING:
    import xarray as xr

# d·(1 + r_c), with the paper's r_c = 5 + a/(2d).
PAPER_REACH = 6 * PAPER_SHAPE.focal_distance + PAPER_SHAPE.a / 2
MOST_GRID_POINTS = 2_000_000_000
MOST_FIELD_POINTS = 50_000_000  # where the fields are kept, not just averaged
_POINTS_PER_REACH = {2: 10, 3: 6}
_POINTS_PER_SLAB = 2**20


def reach_of(shape: Shape) -> float:
    """The paper's reach, scaled by the particle's size, and at least its length.

    The paper's own formula shrinks to nothing as the particle becomes round.
    """
    return max(PAPER_REACH * diameter_of(shape), shape.a)


def default_reach(frame: Frame) -> float:
    return max(*map(reach_of, shapes_in(frame)), float(frame.lengths.max(initial=0)))


@cache
def _weight_integrals(dimension: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Focal distances, and the integrals of the weights of reach 1 and height 1 that have them."""
    focal = np.linspace(0, 1, 1025)[:, None] ** 2
    # By parts: the measure inside each level of the weight, times the weight's drop there.
    t, share = np.polynomial.legendre.leggauss(64)
    t, share = (t + 1) / 2, share / 2
    drop = np.exp(-1 / (1 - t**2)) * 2 * t / (1 - t**2) ** 2
    major = focal + t * (1 - focal)
    minor = np.sqrt(np.maximum(major**2 - focal**2, 0))
    return focal[:, 0], spheroid_measure(2 * major, 2 * minor, dimension) @ (drop * share)


def _weights(frame: Frame, reach: float) -> NDArray[np.float64]:
    """Each particle's focal distance, reach, and the height that integrates to its measure."""
    if reach <= (half := frame.lengths.max(initial=0) / 2):
        raise PyorchError(
            f"The reach {reach:g} is measured from a particle's centre, and must exceed half its "
            f"length, {half:g}."
        )
    focal = np.sqrt(frame.lengths**2 - frame.widths**2) / 2
    integrals = np.interp(focal / reach, *_weight_integrals(frame.dimension))
    heights = frame.particle_measures / reach**frame.dimension / integrals
    return np.column_stack([focal, np.full(frame.count, reach), heights])


def weight_levels(
    lengths: Array, widths: Array, measures: Array, reach: float, dimension: int
) -> tuple[Array, Array]:
    """The values that each particle's weight takes, and the area or volume that has each."""
    focal, t = np.sqrt(lengths**2 - widths**2)[:, None] / 2, np.linspace(0, 1, 49)
    major = focal + t * (reach - focal)
    spaces = np.diff(spheroid_measure(2 * major, 2 * np.sqrt(major**2 - focal**2), dimension))
    bump = np.exp(-1 / (1 - ((t[1:] + t[:-1]) / 2) ** 2))
    return np.outer(measures / (spaces @ bump), bump), spaces


class Smoothing:
    """How far particles are spread, and how finely the result is sampled."""

    def __init__(self, reach: float, spacing: float | None) -> None:
        require_positive(reach, "The reach")
        if spacing is not None and not reach / 1000 <= spacing <= reach / 2:
            raise PyorchError(
                f"The grid spacing must be between {reach / 1000:.3g} and "
                f"{reach / 2:.3g} to suit the reach {reach:.3g}, not {spacing}."
            )
        self.reach, self._spacing = reach, spacing

    def spacing(self, dimension: int) -> float:
        return self._spacing or self.reach / _POINTS_PER_REACH[dimension]

    def grid(self, frame: Frame, most_points: int = MOST_GRID_POINTS) -> tuple[Box, list[int]]:
        """One cell of the grid, and the number of points along x, y and z."""
        require_finite(frame)
        require_few_images(frame, self.reach, "The reach")
        box = frame.box.enclosing(frame.positions, self.reach, frame.dimension)
        steps = np.linalg.norm(box.vectors, axis=1) / self.spacing(frame.dimension)
        points = np.ceil(steps * (1 - 1e-12))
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
        positions = np.ascontiguousarray(frame.positions, dtype=np.float64)
        weights = _weights(frame, self.reach)
        layer = (points[1] if dimension == 3 else 1, _analysis.channel_count(dimension), points[0])
        layers, thickness = points[dimension - 1], 1 + _POINTS_PER_SLAB // (layer[0] * layer[2])
        nearby = self._particles_by_slab(frame, cell, layers, thickness)
        for first, near in zip(range(0, layers, thickness), nearby, strict=True):
            slab = np.zeros((min(thickness, layers - first), *layer), dtype=np.float32)
            particles = (positions[near], orientations[near], dimension, weights[near])
            _analysis.add_weights(*particles, lattice_rows(cell), points, first, slab)
            yield np.moveaxis(slab if dimension == 3 else slab[:, 0], -2, 0)

    def _particles_by_slab(
        self, frame: Frame, cell: Box, layers: int, thickness: int
    ) -> Iterator[slice | NDArray[np.intp]]:
        """Those that can reach each slab. Offering all of them to every slab would cost N²."""
        dimension = frame.dimension
        margin = self.reach / cell.widths(dimension)[-1] + 1  # in layers
        if thickness + 2 * margin >= layers:
            yield from (slice(None) for _ in range(0, layers, thickness))
            return
        heights = cell.fractional(frame.positions[:, :dimension])[:, -1] % layers
        order = np.argsort(heights)
        with_images = (heights[order] + layers * np.arange(-1, 2)[:, None]).ravel()
        for first in range(0, layers, thickness):
            low, high = np.searchsorted(with_images, [first - margin, first + thickness + margin])
            # In their own order, so that the sums are rounded as in a single slab.
            yield np.sort(order.take(np.arange(low, high), mode="wrap"))

    def whole(self, frame: Frame) -> tuple[Box, NDArray[np.float32]]:
        """One cell of the grid, and all the slabs as one array. P is NaN without heads."""
        cell, points = self.grid(frame, MOST_FIELD_POINTS)
        values = np.concatenate(list(self.slabs(frame, cell, points)), axis=1)
        if not frame.context.has_head:
            values[1 : 1 + frame.dimension] = np.nan
        return cell, values


def node_positions(cell: Box, shape: tuple[int, ...], first_layer: int = 0) -> NDArray[np.float64]:
    """Where the points of a slab of this shape are. The last axis holds x, y and perhaps z."""
    indices = np.indices(shape, dtype=np.int32)
    indices[0] += first_layer
    return cell.cartesian(np.moveaxis(indices[::-1], 0, -1))


def magnitude(components: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.sqrt(np.einsum("c...,c...->...", components, components))


def global_order(
    orientations: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """Polar and nematic order of unit vectors (N, dimension), with weights that add up to 1."""
    dimension = orientations.shape[1]
    largest = np.linalg.eigvalsh((orientations.T * weights) @ orientations)[-1]
    nematic = max(0.0, float(dimension * largest - 1) / (dimension - 1))
    return float(np.linalg.norm(weights @ orientations)), nematic


def order_fields(
    frame: Frame,
    context: Context | None = None,
    *,
    reach: float | None = None,
    spacing: float | None = None,
    species: SpeciesKey | None = None,
) -> "xr.Dataset":
    """The fields of one frame on a grid: `density` (local packing fraction), `P` and `S`.

    In two dimensions `Q` holds the real and imaginary part of Σ f·exp(2iφ), whose norm is S.
    Rods without a head have no `P`, which is then NaN. `context` replaces the frame's own.
    `reach` and `spacing` are as in `order_parameters`.
    """
    import xarray as xr

    frame = frame.with_context(context)
    smoothing = Smoothing(default_reach(frame) if reach is None else reach, spacing)
    chosen = require_species(frame, species)
    cell, values = smoothing.whole(chosen)
    points = values.shape[:0:-1]
    if "shape" in chosen.assumptions:
        warnings.warn(chosen.assumptions["shape"], PyorchWarning, stacklevel=2)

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
    position = np.moveaxis(node_positions(cell, values.shape[1:]), -1, 0)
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
        "source": dict(frame.context.settings),
    }
    units = dict.fromkeys([*names, "position"], frame.context.length_unit or LENGTH)
    return labelled(fields, "order_fields", units, settings)

"""Topological defects: points about which the nematic or the polar field winds."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pyorch.analysis.framewise import ChosenFrames, moment
from pyorch.analysis.geometry.contact import full_axes
from pyorch.analysis.geometry.fields import order_fields
from pyorch.analysis.geometry.graphs import connected_groups
from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.analysis.guards import accessible_measure, require_dimension
from pyorch.analysis.periodic import fractional, nearest_image, wrapped
from pyorch.analysis.results import LENGTH
from pyorch.analysis.selection import FrameRange, Species
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame

# The field's name, its variable in `order_fields`, and the charge of one turn of its phase.
_FIELDS = (("nematic", "Q", 0.5), ("polar", "P", 1.0))
# Below this fraction of the density a field is rounding noise, as P is in a perfect nematic.
_NO_DIRECTION = 1e-5


class Defects(NamedTuple):
    """The tables that `find_defects` returns."""

    frames: pd.DataFrame  # a row a frame
    defects: pd.DataFrame  # a row a defect


def find_defects(
    source: Any,
    *,
    min_density: float | None = None,
    reach: float | None = None,
    spacing: float | None = None,
    species: Species | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> Defects:
    """Find the defects of the nematic field Q and the polar field P of a 2D system.

    Regions whose local packing fraction is below `min_density` (default: half the mean) count as
    empty and are left out. `reach` and `spacing` are those of `order_fields`. Returns two tables:
    `frames` (numbers, total charges and densities in each frame) and `defects` (field, position
    and charge of each).
    """
    chosen = ChosenFrames(source, species, FrameRange(start, stop, stride))
    context = chosen.context
    rows, listed = [], []
    for frame in chosen:
        require_dimension(frame, 2, "The defect search")
        fields = order_fields(frame, context, reach=reach, spacing=spacing)
        defects, summary = locate_defects(fields, frame, context, min_density)
        rows.append(moment(frame) | summary)
        listed.append(pd.DataFrame({**moment(frame), **defects}))

    options = {"min_density": min_density, "reach": reach, "spacing": spacing}
    units = {"x": LENGTH, "y": LENGTH, "filled_area": f"{LENGTH}^2"}
    units |= {f"{name}_defect_density": f"{LENGTH}^-2" for name, _, _ in _FIELDS}
    return Defects(
        chosen.labelled(pd.DataFrame(rows), "defects", units, **options),
        chosen.labelled(pd.concat(listed, ignore_index=True), "defect_list", units, **options),
    )


def locate_defects(
    fields: xr.Dataset, frame: Frame, context: Context, min_density: float | None = None
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The defects in one frame's `order_fields`, and that frame's scalars."""
    nodes = fields["position"].to_numpy()[:2]
    if min(nodes.shape[1:]) < 3:
        raise PyorchError("The defect search needs three grid lines each way. Lower the spacing.")
    edges = np.array([nodes[:, 0, 1] - nodes[:, 0, 0], nodes[:, 1, 0] - nodes[:, 0, 0]])
    density = fields["density"].to_numpy()
    filled = _corners(density >= filled_threshold(frame, context, min_density)).all(axis=0)
    filled &= _inside_walls(np.moveaxis(nodes, 0, -1) + edges.sum(axis=0) / 2, frame, context)
    # The last cell of an open axis would join its two ends.
    filled[:, -1] &= frame.box.periodic[0]
    filled[-1, :] &= frame.box.periodic[1]
    area = float(filled.sum() * abs(np.linalg.det(edges)))

    tables, summary = [], {"filled_area": area}
    for name, variable, charge_per_turn in _FIELDS:
        real, imaginary = fields[variable].to_numpy().astype(float)
        field = real + 1j * imaginary
        directed = _corners(np.abs(field) > _NO_DIRECTION * density).any(axis=0)
        turns = _winding_numbers(field)
        row, column = np.nonzero(filled & directed & (turns != 0))
        points = nodes[:, row, column].T + _zero_in_cell(_corners(field)[:, row, column]) @ edges
        points, total = _merge_adjacent(points, turns[row, column], frame, edges)
        charge = total * charge_per_turn
        x, y = points.T
        tables.append(pd.DataFrame({"field": name, "x": x, "y": y, "charge": charge}))
        summary |= {
            f"{name}_defects": len(charge),
            f"{name}_charge": float(charge.sum()),
            f"{name}_defect_density": len(charge) / area if area else math.nan,
        }
    return pd.concat(tables, ignore_index=True), summary


def filled_threshold(frame: Frame, context: Context, min_density: float | None = None) -> float:
    """The local packing fraction below which a region counts as empty."""
    if min_density is None:
        lengths, widths = full_axes(frame, context)
        return float(math.pi / 4 * lengths @ widths / accessible_measure(frame, context) / 2)
    if not 0 < min_density < math.inf:
        raise PyorchError(f"min_density is a packing fraction above 0, not {min_density}.")
    return min_density


def _corners(values: NDArray[Any]) -> NDArray[Any]:
    """Each cell's four corner values, anticlockwise from the lower left."""
    shifts = ((0, 0), (0, -1), (-1, -1), (-1, 0))
    return np.stack([np.roll(values, shift, axis=(0, 1)) for shift in shifts])


def _winding_numbers(field: NDArray[np.complex128]) -> NDArray[np.int64]:
    # Each edge is evaluated once and enters its two cells with opposite signs, so the windings
    # of a periodic grid add to exactly zero.
    phase = np.angle(field) / (2 * math.pi)
    along_x, along_y = (np.rint(np.roll(phase, -1, axis) - phase) for axis in (1, 0))
    jumps = along_x + np.roll(along_y, -1, 1) - np.roll(along_x, -1, 0) - along_y
    return np.asarray(-jumps, dtype=np.int64)


def _zero_in_cell(corners: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Where the plane fitted through the four corner values vanishes, in cell units."""
    centre = corners.mean(axis=0)
    along_x = (corners[1] + corners[2] - corners[0] - corners[3]) / 2
    along_y = (corners[2] + corners[3] - corners[0] - corners[1]) / 2
    offsets = np.array([(centre * along_y.conj()).imag, -(centre * along_x.conj()).imag])
    jacobian = (along_x.conj() * along_y).imag
    offsets = np.divide(offsets, jacobian, out=np.zeros_like(offsets), where=jacobian != 0)
    return np.asarray(0.5 + np.clip(offsets.T, -0.5, 0.5))


def _inside_walls(points: NDArray[np.float64], frame: Frame, context: Context) -> NDArray[np.bool_]:
    vectors, offsets = frame.box.vectors[:2, :2], points - frame.box.origin[:2]
    if context.cavity_radius is not None:
        distance = np.linalg.norm(offsets - vectors.sum(axis=0) / 2, axis=-1)
        return np.asarray(distance < context.cavity_radius)
    within = np.abs(fractional(points, frame.box) - 0.5) <= 0.5
    return np.asarray(np.all(within | frame.box.periodic[:2], axis=-1))


def _merge_adjacent(
    points: NDArray[np.float64], turns: NDArray[np.int64], frame: Frame, edges: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Join zeros that the grid cannot tell apart: one cell holds one turn, an aster's Q has two."""
    count = len(points)
    if count < 2:
        return points, turns
    numbers = np.arange(count)
    zeros = Frame(frame.step, numbers, np.pad(points, ((0, 0), (0, 1))), None, frame.box, numbers)
    pairs = neighbour_pairs(zeros, 1.5 * float(np.linalg.norm(edges, axis=1).max()))
    groups = connected_groups(count, pairs.first, pairs.second)
    anchors = points[np.unique(groups, return_index=True)[1]]
    offsets = nearest_image(points - anchors[groups], frame.box)
    shifts = np.array([np.bincount(groups, offset) for offset in offsets.T]) / np.bincount(groups)
    totals = np.bincount(groups, turns).astype(np.int64)
    return wrapped(anchors + shifts.T, frame.box)[totals != 0], totals[totals != 0]

"""Topological defects: points about which the nematic or the polar field winds."""

import math
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.drawing import draw_series, fill_series
from pyorch.analysis.geometry.fields import Smoothing, default_reach, node_positions
from pyorch.analysis.geometry.neighbours import connected_groups, neighbour_pairs
from pyorch.analysis.geometry.view import within_window
from pyorch.analysis.guards import NO_HEAD, require_dimension
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import LENGTH, tables_repr
from pyorch.analysis.series import Series, moment, stacked
from pyorch.analysis.statistics import Scalar, column_means
from pyorch.errors import PyorchError
from pyorch.model.frame import Frame

# The field's name, its first channel in the smoothed fields, and the charge of one turn.
_FIELDS = (("nematic", 3, 0.5), ("polar", 1, 1.0))
_NUMBERS = ["nematic_defects", "polar_defects"]
# Below this fraction of the density a field is rounding noise, as P is in a perfect nematic.
_NO_DIRECTION = 1e-5


class Defects(NamedTuple):
    """The tables that `find_defects` returns."""

    frames: pd.DataFrame  # a row a frame
    defects: pd.DataFrame  # a row a defect

    def __repr__(self) -> str:
        return tables_repr(self)


class DefectSearch(Series):
    """Topological defects of the nematic and polar fields, in two dimensions.

    A defect is a grid cell around which a smooth field of `order` makes a full turn. That is a
    charge of ±1/2 for the nematic field, and ±1 for the polar one. Zeros closer than 1.5 grid
    spacings are one defect, so an aster has the nematic charge +1. Each frame gives the number, the
    total charge and the density of each kind, per `filled_area`.

    A cell is left out if a corner is below `min_density`, in a wall or obstacle, or within a reach
    of a view's edge. In a filled periodic box the charges add to exactly zero; holes and walls can
    carry a remainder. A disordered state has about one defect per smoothing area by chance, so
    compare densities only at equal reach.
    """

    name, version, sweep_every = "defects", 1, 5
    averaged = ("nematic_defect_density", "polar_defect_density")
    units: ClassVar = {
        "x": LENGTH,
        "y": LENGTH,
        "filled_area": f"{LENGTH}^2",
        **dict.fromkeys(averaged, f"{LENGTH}^-2"),
    }

    class Options(Series.Options):
        min_density: float | None = Field(
            default=None,
            description="Leave out regions below this packing fraction; by default half the mean.",
        )
        reach: float | None = Field(default=None, description="Smoothing length, as in `order`.")
        spacing: float | None = Field(default=None, description="Grid spacing, as in `order`.")
        each: bool = Field(default=False, description="List every defect in a second table.")

    def __init__(self) -> None:
        self.reach = self.options.reach
        self.listed: list[dict[str, Any]] = []

    def prepare(self, frame: Frame) -> None:
        if self.reach is None:
            self.reach = default_reach(frame)

    def measure(self, frame: Frame) -> dict[str, float]:
        smoothing = Smoothing(self.reach, self.options.spacing)
        defects, summary = locate_defects(frame, smoothing, self.options.min_density)
        if self.options.each:
            self.listed.append(moment(frame) | defects)
        if not frame.context.has_head:
            self.reasons["polar_defect_density"] = NO_HEAD
        return summary

    def merge(self, later: Self) -> None:
        super().merge(later)
        self.listed += later.listed

    def details(self) -> dict[str, Scalar]:
        means = column_means(self.table())
        return {name: x for name, x in means.items() if name not in self.averaged and x.weight}

    def settings(self) -> dict[str, Any]:
        return {"reach": self.reach}

    def result(self) -> pd.DataFrame | Defects:
        if not self.options.each:
            return self.table()
        return Defects(self.table(), stacked(self.listed, "charge", "defect_list"))

    @staticmethod
    def draw(axes: Any, result: Any) -> None:
        draw_series(axes, getattr(result, "frames", result), _NUMBERS)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        history = Picture("defects", lambda figure, table: fill_series(figure, table, [_NUMBERS]))
        return {"defect-history": history}


def locate_defects(
    frame: Frame, smoothing: Smoothing, min_density: float | None = None
) -> tuple[dict[str, NDArray[Any]], dict[str, float]]:
    """The columns field, x, y and charge of one frame's defects, and that frame's scalars."""
    require_dimension(frame, 2, "The defect search")
    cell, fields = smoothing.whole(frame)
    density, edges = fields[0], cell.vectors[:2, :2]
    if min(density.shape) < 3:
        raise PyorchError("The defect search needs three grid lines each way. Lower the spacing.")
    nodes = node_positions(cell, density.shape)
    filled = _corners(density >= filled_threshold(frame, min_density)).all(axis=0)
    filled &= _accessible(nodes + edges.sum(axis=0) / 2, frame, smoothing.reach)
    # The last cell of an open axis would join its two ends.
    filled[:, -1] &= frame.box.periodic[0]
    filled[-1, :] &= frame.box.periodic[1]
    area = float(filled.sum() * cell.measure(2))

    found, summary = [], {"filled_area": area}
    for name, channel, charge_per_turn in _FIELDS:
        number = total_charge = math.nan
        if name == "nematic" or frame.context.has_head:
            field = fields[channel].astype(float) + 1j * fields[channel + 1]
            directed = _corners(np.abs(field) > _NO_DIRECTION * density).any(axis=0)
            turns = _winding_numbers(field)
            row, column = np.nonzero(filled & directed & (turns != 0))
            points = nodes[row, column] + _zero_in_cell(_corners(field)[:, row, column]) @ edges
            points, total = _merge_adjacent(points, turns[row, column], frame, edges)
            number, total_charge = len(total), float(total.sum() * charge_per_turn)
            found.append((np.full(number, name), *points.T, total * charge_per_turn))
        summary |= {
            f"{name}_defects": number,
            f"{name}_charge": total_charge,
            f"{name}_defect_density": number / area if area else math.nan,
        }
    columns = map(np.concatenate, zip(*found, strict=True))
    return dict(zip(("field", "x", "y", "charge"), columns, strict=True)), summary


def filled_threshold(frame: Frame, min_density: float | None = None) -> float:
    """The local packing fraction below which a region counts as empty."""
    if min_density is None:
        return frame.phi / 2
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


def _accessible(points: NDArray[np.float64], frame: Frame, reach: float) -> NDArray[np.bool_]:
    """Inside the walls, outside obstacles, and where no unseen particle would add to the fields."""
    box, context = frame.box, frame.context
    if context.cavity_radius is None:
        inside = np.all((np.abs(box.fractional(points) - 0.5) <= 0.5) | box.periodic[:2], axis=-1)
    else:
        inside = np.linalg.norm(points - box.centre[:2], axis=-1) < context.cavity_radius
    if context.obstacles is not None:
        centres = box.wrap(context.obstacles.centres[:, :2]) - box.origin[:2]
        covered = box.tree(points[inside]).query_ball_point(centres, context.obstacles.radii)
        inside.flat[np.flatnonzero(inside)[np.concatenate(covered).astype(int)]] = False
    return np.asarray(inside & within_window(points, frame, reach))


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
    offsets = frame.box.nearest_image(points - anchors[groups])
    shifts = np.array([np.bincount(groups, offset) for offset in offsets.T]) / np.bincount(groups)
    totals = np.bincount(groups, turns).astype(np.int64)
    return frame.box.wrap(anchors + shifts.T)[totals != 0], totals[totals != 0]

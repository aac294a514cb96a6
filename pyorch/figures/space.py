"""Three dimensions on a page: the box seen from a corner, and a slice through it."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.patches import Circle, Polygon

from pyorch.analysis.guards import unit_axes
from pyorch.figures.boundaries import WALL, draw_outline, fit_view
from pyorch.figures.particles import Solids, add_solids, with_images
from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame

_AZIMUTH, _ELEVATION = math.radians(-62), math.radians(22)
_TOWARDS_VIEWER = np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH), math.tan(_ELEVATION)])
_TOWARDS_VIEWER /= np.linalg.norm(_TOWARDS_VIEWER)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_SCREEN = np.array([_RIGHT, np.cross(_TOWARDS_VIEWER, _RIGHT)]).T
# A particle is shaded by nested outlines, each with this relative size and brightness.
_SHADES = np.array([(1.0, 0.55), (0.9, 0.78), (0.72, 0.92), (0.48, 1.04), (0.22, 1.18)])
_SLICE_DIAMETERS = 1.5  # about one layer of particles
_PROFILE_BINS = 8


def draw_box(axes: Axes, frame: Frame, solids: Solids) -> None:
    """All particles, in orthographic projection."""
    centres = frame.box.wrap(solids.centres)
    seen = solids._replace(centres=centres @ _SCREEN, directions=solids.directions @ _SCREEN)
    _add_shaded(axes, seen, centres @ _TOWARDS_VIEWER)
    overhang = solids.lengths.max(initial=0) / 2
    if (radius := frame.context.cavity_radius) is None:
        outline = _draw_faces(axes, frame)
        _name_edges(axes, frame.box, overhang)
    else:
        middle = frame.box.centre @ _SCREEN
        axes.add_patch(Circle(middle, radius, fill=False, **WALL))
        outline = middle + radius * np.array([[-1, -1], [1, 1]])
    if frame.context.barriers:
        _draw_sheets(axes, frame)
    fit_view(axes, np.concatenate([outline - 1.6 * overhang, outline + 1.6 * overhang]))


def slice_normal(frame: Frame) -> int:
    """The axis along which the density varies least, so that a slice cuts across any structure.

    In a uniform fluid it is an axis along which few particles point, so that they are seen from
    the side. A slice always cuts through walls and barriers, and follows the base of a tilted box.
    """
    box = frame.box
    is_tilted = np.count_nonzero(box.vectors) > 3
    choices = [axis for axis in (2, 1, 0) if box.periodic[axis]]
    if is_tilted or frame.context.barriers or frame.context.view or not choices:
        return 2
    shares = box.fractional(box.wrap(frame.positions))
    counts = {axis: np.histogram(shares[:, axis], _PROFILE_BINS, (0, 1))[0] for axis in choices}
    by_chance = 3 * frame.count / _PROFILE_BINS  # a variance that a uniform gas rarely exceeds
    along = np.round(np.sum(unit_axes(frame) ** 2, axis=0) / max(frame.count, 1) * 3)
    return min(choices, key=lambda axis: (max(counts[axis].var(), by_chance), along[axis]))


def slice_thickness(frame: Frame) -> float:
    return _SLICE_DIAMETERS * frame.typical_shape.diameter


def draw_slice(axes: Axes, frame: Frame, solids: Solids, normal: int) -> None:
    """The particles near the middle plane across the axis `normal`, and the obstacles it cuts."""
    box, kept = frame.box, [axis for axis in range(3) if axis != normal]
    centres = box.wrap(solids.centres)
    heights = centres[:, normal] - box.centre[normal]
    is_obstacle = np.arange(len(heights)) >= frame.count
    is_cut = np.abs(heights) < np.where(is_obstacle, solids.widths, slice_thickness(frame)) / 2
    order = [*kept, normal]
    origin, vectors = box.origin[order], box.vectors[np.ix_(order, order)].copy()
    origin[:2] += vectors[2, :2] / 2  # in a tilted box, the middle plane is shifted
    vectors[2, :2] = 0
    plane = Box(origin, vectors, (box.periodic[kept[0]], box.periodic[kept[1]], False))

    # An obstacle shows as the circle in which the plane cuts it.
    circles = np.sqrt(np.maximum(solids.widths**2 - 4 * heights**2, 0))
    flat = solids._replace(
        centres=centres[:, kept],
        directions=solids.directions[:, kept],
        lengths=np.where(is_obstacle, circles, solids.lengths),
        widths=np.where(is_obstacle, circles, solids.widths),
    )
    index, images = with_images(plane, flat.take(is_cut))
    drawn = _add_shaded(axes, images, heights[is_cut][index])
    drawn.set_clip_path(draw_outline(axes, frame, plane))


def _add_shaded(axes: Axes, seen: Solids, nearness: Array) -> EllipseCollection:
    """`seen` has projected centres and directions. A spheroid's outline is exactly an ellipse."""
    seen = seen.take(np.repeat(np.argsort(nearness), len(_SHADES)))
    foreshortening = np.linalg.norm(seen.directions, axis=1)
    straight = seen.straight_lengths * foreshortening
    ends = seen.lengths - seen.straight_lengths
    ends = np.sqrt(seen.widths**2 + (ends**2 - seen.widths**2) * foreshortening**2)
    size, brightness = np.tile(_SHADES, (len(nearness), 1)).T
    lit = seen.colours * np.minimum(brightness, 1)[:, None]
    lit += (1 - lit) * 2 * np.maximum(brightness - 1, 0)[:, None]
    centres = seen.centres + np.outer((1 - size) * seen.widths, [-0.2, 0.25])
    shades = Solids(
        centres, straight + ends * size, seen.widths * size, straight, seen.directions, lit
    )
    return add_solids(axes, shades)


def _draw_faces(axes: Axes, frame: Frame) -> Array:
    """Walls are tinted. Edges in front would cross the particles, so only the rear has them.

    Returns the box's corners on the screen.
    """
    box, corners = frame.box, []
    facing = box.in_box_units(_TOWARDS_VIEWER)
    for axis, side in itertools.product(range(3), (0, 1)):
        square = np.roll([[side, 0, 0], [side, 1, 0], [side, 1, 1], [side, 0, 1]], axis, axis=1)
        face = box.cartesian(square) @ _SCREEN
        is_wall = not (box.periodic[axis] or frame.context.field_of_view)
        if (facing[axis] > 0) == side:
            axes.add_patch(Polygon(face, fc=(0, 0, 0, 0.06 * is_wall), linewidth=0, zorder=3))
        else:
            tint = (0, 0, 0, 0.16 if is_wall else 0.03)
            axes.add_patch(Polygon(face, fc=tint, ec="0.6", linewidth=0.6, zorder=0))
        corners.append(face)
    return np.concatenate(corners)


def _name_edges(axes: Axes, box: Box, overhang: float) -> None:
    middles = {"x": (0.5, 0, 0), "y": (1, 0.5, 0), "z": (0, 0, 0.5)}
    outwards = {"x": (-0.3, -1.2), "y": (0.8, -0.9), "z": (-1.2, 0)}
    for name, middle in middles.items():
        place = box.cartesian(np.array(middle)) @ _SCREEN + overhang * np.array(outwards[name])
        axes.text(place[0], place[1], f"${name}$", ha="center", va="center")


def _draw_sheets(axes: Axes, frame: Frame) -> None:
    """Barriers stand upright, from the floor of the box to its ceiling."""
    floor = frame.box.origin[2]
    heights = floor + frame.box.lengths[2] * np.array([0, 0, 1, 1])
    sheets = [
        np.column_stack([[start, end, end, start], heights]) @ _SCREEN
        for line in frame.context.barriers.polylines
        for start, end in itertools.pairwise(line)
    ]
    axes.add_collection(PolyCollection(sheets, fc=(0, 0, 0, 0.12), lw=0, zorder=3), autolim=False)

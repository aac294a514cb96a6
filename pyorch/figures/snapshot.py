"""One configuration: the particles at their true size, in their box."""

import itertools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Polygon

from pyorch.analysis.guards import require_finite
from pyorch.analysis.selection import SpeciesKey, require_species, species_label
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.figures.ellipses import (
    add_ellipses,
    bodies,
    direction_colours,
    particle_colours,
    species_colour,
    value_scale,
)
from pyorch.figures.style import new_figure, paper_style, plain
from pyorch.model.box import Array
from pyorch.model.frame import Context, Frame
from pyorch.trajectory import read

_WALL, _OPEN_EDGE = {"color": "0.15", "linewidth": 2.0}, {"color": "0.4", "linewidth": 0.6}
_OBSTACLE = (0.3, 0.3, 0.3)
_AZIMUTH, _ELEVATION = math.radians(-62), math.radians(22)
_TOWARDS_VIEWER = np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH), math.tan(_ELEVATION)])
_TOWARDS_VIEWER /= np.linalg.norm(_TOWARDS_VIEWER)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_SCREEN = np.array([_RIGHT, np.cross(_TOWARDS_VIEWER, _RIGHT)]).T
# A spheroid is shaded by nested ellipses, each with this relative size and brightness.
_SHADES = np.array([(1.0, 0.55), (0.9, 0.78), (0.72, 0.92), (0.48, 1.04), (0.22, 1.18)])


class _Solids(NamedTuple):
    """The particles and obstacles."""

    centres: Array
    lengths: Array
    widths: Array
    directions: Array
    colours: Array


def draw_snapshot(
    axes: Axes, frame: Frame, context: Context | None = None, *, colour: Any = "orientation"
) -> None:
    """Draw a 2D or 3D frame on an ordinary Axes.

    `colour` is "orientation", "species" or "cluster", a number or a colour for each particle, or
    a function that gives those for a frame. `context` replaces the frame's own.
    """
    frame = frame.with_context(context)
    require_finite(frame)
    solids = _Solids(frame.positions, *bodies(frame), particle_colours(frame, colour))
    if obstacles := frame.context.obstacles:
        count, size = len(obstacles.radii), 2 * obstacles.radii
        fixed = (
            obstacles.centres,
            size,
            size,
            np.zeros((count, 3)),
            np.tile(_OBSTACLE, (count, 1)),
        )
        solids = _Solids(*map(np.concatenate, zip(solids, fixed, strict=True)))
    (_draw_plane if frame.dimension == 2 else _draw_space)(axes, frame, solids)


def draw_outline(axes: Axes, frame: Frame) -> Patch:
    """Frame the Axes with a 2D system's box or cavity. Returns the shape to clip drawings to."""
    context, corners = frame.context, frame.box.cartesian([[0, 0], [1, 0], [1, 1], [0, 1]])
    _fit_view(axes, corners)
    if context.cavity_radius is not None:
        return axes.add_patch(
            Circle(corners.mean(axis=0), context.cavity_radius, fill=False, zorder=3, **_WALL)
        )
    for side in range(4):
        look: dict[str, Any] = (
            _OPEN_EDGE if context.field_of_view or frame.box.periodic[1 - side % 2] else _WALL
        )
        axes.plot(*corners[[side, (side + 1) % 4]].T, zorder=3, **look)
    return Polygon(corners, transform=axes.transData)


def _fit_view(axes: Axes, points: Array) -> None:
    margin = 0.01 * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xticks=[], yticks=[], frame_on=False)


def _draw_plane(axes: Axes, frame: Frame, solids: _Solids) -> None:
    centres, lengths, widths, directions, colours = solids
    centres = frame.box.wrap(centres[:, :2])
    shifts = np.array(
        list(itertools.product(*([0, -1, 1] if p else [0] for p in frame.box.periodic[:2])))
    )
    # An image is drawn if it can reach into the box.
    offsets = np.abs(frame.box.fractional(centres) + shifts[:, None] - 0.5)
    near = offsets < 0.5 + lengths[:, None] / 2 / frame.box.widths(2)
    image, index = np.nonzero(np.all(near | (shifts[:, None] == 0), axis=2))
    # Particles without a direction, such as a solvent, go underneath.
    order = np.argsort(directions[index].any(axis=1), kind="stable")
    image, index = image[order], index[order]
    centres = centres[index] + frame.box.translation(shifts[image])
    ellipses = add_ellipses(
        axes, centres, lengths[index], widths[index], directions[index], colours[index]
    )
    ellipses.set_clip_path(draw_outline(axes, frame))


def _draw_space(axes: Axes, frame: Frame, solids: _Solids) -> None:
    """Orthographic projection, in which a spheroid's outline is exactly an ellipse."""
    centres, lengths, widths, directions, colours = solids
    centres = frame.box.wrap(centres)
    seen = directions @ _SCREEN
    lengths = np.sqrt(widths**2 + (lengths**2 - widths**2) * np.sum(seen**2, axis=1))

    index = np.repeat(np.argsort(centres @ _TOWARDS_VIEWER), len(_SHADES))
    size, brightness = np.tile(_SHADES, (len(centres), 1)).T
    towards_light = np.outer((1 - size) * widths[index], [-0.2, 0.25])
    lit = colours[index] * np.minimum(brightness, 1)[:, None]
    lit += (1 - lit) * 2 * np.maximum(brightness - 1, 0)[:, None]
    spots = (centres @ _SCREEN)[index] + towards_light
    add_ellipses(axes, spots, lengths[index] * size, widths[index] * size, seen[index], lit)

    context = frame.context
    if context.cavity_radius is None:
        outline = _draw_cell(axes, frame)
    else:
        middle = frame.box.centre @ _SCREEN
        axes.add_patch(Circle(middle, context.cavity_radius, fill=False, **_WALL))
        outline = middle + context.cavity_radius * np.array([[-1, -1], [1, 1]])
    overhang = solids.lengths.max(initial=0) / 2
    _fit_view(axes, np.concatenate([outline - overhang, outline + overhang]))


def _draw_cell(axes: Axes, frame: Frame) -> Array:
    """Draw a 3D box's faces, tinted where they are walls. Returns its corners on the screen."""
    box, corners = frame.box, []
    facing = box.in_box_units(_TOWARDS_VIEWER)
    for axis, side in itertools.product(range(3), (0, 1)):
        square = np.roll([[side, 0, 0], [side, 1, 0], [side, 1, 1], [side, 0, 1]], axis, axis=1)
        face = box.cartesian(square) @ _SCREEN
        in_front = (facing[axis] > 0) == side
        is_wall = not (box.periodic[axis] or frame.context.field_of_view)
        tint = (0, 0, 0, is_wall * (0.06 if in_front else 0.16))
        layer = 3 if in_front else 0
        axes.add_patch(Polygon(face, fc=tint, ec="0.3", linewidth=0.6, zorder=layer))
        corners.append(face)
    return np.concatenate(corners)


def draw_colour_wheel(axes: Axes, has_head: bool = True) -> None:
    """The key to the orientation colours: a ring of particles that point outwards."""
    angles = np.linspace(0, 2 * math.pi, 12, endpoint=False)
    outwards = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    size = np.full(len(angles), 0.56)
    add_ellipses(
        axes, 0.7 * outwards[:, :2], size, size / 2, outwards, direction_colours(outwards, has_head)
    )
    for x, y, _ in outwards[::3] if has_head else ():
        axes.arrow(
            0,
            0,
            0.34 * x,
            0.34 * y,
            head_width=0.12,
            length_includes_head=True,
            lw=0.4,
            color="0.2",
        )
    _fit_view(axes, np.array([[-1.0, -1.0], [1.0, 1.0]]))


def one_frame(source: Any, index: int, species: SpeciesKey | None) -> Frame:
    trajectory = read(source)
    try:
        frame = trajectory[index]
    except IndexError as error:
        raise PyorchError(f"{error} Frames count from 0, and −1 is the last.") from error
    if "shape" in frame.assumptions:
        warnings.warn(frame.assumptions["shape"], PyorchWarning, stacklevel=3)
    return require_species(frame, species)


def frame_title(frame: Frame) -> str:
    size = r" \times ".join(f"{edge:.4g}" for edge in frame.box.lengths[: frame.dimension])
    unit = plain(frame.context.time_unit) if frame.context.time_unit else r"$\tau$"
    when = f"step {frame.step}" if frame.time is None else f"$t = {frame.time:.6g}$ {unit}"
    return f"$N = {len(frame.ids)}$,  box ${size}$,  {when}"


def snapshot_figure(frame: Frame, colour: Any) -> tuple[Figure, Axes]:
    """A figure with the key for `colour`, and the empty Axes on which to draw the frame."""
    require_finite(frame)
    width, height = np.abs(frame.box.vectors[:2, :2]).sum(axis=0)
    aspect = np.clip(height / width, 0.2, 1.4) if frame.dimension == 2 else 1
    figure = new_figure(5.4, 0.4 + 4.6 * aspect)
    axes, key = figure.subplots(1, 2, width_ratios=[6, 1])
    key.set_axis_off()
    has_head = frame.context.has_head
    if not isinstance(colour, str):
        # A function's values, and so their scale, differ from frame to frame.
        if scale := value_scale(colour):
            figure.colorbar(scale, cax=key.inset_axes((0.1, 0.1, 0.2, 0.8)))
    elif colour == "orientation" and frame.orientations is not None:
        draw_colour_wheel(key, has_head)
        shades = "\n$+z$ light\n$-z$ dark" if has_head else "\n$z$ light"
        key.set_title(("direction" if has_head else "axis") + shades * (frame.dimension == 3))
    elif colour == "species":
        types = np.unique(frame.types)[:20].tolist()
        patches = [Patch(color=species_colour(kind)) for kind in types]
        key.legend(
            patches,
            [plain(species_label(frame.context, kind)) for kind in types],
            loc="center left",
            borderaxespad=0,
            handlelength=0.8,
        )
    return figure, axes


@paper_style()
def plot_snapshot(
    source: Any, frame: int = -1, *, colour: Any = "orientation", species: SpeciesKey | None = None
) -> Figure:
    """One frame of `source`, by default the last, with its key."""
    chosen = one_frame(source, frame, species)
    colour = colour(chosen) if callable(colour) else colour
    figure, axes = snapshot_figure(chosen, colour)
    draw_snapshot(axes, chosen, colour=colour)
    axes.set_title(frame_title(chosen))
    return figure

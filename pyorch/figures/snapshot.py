"""One configuration: the particles at their true size, in their box."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Polygon

import pyorch
from pyorch.analysis.framewise import of_species
from pyorch.analysis.guards import box_widths, require_finite
from pyorch.analysis.periodic import fractional, wrapped
from pyorch.analysis.selection import Species, species_label
from pyorch.errors import PyorchError
from pyorch.figures.ellipses import (
    Array,
    add_ellipses,
    bodies,
    direction_colours,
    particle_colours,
    species_colour,
)
from pyorch.figures.style import new_figure, paper_style, plain
from pyorch.model.frame import Context, Frame

_WALL, _PERIODIC_EDGE = {"color": "0.15", "linewidth": 2.0}, {"color": "0.4", "linewidth": 0.6}
_AZIMUTH, _ELEVATION = math.radians(-62), math.radians(22)
_TOWARDS_VIEWER = np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH), math.tan(_ELEVATION)])
_TOWARDS_VIEWER /= np.linalg.norm(_TOWARDS_VIEWER)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_SCREEN = np.array([_RIGHT, np.cross(_TOWARDS_VIEWER, _RIGHT)]).T
# A spheroid is shaded by nested ellipses, each with this relative size and brightness.
_SHADES = np.array([(1.0, 0.55), (0.9, 0.78), (0.72, 0.92), (0.48, 1.04), (0.22, 1.18)])


def draw_snapshot(
    axes: Axes, frame: Frame, context: Context | None = None, *, colour: str = "orientation"
) -> None:
    """Draw a 2D or 3D frame on an ordinary Axes, coloured by orientation, species or cluster."""
    context = context or Context()
    require_finite(frame)
    colours = particle_colours(frame, context, colour)
    (_draw_plane if frame.dimension == 2 else _draw_space)(axes, frame, context, colours)


def draw_outline(axes: Axes, frame: Frame, context: Context) -> Patch:
    """Frame the Axes with a 2D system's box or cavity. Returns the shape to clip drawings to."""
    origin, (along_x, along_y) = frame.box.origin[:2], frame.box.vectors[:2, :2]
    corners = origin + np.array([0 * along_x, along_x, along_x + along_y, along_y])
    _fit_view(axes, corners)
    if context.cavity_radius is not None:
        return axes.add_patch(
            Circle(corners.mean(axis=0), context.cavity_radius, fill=False, zorder=3, **_WALL)
        )
    for side in range(4):
        look: dict[str, Any] = _PERIODIC_EDGE if frame.box.periodic[1 - side % 2] else _WALL
        axes.plot(*corners[[side, (side + 1) % 4]].T, zorder=3, **look)
    return Polygon(corners, transform=axes.transData)


def _fit_view(axes: Axes, points: Array) -> None:
    margin = 0.01 * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xticks=[], yticks=[], frame_on=False)


def _draw_plane(axes: Axes, frame: Frame, context: Context, colours: Array) -> None:
    lengths, widths, directions = bodies(frame, context)
    centres = wrapped(frame.positions[:, :2], frame.box)
    shifts = np.array(
        list(itertools.product(*([0, -1, 1] if p else [0] for p in frame.box.periodic[:2])))
    )
    # An image is drawn if it can reach into the box.
    offsets = np.abs(fractional(centres, frame.box) + shifts[:, None] - 0.5)
    near = offsets < 0.5 + lengths[:, None] / 2 / box_widths(frame.box, 2)
    image, index = np.nonzero(np.all(near | (shifts[:, None] == 0), axis=2))
    # Particles without a direction, such as a solvent, go underneath.
    order = np.argsort(directions[index].any(axis=1), kind="stable")
    image, index = image[order], index[order]
    centres = centres[index] + shifts[image] @ frame.box.vectors[:2, :2]
    ellipses = add_ellipses(
        axes, centres, lengths[index], widths[index], directions[index], colours[index]
    )
    ellipses.set_clip_path(draw_outline(axes, frame, context))


def _draw_space(axes: Axes, frame: Frame, context: Context, colours: Array) -> None:
    """Orthographic projection, in which a spheroid's outline is exactly an ellipse."""
    lengths, widths, directions = bodies(frame, context)
    centres = wrapped(frame.positions, frame.box)
    seen = directions @ _SCREEN
    lengths = np.sqrt(widths**2 + (lengths**2 - widths**2) * np.sum(seen**2, axis=1))

    index = np.repeat(np.argsort(centres @ _TOWARDS_VIEWER), len(_SHADES))
    size, brightness = np.tile(_SHADES, (len(centres), 1)).T
    towards_light = np.outer((1 - size) * widths[index], [-0.2, 0.25])
    lit = colours[index] * np.minimum(brightness, 1)[:, None]
    lit += (1 - lit) * 2 * np.maximum(brightness - 1, 0)[:, None]
    spots = (centres @ _SCREEN)[index] + towards_light
    add_ellipses(axes, spots, lengths[index] * size, widths[index] * size, seen[index], lit)

    if context.cavity_radius is None:
        outline = _draw_cell(axes, frame)
    else:
        middle = (frame.box.origin + frame.box.vectors.sum(axis=0) / 2) @ _SCREEN
        axes.add_patch(Circle(middle, context.cavity_radius, fill=False, **_WALL))
        outline = middle + context.cavity_radius * np.array([[-1, -1], [1, 1]])
    overhang = bodies(frame, context)[0].max(initial=0) / 2
    _fit_view(axes, np.concatenate([outline - overhang, outline + overhang]))


def _draw_cell(axes: Axes, frame: Frame) -> Array:
    """Draw a 3D box's faces, tinted where they are walls. Returns its corners on the screen."""
    box, corners = frame.box, []
    facing = _TOWARDS_VIEWER @ np.linalg.inv(box.vectors)
    for axis, side in itertools.product(range(3), (0, 1)):
        square = np.roll([[side, 0, 0], [side, 1, 0], [side, 1, 1], [side, 0, 1]], axis, axis=1)
        face = (box.origin + square @ box.vectors) @ _SCREEN
        in_front = (facing[axis] > 0) == side
        tint = (0, 0, 0, 0 if box.periodic[axis] else 0.06 if in_front else 0.16)
        layer = 3 if in_front else 0
        axes.add_patch(Polygon(face, fc=tint, ec="0.3", linewidth=0.6, zorder=layer))
        corners.append(face)
    return np.concatenate(corners)


def draw_colour_wheel(axes: Axes) -> None:
    """The key to the orientation colours: a ring of particles that point outwards."""
    angles = np.linspace(0, 2 * math.pi, 12, endpoint=False)
    outwards = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    size = np.full(len(angles), 0.56)
    add_ellipses(axes, 0.7 * outwards[:, :2], size, size / 2, outwards, direction_colours(outwards))
    for x, y, _ in outwards[::3]:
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


def one_frame(source: Any, index: int, species: Species | None) -> tuple[Frame, Context]:
    trajectory = pyorch.read(source)
    try:
        frame = trajectory[index]
    except IndexError as error:
        raise PyorchError(f"{error} Frames count from 0, and −1 is the last.") from error
    return of_species(frame, trajectory.context, species), trajectory.context


def frame_title(frame: Frame) -> str:
    size = r" \times ".join(f"{edge:.4g}" for edge in frame.box.lengths[: frame.dimension])
    when = f"step {frame.step}" if frame.time is None else rf"$t = {frame.time:.6g}\,\tau$"
    return f"$N = {len(frame.ids)}$,  box ${size}$,  {when}"


def snapshot_figure(frame: Frame, context: Context, colour: str) -> tuple[Figure, Axes]:
    """A figure with the key for `colour`, and the empty Axes on which to draw the frame."""
    require_finite(frame)
    width, height = np.abs(frame.box.vectors[:2, :2]).sum(axis=0)
    aspect = np.clip(height / width, 0.35, 1.4) if frame.dimension == 2 else 1
    figure = new_figure(5.4, 0.4 + 4.6 * aspect)
    axes, key = figure.subplots(1, 2, width_ratios=[6, 1])
    key.set_axis_off()
    if colour == "orientation" and frame.orientations is not None:
        draw_colour_wheel(key)
        key.set_title("direction" + ("" if frame.dimension == 2 else "\n$+z$ light\n$-z$ dark"))
    elif colour == "species":
        types = np.unique(frame.types)[:20].tolist()
        patches = [Patch(color=species_colour(kind)) for kind in types]
        key.legend(
            patches,
            [plain(species_label(context, kind)) for kind in types],
            loc="center left",
            borderaxespad=0,
            handlelength=0.8,
        )
    return figure, axes


@paper_style()
def plot_snapshot(
    source: Any, frame: int = -1, *, colour: str = "orientation", species: Species | None = None
) -> Figure:
    """One frame of `source`, by default the last, with its key."""
    chosen, context = one_frame(source, frame, species)
    figure, axes = snapshot_figure(chosen, context, colour)
    draw_snapshot(axes, chosen, context, colour=colour)
    axes.set_title(frame_title(chosen))
    return figure

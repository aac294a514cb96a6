"""One configuration: the particles at their true size, in their box."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pyorch.analysis.guards import require_finite
from pyorch.analysis.selection import SpeciesKey, require_species, species_label
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.figures.boundaries import add_scale_bar, draw_outline, fit_view
from pyorch.figures.particles import (
    Solids,
    add_solids,
    direction_colours,
    shown_directions,
    solids_of,
    species_colour,
    value_scale,
    with_images,
)
from pyorch.figures.space import draw_box, draw_slice, slice_normal, slice_thickness
from pyorch.figures.style import GREY, new_figure, paper_style, plain
from pyorch.model.frame import Context, Frame
from pyorch.trajectory import read


def draw_snapshot(
    axes: Axes, frame: Frame, context: Context | None = None, *, colour: Any = "orientation"
) -> None:
    """Draw a 2D or 3D frame on an ordinary Axes, with a scale bar if its lengths have a unit.

    `colour` is "orientation", "species" or "cluster", a number or a colour for each particle, or
    a function that gives those for a frame. `context` replaces the frame's own.
    """
    draw_views([axes], frame.with_context(context), colour)


def draw_views(
    panels: Sequence[Axes], frame: Frame, colour: Any = "orientation", normal: int | None = None
) -> None:
    """The frame on the first panel. A second one gets a slice of 3D across the axis `normal`."""
    require_finite(frame)
    solids = solids_of(frame, colour)
    if frame.dimension == 2:
        solids = with_images(frame.box, solids)[1]
        # Particles without a direction, such as a solvent, go underneath.
        solids = solids.take(np.argsort(solids.directions.any(axis=1), kind="stable"))
        add_solids(panels[0], solids).set_clip_path(draw_outline(panels[0], frame))
    else:
        draw_box(panels[0], frame, solids)
    for axes in panels[1:]:
        normal = slice_normal(frame) if normal is None else normal
        draw_slice(axes, frame, solids, normal)
        across, up = (name for name in "xyz" if name != "xyz"[normal])
        words = f"slice through the middle, {_with_unit(f'{slice_thickness(frame):.2g}', frame)}"
        axes.set(xlabel=f"${across}$", ylabel=f"${up}$", title=f"{words} thick")
    if unit := frame.context.length_unit:
        add_scale_bar(panels[-1], unit)


def picture_aspect(frame: Frame) -> float:
    """Height over width, of the box in 2D, and of the box beside its slice in 3D."""
    width, height = np.abs(frame.box.vectors[:2, :2]).sum(axis=0)
    return float(np.clip(height / width, 0.2, 1.4)) if frame.dimension == 2 else 0.5


def _with_unit(length: str, frame: Frame) -> str:
    return f"{length} {plain(frame.context.length_unit or '')}".strip()


def draw_colour_wheel(axes: Axes, has_head: bool = True) -> None:
    """The key to the orientation colours: a ring of particles that point outwards."""
    angles = np.linspace(0, 2 * math.pi, 12, endpoint=False)
    outwards = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    size = np.full(len(angles), 0.56)
    colours = direction_colours(outwards, has_head)
    add_solids(axes, Solids(0.7 * outwards[:, :2], size, size / 2, 0 * size, outwards, colours))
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
    fit_view(axes, np.array([[-1.0, -1.0], [1.0, 1.0]]))


def direction_title(dimension: int, has_head: bool = True) -> str:
    """The words above the colour wheel."""
    shades = "\n$+z$ light\n$-z$ dark" if has_head else "\n$z$ light"
    return ("direction" if has_head else "axis") + shades * (dimension == 3)


def draw_direction_key(axes: Axes, frame: Frame) -> None:
    """What the colours by orientation mean in this frame."""
    is_coloured, has_head = shown_directions(frame).any(axis=1), frame.context.has_head
    if is_coloured.any():
        draw_colour_wheel(axes, has_head)
        axes.set_title(direction_title(frame.dimension, has_head))
    if is_coloured.any() and not is_coloured.all():
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        axes.legend([Patch(color=GREY)], ["none"], handlelength=0.8, **place)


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
    return f"$N = {len(frame.ids)}$,  box {_with_unit(f'${size}$', frame)},  {when}"


def snapshot_figure(frame: Frame, colour: Any) -> tuple[Figure, list[Axes]]:
    """A figure with the key for `colour`, and the empty panels for `draw_views`."""
    require_finite(frame)
    shares = [6] if frame.dimension == 2 else [6, 4.6]
    width = 0.77 * sum(shares)
    figure = new_figure(width + 0.78, 0.4 + width * picture_aspect(frame))
    *panels, key = figure.subplots(1, len(shares) + 1, width_ratios=[*shares, 1])
    key.set_axis_off()
    if not isinstance(colour, str):
        # A function's values, and so their scale, differ from frame to frame.
        if scale := value_scale(colour):
            figure.colorbar(scale, cax=key.inset_axes((0.1, 0.1, 0.2, 0.8)))
    elif colour == "orientation":
        draw_direction_key(key, frame)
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
    return figure, panels


@paper_style()
def plot_snapshot(
    source: Any, frame: int = -1, *, colour: Any = "orientation", species: SpeciesKey | None = None
) -> Figure:
    """One frame of `source`, by default the last, with its key."""
    chosen = one_frame(source, frame, species)
    colour = colour(chosen) if callable(colour) else colour
    figure, panels = snapshot_figure(chosen, colour)
    draw_views(panels, chosen, colour)
    panels[0].set_title(frame_title(chosen))
    return figure

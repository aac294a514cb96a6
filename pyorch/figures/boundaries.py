"""What surrounds the particles in a plane picture: box, walls, barriers, view and scale bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, Patch, Polygon
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from pyorch.figures.particles import image_shifts
from pyorch.figures.style import plain
from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame

WALL: dict[str, Any] = {"color": "0.15", "linewidth": 2.0}
_OPEN_EDGE: dict[str, Any] = {"color": "0.4", "linewidth": 0.6}


def draw_outline(axes: Axes, frame: Frame, box: Box | None = None) -> Patch:
    """Frame the Axes with the edge of a plane system, and draw its barriers.

    `box` replaces the frame's own, for a slice. Returns the shape to clip drawings to.
    """
    context, box = frame.context, box or frame.box
    corners = box.cartesian([[0, 0], [1, 0], [1, 1], [0, 1]])
    fit_view(axes, corners)
    outline: Patch
    if context.cavity_radius is not None:
        outline = Circle(corners.mean(axis=0), context.cavity_radius, fill=False, zorder=3, **WALL)
        axes.add_patch(outline)
    elif context.view is not None:
        outline = axes.add_patch(Polygon(context.view.corners, fill=False, zorder=3, **_OPEN_EDGE))
    else:
        for side in range(4):
            is_open = context.field_of_view or box.periodic[1 - side % 2]
            look = _OPEN_EDGE if is_open else WALL
            axes.plot(*corners[[side, (side + 1) % 4]].T, zorder=3, **look)
        outline = Polygon(corners, transform=axes.transData)
    if context.barriers:
        _shade(axes, context.barriers.solid, outline)
        shifts = box.translation(image_shifts(box))
        lines = [line + shift for line in context.barriers.polylines for shift in shifts]
        barriers = LineCollection(lines, color=WALL["color"], lw=1.2, zorder=3, gid="barriers")
        axes.add_collection(barriers, autolim=False).set_clip_path(outline)
    return outline


def _shade(axes: Axes, region: Any, outline: Patch) -> None:
    """A region of shapely's that the particles cannot reach."""
    from shapely import get_parts
    from shapely.plotting import patch_from_polygon

    for part in get_parts(region):
        if part.area:
            patch = patch_from_polygon(part.normalize(), fc="0.88", lw=0, zorder=0.5, gid="solid")
            axes.add_artist(patch).set_clip_path(outline)


def fit_view(axes: Axes, points: Array) -> None:
    margin = 0.01 * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xticks=[], yticks=[], frame_on=False)


def add_scale_bar(axes: Axes, unit: str) -> None:
    """A round length of at most a quarter of the picture's width."""
    most = np.ptp(axes.get_xlim()) / 4
    decade = 10 ** math.floor(math.log10(most))
    length = decade * max(step for step in (1, 2, 5) if step * decade <= most * (1 + 1e-9))
    words = f"{length:g} {plain(unit)}"
    look = {"pad": 0.3, "borderpad": 0.7, "sep": 2, "size_vertical": most / 40}
    bar = AnchoredSizeBar(axes.transData, length, words, "lower right", **look)
    bar.patch.set(alpha=0.85, linewidth=0)
    axes.add_artist(bar)

"""The pictures of single state points, and the grid of their snapshots."""

import io
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image
from scipy.interpolate import make_interp_spline

from pyorch.analysis.diagram.borders import Borders
from pyorch.figures.pairs import add_g_scale, draw_g_plane, draw_radial
from pyorch.figures.plane import Plane, Scale
from pyorch.figures.series import draw_order
from pyorch.figures.snapshot import draw_colour_wheel, draw_snapshot
from pyorch.figures.state_diagram import draw_borders
from pyorch.figures.style import PAGE, label, new_figure, paper_style
from pyorch.model.box import Array
from pyorch.model.frame import Context, Frame


@paper_style()
def encoded(figure: Figure, dpi: int, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def decoded(image: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(image)))


@paper_style()
def snapshot_image(frame: Frame, context: Context) -> bytes:
    figure = new_figure(3, 3, managed=False)
    draw_snapshot(figure.add_axes((0.005, 0.005, 0.99, 0.99)), frame, context)
    return encoded(figure, 160, "jpeg")


@paper_style()
def details_image(order: pd.DataFrame, g: xr.Dataset | None) -> bytes:
    """The order parameters and the energy over time, and g where there is one."""
    figure = new_figure(6.6, 3.1, managed=False)
    draw_order(top := figure.add_axes((0.09, 0.55, 0.41, 0.36)), order)
    draw_order(figure.add_axes((0.09, 0.14, 0.41, 0.36), sharex=top), order, ("energy",))
    top.set_xlabel("")
    top.tick_params(labelbottom=False)
    if g is not None:
        axes = figure.add_axes((0.59, 0.14, 0.39, 0.77))
        if "phi1" in g.dims:
            add_g_scale(figure, draw_g_plane(axes, g), axes, shrink=0.8)
        else:
            draw_radial(axes, g)
    return encoded(figure, 125, "jpeg")


@paper_style()
def plot_snapshot_grid(
    plane: Plane, images: Mapping[str, bytes], borders: Borders | None = None
) -> Figure:
    """Snapshots by two settings. `images` has those of `snapshot_image`, by the column `point`."""
    columns, rows = plane.main_grid()
    figure = new_figure(1.2 * PAGE, 0.6 + 7.1 * min(2, len(rows) / max(3, len(columns))))
    axes, key = figure.subplots(1, 2, width_ratios=[11, 1])
    for y, row in enumerate(names_on_grid(plane)):
        for x, name in enumerate(row):
            if name in images:
                axes.imshow(decoded(images[name]), extent=(x - 0.48, x + 0.48, y - 0.48, y + 0.48))
            else:
                words = "no result" if name else "not\nsimulated"
                axes.text(x, y, words, ha="center", va="center", color="0.5", size=7)
    for axis, scale, shown in ((axes.xaxis, plane.x, columns), (axes.yaxis, plane.y, rows)):
        axis.set_ticks(range(len(shown)), [scale.labels[index] for index in shown])
        axis.set_label_text(label(scale.name))
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5), aspect="equal")

    def to_grid(scale: Scale, shown: list[int], values: Array) -> Array:
        ticks = scale.even(scale.ticks[shown])
        return np.asarray(make_interp_spline(ticks, range(len(shown)), k=1)(scale.even(values)))

    if min(len(columns), len(rows)) > 1:
        draw_borders(
            axes,
            borders,
            veiled=False,
            to_axes=lambda pe, phi: (to_grid(plane.x, columns, pe), to_grid(plane.y, rows, phi)),
        )
    axes.spines[:].set_visible(False)
    draw_colour_wheel(key)
    return figure


def names_on_grid(plane: Plane) -> list[list[str]]:
    """The point at each place of the plane's main grid, by row from the bottom; or ""."""
    places = zip(plane.x.indices, plane.y.indices, strict=True)
    names = dict(zip(places, plane.points["point"], strict=True))
    columns, rows = plane.main_grid()
    return [[names.get((x, y), "") for x in columns] for y in rows]


@paper_style()
def plot_snapshot_row(points: pd.DataFrame, axis: str, images: Mapping[str, bytes]) -> Figure:
    """Snapshots along one setting."""
    scale, columns = Scale(points, axis), min(5, max(3, len(points)))
    rows = math.ceil((len(points) + 1) / columns)
    figure = new_figure(1.2 * PAGE, 1.3 * PAGE / columns * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels[: len(points)] + panels[len(points) + 1 :]:
        axes.set_axis_off()
    for axes, index in zip(panels, np.argsort(scale.positions), strict=False):
        axes.set_title(f"{label(axis)} = {scale.labels[scale.indices[index]]}")
        if (name := points["point"].iloc[index]) in images:
            axes.imshow(decoded(images[name]))
    panels[len(points)].set_axis_off()
    draw_colour_wheel(panels[len(points)].inset_axes((0.3, 0.3, 0.4, 0.4)))
    return figure

"""The pictures of single state points, and the grid of their snapshots."""

import io

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from pyorch.figures.pairs import add_g_scale, draw_g_plane, draw_radial
from pyorch.figures.report.plane import Plane
from pyorch.figures.series import draw_order
from pyorch.figures.snapshot import draw_colour_wheel, draw_snapshot
from pyorch.figures.style import PAGE, label, new_figure, paper_style
from pyorch.model.frame import Context, Frame


@paper_style()
def encoded(figure: Figure, dpi: int, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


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
def plot_snapshot_grid(points: pd.DataFrame, images: dict[str, bytes]) -> Figure:
    """Snapshots by Pe and Φ. `images` has those of `snapshot_image`, by the column `point`."""
    plane = Plane(points)
    figure = new_figure(1.2 * PAGE, 0.6 + 7.1 * min(2, len(plane.phi) / max(3, len(plane.pe))))
    axes, key = figure.subplots(1, 2, width_ratios=[11, 1])
    for name, x, y in zip(points["point"], plane.columns, plane.rows, strict=True):
        if name in images:
            pixels = np.asarray(Image.open(io.BytesIO(images[name])))
            axes.imshow(pixels, extent=(x - 0.48, x + 0.48, y - 0.48, y + 0.48))
    axes.set_xticks(range(len(plane.pe)), [f"{value:.4g}" for value in plane.pe])
    axes.set_yticks(range(len(plane.phi)), [f"{value:.4g}" for value in plane.phi])
    axes.set(xlim=(-0.5, len(plane.pe) - 0.5), ylim=(-0.5, len(plane.phi) - 0.5), aspect="equal")
    axes.set(xlabel=label("pe"), ylabel=label("phi"))
    axes.spines[:].set_visible(False)
    draw_colour_wheel(key)
    return figure

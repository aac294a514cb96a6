"""The pictures of single state points, and the grid of their snapshots."""

import io
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure, SubFigure
from PIL import Image
from scipy.interpolate import make_interp_spline

from pyorch.analysis.diagram.borders import Borders
from pyorch.analysis.drawing import draw_series
from pyorch.analysis.observables.order import Order
from pyorch.analysis.observables.radial import draw_radial
from pyorch.analysis.pair_counts.drawing import add_g_scale, draw_g_plane
from pyorch.figures.maps import add_key, fullest_grid
from pyorch.figures.plane import Plane, Scale
from pyorch.figures.snapshot import direction_title, draw_colour_wheel, draw_views, picture_aspect
from pyorch.figures.state_diagram import draw_borders
from pyorch.figures.style import label, new_figure, paper_style
from pyorch.model.box import Array
from pyorch.model.frame import Frame


@dataclass
class PointImages:
    """JPEG images by the name of their point."""

    snapshots: dict[str, bytes] = field(default_factory=dict)
    details: dict[str, bytes] = field(default_factory=dict)
    dimension: int = 2
    shows_directions: bool = True

    @property
    def aspect(self) -> float:
        """The largest height over width of a snapshot."""
        sizes = (Image.open(io.BytesIO(image)).size for image in self.snapshots.values())
        return max((height / width for width, height in sizes), default=1.0)


@paper_style()
def encoded(figure: Figure, dpi: int, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def decoded(image: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(image)))


@paper_style()
def snapshot_image(frame: Frame) -> bytes:
    """In three dimensions, the box and a slice side by side."""
    width = 3 if frame.dimension == 2 else 4.6
    figure = new_figure(width, width * picture_aspect(frame), managed=False)
    places = {2: [(0.005, 0.005, 0.99, 0.99)], 3: [(0, 0, 0.52, 1), (0.56, 0.07, 0.43, 0.86)]}
    draw_views([figure.add_axes(place) for place in places[frame.dimension]], frame)
    for axes in figure.axes[1:]:
        axes.set(title="", xlabel="", ylabel="")  # too small to read; the key explains the slice
    return encoded(figure, 160, "jpeg")


@paper_style()
def details_image(order: pd.DataFrame, g: xr.Dataset | None) -> bytes:
    """The order parameters and the energy over time, and g where there is one."""
    figure, width = new_figure(6.6, 3.1, managed=False), 0.89 if g is None else 0.41
    Order.draw(top := figure.add_axes((0.09, 0.55, width, 0.36)), order)
    draw_series(figure.add_axes((0.09, 0.14, width, 0.36), sharex=top), order, ("energy",))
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
def plot_snapshot_grid(plane: Plane, images: PointImages, borders: Borders | None = None) -> Figure:
    """Snapshots by two settings."""
    (columns, rows), aspect = plane.main_grid(), images.aspect
    cell = min(2.4, 7.1 / len(columns), 12 / aspect / len(rows))
    figure = new_figure(cell * len(columns) + 1.4, cell * aspect * len(rows) + 0.9)
    axes = _beside_key(figure, cell * len(columns), images).subplots()
    for y, row in enumerate(names_on_grid(plane)):
        for x, name in enumerate(row):
            if name in images.snapshots:
                pixels = decoded(images.snapshots[name])
                half = 0.48 * pixels.shape[0] / pixels.shape[1] / aspect
                axes.imshow(pixels, extent=(x - 0.48, x + 0.48, y - half, y + half))
            else:
                words = "no result" if name else "not\nsimulated"
                axes.text(x, y, words, ha="center", va="center", color="0.5", size=7)
    for axis, scale, shown in ((axes.xaxis, plane.x, columns), (axes.yaxis, plane.y, rows)):
        axis.set_ticks(range(len(shown)), [scale.labels[index] for index in shown])
        axis.set_label_text(label(scale.name))
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5), aspect=aspect)

    def to_grid(scale: Scale, shown: list[int], values: Array) -> Array:
        ticks = scale.even(scale.ticks[shown])
        return np.asarray(make_interp_spline(ticks, range(len(shown)), k=1)(scale.even(values)))

    if min(len(columns), len(rows)) > 1:
        key = draw_borders(
            axes,
            plane.points,
            borders,
            lambda pe, phi: (to_grid(plane.x, columns, pe), to_grid(plane.y, rows, phi)),
        )
        add_key(figure, key)
    axes.spines[:].set_visible(False)
    return figure


def _beside_key(figure: Figure, width: float, images: PointImages) -> SubFigure:
    """The part of the figure that the colour wheel leaves to snapshots of this total width."""
    if not images.shows_directions:
        return figure.add_subfigure(figure.add_gridspec()[0])
    grid = figure.add_gridspec(1, 2, width_ratios=[width + 0.6, 0.8])
    snapshots, key = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    draw_colour_wheel(wheel := key.subplots())
    wheel.set_title(direction_title(images.dimension))
    if images.dimension == 3:
        wheel.set_xlabel("left: the box\nright: a slice", size="small")
    return snapshots


def names_on_grid(plane: Plane) -> list[list[str]]:
    """The point at each place of the plane's main grid, by row from the bottom; or ""."""
    places = zip(plane.x.indices, plane.y.indices, strict=True)
    names = dict(zip(places, plane.points["point"], strict=True))
    columns, rows = plane.main_grid()
    return [[names.get((x, y), "") for x in columns] for y in rows]


@paper_style()
def plot_snapshot_row(points: pd.DataFrame, axis: str, images: PointImages) -> Figure:
    """Snapshots along one setting."""
    scale, aspect = Scale(points, axis), images.aspect
    rows, columns = fullest_grid(len(points), (5, 4, 3) if aspect > 0.6 else (3, 2))
    cell = min(3, 7.6 / columns)
    figure = new_figure(cell * columns + 0.9, (cell * aspect + 0.3) * rows)
    grid = _beside_key(figure, cell * columns, images).subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    for axes, index in zip(grid.flat, np.argsort(scale.positions), strict=False):
        axes.set_title(f"{label(axis)} = {scale.labels[scale.indices[index]]}")
        if (name := points["point"].iloc[index]) in images.snapshots:
            axes.imshow(decoded(images.snapshots[name]))
    return figure

"""Measured quantities over one setting as curves, and over two as maps."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from pyorch.figures.plane import Plane, Scale
from pyorch.figures.style import COLOURS, PAGE, label, new_figure, paper_style, plain

_LOG_SCALE_RATIO = 30
_UNRELIABLE = "error not reliable: too short, or still drifting"
_UNIT_SYMBOLS = {"sigma0": "σ₀", "tau": "τ", "epsilon": "ε", "^-2": "⁻²", "^2": "²", "^-1": "⁻¹"}


def column(points: pd.DataFrame, name: str) -> np.ndarray:
    """As numbers; NaN if it is missing."""
    return points[name].to_numpy(float) if name in points else np.full(len(points), np.nan)


def is_unreliable(points: pd.DataFrame, name: str) -> np.ndarray:
    return (column(points, f"{name}_reliable") == 0) & np.isfinite(column(points, name))


def title_of(points: pd.DataFrame, name: str) -> str:
    """The column's name, and its unit."""
    unit = points.attrs.get("units", {}).get(name, "1")
    for word, symbol in _UNIT_SYMBOLS.items():
        unit = unit.replace(word, symbol)
    return plain(name) + ("" if unit == "1" else f" ({plain(unit)})")


def fullest_grid(count: int, widths: Sequence[int]) -> tuple[int, int]:
    """The rows and columns that leave the fewest places empty. The first width wins a tie."""
    columns = count if count <= max(widths) else min(widths, key=lambda width: -count % width)
    return math.ceil(count / columns), columns


def panel_rows(
    count: int, widths: Sequence[int] = (3, 4), gap: float = 0.35
) -> tuple[Figure, Sequence[Axes]]:
    """Panels of one size, `gap` of their width apart, with room below them for a key."""
    rows, columns = (2, 2) if count == 4 else fullest_grid(count, widths)
    width, height = 0.45 * PAGE * max(columns, 1.6), 2.4 * rows + 0.55
    figure = new_figure(width, height, managed=False)
    places = {"left": 0.65 / width, "right": 1 - 0.65 / width, "wspace": gap}
    lines = figure.add_gridspec(rows, 1, hspace=0.42, top=1 - 0.3 / height, bottom=1 / height)
    panels = []
    for row in range(rows):
        # A short last row is centred.
        in_row = min(columns, count - row * columns)
        indent = (
            (columns - in_row) / 2 * (1 + gap) / ((1 + gap) * columns - gap) * (1 - 1.3 / width)
        )
        span = lines[row].get_position(figure)
        sides: dict[str, Any] = places | {
            "left": places["left"] + indent,
            "right": places["right"] - indent,
        }
        grid = figure.add_gridspec(1, in_row, bottom=span.y0, top=span.y1, **sides)
        panels += [figure.add_subplot(grid[index]) for index in range(in_row)]
    return figure, panels


def add_key(figure: Figure, handles: Sequence[Artist], columns: int = 3) -> None:
    if unique := {handle.get_label(): handle for handle in handles}:
        place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
        figure.legend(handles=list(unique.values()), loc=place, ncols=columns, columnspacing=1.5)


def draw_curve(
    axes: Axes, x: np.ndarray, points: pd.DataFrame, name: str, colour: Any, line: str = "-"
) -> list[Artist]:
    """Values with their error bars, as open symbols where the error is unreliable."""
    y, error = column(points, name), column(points, f"{name}_error")
    order = np.argsort(x)  # a missing value leaves a gap in the line
    look: dict[str, Any] = {"color": colour, "ms": 3.2, "mew": 0.7, "lw": 0.8}
    axes.errorbar(x[order], y[order], error[order], marker="o", ls=line, capsize=1.5, **look)
    doubtful = is_unreliable(points, name)
    axes.plot(x[doubtful], y[doubtful], "o", mfc="white", zorder=3, **look)
    key = Line2D([], [], marker="o", ls="", mfc="white", color="0.2", label=_UNRELIABLE)
    return [key] * bool(doubtful.any()) + _draw_chance(
        axes, x, column(points, f"{name}_uncorrelated")
    )


def _draw_chance(axes: Axes, x: np.ndarray, levels: np.ndarray) -> list[Artist]:
    order = [index for index in np.argsort(x) if np.isfinite(levels[index])]
    look: dict[str, Any] = {"ls": ":", "color": "0.3", "lw": 0.9, "label": "uncorrelated particles"}
    marker = "_" if len(order) == 1 else ""
    return list(axes.plot(x[order], levels[order], marker=marker, **look)) if order else []


@paper_style()
def plot_curves(points: pd.DataFrame, axis: str, quantities: Sequence[str]) -> Figure:
    scale = Scale(points, axis)
    figure, panels = panel_rows(len(quantities))
    key = []
    for axes, name in zip(panels, quantities, strict=True):
        line = "-" if scale.is_numeric else ""
        key += draw_curve(axes, scale.positions, points, name, COLOURS[0], line)
        scale.label_axis(axes.xaxis, 6)
        axes.set_title(title_of(points, name))
    add_key(figure, key, 2)
    return figure


def mark(axes: Axes, plane: Plane, where: Any, name: str, **look: Any) -> list[Artist]:
    """Mark some points, and return the key's entry if there are any."""
    chosen = np.asarray(where, bool)
    x, y = plane.x.positions[chosen], plane.y.positions[chosen]
    look = {"ls": "", "color": "black", "ms": 4, "mew": 0.6, "zorder": 4, **look}
    return list(axes.plot(x, y, label=name, **look)) if chosen.any() else []


def empty_key(plane: Plane) -> list[Artist]:
    return [] if plane.is_filled else [Patch(fc="white", ec="0.4", lw=0.5, label="not simulated")]


def draw_map(
    axes: Axes, plane: Plane, name: str, among: pd.DataFrame | None = None
) -> list[Artist]:
    """The colours span the values of `among`, so that several maps can share a scale."""
    values = column(plane.points, name)
    known = np.isfinite(values)
    plane.frame_axes(axes)
    key = mark(axes, plane, ~known, "no value: see the point's page", marker="x")
    if not known.any():
        return key
    span = column(plane.points if among is None else among, name)
    low, high = np.nanmin(span), np.nanmax(span)
    is_wide = 0 < _LOG_SCALE_RATIO * low < high
    norm = (LogNorm if is_wide else Normalize)(low, high)
    shown: Any
    if plane.has_cells:
        shown = axes.pcolormesh(*plane.tiled(values), norm=norm, rasterized=True)
    else:
        places = plane.x.positions, plane.y.positions
        axes.pcolormesh(*plane.blended(values), norm=norm, rasterized=True)
        shown = axes.scatter(*places, 7, values, norm=norm, ec="white", lw=0.3, zorder=2)
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.05, 1)))
    if is_wide:
        steps = [1, 3] if high < 1000 * low else [1]
        bar.ax.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    return key + empty_key(plane)


@paper_style()
def plot_maps(plane: Plane, quantities: Sequence[str], among: pd.DataFrame) -> Figure:
    figure, panels = panel_rows(len(quantities), gap=0.7)  # for the colour bars
    key = []
    for axes, name in zip(panels, quantities, strict=True):
        key += draw_map(axes, plane, name, among)
        doubtful = is_unreliable(plane.points, name)
        key += mark(axes, plane, doubtful, _UNRELIABLE, marker="o", mfc="white", ms=3)
        axes.set_title(title_of(plane.points, name))
    add_key(figure, key, 2 if len(quantities) < 3 else 3)
    return figure


@paper_style()
def plot_box_sizes(
    boxes: Mapping[str, pd.DataFrame], axis: str, quantities: Sequence[str]
) -> Figure:
    """A curve along `axis` for each box. Binder cumulants cross at a continuous transition."""
    scale = Scale(pd.concat(boxes.values()), axis)
    positions = np.split(scale.positions, np.cumsum([len(rows) for rows in boxes.values()]))
    figure, panels = panel_rows(len(quantities), (2,))
    key: list[Artist] = []
    notes: list[Artist] = []
    for index, (box, rows) in enumerate(boxes.items()):
        colour = COLOURS[index % len(COLOURS)]
        key.append(Line2D([], [], marker="o", color=colour, label=f"{label('box')} {plain(box)}"))
        for axes, name in zip(panels, quantities, strict=True):
            notes += draw_curve(axes, positions[index], rows, name, colour)
    for axes, name in zip(panels, quantities, strict=True):
        scale.label_axis(axes.xaxis, 6)
        axes.set_title(plain(name))
    add_key(figure, key + notes, 4)
    return figure

"""The state diagram: maps over Pe and Φ of classified points of one aspect ratio."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from pyorch.analysis.diagram.states import CANDIDATE_SEPARATOR, STATES, State
from pyorch.errors import PyorchError
from pyorch.figures.report.plane import Plane
from pyorch.figures.style import PAGE, label, letter_panels, new_figure, paper_style, plain

STATE_NAMES = {
    State.DISORDER: "disorder",
    State.LOCAL_POLAR: "disorder with local polar order",
    State.CLUSTERS: "polar clusters",
    State.FLOCKS: "polar flocks",
    State.UNDECIDED: "undecided",
}
STATE_COLOURS = {
    State.DISORDER: "#8cc4e8",
    State.LOCAL_POLAR: "#3fae8c",
    State.CLUSTERS: "#f2c14e",
    State.FLOCKS: "#d9632b",
    State.UNDECIDED: "#d4d4d4",
}
MAPPED_ORDER = {
    "energy": "energy per particle",
    "polar_local": "local polarisation",
    "nematic": "nematic order",
}
_PANEL_POINTS = 150  # about the side of a panel, which the cells' markers share
_LOG_SCALE_RATIO = 30


def _marker_size(plane: Plane) -> float:
    return min(16, 0.8 * _PANEL_POINTS / max(len(plane.pe), len(plane.phi)))


def _mark(axes: Axes, points: pd.DataFrame, marker: str, size: float, name: str) -> list[Artist]:
    if points.empty:
        return []
    look: dict[str, Any] = {
        "marker": marker,
        "markersize": size,
        "color": "black",
        "markeredgewidth": 0.5,
    }
    return list(axes.plot(points["pe"], points["phi"], linestyle="", label=name, **look))


def _draw_states(axes: Axes, plane: Plane) -> list[Artist]:
    """Fill each cell with its state's colour, or with a stripe for each candidate state."""
    points = plane.points
    measured = points["polar_local"].notna() | points["overridden"]
    stripes = []
    for point, (low, high) in zip(
        points[measured].itertuples(), plane.cells()[measured], strict=True
    ):
        is_open = point.state == State.UNDECIDED and not point.overridden
        states = point.candidates.split(CANDIDATE_SEPARATOR) if is_open else [point.state]
        edges = np.geomspace(low[0], high[0], len(states) + 1)
        for state, left, width in zip(states, edges[:-1], np.diff(edges), strict=True):
            look: dict[str, Any] = {
                "color": STATE_COLOURS[state],
                "alpha": 0.45 if is_open else 1,
                "linewidth": 0,
            }
            stripes.append(Rectangle((left, low[1]), width, high[1] - low[1], **look))
    axes.add_collection(PatchCollection(stripes, match_original=True, antialiased=False))
    plane.draw_borders(axes)
    plane.frame_axes(axes)
    axes.set_title("state")

    size = min(5.5, 0.5 * _marker_size(plane))
    undecided = measured & (points["state"] == State.UNDECIDED)
    return [
        *(Patch(color=STATE_COLOURS[state], label=STATE_NAMES[state]) for state in STATES),
        *_mark(axes, points[undecided], "$?$", size, "undecided: stripes show the candidates"),
        *_mark(axes, points[points["overridden"] & ~undecided], "*", size, "set by the user"),
        *_mark(axes, points[~measured], "x", size, "no result"),
    ]


def _draw_map(axes: Axes, plane: Plane, column: str) -> None:
    values = plane.points.get(column, pd.Series(np.nan, plane.points.index)).astype(float)
    plane.frame_axes(axes)
    if not np.isfinite(values).any():
        axes.text(0.5, 0.5, "no result", ha="center", va="center", transform=axes.transAxes)
        return
    is_wide = 0 < _LOG_SCALE_RATIO * values.min() < values.max()
    norm = LogNorm() if is_wide else Normalize()
    mesh = axes.pcolormesh(plane.pe_edges, plane.phi_edges, plane.arranged(values), norm=norm)
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.03, aspect=24)
    if is_wide:
        steps = [1, 3] if values.max() < 1000 * values.min() else [1]
        bar.ax.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    plane.draw_borders(axes)


def _draw_global_polarisation(axes: Axes, plane: Plane) -> list[Artist]:
    """Dots whose area is proportional to polar_global, as in the paper."""
    points, full = plane.points, _marker_size(plane)
    if "polar_global" not in points or points["polar_global"].isna().all():
        return []
    areas = full**2 * points["polar_global"].astype(float)
    axes.scatter(points["pe"], points["phi"], areas, "black", ec="white", lw=0.4, zorder=3)
    name = f"global polarisation 0.5 (area $\\propto$ {label('polar_global')})"
    return [Line2D([], [], ls="", marker="o", ms=full * math.sqrt(0.5), c="k", mew=0, label=name)]


def _plane_of(states: pd.DataFrame) -> Plane:
    if states.empty or "candidates" not in states:
        raise PyorchError("A state diagram needs points that classify_states has labelled.")
    if states.duplicated(["pe", "phi"]).any():
        raise PyorchError("A state diagram shows one aspect ratio. Select the rows of one kappa.")
    return Plane(states)


@paper_style()
def plot_state_diagram(states: pd.DataFrame) -> Figure:
    """The states, and energy, polar_local and nematic with the borders between the states.

    `states` is the table of `classify_states`, for one aspect ratio.
    """
    plane = _plane_of(states)
    figure = new_figure(PAGE, 6.1)
    panels = list(figure.subplots(2, 2).flat)
    key = _draw_states(panels[0], plane)
    for axes, (column, name) in zip(panels[1:], MAPPED_ORDER.items(), strict=True):
        _draw_map(axes, plane, column)
        axes.set_title(f"{name}, {label(column)}")
        if column == "polar_local":
            key += _draw_global_polarisation(axes, plane)
    letter_panels(panels)
    figure.legend(handles=key, loc="outside lower center", ncols=3, columnspacing=1.5)
    return figure


@paper_style()
def plot_maps(states: pd.DataFrame, titles: dict[str, str]) -> Figure:
    """A heat map with the borders for each column named in `titles`."""
    plane = _plane_of(states)
    figure, panels = panel_rows(len(titles))
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        _draw_map(axes, plane, column)
        axes.set_title(plain(title))
    return figure


def panel_rows(count: int) -> tuple[Figure, Sequence[Axes]]:
    rows = math.ceil(count / 3)
    figure = new_figure(1.35 * PAGE, 2.45 * rows)
    return figure, [figure.add_subplot(rows, 3, index + 1) for index in range(count)]

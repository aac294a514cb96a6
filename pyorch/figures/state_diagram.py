"""The state diagram: the states over Pe and Φ, and the order parameters with the borders."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from pyorch.analysis.diagram.advice import advice_for_plane
from pyorch.analysis.diagram.borders import Borders, decided_regions
from pyorch.analysis.diagram.states import State
from pyorch.figures.maps import add_key, column, draw_curve, draw_map, empty_key, mark
from pyorch.figures.plane import Plane
from pyorch.figures.style import PAGE, label, letter_panels, new_figure, paper_style
from pyorch.model.box import Array

STATE_NAMES = {
    State.DISORDER: "disorder",
    State.LOCAL_POLAR: "disorder with local polar order",
    State.CLUSTERS: "polar clusters",
    State.FLOCKS: "polar flocks",
    State.PHASE_SEPARATED: "phase separation",
    State.UNDECIDED: "undecided",
}
STATE_COLOURS = {
    State.DISORDER: "#8cc4e8",
    State.LOCAL_POLAR: "#3fae8c",
    State.CLUSTERS: "#f2c14e",
    State.FLOCKS: "#d9632b",
    State.PHASE_SEPARATED: "#8e6bb8",
    State.UNDECIDED: "#d4d4d4",
}
MAPPED_ORDER = {
    "energy": "energy per particle",
    "polar_local": "local polarisation",
    "nematic": "nematic order",
}
_FINE_VALUES = 6  # along each axis
_PANEL_POINTS = 150  # about the side of a panel, which the points' markers share


def spanning(borders: Borders | None, plane: Plane) -> Borders | None:
    """The borders, if the points are close enough to give them a shape."""
    is_fine = min(plane.shape) >= _FINE_VALUES and len(plane.points) >= _FINE_VALUES**2
    return borders if is_fine else None


def draw_borders(
    axes: Axes,
    states: pd.DataFrame,
    borders: Borders | None,
    to_axes: Callable[[Array, Array], tuple[Array, Array]] = lambda pe, phi: (pe, phi),
) -> list[Artist]:
    """The border of each state that occurs, as far as no earlier rule has claimed the place."""
    if borders is None:
        return []
    x, y = to_axes(borders.pe, borders.phi)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    is_open, others, key = borders.covered, set(decided_regions(states, borders)), list[Artist]()
    for state, (_, middle, _) in borders.bands.items():
        divides = state in others and len(others) > 1
        line = np.ma.masked_where(~_grown(is_open) | ~borders.covered, middle).T
        if divides and line.count() and line.min() < 0 < line.max():
            drawn = axes.contour(x, y, line, [0], colors="black", linewidths=1.1, zorder=3)
            drawn.set(gid="border", path_effects=[withStroke(linewidth=2.2, foreground="white")])
            key = [Line2D([], [], color="black", label="likeliest border")]
        is_open, others = is_open & (middle < 0), others - {state}
    axes.set(**limits)
    return key


def _grown(mask: np.ndarray) -> np.ndarray:
    """By a node, so that a border reaches the one on which it ends."""
    padded = np.pad(mask, 1)
    return np.asarray(
        mask | padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2]
    )


def draw_states(axes: Axes, plane: Plane, borders: Borders | None) -> list[Artist]:
    """The states as regions between the borders, or else as a cell about each point."""
    points = plane.points
    plane.frame_axes(axes)
    measured = (points["polar_local"].notna() | points["overridden"]).to_numpy()
    shown = set(points.loc[measured, "state"])
    look: dict[str, Any]
    if borders:
        regions = {State.UNDECIDED: np.ones(borders.covered.shape)}
        for state, field in (regions | decided_regions(points, borders)).items():
            field = np.ma.masked_where(~borders.covered, field).T
            look = {"colors": STATE_COLOURS[state], "zorder": 1}
            axes.contourf(borders.pe, borders.phi, field, [0, np.inf], **look).set_gid(state)
        shown.add(State.UNDECIDED)
    else:
        numbers = np.where(measured, [list(State).index(each) for each in points["state"]], np.nan)
        colours = ListedColormap([STATE_COLOURS[state] for state in State])
        look = {"cmap": colours, "vmin": -0.5, "vmax": len(State) - 0.5, "rasterized": True}
        axes.pcolormesh(*plane.tiled(numbers), **look)

    size = min(4.5, 0.5 * _marker_size(plane))
    for state in State:
        own = measured & (points["state"] == state)
        mark(axes, plane, own, state, marker="o", mfc=STATE_COLOURS[state], ms=size, mew=0.4)
    key = _state_key(shown) + draw_borders(axes, points, borders)
    key += mark(axes, plane, points["overridden"], "set by the user", marker="s", mfc="none", ms=7)
    key += mark(axes, plane, ~measured, "no value: see the point's page", marker="x")
    axes.set_title("state")
    return key + empty_key(plane)


def _state_key(shown: set[State]) -> list[Artist]:
    return [Patch(color=STATE_COLOURS[s], label=STATE_NAMES[s]) for s in State if s in shown]


def _marker_size(plane: Plane) -> float:
    per_side = max(plane.shape) if plane.has_cells else math.sqrt(1.5 * len(plane.points))
    return min(14, 0.8 * _PANEL_POINTS / per_side)


def draw_order_maps(panels: list[Axes], plane: Plane, borders: Borders | None) -> list[Artist]:
    """The paper's three maps. The dots' areas are proportional to polar_global."""
    key = []
    for axes, (name, words) in zip(panels, MAPPED_ORDER.items(), strict=True):
        key += draw_map(axes, plane, name) + draw_borders(axes, plane.points, borders)
        axes.set_title(f"{words}, {label(name)}")
    polar_global, full = column(plane.points, "polar_global"), 0.7 * _marker_size(plane)
    if np.isfinite(polar_global).any():
        places = plane.x.positions, plane.y.positions
        look: dict[str, Any] = {"ec": "white", "lw": 0.3, "zorder": 4, "clip_on": False}
        panels[1].scatter(*places, full**2 * polar_global, "black", **look)
        name = f"area $\\propto$ {label('polar_global')}, here 0.5"
        key.append(
            Line2D([], [], ls="", marker="o", ms=full * math.sqrt(0.5), c="k", mew=0, label=name)
        )
    return key


@paper_style()
def plot_state_diagram(states: pd.DataFrame, borders: Borders | None = None) -> Figure:
    """The states, and energy, polar_local and nematic. `states` has one row for each Pe and Φ."""
    plane = Plane(states)
    if min(plane.shape) == 1:
        figure = new_figure(1.2 * PAGE, 3.2)
        panels = list(figure.subplots(1, len(MAPPED_ORDER)))
        key = _draw_line_of_states(panels, plane)
    else:
        borders = spanning(borders, plane)
        figure = new_figure(PAGE, 6.6)
        panels = list(figure.subplots(2, 2).flat)
        key = draw_states(panels[0], plane, borders) + draw_order_maps(panels[1:], plane, borders)
    letter_panels(panels)
    add_key(figure, key)
    if advice := advice_for_plane(states):
        figure.suptitle(f"Grey is undecided. To decide more, {advice}.", size="medium")
    return figure


def _draw_line_of_states(panels: list[Axes], plane: Plane) -> list[Artist]:
    """Points along one axis: curves, in front of the colours of their states."""
    points, scale = plane.points, plane.y if plane.shape[0] > 1 else plane.x
    key = _state_key(set(points["state"]))
    for axes, (name, words) in zip(panels, MAPPED_ORDER.items(), strict=True):
        for index, state in zip(scale.indices, points["state"], strict=True):
            axes.axvspan(*scale.edges[index : index + 2], color=STATE_COLOURS[state], lw=0)
        key += draw_curve(axes, scale.positions, points, name, "black")
        scale.label_axis(axes.xaxis, 6)
        axes.set(title=f"{words}, {label(name)}", xlim=scale.edges[[0, -1]])
    return key


@paper_style()
def plot_states(plane: Plane) -> Figure:
    """The states alone, over any two settings."""
    figure = new_figure(0.7 * PAGE, 4)
    add_key(figure, draw_states(figure.subplots(), plane, None), 2)
    return figure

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

from pyorch.analysis.diagram.borders import FEWEST_VALUES, Borders
from pyorch.analysis.diagram.states import State
from pyorch.figures.maps import add_key, column, draw_map, empty_key, mark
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
_PANEL_POINTS = 150  # about the side of a panel, which the points' markers share


def spanning(borders: Borders | None, plane: Plane) -> Borders | None:
    """The borders, if they can be drawn as lines."""
    return borders if min(plane.shape) >= FEWEST_VALUES else None


def draw_borders(
    axes: Axes,
    borders: Borders | None,
    veiled: bool = True,
    to_axes: Callable[[Array, Array], tuple[Array, Array]] = lambda pe, phi: (pe, phi),
) -> list[Artist]:
    """Each border with its band, as far as no earlier rule has claimed the place.

    The band is veiled in white, or else lies between dashed lines.
    """
    if borders is None:
        return []
    x, y = to_axes(borders.pe, borders.phi)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    is_open, in_band = borders.covered, np.full(borders.covered.shape, -np.inf)
    outer = np.full(borders.covered.shape, np.inf)
    for low, middle, high in borders.bands.values():
        # Positive where this rule is in doubt, and no earlier one holds for certain.
        in_band = np.maximum(in_band, np.minimum.reduce([high, -low, outer]))
        outer = np.minimum(outer, -low)
        line = np.ma.masked_where(~_grown(is_open) | ~borders.covered, middle).T
        if line.count() and line.min() < 0 < line.max():
            drawn = axes.contour(x, y, line, [0], colors="black", linewidths=1.1, zorder=3)
            drawn.set(gid="border", path_effects=[withStroke(linewidth=2.2, foreground="white")])
        is_open = is_open & (middle < 0)
    if (doubt := np.ma.masked_where(~borders.covered, in_band).T).count() and doubt.max() > 0:
        if veiled:
            axes.contourf(x, y, doubt, [0, np.inf], colors="white", alpha=0.4, zorder=1.5).set_gid(
                "band"
            )
        elif doubt.min() < 0:
            axes.contour(x, y, doubt, [0], colors="black", linewidths=0.8, linestyles="dashed")
    axes.set(**limits)
    return [
        Line2D([], [], color="black", label="border"),
        Patch(fc="#d1e7f6", label=f"paler: its {borders.confidence:.0%} band"),
    ]


def _grown(mask: np.ndarray) -> np.ndarray:
    """By a node, so that a border reaches the one on which it ends."""
    padded = np.pad(mask, 1)
    return np.asarray(
        mask | padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2]
    )


def draw_states(axes: Axes, plane: Plane, borders: Borders | None) -> list[Artist]:
    """The states as regions between the borders, or else as cells; each point has its own label."""
    points = plane.points
    plane.frame_axes(axes)
    measured = (points["polar_local"].notna() | points["overridden"]).to_numpy()
    shown = set(points.loc[measured, "state"])
    key: list[Artist] = []
    look: dict[str, Any]
    if borders:
        regions = {State.LOCAL_POLAR: np.ones(borders.covered.shape)}
        regions |= {state: bands[1] for state, bands in reversed(borders.bands.items())}
        for state, margin in regions.items():
            field = np.ma.masked_where(~borders.covered, margin).T
            if field.count() and field.max() > 0:
                look = {"colors": STATE_COLOURS[state], "zorder": 1}
                axes.contourf(borders.pe, borders.phi, field, [0, np.inf], **look).set_gid(state)
        shown |= set(regions)
        key += draw_borders(axes, borders)
    elif plane.has_cells:
        numbers = np.where(measured, [list(State).index(each) for each in points["state"]], np.nan)
        colours = ListedColormap([STATE_COLOURS[state] for state in State])
        look = {"cmap": colours, "vmin": -0.5, "vmax": len(State) - 0.5}
        axes.pcolormesh(plane.x.edges, plane.y.edges, plane.arranged(numbers), **look)

    size = min(4.5, 0.5 * _marker_size(plane))
    for state in State:
        own = measured & (points["state"] == state)
        mark(axes, plane, own, state, marker="o", mfc=STATE_COLOURS[state], ms=size, mew=0.4)
    legend = [Patch(color=STATE_COLOURS[s], label=STATE_NAMES[s]) for s in State if s in shown]
    key += mark(axes, plane, points["overridden"], "set by the user", marker="s", mfc="none", ms=7)
    key += mark(axes, plane, ~measured, "no value: see the point's page", marker="x")
    axes.set_title("state")
    return [*legend, *key, *empty_key(plane)]


def _marker_size(plane: Plane) -> float:
    per_side = max(plane.shape) if plane.has_cells else math.sqrt(1.5 * len(plane.points))
    return min(14, 0.8 * _PANEL_POINTS / per_side)


def draw_order_maps(panels: list[Axes], plane: Plane, borders: Borders | None) -> list[Artist]:
    """The paper's three maps. The dots' areas are proportional to polar_global."""
    key = []
    for axes, (name, words) in zip(panels, MAPPED_ORDER.items(), strict=True):
        key += draw_map(axes, plane, name) + draw_borders(axes, borders)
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
    borders = spanning(borders, plane)
    figure = new_figure(PAGE, 6.4)
    panels = list(figure.subplots(2, 2).flat)
    key = draw_states(panels[0], plane, borders) + draw_order_maps(panels[1:], plane, borders)
    letter_panels(panels)
    add_key(figure, key)
    return figure


@paper_style()
def plot_states(plane: Plane) -> Figure:
    """The states alone, over any two settings."""
    figure = new_figure(0.7 * PAGE, 4)
    add_key(figure, draw_states(figure.subplots(), plane, None), 2)
    return figure

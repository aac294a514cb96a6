"""The state diagram as the paper lays it out: three maps, four example states and five cuts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pyorch.analysis.diagram.borders import Borders
from pyorch.analysis.diagram.states import State
from pyorch.figures.maps import add_key, column, draw_curve
from pyorch.figures.plane import Plane, Scale
from pyorch.figures.report.cuts import across, cuts_along
from pyorch.figures.report.points import decoded
from pyorch.figures.state_diagram import STATE_NAMES, draw_order_maps
from pyorch.figures.style import COLOURS, PAGE, label, letter_panels, new_figure, paper_style

_EXAMPLES = (State.LOCAL_POLAR, State.CLUSTERS, State.DISORDER, State.FLOCKS)
# The quantity, its axis, about where the cut lies on the other axis, and the border that it shows.
_CUTS = (
    ("energy", "pe", 0.65, State.CLUSTERS),
    ("polar_local", "pe", 0.2, State.FLOCKS),
    ("polar_local", "phi", 2, State.DISORDER),
    ("polar_local", "phi", 16, State.DISORDER),
    ("polar_local", "phi", 128, State.FLOCKS),
)
_CUT_LINE: dict[str, Any] = {"color": "#e0218a", "ls": "--", "lw": 0.9}


@paper_style()
def plot_paper_figure(
    states: pd.DataFrame, borders: Borders, snapshots: Mapping[str, bytes]
) -> Figure:
    """The row of examples has the states of which there are `snapshots`."""
    plane, pictured = Plane(states), states[states["point"].isin(snapshots)]
    shown = [state for state in _EXAMPLES if (pictured["state"] == state).any()]
    heights = [2.9, 2.75, 2.5] if shown else [2.9, 2.5]
    figure = new_figure(1.5 * PAGE, sum(heights) + 0.5)
    rows: Any = figure.subfigures(len(heights), height_ratios=heights)
    maps, cuts = list(rows[0].subplots(1, 3)), list(rows[-1].subplots(1, len(_CUTS)))
    examples = list(rows[1].subplots(1, len(shown), squeeze=False).flat) if shown else []
    key = draw_order_maps(maps, plane, borders)
    for axes, state in zip(examples, shown, strict=True):
        _draw_example(axes, pictured, state, snapshots)
    for axes, (name, along, near, border) in zip(cuts, _CUTS, strict=True):
        found = cuts_along(states, along)
        value = min(found, key=lambda value: abs(np.log(value / near)))
        key += _draw_cut(axes, found[value], name, along, borders, border)
        on_map = maps[0 if name == "energy" else 1]
        (on_map.axhline if along == "pe" else on_map.axvline)(value, zorder=3.5, **_CUT_LINE)
    letter_panels(maps + examples + cuts)
    add_key(figure, [*key, Line2D([], [], label="cut", **_CUT_LINE)], 4)
    return figure


def _draw_example(
    axes: Axes, states: pd.DataFrame, state: State, snapshots: Mapping[str, bytes]
) -> None:
    """The point of that state that lies farthest from all others."""
    axes.set_axis_off()
    places = np.column_stack([np.log(states["pe"]), states["phi"]])
    places /= np.ptp(places, axis=0).clip(min=1e-9)
    is_own = (states["state"] == state).to_numpy()
    distances = np.linalg.norm(places[is_own, None] - places[~is_own], axis=-1).min(
        axis=1, initial=9
    )
    point = states[is_own].iloc[distances.argmax()]
    axes.imshow(decoded(snapshots[point["point"]]))
    where = f"{label('pe')} {point['pe']:g}, {label('phi')} {point['phi']:g}, box {point['box']}"
    axes.set_title(f"{STATE_NAMES[state]}\n{where.removesuffix('.0')}")


def _draw_cut(
    axes: Axes, cut: pd.DataFrame, name: str, along: str, borders: Borders, border: State
) -> list[Artist]:
    """The points, the smooth surface along them, and where the border crosses."""
    fixed, x = across(along), column(cut, along)
    value, grid = cut[fixed].iloc[0], getattr(borders, along)
    key: list[Artist] = []
    if name in borders.surfaces:
        among = (grid >= x.min() * 0.999) & (grid <= x.max() * 1.001)
        low, middle, high = borders.along_cut(name, along, value)[:, among]
        axes.fill_between(grid[among], low, high, color=COLOURS[0], alpha=0.2, lw=0)
        axes.plot(grid[among], middle, color=COLOURS[0], lw=0.7)
        key.append(Patch(color=COLOURS[0], alpha=0.3, label="smooth surface, with its band"))
    key += draw_curve(axes, x, cut, name, COLOURS[0], line="")
    Scale(cut, along).label_axis(axes.xaxis, 4)
    lines = borders.lines.query("border == @border and along == @along")
    for crossing in lines[np.isclose(lines[fixed], value)].itertuples():
        ends = np.where(
            np.isnan([crossing.low, crossing.high]), grid[[0, -1]], [crossing.low, crossing.high]
        )
        axes.axvspan(*ends, color="0.6", alpha=0.35, lw=0, zorder=0)
        axes.axvline(getattr(crossing, along), color="black", gid="border")
    axes.set(ylabel=label(name), title=f"{label(fixed)} = {value:g}")
    return key

"""Cuts through the state diagram, with error bars: the curves that the rules read."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from pyorch.figures.report.plane import pe_axis, thinned
from pyorch.figures.style import PAGE, label, letter_panels, new_figure, paper_style

_CUTS = (
    ("polar_local", "phi", "minimum: end of disorder"),
    ("energy", "pe", "minimum: onset of clusters"),
    ("polar_local", "pe", "sharp rise: flocks"),
    ("polar_global", "pe", "global polarisation"),
)
_RING: dict[str, Any] = {"marker": "o", "markersize": 8, "markerfacecolor": "none", "linestyle": ""}


def _draw_cuts(
    axes: Axes, points: pd.DataFrame, minima: pd.DataFrame, column: str, along: str
) -> None:
    fixed = "pe" if along == "phi" else "phi"
    values = np.unique(points[fixed])
    named = thinned(values)
    colours = colormaps["turbo"](np.linspace(0.04, 0.96, len(values)))
    known = points.reindex(columns=["pe", "phi", column, f"{column}_error"]).astype(float)
    minima = minima[(minima["quantity"] == column) & (minima["along"] == along)]
    for value, colour in zip(values, colours, strict=True):
        cut = known[known[fixed] == value].dropna(subset=column).sort_values(along)
        x, y, error = cut[along], cut[column], cut[f"{column}_error"]
        axes.errorbar(x, y, error, color=colour, fmt="o-", ms=2, lw=0.8, capsize=1.5, capthick=0.6)
        axes.plot([], [], color=colour, label=f"{value:.4g}" if value in named else None)
        for position in minima.loc[minima[fixed] == value, along]:
            axes.plot(position, np.interp(position, x, y), color=colour, **_RING)
    if along == "pe":
        pe_axis(axes, np.unique(points["pe"]))
    axes.set(xlabel=label(along), ylabel=label(column))
    axes.legend(title=label(fixed), loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
    # A log scale keeps the shallow minima of the low curves in view.
    if (column, along) in (("energy", "pe"), ("polar_local", "phi")) and known[column].min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(0.9 * known[column].min(), 1.1 * known[column].max())
        steps = [1, 2, 5] if known[column].max() > 8 * known[column].min() else range(1, 10)
        axes.yaxis.set(major_locator=LogLocator(subs=list(steps)), minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))


@paper_style()
def plot_cuts(points: pd.DataFrame, minima: pd.DataFrame, flock_level: float) -> Figure:
    """The cuts of one aspect ratio. `minima` is the table of `locate_minima`."""
    figure = new_figure(1.15 * PAGE, 5.8)
    panels = list(figure.subplots(2, 2).flat)
    for axes, (column, along, title) in zip(panels, _CUTS, strict=True):
        _draw_cuts(axes, points, minima, column, along)
        axes.set_title(title)
    level = panels[2].axhline(flock_level, color="0.4", ls="--", lw=0.8, label="flock level")
    ring = Line2D([], [], color="0.3", label="minimum", **_RING)
    figure.legend(handles=[ring, level], loc="outside lower center", ncols=2)
    letter_panels(panels)
    return figure

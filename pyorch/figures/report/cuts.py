"""Cuts through the state diagram, with error bars: the curves that the rules read."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from pyorch.analysis.diagram.borders import FEWEST_VALUES
from pyorch.figures.maps import add_key, column, draw_curve
from pyorch.figures.plane import Scale, thinned
from pyorch.figures.style import PAGE, label, letter_panels, new_figure, paper_style

_CUTS = (
    ("polar_local", "phi", "minimum: end of disorder"),
    ("energy", "pe", "minimum: onset of clusters"),
    ("polar_local", "pe", "sharp rise: flocks"),
    ("polar_global", "pe", "global polarisation"),
)
_WITH_MINIMA = [("polar_local", "phi"), ("energy", "pe")]


def across(along: str) -> str:
    return "pe" if along == "phi" else "phi"


def cuts_along(points: pd.DataFrame, along: str) -> dict[float, pd.DataFrame]:
    """The points that share the other coordinate. Short cuts count only if there are no others."""
    cuts = dict(list(points.groupby(across(along))))
    fewest = min(FEWEST_VALUES, max(map(len, cuts.values())))
    return {value: cut for value, cut in cuts.items() if len(cut) >= fewest}


def _draw_cuts(axes: Axes, points: pd.DataFrame, name: str, along: str) -> list[Artist]:
    cuts, key, lines = cuts_along(points, along), [], []
    named = thinned(list(cuts), 10)
    # From dark blue to orange: the map's pale end would vanish on white.
    colours = colormaps["plasma"](np.linspace(0, 0.8, len(cuts)))
    for (value, cut), colour in zip(cuts.items(), colours, strict=True):
        key += draw_curve(axes, column(cut, along), cut, name, colour)
        lines += [Line2D([], [], color=colour, label=f"{value:.4g}")] * (value in named)
    Scale(points, along).label_axis(axes.xaxis)
    axes.set_ylabel(label(name))
    axes.legend(
        handles=lines,
        title=label(across(along)),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        handlelength=1,
    )
    return key


def _use_log_scale(axes: Axes) -> None:
    """It keeps the shallow minima of the low curves in view, unless an error bar reaches zero."""
    low, high = axes.dataLim.intervaly
    if 0 < low < high < np.inf:
        axes.set_yscale("log")
        steps = [1, 2, 5] if high > 8 * low else list(range(1, 10))
        axes.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))


@paper_style()
def plot_cuts(points: pd.DataFrame, flock_level: float) -> Figure:
    """Every cut through one Pe–Φ plane."""
    drawn = [cut for cut in _CUTS if points[cut[1]].nunique() > 1] or _CUTS
    rows, columns = (2, 2) if len(drawn) == 4 else (1, len(drawn))
    figure = new_figure(max(0.575 * columns, 0.8) * PAGE, 2.7 * rows + 0.6)
    panels, key = list(figure.subplots(rows, columns, squeeze=False).flat), []
    for axes, (name, along, title) in zip(panels, drawn, strict=True):
        key += _draw_cuts(axes, points, name, along)
        axes.set_title(title)
        if (name, along) in _WITH_MINIMA:
            _use_log_scale(axes)
        elif name == "polar_local":
            key.append(axes.axhline(flock_level, color="0.4", ls="--", lw=0.8, label="flock level"))
    add_key(figure, key, min(columns + 1, 3))
    letter_panels(panels)
    return figure

"""Columns of a per-frame table against time."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyorch.errors import PyorchError
from pyorch.figures.style import COLUMN, label, new_figure, paper_style

ORDER_COLUMNS = ("polar_local", "polar_global", "nematic")


def draw_order(axes: Axes, table: pd.DataFrame, columns: Sequence[str] = ORDER_COLUMNS) -> None:
    """Draw columns of a table that has a row a frame, against time or else against the step."""
    clock = "time" if "time" in table and table["time"].notna().all() else "step"
    for column in (clock, *columns):
        if column not in table or not pd.api.types.is_numeric_dtype(table[column]):
            raise PyorchError(f"The table has no numbers for {column}. Compute it again.")
    for column in columns:
        marker = "o" if len(table) < 20 else ""
        axes.plot(table[clock], table[column], marker=marker, linewidth=0.9, label=label(column))
    axes.set_xlabel(label(clock))
    axes.margins(x=0.01)
    if len(columns) == 1:
        axes.set_ylabel(label(columns[0]))
        return
    highest = table[list(columns)].max().max()
    axes.set_ylim(0, 1.3 * highest if highest > 0 else 1)
    axes.legend(loc="upper center", ncols=3, columnspacing=1, borderaxespad=0.2)


@paper_style()
def plot_series(table: pd.DataFrame, panels: Sequence[Sequence[str]]) -> Figure:
    """A stack of panels over one time axis, each with the columns named for it."""
    figure = new_figure(1.3 * COLUMN, 1.2 + 1.1 * len(panels))
    heights = [1.6 if len(columns) > 1 else 1 for columns in panels]
    stack = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
    for axes, columns in zip(stack.flat, panels, strict=True):
        draw_order(axes, table, columns)
        axes.label_outer()
    figure.align_ylabels()
    return figure


@paper_style()
def plot_order(table: pd.DataFrame) -> Figure:
    """The table of `order_parameters` over time, with the energy where it is known."""
    figure = plot_series(table, [ORDER_COLUMNS, *([["energy"]] if "energy" in table else [])])
    figure.axes[0].set_ylabel("order parameter")
    return figure

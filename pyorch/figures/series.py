"""The order parameters against time."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyorch.analysis.drawing import draw_series
from pyorch.analysis.observables.order import DRAWN, fill_order
from pyorch.figures.style import filled_figure


def draw_order(axes: Axes, table: pd.DataFrame, columns: Sequence[str] = DRAWN) -> None:
    """Draw columns of a table that has a row a frame, against time or else against the step."""
    draw_series(axes, table, columns)


def plot_order(table: pd.DataFrame) -> Figure:
    """The table of `order_parameters` over time, with the energy where it is known."""
    return filled_figure(fill_order, table)

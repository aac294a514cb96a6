"""The released functions that draw one kind of result. `plot` and `Measurement.draw` do all."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyorch.analysis.drawing import draw_series
from pyorch.analysis.observables.clusters import fill_sizes
from pyorch.analysis.observables.dynamics import fill_dynamics
from pyorch.analysis.observables.fluctuations import Fluctuations
from pyorch.analysis.observables.order import DRAWN, fill_order
from pyorch.analysis.observables.radial import draw_radial as draw_radial
from pyorch.analysis.observables.radial import fill_radial
from pyorch.analysis.pair_counts.drawing import PAPER_PHI2, fill_g_angles, fill_g_plane
from pyorch.analysis.pair_counts.drawing import add_g_scale as add_g_scale
from pyorch.analysis.pair_counts.drawing import draw_g_angles as draw_g_angles
from pyorch.analysis.pair_counts.drawing import draw_g_plane as draw_g_plane
from pyorch.figures.style import filled_figure


def draw_order(axes: Axes, table: pd.DataFrame, columns: Sequence[str] = DRAWN) -> None:
    draw_series(axes, table, columns)


def plot_order(table: pd.DataFrame) -> Figure:
    return filled_figure(fill_order, table)


def plot_g_plane(
    result: xr.Dataset, phi2: Sequence[float | None] = PAPER_PHI2, **options: Any
) -> Figure:
    return filled_figure(fill_g_plane, result, phi2, **options)


def plot_g_angles(result: xr.Dataset, r: Sequence[float] | None = None, **options: Any) -> Figure:
    return filled_figure(fill_g_angles, result, r, **options)


def plot_radial(result: xr.Dataset, *, r_max: float | None = None) -> Figure:
    return filled_figure(fill_radial, result, r_max=r_max)


def plot_cluster_sizes(sizes: pd.DataFrame) -> Figure:
    return filled_figure(fill_sizes, sizes)


def plot_dynamics(table: pd.DataFrame) -> Figure:
    return filled_figure(fill_dynamics, table)


def plot_fluctuations(table: pd.DataFrame) -> Figure:
    return filled_figure(Fluctuations.pictures()["fluctuations"].fill, table)

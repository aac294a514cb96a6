"""Whole figures of cluster sizes, motion and number fluctuations."""

import pandas as pd
from matplotlib.figure import Figure

from pyorch.analysis.observables.clusters import fill_sizes
from pyorch.analysis.observables.dynamics import fill_dynamics
from pyorch.analysis.observables.fluctuations import Fluctuations
from pyorch.figures.style import filled_figure


def plot_cluster_sizes(sizes: pd.DataFrame) -> Figure:
    """The size distribution and the polarisation by size, from `find_clusters(...).sizes`."""
    return filled_figure(fill_sizes, sizes)


def plot_dynamics(table: pd.DataFrame) -> Figure:
    """The table of `measure_dynamics`: displacement, orientation correlation and swim speed."""
    return filled_figure(fill_dynamics, table)


def plot_fluctuations(table: pd.DataFrame) -> Figure:
    """The table of `number_fluctuations`, with the fitted power law."""
    return filled_figure(Fluctuations.pictures()["fluctuations"].fill, table)

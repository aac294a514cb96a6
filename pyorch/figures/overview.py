"""The demo's one picture: a snapshot, its order over time, and g."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pyorch.analysis.observables.order import Order
from pyorch.analysis.pair_counts.drawing import add_g_scale, draw_g_plane
from pyorch.figures.snapshot import draw_colour_wheel, draw_snapshot
from pyorch.figures.style import letter_panels, new_figure, paper_style
from pyorch.trajectory.base import Trajectory


@paper_style()
def plot_overview(trajectory: Trajectory, order: pd.DataFrame, g: xr.Dataset) -> Figure:
    figure = new_figure(9.0, 4.1)
    halves = figure.add_gridspec(1, 2, width_ratios=[4, 5])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    rows = right.add_gridspec(2, 1, height_ratios=[1, 1.1])
    top, bottom = right.add_subfigure(rows[0]), right.add_subfigure(rows[1])

    picture = left.subplots()
    draw_snapshot(picture, trajectory[-1])
    picture.set_title(f"{_state(trajectory.context.settings)}: polar clusters")

    history, key = top.subplots(1, 2, width_ratios=[4.4, 1])
    Order.draw(history, order)
    history.set_title("their local, global and nematic order")
    draw_colour_wheel(key)
    key.set_title("direction in (a)")

    planes = list(bottom.subplots(1, 3))
    for axes, phi2 in zip(planes, (None, 0, math.pi), strict=True):
        mesh = draw_g_plane(axes, g, phi2, g_max=4)
        axes.label_outer()
    add_g_scale(bottom, mesh, planes, shrink=0.8, pad=0.02)
    bottom.suptitle(f"{_state(g.attrs['settings']['source'])}: pair distribution", size="medium")
    letter_panels([picture, history, *planes])
    return figure


def _state(settings: Mapping[str, Any]) -> str:
    return rf"$\mathrm{{Pe}} = {settings['pe']:g}$, $\Phi = {settings['phi']:.2g}$"

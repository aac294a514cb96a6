"""Whole figures of the pair distribution: the paper's two views, and g(r)."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from pyorch.analysis.observables.radial import draw_radial as draw_radial
from pyorch.analysis.observables.radial import fill_radial
from pyorch.analysis.pair_counts.drawing import PAPER_PHI2, fill_g_angles, fill_g_plane
from pyorch.analysis.pair_counts.drawing import add_g_scale as add_g_scale
from pyorch.analysis.pair_counts.drawing import draw_g_angles as draw_g_angles
from pyorch.analysis.pair_counts.drawing import draw_g_plane as draw_g_plane
from pyorch.figures.style import filled_figure


def plot_g_plane(
    result: xr.Dataset, phi2: Sequence[float | None] = PAPER_PHI2, **options: Any
) -> Figure:
    """g in the plane, a panel for each φ2 (None: the mean). Options are `draw_g_plane`'s."""
    return filled_figure(fill_g_plane, result, phi2, **options)


def plot_g_angles(result: xr.Dataset, r: Sequence[float] | None = None, **options: Any) -> Figure:
    """g over (φ1, φ2), a panel for each distance. Options are `draw_g_angles`'."""
    return filled_figure(fill_g_angles, result, r, **options)


def plot_radial(result: xr.Dataset, *, r_max: float | None = None) -> Figure:
    return filled_figure(fill_radial, result, r_max=r_max)

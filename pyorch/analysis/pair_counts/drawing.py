"""The pair distribution in the paper's two views, and what its pictures in 3D share with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pyorch.analysis.drawing import (
    COLUMN,
    PAGE,
    angle_label,
    angle_ticks,
    letter_panels,
    plain,
    with_unit,
)
from pyorch.analysis.pair_counts.cuts import TURN, Cut, angles_cut, plane_cut, unit_of
from pyorch.analysis.results import LENGTH
from pyorch.analysis.selection import shapes_in
from pyorch.errors import PyorchError
from pyorch.model.frame import Frame
from pyorch.model.particle import PAPER_SHAPE, Shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure, FigureBase

PAPER_PHI2 = (None, *(k * math.pi / 6 for k in range(7)))
PAPER_RADII = (0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 3.0)
DRAWN_R_MAX = 3.0
MOST_PANELS = 24


def draw_g_plane(
    axes: Axes,
    result: xr.Dataset,
    phi2: float | None = None,
    *,
    r_max: float | None = None,
    g_max: float | None = None,
    angle_bins: int | None = None,
) -> QuadMesh:
    """Draw g around a particle that points right, for partners turned by `phi2`, or for all."""
    r_max = DRAWN_R_MAX * _relative_length(result) if r_max is None else r_max
    cut = plane_cut(result, phi2, r_max, angle_bins)
    mesh, edge = draw_around(axes, result, cut, g_max), cut.rows[-1]
    axes.set_xlabel(with_unit(r"$r\,\cos\varphi_1$", result, "r"))
    axes.set_ylabel(with_unit(r"$r\,\sin\varphi_1$", result, "r"))
    if phi2 is None:
        axes.set_title(r"mean over $\varphi_2$")
    else:
        _draw_arrow(axes, (0.83 * edge, -0.83 * edge), phi2, 0.27 * edge, "#c1121f", result)
        axes.set_title(rf"$\varphi_2 = {angle_label(phi2)}$")
    return mesh


def draw_around(axes: Axes, result: xr.Dataset, cut: Cut, g_max: float | None) -> QuadMesh:
    """Draw a cut over distance and direction, around a particle that points right."""
    x, y = np.outer(cut.rows, np.cos(cut.columns)), np.outer(cut.rows, np.sin(cut.columns))
    mesh, edge = draw_mesh(axes, x, y, cut.g, g_max), cut.rows[-1]
    axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
    axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
    if shape := _reference_shape(result):
        axes.fill(*shape.outline(64).T, fill=False, ec="white", linewidth=0.6)
    _draw_arrow(axes, (0, 0), 0, 0.55 * _relative_length(result) * PAPER_SHAPE.a, "white", result)
    return mesh


def draw_g_angles(
    axes: Axes,
    result: xr.Dataset,
    r: float,
    *,
    g_max: float | None = None,
    angle_bins: int | None = None,
) -> QuadMesh:
    """Draw g over φ1 and φ2 at the distance `r`. The centre, (0, π), is the head-on collision."""
    cut = angles_cut(result, r, angle_bins)
    g = np.roll(cut.g, len(cut.g) // 2, axis=0)
    mesh = draw_mesh(axes, cut.rows - math.pi, cut.columns, g.T, g_max)
    angle_ticks(axes.xaxis, -math.pi, math.pi)
    angle_ticks(axes.yaxis, 0, TURN)
    axes.set(xlim=(-math.pi, math.pi), ylim=(0, TURN), aspect="equal")
    axes.set(xlabel=r"$\varphi_1$", ylabel=r"$\varphi_2$")
    axes.set_title(distance_label(result, r))
    return mesh


def distance_label(result: xr.Dataset, r: float) -> str:
    unit = result.attrs.get("units", {}).get("r", LENGTH)
    return rf"$r = {r:.3g}\,\sigma_0$" if unit == LENGTH else f"$r$ = {r:.3g} {plain(unit)}"


def radii_within(result: xr.Dataset, radii: Sequence[float]) -> list[float]:
    """Distances that suit the paper's particle, scaled to this one, as far as g is known."""
    edges, wanted = result["r_edges"].to_numpy(), _relative_length(result) * np.array(radii)
    return [radius for radius in wanted if edges[0] <= radius <= edges[-1]] or [edges.mean()]


def draw_mesh(axes: Axes, x: Any, y: Any, g: np.ndarray, g_max: float | None) -> QuadMesh:
    """Blue where pairs are rarer than in an ideal gas, white at g = 1, red above."""
    from matplotlib.colors import TwoSlopeNorm

    if g_max is None:
        g_max = max(2, math.ceil(np.percentile(np.nan_to_num(g), 99.7)))
    if not 1 < g_max < math.inf:
        raise PyorchError(f"g_max, the top of the colour scale, must exceed 1, not {g_max}.")
    norm = TwoSlopeNorm(1, 0, g_max)
    return axes.pcolormesh(x, y, g, norm=norm, cmap="RdBu_r", rasterized=True)


def add_g_scale(figure: FigureBase, mesh: QuadMesh, panels: Any, **placement: Any) -> None:
    """The colour bar for meshes that share the scale of `mesh`."""
    top = mesh.get_clim()[1]
    ticks = [0, 0.5, 1, (1 + top) / 2, top]
    bar = figure.colorbar(mesh, ax=panels, extend="max", ticks=ticks, format="%g", **placement)
    bar.ax.set_title("$g$", pad=10)


def _draw_arrow(
    axes: Axes,
    centre: tuple[float, float],
    angle: float,
    length: float,
    colour: str,
    result: xr.Dataset,
) -> None:
    half = np.array([math.cos(angle), math.sin(angle)]) * length / 2
    look = {"width": 0.06 * length, "head_width": 0.3 * length, "head_length": 0.35 * length}
    if not result.attrs.get("settings", {}).get("has_head", True):
        look |= {"head_width": 0, "head_length": 0}
    axes.arrow(*(centre - half), *(2 * half), length_includes_head=True, lw=0, fc=colour, **look)


def _reference_shape(result: xr.Dataset) -> Shape | None:
    axes = result.attrs.get("settings", {}).get("reference_shape")
    return Shape(**axes) if axes else None


def _relative_length(result: xr.Dataset) -> float:
    """The particle's length relative to the paper's, by which the default distances grow."""
    shape = _reference_shape(result)
    return unit_of(result) if shape is None else shape.a / PAPER_SHAPE.a


def options_for_drawing(
    frame: Frame, r_max: float | None = None, r: Sequence[float] | None = None
) -> dict[str, Any]:
    """Bins that go only as far as the pictures do."""
    usual = DRAWN_R_MAX * max(shape.a for shape in shapes_in(frame)) / PAPER_SHAPE.a
    half_box = float(frame.box.widths(frame.dimension).min()) / 2
    return {"r_max": min(1.05 * max([r_max or usual, *(r or [])]), half_box), "r_bins": 315}


def panel_grid(figure: Figure, count: int, columns: int = 4) -> list[Axes]:
    if not 1 <= count <= MOST_PANELS:
        raise PyorchError(f"A figure has 1 to {MOST_PANELS} panels, not {count}.")
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    width = max(COLUMN, PAGE * (columns + 0.7) / 4.7)
    figure.set_size_inches(width, 0.35 + rows * ((width - 1.2) / columns + 0.28))
    grid = figure.subplots(rows, columns, squeeze=False)
    for unused in grid.flat[count:]:
        unused.remove()
    return list(grid.flat[:count])


def finish_grid(
    figure: Figure, panels: list[Axes], meshes: list[QuadMesh], lettered: bool = True
) -> None:
    top = max(mesh.get_clim()[1] for mesh in meshes)
    for axes, mesh in zip(panels, meshes, strict=True):
        mesh.set_clim(0, top)
        axes.label_outer()
    if lettered and len(panels) > 1:
        letter_panels(panels)
    add_g_scale(figure, meshes[0], panels, aspect=28, pad=0.015, shrink=0.9)


def fill_g_plane(
    figure: Figure,
    result: xr.Dataset,
    phi2: Sequence[float | None] | None = None,
    *,
    r_max: float | None = None,
    g_max: float | None = None,
    angle_bins: int | None = None,
) -> None:
    """g in the plane, a panel for each φ2 (None: the mean). Options are `draw_g_plane`'s."""
    phi2 = PAPER_PHI2 if phi2 is None else phi2
    panels = panel_grid(figure, len(phi2))
    meshes = [
        draw_g_plane(axes, result, angle, r_max=r_max, g_max=g_max, angle_bins=angle_bins)
        for axes, angle in zip(panels, phi2, strict=True)
    ]
    finish_grid(figure, panels, meshes)


def fill_g_angles(
    figure: Figure,
    result: xr.Dataset,
    r: Sequence[float] | None = None,
    *,
    g_max: float | None = None,
    angle_bins: int | None = None,
) -> None:
    """g over (φ1, φ2), a panel for each distance. Options are `draw_g_angles`'."""
    r = radii_within(result, PAPER_RADII) if r is None else r
    panels = panel_grid(figure, len(r))
    meshes = [
        draw_g_angles(axes, result, radius, g_max=g_max, angle_bins=angle_bins)
        for axes, radius in zip(panels, r, strict=True)
    ]
    finish_grid(figure, panels, meshes)

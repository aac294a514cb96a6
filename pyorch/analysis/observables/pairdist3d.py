"""The pair distribution of oriented particles in three dimensions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from pyorch.analysis.drawing import angle_label, with_unit
from pyorch.analysis.guards import require_dimension
from pyorch.analysis.pair_counts import drawing
from pyorch.analysis.pair_counts.bins import Axes, equal_bins, radial_edges
from pyorch.analysis.pair_counts.counting import PairCounting
from pyorch.analysis.pair_counts.cuts import Cut
from pyorch.analysis.protocol import Picture
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame

_R_BINS = 60
_RADII = (1.0, 1.3, 1.6, 2.0)  # for the paper's particle
_SHARP = {"angle_bins": 36, "psi_bins": 8}  # that picture averages over two of the axes
_TWISTS = (0, math.pi / 2, math.pi)
# Which partners each panel of the picture around a particle shows: those whose u_i·u_j lies here.
_PARTNERS = {"all": (-1, 1), "parallel": (0.5, 1), "crossed": (-0.5, 0.5), "opposed": (-1, -0.5)}


class PairsInSpace(PairCounting):
    """The pair distribution g(r, cos1, cos2, psi) in three dimensions.

    With r̂ the direction from particle i to its partner j, `cos1` is r̂·u_i and `cos2` is r̂·u_j.
    `psi` is the angle between the two axes as seen along r̂. It runs from 0 to π, so a pair and its
    mirror image share a bin, and u_i·u_j = cos1·cos2 + sin1·sin2·cos psi. By default there are 60
    radial bins up to 3 diameters or 1.5 lengths, whichever is more. All else is as for `pairdist`.
    """

    name, version = "pairdist3d", 1

    class Options(PairCounting.Options):
        angle_bins: int = Field(default=12, description="Bins of each cosine.")
        psi_bins: int | None = Field(default=None, description="Bins of psi; by default as many.")

    def usual_r_max(self) -> float:
        shape = self.about["reference_shape"]
        return float(max(3 * self.about["unit_length"], 1.5 * shape["a"] if shape else 0))

    def choose_axes(self, frame: Frame) -> Axes:
        options, cosines = self.options, equal_bins(-1, 1, self.options.angle_bins)
        r_bins = _R_BINS if options.r_bins is None else options.r_bins
        psi_bins = options.angle_bins if options.psi_bins is None else options.psi_bins
        return {
            "r": radial_edges(self.r_max(frame), r_bins),
            "cos1": cosines,
            "cos2": cosines,
            "psi": equal_bins(0, math.pi, psi_bins),
        }

    def orientations(self, frame: Frame) -> Array:
        require_dimension(frame, 3, "g(r, cos1, cos2, psi)")
        return super().orientations(frame)

    def count(self, particles: Any, orientations: Array, roles: Any) -> None:
        particles.count_in_space(orientations, roles, self.axes["r"].tolist(), self.sums["counts"])

    def without_heads(self, g: Array) -> Array:
        # Turning one particle round changes the sign of its cosine, and psi into π − psi.
        g = (g + np.flip(g, (1, 3))) / 2
        return (g + np.flip(g, (2, 3))) / 2

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        _draw_around(axes, result, "all")

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {
            "g-space": Picture(cls.name, _fill_around, usual=True, options=lambda _: _SHARP),
            "g-cosines": Picture(cls.name, _fill_cosines, usual=True),
        }


def _draw_around(axes: Any, result: xr.Dataset, partners: str, g_max: float | None = None) -> Any:
    """g in a plane through the particle's axis, as a mean over some directions of the partner."""
    c1, c2 = result["cos1"], result["cos2"]
    alignment = c1 * c2 + np.sqrt((1 - c1**2) * (1 - c2**2)) * np.cos(result["psi"])
    low, high = _PARTNERS[partners]
    g = result["g"].where((low <= alignment) & (alignment <= high)).mean(("cos2", "psi")).values
    upper = np.arccos(result["cos1_edges"].values)  # from π to 0; the lower half is its mirror
    edges = np.append(upper, -upper[-2::-1])
    fine = np.interp(np.arange(8 * len(edges) - 7) / 8, np.arange(len(edges)), edges)  # round arcs
    cut = Cut(np.hstack([g, g[:, ::-1]]).repeat(8, axis=1), result["r_edges"].values, fine)
    mesh = drawing.draw_around(axes, result, cut, g_max)
    axes.set(xlabel=with_unit("along", result, "r"), ylabel=with_unit("across", result, "r"))
    axes.set_title(f"{partners} partners")
    return mesh


def _fill_around(figure: Any, result: xr.Dataset, *, g_max: float | None = None) -> None:
    panels = drawing.panel_grid(figure, len(_PARTNERS))
    shown = zip(panels, _PARTNERS, strict=True)
    drawing.finish_grid(figure, panels, [_draw_around(on, result, x, g_max) for on, x in shown])


def _fill_cosines(
    figure: Any, result: xr.Dataset, r: Sequence[float] | None = None, *, g_max: float | None = None
) -> None:
    """g over both cosines: a column for each distance, and a row for each third of psi's range."""
    edges = result["r_edges"].values
    radii = drawing.radii_within(result, _RADII) if r is None else r
    if outside := [radius for radius in radii if not edges[0] <= radius <= edges[-1]]:
        raise PyorchError(f"g is known up to r = {edges[-1]:g}, not at r = {outside[0]}.")
    panels, meshes = drawing.panel_grid(figure, len(_TWISTS) * len(radii), len(radii)), []
    cuts = [(twist, radius) for twist in _TWISTS for radius in radii]
    for axes, (twist, radius) in zip(panels, cuts, strict=True):
        away, turn = np.abs(result["r"].values - radius), np.abs(result["psi"].values - twist)
        near = {
            "r": away <= max(0.03 * radius, away.min() * 1.001),
            "psi": turn <= max(math.pi / (6 if twist == math.pi / 2 else 3), turn.min() * 1.001),
        }
        g = result["g"].isel(near).mean(("r", "psi")).values
        meshes.append(
            drawing.draw_mesh(axes, result["cos1_edges"], result["cos2_edges"], g.T, g_max)
        )
        axes.set(
            xlabel=r"$\hat{\mathbf{r}}\cdot\mathbf{u}_i$",
            ylabel=r"$\hat{\mathbf{r}}\cdot\mathbf{u}_j$",
        )
        axes.set(aspect="equal", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        axes.set_title(
            rf"{drawing.distance_label(result, radius)}, $\psi \approx {angle_label(twist)}$"
        )
    drawing.finish_grid(figure, panels, meshes, lettered=False)

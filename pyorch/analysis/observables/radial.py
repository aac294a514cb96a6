"""The pair distribution over the distance alone."""

import math
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pyorch.analysis.drawing import CHANCE, with_unit
from pyorch.analysis.guards import require_positive
from pyorch.analysis.pair_counts.bins import Axes, radial_edges
from pyorch.analysis.pair_counts.counting import PairCounting
from pyorch.analysis.protocol import Picture
from pyorch.model.box import Array
from pyorch.model.frame import Frame

DEFAULT_RADIAL_BINS = 500


class Radial(PairCounting):
    """g(r) with the polar and nematic correlations of the pairs, in two or three dimensions.

    `polar` is ⟨u_i·u_j⟩ over the pairs at distance r. `nematic` is ⟨cos 2θ⟩ in the plane, and
    ⟨P2(cos θ)⟩ in space. g(r) itself needs no orientations. The default is 500 bins up to 10
    diameters, cut at half the box. All else is as for `pairdist`.
    """

    name, version, kind = "radial", 1, "radial_distribution"
    what = "The radial distribution"
    shell_sums: ClassVar = {"cosine_sums": ("power", 2)}

    def choose_axes(self, frame: Frame) -> Axes:
        r_bins = DEFAULT_RADIAL_BINS if self.options.r_bins is None else self.options.r_bins
        return {"r": radial_edges(self.r_max(frame), r_bins)}

    def orientations(self, frame: Frame) -> Array:
        if frame.orientations is None:
            return np.full((frame.count, 3), np.nan)
        return super().orientations(frame)

    def count(self, particles: Any, orientations: Array, roles: Any) -> None:
        sums = self.sums["counts"], self.sums["cosine_sums"]
        particles.correlate_pairs(orientations, roles, self.axes["r"].tolist(), *sums)

    def result(self) -> xr.Dataset:
        result, dimension = super().result(), self.about["dimension"]
        pairs = np.where(result["counts"] > 0, result["counts"], np.nan)
        cosine, cosine_squared = result["cosine_sums"].values.T / pairs
        return result.assign(
            polar=("r", cosine if self.about["has_head"] else cosine * math.nan),
            nematic=("r", (dimension * cosine_squared - 1) / (dimension - 1)),
        )

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        draw_radial(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {"radial": Picture(cls.kind, fill_radial, usual=True)}


def draw_radial(axes: Any, result: xr.Dataset, *, r_max: float | None = None) -> None:
    """Draw g(r) and the polar and nematic correlations."""
    r = result["r"].to_numpy()
    axes.plot(r, result["g"], color="black", label="$g(r)$")
    # The few pairs deep inside the core would show only noise.
    populated = result["counts"] >= min(20, 0.01 * float(result["counts"].max()))
    for name in ("polar", "nematic"):
        if result[name].notnull().any():
            axes.plot(r, result[name].where(populated), label=f"{name} correlation")
    for level in (0, 1):
        axes.axhline(level, label="uncorrelated" * level, zorder=0, **CHANCE)
    if r_max is not None:
        require_positive(r_max, "r_max")
    axes.set(xlim=(0, min(r[-1], r_max or math.inf)), xlabel=with_unit("$r$", result, "r"))
    axes.legend(loc="best")


def fill_radial(figure: Any, result: xr.Dataset, *, r_max: float | None = None) -> None:
    draw_radial(figure.subplots(), result, r_max=r_max)

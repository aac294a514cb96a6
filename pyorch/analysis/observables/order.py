"""Polar and nematic order, local and global. Each is 1 for perfect alignment."""

import math
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from pyorch.analysis.drawing import draw_series, fill_series
from pyorch.analysis.geometry.fields import (
    Smoothing,
    default_reach,
    global_order,
    magnitude,
    node_positions,
)
from pyorch.analysis.geometry.uncorrelated import (
    evenness,
    global_levels,
    kinds_of,
    local_levels_of_mixture,
)
from pyorch.analysis.geometry.view import window_axes, within_window
from pyorch.analysis.guards import NO_HEAD, require_orientations
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import ENERGY
from pyorch.analysis.selection import select_species, species_label
from pyorch.analysis.series import Series
from pyorch.model.frame import Frame

DRAWN = ("polar_local", "polar_global", "nematic")
_QUANTITIES = (*DRAWN, "nematic_global")
# After a quantity's name, a species' name with one of these words could be another column's.
_RESERVED_WORDS = {"global", "error", "reliable", "note", "defect", "defects", "charge"}


class Order(Series):
    """Polar and nematic order, local and global, with the packing density and the energy.

    Each order parameter is 1 for perfect alignment. `polar_local` and `nematic` are the mean sizes
    of the smooth fields P and S, over Φ. `polar_global` is the size of the mean orientation, with
    particles weighted by their area. `nematic_global` is (dλ − 1)/(d − 1), with λ the largest
    eigenvalue of ⟨u⊗u⟩. `energy` is per particle, where the source knows it. `pyorch.order_fields`
    gives the fields themselves.

    Each particle is spread by a confocal weight that integrates to its true area or volume. The
    paper's formula for the weight shrinks to nothing as κ → 1. So for every shape it reaches 4.92
    diameters of the largest species, and at least a particle's length. Compare values only at equal
    reach. In three dimensions, S is the norm of the traceless part of Σ f u⊗u, and the grid has six
    points per reach.

    Periodic images count. Particles do not meet through a wall, but they do through a barrier. Φ
    refers to the free area. In a field of view, the local quantities come only from points that are
    a reach inside the edge. `per_species` adds columns such as `nematic_rod`, or `nematic[global]`
    where the name could be mistaken for another column.
    """

    name, version, kind = "order", 1, "order_parameters"
    units: ClassVar = {"energy": ENERGY}
    takes_empty_frames = True

    class Options(Series.Options):
        reach: float | None = Field(
            default=None,
            description="How far a particle counts; by default the paper's 4.92 diameters.",
        )
        spacing: float | None = Field(
            default=None, description="Of the grid; by default a tenth of the reach in 2D."
        )
        per_species: bool = Field(default=False, description="Add columns for each species.")

    def __init__(self) -> None:
        self.chosen: dict[str, Any] = {}
        self.kinds: list[list[float]] = []

    def prepare(self, frame: Frame) -> None:
        context, reach = frame.context, self.options.reach
        smoothing = Smoothing(
            default_reach(frame) if reach is None else reach, self.options.spacing
        )
        self.kinds = kinds_of(select_species(frame, self.options.species))
        shapes = {str(kind): asdict(shape) for kind, shape in context.shapes.items()}
        self.chosen = {
            "dimension": frame.dimension,
            "reach": smoothing.reach,
            "spacing": smoothing.spacing(frame.dimension),
            "shapes": shapes or {"all": asdict(context.default_shape)},
        }

    def measure(self, frame: Frame) -> dict[str, float]:
        row = {"particles": frame.count, **self._order(frame)}
        if frame.energy_per_particle is not None:
            row["energy"] = frame.energy_per_particle
        for kind in np.unique(frame.types).tolist() if self.options.per_species else ():
            label = species_label(frame.context, kind)
            ending = f"[{label}]" if _RESERVED_WORDS & set(label.split("_")) else f"_{label}"
            row |= self._order(select_species(frame, kind), ending)
        return row

    def _order(self, frame: Frame, ending: str = "") -> dict[str, float]:
        values = dict.fromkeys(_QUANTITIES, math.nan)
        if frame.count:
            orientations = require_orientations(frame, "The order parameters")
            shares = frame.particle_measures / frame.particle_measures.sum()
            polar, nematic = global_order(orientations[:, : frame.dimension], shares)
            local = self._local_order(frame)
            values.update(zip(_QUANTITIES, (local[0], polar, local[1], nematic), strict=True))
        if window_axes(frame):
            reason = "no particle is a whole reach inside the field of view; lower --reach"
            self.reasons |= {f"{name}{ending}": reason for name in ("polar_local", "nematic")}
        if not frame.context.has_head:
            for name in ("polar_local", "polar_global"):
                values[name], self.reasons[f"{name}{ending}"] = math.nan, NO_HEAD
        bounded = {f"{name}{ending}": min(value, 1.0) for name, value in values.items()}
        return {f"phi{ending}": frame.phi} | bounded

    def _local_order(self, frame: Frame) -> tuple[float, float]:
        smoothing = Smoothing(self.chosen["reach"], self.options.spacing)
        cell, points = smoothing.grid(frame)
        first_q = 1 + frame.dimension
        density = polar = nematic = 0.0
        layer = 0
        for slab in smoothing.slabs(frame, cell, points):
            if window_axes(frame):  # near the edge, unseen particles would add to the fields
                nodes = node_positions(cell, slab.shape[1:], layer)
                layer += slab.shape[1]
                slab = slab[:, within_window(nodes, frame, smoothing.reach)]
            density += float(slab[0].sum(dtype=float))
            polar += float(magnitude(slab[1:first_q]).sum(dtype=float))
            nematic += float(magnitude(slab[first_q:]).sum(dtype=float))
        # Dividing by the density summed on the same grid cancels most of the grid's error.
        return (polar / density, nematic / density) if density else (math.nan, math.nan)

    def uncorrelated(self) -> dict[str, float]:
        if not self.kinds:
            return {}
        means, dimension = self.table().query("particles > 0").mean(), self.chosen["dimension"]
        local = local_levels_of_mixture(self.kinds, means["phi"], dimension, self.chosen["reach"])
        whole = global_levels(means["particles"] * evenness(self.kinds), dimension)
        return dict(zip(_QUANTITIES, (local[0], whole[0], local[1], whole[1]), strict=True))

    def settings(self) -> dict[str, Any]:
        return self.chosen

    def adopt(self, table: pd.DataFrame) -> None:
        self.rows = table.to_dict("records")
        stored = table.attrs["settings"]
        self.chosen = {name: stored[name] for name in ("dimension", "reach", "spacing", "shapes")}

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        draw_series(axes, result, DRAWN)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {"order": Picture("order_parameters", fill_order, usual=True)}


def fill_order(figure: Any, table: pd.DataFrame) -> None:
    fill_series(figure, table, [DRAWN, *([["energy"]] if "energy" in table else [])])
    if table["polar_global"].notna().any():
        figure.axes[0].set_ylabel("order parameter")

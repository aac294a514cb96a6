"""The fluctuations of global order, which show a transition when compared across box sizes."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.drawing import draw_series
from pyorch.analysis.geometry.fields import global_order
from pyorch.analysis.geometry.uncorrelated import evenness, global_levels, kinds_of
from pyorch.analysis.guards import NO_HEAD, require_orientations
from pyorch.analysis.selection import require_species
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.model.frame import Frame

_FEWEST_FRAMES = 10
_KINDS = ("polar", "nematic")
# N(⟨m²⟩ − ⟨m⟩²) and ⟨m⁴⟩/⟨m²⟩² of many random directions. In space, the nematic m is |Q|·cos θ with
# θ up to π/3, of density ∝ sin 3θ. Then ⟨cos θ⟩ = 27/32, ⟨cos²θ⟩ = 29/40 and ⟨cos⁴θ⟩ = 627/1120.
_GAUSSIAN = {
    "plane": (1 - math.pi / 4, 2.0),
    "polar": (1 - 8 / (3 * math.pi), 5 / 3),
    "nematic": (
        29 / 40 - (27 / 32) ** 2 * 128 / (45 * math.pi),
        7 / 5 * 627 / 1120 / (29 / 40) ** 2,
    ),
}


class GlobalOrder(Series):
    """The susceptibility N(⟨m²⟩ − ⟨m⟩²) and Binder cumulant 1 − ⟨m⁴⟩/3⟨m²⟩² of global order m.

    Both are given for polar and for nematic order, from ten frames or more. They locate a
    transition if you compare box sizes: the peak of the susceptibility grows with the box, and the
    cumulants of different boxes cross. A dip that deepens with the box marks a jump. In the plane
    the cumulant goes from 1/3 without order to 2/3 with it.
    """

    name, version = "global_order", 1
    depends_on_box = tuple(f"{kind}_susceptibility" for kind in _KINDS)

    def __init__(self) -> None:
        self.dimension, self.evenness = 0, 1.0

    def prepare(self, frame: Frame) -> None:
        self.dimension = frame.dimension
        self.evenness = evenness(kinds_of(require_species(frame, self.options.species)))

    def measure(self, frame: Frame) -> dict[str, float]:
        axes = require_orientations(frame, "Global order")[:, : frame.dimension]
        polar, nematic = global_order(axes, frame.particle_measures / frame.particle_measures.sum())
        if not frame.context.has_head:
            polar, self.reasons["polar"] = math.nan, NO_HEAD
        return {"particles": frame.count, "polar_global": polar, "nematic_global": nematic}

    def scalars(self) -> dict[str, Scalar]:
        table, found = self.table(), {}
        for kind in _KINDS:
            m = table[f"{kind}_global"].to_numpy()
            if kind in self.reasons or len(m) < _FEWEST_FRAMES:
                reason = self.reasons.get(kind, f"it takes at least {_FEWEST_FRAMES} frames")
                found[f"{kind}_susceptibility"] = found[f"{kind}_binder"] = Scalar.unknown(reason)
                continue
            # Series whose means are the estimates, and whose scatter is theirs to first order.
            second, fourth = np.mean(m**2) or math.nan, np.mean(m**4)
            series = {
                "susceptibility": table["particles"].mean() * (m - m.mean()) ** 2,
                "binder": 1 - (m**4 - 2 * fourth * (m**2 / second - 1)) / (3 * second**2),
            }
            steady = Scalar.of(mean_with_error(m))
            for name, values in series.items():
                scalar = Scalar.of(mean_with_error(values))
                if not steady.reliable:
                    scalar = scalar._replace(reliable=False, note=steady.note)
                found[f"{kind}_{name}"] = scalar
        return found

    def uncorrelated(self) -> dict[str, float]:
        if not self.dimension:
            return {}
        count, levels = self.table()["particles"].mean() * self.evenness, {}
        for kind, mean in zip(_KINDS, global_levels(count, self.dimension), strict=True):
            variance, ratio = _GAUSSIAN[kind if self.dimension == 3 else "plane"]
            levels[f"{kind}_global"] = mean
            levels[f"{kind}_susceptibility"] = variance / self.evenness
            levels[f"{kind}_binder"] = 1 - ratio / 3
        return levels

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        draw_series(axes, result, [f"{kind}_global" for kind in _KINDS])

"""The integrals of force and torque over g that a field theory uses, as direct sums over pairs."""

from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from pyorch.analysis.drawing import draw_series, fill_series
from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.analysis.guards import NotApplicable
from pyorch.analysis.loop import measure
from pyorch.analysis.pair_counts.identical import require_identical_swimmers
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import ENERGY
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import column_means
from pyorch.model.frame import Frame
from pyorch.model.interactions.potential import sphere_diameter
from pyorch.model.mean_field import (
    QUANTITIES,
    PairTerms,
    Swimmer,
    contact_at,
    free_motion,
    moments_up_to,
)
from pyorch.model.particle import PAPER_PROPULSION, REPULSION_RANGE
from pyorch.model.settings.species import Frictions

_WHAT = "The mean field"
# What the equations for density, polarisation and nematic tensor need.
_MOMENTS = moments_up_to(order=2, modes=2)
_PANELS = [["energy"], ["swim_speed"], ["pressure"], ["polar_coupling", "nematic_coupling"]]


class MeanField(Series):
    """Energy, swim speed, pressure and the couplings of a field theory, summed over pairs."""

    name, version = "mean_field", 1
    averaged = QUANTITIES
    units: ClassVar = {
        "energy": ENERGY,
        "swim_speed": "sigma0/tau",
        "pressure": "epsilon/sigma0^2",
        "polar_coupling": "1/tau",
        "nematic_coupling": "1/tau",
    }

    class Options(Series.Options):
        propulsion: float | None = Field(
            default=None, ge=0, description="The active force. By default the run's, or else 24."
        )
        friction: Frictions | None = Field(
            default=None,
            description="Along, across and turning. By default the run's, or Perrin's.",
        )

    def __init__(self) -> None:
        self.is_run = False
        self.motion: dict[str, float] = {}

    def prepare(self, frame: Frame) -> None:
        given = frame.context.settings
        self.is_run = "propulsion" in given
        swimmer = self._swimmer(frame)
        pe, kt = given.get("pe"), given.get("kt", "unknown")
        is_plain = not any(given.get(name) for name in ("torque", "force", "tumble", "reverse"))
        if is_plain and isinstance(pe or kt, Real):
            self.motion = free_motion(swimmer, swimmer.temperature_at_unit_pe / pe if pe else kt)

    def _swimmer(self, frame: Frame) -> Swimmer:
        given = frame.context.settings
        if self.options.species is not None or given.get("species"):
            raise NotApplicable(f"{_WHAT} is defined for one kind of particle, not for species.")
        propulsion = self.options.propulsion
        propulsion = given.get("propulsion", PAPER_PROPULSION) if propulsion is None else propulsion
        if not isinstance(propulsion, int | float):
            raise NotApplicable(
                f"{_WHAT} needs a propulsion that is the same always and everywhere."
            )
        friction = self.options.friction or given.get("friction")
        return Swimmer.of(frame.typical_shape.kappa, propulsion, friction)

    def measure(self, frame: Frame) -> dict[str, float]:
        axes = require_identical_swimmers(frame, _WHAT)
        swimmer, unit = self._swimmer(frame), sphere_diameter(frame.typical_shape)
        r, phi1, phi2 = _touching_pairs(frame, axes, swimmer, unit)
        terms = PairTerms.of(swimmer, r, phi1, phi2)
        if not np.isfinite(terms.energy).all():
            raise NotApplicable(
                f"At step {frame.step} two particles overlap so deeply that the potential has no "
                "value. Check --shape, and that this system has pyorch's potential."
            )
        row = terms.totals(swimmer, frame.count / frame.box.measure(2), phi2, 1 / frame.count)
        row["swim_speed"] *= unit
        waves = {
            key: np.exp(1j * (key[0] * phi1 + key[1] * phi2)) for key in {m[2:] for m in _MOMENTS}
        }
        for moment in _MOMENTS:
            total = (getattr(terms, moment.drift) * r**moment.power) @ waves[moment[2:]]
            row[moment.name] = (total.real if moment.drift == "along" else total.imag) / frame.count
        return row

    def settings(self) -> dict[str, float]:
        return self.motion

    def caveats(self) -> list[str]:
        if self.is_run:
            return []
        return [
            "The source states no forces, so the mean field assumes pyorch's potential with ε = 1 "
            "and, unless --propulsion and --friction say otherwise, the paper's particles."
        ]

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        draw_series(axes, result, QUANTITIES)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {cls.name: Picture(cls.name, lambda on, table: fill_series(on, table, _PANELS))}


def _touching_pairs(
    frame: Frame, axes: np.ndarray, swimmer: Swimmer, unit: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """r, φ1 and φ2 of the ordered pairs that repel each other."""
    first, second, separations = neighbour_pairs(frame, (swimmer.shape.a + REPULSION_RANGE) * unit)
    x, y = separations[:, :2].T / unit
    r, direction, angles = np.hypot(x, y), np.arctan2(y, x), np.arctan2(axes[:, 1], axes[:, 0])
    theta1, theta2 = direction - angles[first], direction + np.pi - angles[second]
    near = r - contact_at(theta1, theta2, swimmer.shape) < REPULSION_RANGE
    seen, seeing = np.append(theta1[near], theta2[near]), np.append(theta2[near], theta1[near])
    return np.tile(r[near], 2), seen, seen - seeing + np.pi


def mean_field(source: Any, **options: Any) -> "pd.Series[Any]":
    """The integrals over g that a field theory needs, as direct sums over the pairs of `source`.

    The result holds `energy`, `swim_speed`, `pressure`, `polar_coupling` and `nematic_coupling`,
    then the further moments that `LinearTheory` takes. Each comes with `NAME_error` and
    `NAME_reliable`. The options are those of `measure`, and `propulsion` and `friction` for a
    source that does not state them.
    """
    measurement = measure(MeanField, source, **options)
    means = column_means(measurement.result())
    found: dict[str, Any] = {}
    for name in (*QUANTITIES, *(moment.name for moment in _MOMENTS)):
        mean = means[name]
        found |= {name: mean.value, f"{name}_error": mean.error, f"{name}_reliable": mean.reliable}
    return pd.Series(found | dict(measurement.observable.settings()), dtype=object)

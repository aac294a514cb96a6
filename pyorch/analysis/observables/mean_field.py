"""The integrals of force and torque over g that a field theory uses, as direct sums over pairs."""

from dataclasses import astuple
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from pyorch.analysis.drawing import draw_series, fill_series
from pyorch.analysis.geometry.forces import System, is_run, left_out
from pyorch.analysis.guards import NotApplicable, require_one_shape, require_plane_swimmers
from pyorch.analysis.loop import measure
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import ENERGY, LENGTH, NUMBER, TIME
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import column_means
from pyorch.model.frame import Frame
from pyorch.model.mean_field import (
    QUANTITIES,
    PairTerms,
    Swimmer,
    free_motion,
    moments_up_to,
)
from pyorch.model.settings import departures
from pyorch.model.settings.species import Frictions

_WHAT = "The mean field"
# What the equations for density, polarisation and nematic tensor need.
_MOMENTS = moments_up_to(order=2, modes=2)
_PANELS = [["energy"], ["swim_speed"], ["pressure"], ["polar_coupling", "nematic_coupling"]]
_POWERS = {  # of length and of time
    **dict(zip(QUANTITIES, [(0, 0), (1, -1), (-2, 0), (0, -1), (0, -1)], strict=True)),
    **{each.name: (each.power + (each.drift != "turn"), -1) for each in _MOMENTS},
    "diffusion_along": (2, -1),
    "diffusion_across": (2, -1),
    "rotational_diffusion": (0, -1),
    "reach": (1, 0),
}


def _unit(length: int, time: int) -> str:
    return {0: NUMBER, 1: LENGTH}.get(length, f"{LENGTH}^{length}") + f"/{TIME}" * -time


class MeanField(Series):
    """Energy, swim speed, pressure and the couplings of a field theory, summed over pairs.

    These are the integrals over g that the mean-field theory uses, without the error of any bins.
    `pressure` is the virial part. The table also has the further moments that `LinearTheory` takes
    from `pyorch.mean_field`. It needs one species with a constant propulsion in a periodic plane.

    A run's own body, repulsion and frictions are used, also with a spread of lengths. For any other
    source, pyorch's potential is assumed. Flow, alignment and `extra` lines are left out, and make
    the numbers unreliable. `LinearTheory` takes only the paper's model.
    """

    name, version = "mean_field", 1
    averaged = QUANTITIES
    units: ClassVar = {name: _unit(*powers) for name, powers in _POWERS.items()} | {
        "energy": ENERGY,
        "pressure": f"{ENERGY}/{LENGTH}^2",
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
        self.departures: list[str] = []
        self.left_out: list[str] = []
        self.motion: dict[str, float] = {}
        self._system: System | None = None

    def state(self) -> dict[str, Any]:
        return {name: value for name, value in super().state().items() if name != "_system"}

    def prepare(self, frame: Frame) -> None:
        given, system = frame.context.settings, self._system_of(frame)
        self.is_run, self.departures, self.left_out = (
            is_run(frame),
            departures(given),
            left_out(given),
        )
        if self.is_run and not self.departures:
            (kind,) = system.kinds
            temperature = System.of_run(frame).state.temperature
            motion = free_motion(Swimmer(kind.shape, kind.friction, kind.propulsion), temperature)
            self.motion = {name: _converted(name, x, system) for name, x in motion.items()}

    def _system_of(self, frame: Frame) -> System:
        require_plane_swimmers(frame, _WHAT)
        given = self.options.model_dump(exclude_none=True)
        if "species" in given or frame.context.settings.get("species"):
            raise NotApplicable(f"{_WHAT} is defined for one kind of particle, not for species.")
        if is_run(frame):
            system = System.of_run(frame, **given)
        elif frame.context.time_unit in (None, TIME):
            require_one_shape(frame, _WHAT)
            system = System.of_shape(frame, **given)
        else:
            raise NotApplicable(f"{_WHAT} needs the forces, and this source does not state them.")
        if not isinstance(system.state.propulsion, int | float):
            raise NotApplicable(
                f"{_WHAT} needs a propulsion that is the same always and everywhere."
            )
        return system

    def measure(self, frame: Frame) -> dict[str, float]:
        system = self._system = self._system or self._system_of(frame)
        axes = require_plane_swimmers(frame, _WHAT)
        if not self.is_run:
            require_one_shape(frame, _WHAT)
        frame, heads = system.reduced(frame), axes[:, 0] + 1j * axes[:, 1]
        pairs, kind = system.repelling(frame), system.kinds[0]
        # As complex numbers, seen from the first particle's axis.
        seen = heads[pairs.first].conj()
        place, force = pairs.separation @ (1, 1j) * seen, pairs.force @ (1, 1j) * seen
        r, phi1, phi2 = np.abs(place), np.angle(place), np.angle(heads[pairs.second] * seen)
        frictions = np.array([astuple(each.friction) for each in system.kinds])
        drifts = (force.real, force.imag, pairs.torque) / frictions[frame.types[pairs.first]].T
        terms = PairTerms(pairs.energy, -(place.conj() * force).real, *drifts)
        swimmer = Swimmer(kind.shape, kind.friction, kind.propulsion)
        row = terms.totals(swimmer, frame.count / frame.box.measure(2), phi2, 1 / frame.count)
        waves = {
            key: np.exp(1j * (key[0] * phi1 + key[1] * phi2)) for key in {m[2:] for m in _MOMENTS}
        }
        for moment in _MOMENTS:
            total = (getattr(terms, moment.drift) * r**moment.power) @ waves[moment[2:]]
            row[moment.name] = (total.real if moment.drift == "along" else total.imag) / frame.count
        return {name: _converted(name, value, system) for name, value in row.items()}

    def settings(self) -> dict[str, float]:
        return self.motion

    def caveats(self) -> list[str]:
        if not self.is_run:
            return [
                "The source states no forces, so the mean field assumes pyorch's potential with "
                "ε = 1 and, unless --propulsion and --friction say otherwise, the paper's "
                "particles."
            ]
        note = (
            f"This run leaves the paper's model by {', '.join(f'`{x}`' for x in self.departures)}. "
            "The mean field sums the run's built-in repulsion and nothing else, and LinearTheory "
            "does not apply."
        )
        return [note] * bool(self.departures)

    def doubt(self) -> str:
        return f"the sums leave out `{self.left_out[0]}`" if self.left_out else ""

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        draw_series(axes, result, QUANTITIES)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {cls.name: Picture(cls.name, lambda on, table: fill_series(on, table, _PANELS))}


def _converted(name: str, value: float, system: System) -> float:
    """From reduced units to the source's."""
    length, time = _POWERS[name]
    return float(value * system.length**length * system.time**time)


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

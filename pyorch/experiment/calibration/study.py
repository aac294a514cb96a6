"""From estimates to settings in the film's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyorch.analysis.statistics import Scalar
from pyorch.experiment.calibration.free_motion import NAMES, NOISES
from pyorch.experiment.calibration.sizes import filled_share
from pyorch.experiment.calibration.tracks import Tracks
from pyorch.model.particle import Friction, Shape
from pyorch.model.units import is_unit

# Errors by which a value must exceed 0 to go into the settings.
SIGNIFICANT = 3.0
_SMALLEST_SPREAD = 0.01
_LENGTHS_TO_SETTLE = 30


@dataclass(frozen=True)
class Specimen:
    """What a film shows apart from motion. Sizes that it lacks are those that were assumed."""

    shape: Shape
    spread: float
    phi: float
    dimension: int
    interval: float
    length_unit: str
    time_unit: str

    @classmethod
    def of(cls, tracks: Tracks, spread: Scalar) -> "Specimen":
        context = tracks.first.context
        length, time = context.length_unit, context.time_unit
        if tracks.first.time is None:
            time = "frame"
        return cls(
            tracks.mean_shape,
            spread.value if spread.value > max(_SMALLEST_SPREAD, spread.error) else 0.0,
            filled_share(tracks),
            tracks.dimension,
            float(f"{tracks.interval:.6g}"),
            length if length and is_unit(length) and length != "sigma0" else "length_unit",
            time if time and is_unit(time) and time != "tau" else "time_unit",
        )

    def values_for(self, found: Mapping[str, Scalar]) -> dict[str, float]:
        """The numbers to simulate with: 0 where none stands out, and stand-ins where none can."""
        found = {name: found.get(name, Scalar(math.nan)) for name in NAMES + NOISES}
        values = {name: max(0.0, each.value) for name, each in found.items()}  # NaN gives 0
        for name in ("speed", "tumble", "reverse"):
            values[name] *= found[name].value > SIGNIFICANT * found[name].error
        turning, jitter = found["rotational_diffusion"], found["diffusion"]
        if math.isnan(turning.value):
            values["rotational_diffusion"] = 0.01 / self.interval
        elif turning.value < turning.error:
            values["rotational_diffusion"] = max(turning.value, turning.error / 2)
        if not jitter.value > 2 * jitter.error:
            thermal = values["rotational_diffusion"] * self._thermal_ratio()
            values["diffusion"] = min(thermal, max(jitter.value, jitter.error / 2))
        return values

    def _thermal_ratio(self) -> float:
        """The mean translational over the rotational diffusion, if both are thermal."""
        friction = Friction.perrin(self.shape)
        mobility = 1 / friction.parallel + (self.dimension - 1) / friction.perpendicular
        return friction.rotational * mobility / self.dimension

    def settings(self, values: Mapping[str, float], particles: float) -> dict[str, Any]:
        """All but the times, for a box that holds about so many particles."""
        length, time = self.length_unit, self.time_unit
        volume = particles * self.shape.measure(self.dimension) / self.phi
        settings = {
            "body": self.shape.body,
            "length": f"{self.shape.a:.5g} {length}",
            "width": f"{self.shape.b:.5g} {length}",
            **({"length_spread": float(f"{self.spread:.3g}")} if self.spread else {}),
            "phi": float(f"{self.phi:.4g}"),
            "speed": f"{values['speed']:.5g} {length}/{time}",
            "rotational_diffusion": f"{values['rotational_diffusion']:.4g} /{time}",
            "diffusion": f"{values['diffusion']:.4g} {length}^2/{time}",
        }
        settings |= {n: f"{values[n]:.4g} /{time}" for n in ("tumble", "reverse") if values[n]}
        box = self.box([volume ** (1 / self.dimension)] * self.dimension)
        return settings | {"dimension": self.dimension, "box": box, "dt": "auto"}

    def box(self, edges: Any) -> str:
        """These edges, or longer ones if the longest particles need that."""
        shortest = 4 * self.shape.a * (1 + 3 * self.spread)
        return (
            "x".join(f"{edge:.5g}" for edge in np.maximum(edges, shortest)) + f" {self.length_unit}"
        )

    def frames_to_settle(self, values: Mapping[str, float]) -> int:
        """Enough for a particle to meet many others."""
        step = values["speed"] * self.interval
        return math.ceil(_LENGTHS_TO_SETTLE * self.shape.a / step) if step else 20

    def schedule(self, settling: int, frames: int) -> dict[str, str]:
        counts = {"sample_every": 1, "equilibrate": settling, "time": settling + frames}
        return {name: f"{n * self.interval:.12g} {self.time_unit}" for name, n in counts.items()}

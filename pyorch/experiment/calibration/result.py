"""What a calibration returns, prints and saves."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pyorch import files
from pyorch.analysis.statistics import Scalar
from pyorch.errors import PyorchError
from pyorch.simulation import RunSettings


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Mapping[str, Scalar]):
    """The estimates by name, each a `Scalar` in the film's units. Print it for a table.

    The names are length, width, length_spread, phi, speed, rotational_diffusion, diffusion, tumble
    and reverse, which are settings too, and position_noise and angle_noise. One that the film
    cannot determine is NaN, and its `note` says why.

    Attributes:
        estimates: By name.
        study: The settings as they go into a study, with stand-ins for what is unknown.
        free_share: Of the film's steps, those in which a particle met no other.
    """

    estimates: Mapping[str, Scalar]
    study: Mapping[str, Any]
    free_share: float

    def __getitem__(self, name: str) -> Scalar:
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __repr__(self) -> str:
        return "\n".join(f"{name:<22}{_described(each)}" for name, each in self.items())

    @property
    def settings(self) -> RunSettings:
        """For `pyorch.run`."""
        try:
            return RunSettings(**self.study)
        except PyorchError as error:
            raise PyorchError(f"No run can have the particles of this film: {error}") from None

    def save(self, path: files.PathLike) -> None:
        """Write a study of one point, with each estimate's error beside it."""
        self.settings  # noqa: B018  (it refuses what would not run)
        fitted = [name for name in self.study if name in self and math.isfinite(self[name].value)]
        lines = ["# Written by pyorch calibrate.", f"# fitted: {', '.join(fitted)}", "version = 1"]
        for name, value in self.study.items():
            line = f"{name} = {json.dumps(value, ensure_ascii=False)}"
            if name in self:
                line += f"  # {'' if name in fitted else 'A STAND-IN, '}{_described(self[name])}"
            lines.append(line)
        lines += [f"# {name}: {_described(self[name])}" for name in self if name not in self.study]
        files.write_text(path, "\n".join(lines) + "\n")


def _described(scalar: Scalar) -> str:
    if math.isnan(scalar.value):
        return f"unknown: {scalar.note}"
    unit = "" if scalar.unit == "1" else f" {scalar.unit}"
    note = f" ({'' if scalar.reliable else 'not reliable: '}{scalar.note})" if scalar.note else ""
    return f"{scalar.value:.4g} ± {scalar.error:.2g}{unit}{note}"

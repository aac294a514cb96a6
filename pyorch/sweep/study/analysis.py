"""What a study wants measured on each run."""

import itertools
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pyorch.analysis.measurement import Measurement
from pyorch.analysis.registry import resolve
from pyorch.simulation import RunSettings
from pyorch.sweep.study.choices import Choice
from pyorch.sweep.study.options import AnalysisOptions

ORDER = "order"
STRUCTURE = ("clusters", "defects", "fluctuations", "dynamics")


@dataclass(frozen=True)
class Wanted:
    """One observable on one run. Its state is stored under `key`, and replaces that of `name`."""

    name: str
    key: str
    choice: Choice
    every: int

    @property
    def request(self) -> dict[str, Any]:
        """What the study says about it."""
        return {"every": self.every, **self.choice.options}

    def measurement(self, sweep: Path) -> Measurement:
        folder = self.choice.folder_to_load(sweep) if self.choice.key else None
        return Measurement(self.choice.name, self.choice.options, every=self.every, folder=folder)


def pairs_name(settings: RunSettings, types: tuple[int, int] | None = None) -> str:
    name = "pairdist" if settings.dimension == 2 else "radial"
    return name if types is None else f"{name}-{types[0]}-{types[1]}"


def wanted_on(settings: RunSettings, analysis: AnalysisOptions) -> list[Wanted]:
    """The usual observables, then those that the study lists. A listed one replaces its usual."""
    types = [kind.type for kind in settings.populations]
    choices = {ORDER: Choice(name=ORDER, options={"per_species": True} if types[1:] else {})}
    if analysis.structure:
        choices |= {name: Choice(name=name) for name in STRUCTURE}
    if (bins := analysis.pair_options(settings)) is not None:
        name = pairs_name(settings)
        choices[name] = Choice(name=name, options=bins, every=1)
        for pair in itertools.product(types, types) if types[1:] else ():
            options = bins | {"species": pair[0], "partner": pair[1]}
            choices[pairs_name(settings, pair)] = Choice(name=name, options=options, every=1)
    for choice in analysis.observables:
        if usual := choices.get(choice.name):
            both = {"options": usual.options | choice.options, "every": choice.every or usual.every}
            choice = choice.model_copy(update=both)
        choices[choice.name] = choice
    return [_wanted(name, choice, analysis.every) for name, choice in choices.items()]


def _wanted(name: str, choice: Choice, stride: int) -> Wanted:
    if choice.key:
        every = choice.every or stride * choice.sweep_every
        return Wanted(name, f"{choice.key}-{every}", choice, every)
    every = choice.every or stride * resolve(choice.name).sweep_every
    return Wanted(name, _key(choice.name, json.dumps(choice.options), every), choice, every)


@cache
def _key(name: str, options: str, every: int) -> str:
    """`options` are JSON, which the cache can hash."""
    return Measurement(name, json.loads(options), every=every).key

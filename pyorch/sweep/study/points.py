"""The points of a study, their names, and the settings that tell them apart."""

import gc
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from pyorch.model.declaration import setting_text
from pyorch.model.settings.laboratory import SCALES
from pyorch.simulation import RunSettings

# These are in every point's name, and decide its seeds.
STATE_AXES = ("pe", "kt", "phi", "kappa")
# Rule 1 makes a seed from those alone, and rule 2 also from the aspect ratios of the species.
SEED_RULES = (1, 2)

Value = float | str | None


@dataclass
class Point:
    """A state point of a study.

    Attributes:
        name: That of its folder.
        values: Its settings as JSON. Checking them is slow, so `settings` does that on first use.
            Their seed is the study's; each repeat derives its own.
        seed_rule: The one of SEED_RULES that its runs were begun with.
    """

    name: str
    values: dict[str, Any]
    repeats: int
    seed_rule: int = SEED_RULES[-1]
    _settings: RunSettings | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, name: str, settings: RunSettings, repeats: int) -> "Point":
        return cls(name, {}, repeats).with_settings(settings)

    def with_settings(self, settings: RunSettings) -> "Point":
        return replace(self, values=settings.model_dump(mode="json"), _settings=settings)

    @property
    def settings(self) -> RunSettings:
        if self._settings is None:
            self._settings = RunSettings(**self.values)
        return self._settings

    def run_settings(self, repeat: int) -> RunSettings:
        """The settings of one repeat, with its own seed.

        That depends on neither the rest of the study nor the folder. Stored runs were made with
        it, so a rule must never change.
        """
        text = f"{self.settings.seed} {_reduced_state(self.settings)} {repeat}"
        species = self.settings.species
        if self.seed_rule == 2 and any(kind.kappa or kind.length or kind.width for kind in species):
            text += "".join(f" {kind.shape.kappa:.6g}" for kind in self.settings.populations)
        seed = 1 + int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])
        return self.settings.model_copy(update={"seed": seed})


@contextmanager
def keeping_many_points() -> Iterator[None]:
    """Pauses the garbage collector, which would spend a quarter of the time looking at them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def physics(settings: RunSettings, **instead: object) -> str:
    """Equal for two settings if one run can serve both: they differ in time at most."""
    spelling: Any = {"time": True, "units": {"given", "implied"}}
    return json.dumps(settings.model_dump(mode="json", exclude=spelling) | instead)


def flat_settings(settings: RunSettings) -> dict[str, Value]:
    """Each setting as a cell of a table. A species' own are named like `fraction_tracer`."""
    flat: dict[str, Value] = {}
    for name, value in settings.shown().items():
        if name == "species":
            flat[name] = " + ".join(each["name"] for each in value) or None
            for each in value:
                flat |= {f"{key}_{each['name']}": _cell(each[key]) for key in each if key != "name"}
        else:
            flat[name] = _cell(value)
    return flat


class SettingsTable:
    """The settings of some points, side by side.

    Attributes:
        rows: The `flat_settings` of each.
        varying: The names of those that differ. The time comes last, to count as an axis only if
            nothing else tells two points apart.
    """

    def __init__(self, points: Sequence[RunSettings]) -> None:
        self.rows = [flat_settings(each) for each in points]
        self._units = points[0].units if points else None
        names = dict.fromkeys(name for row in self.rows for name in row)
        varying = (name for name in names if len({row.get(name) for row in self.rows}) > 1)
        self.varying = sorted(varying, key="time".__eq__)

    def axes(self) -> list[str]:
        """The settings that a study explores, without those that follow along, such as dt."""
        typed, implied = (self._units.given, self._units.implied) if self._units else ((), ())
        axes = [name for name in self.varying if name in STATE_AXES and name not in implied]
        for name in sorted(self.varying, key=lambda name: (name not in typed, name in implied)):
            if name not in axes and self._distinct([*axes, name]) > self._distinct(axes):
                axes.append(name)
        return axes

    def _distinct(self, names: list[str]) -> int:
        return len({tuple(row.get(name) for name in names) for row in self.rows})


def state_name(settings: RunSettings) -> str:
    """Such as pe4_phi0.2_kappa2, or in laboratory units length3_width0.8_speed18_phi0.2."""
    if settings.units is None:
        return _reduced_state(settings)
    shown = settings.shown()
    names = [name for name in (*SCALES, *STATE_AXES) if name not in settings.units.implied]
    return _joined({name: _cell(shown[name]) for name in names})


def _reduced_state(settings: RunSettings) -> str:
    return _joined({axis: _cell(getattr(settings, axis)) for axis in STATE_AXES})


def _joined(values: Mapping[str, Value]) -> str:
    return "_".join(name + _word(value) for name, value in values.items() if value is not None)


def point_names(points: Sequence[RunSettings]) -> list[str]:
    """Each one's `state_name`, followed by whatever tells apart the points that share that."""
    names = [state_name(each) for each in points]
    groups = defaultdict(list)
    for index, name in enumerate(names):
        groups[name].append(index)
    for group in (group for group in groups.values() if len(group) > 1):
        table = SettingsTable([points[index] for index in group])
        axes = table.axes()
        for index, flat in zip(group, table.rows, strict=True):
            names[index] += name_suffix({axis: flat.get(axis) for axis in axes})
    return names


def name_suffix(values: Mapping[str, Value]) -> str:
    """Such as _box24_torque1, for the name of a file."""
    return "".join(f"_{_word(axis)}{_word(value)}" for axis, value in values.items())


def _cell(value: object) -> Value:
    return value if value is None or isinstance(value, int | float) else setting_text(value)


def _word(value: Value) -> str:
    """Text that is safe in any file system and shell, also one that ignores case."""
    if isinstance(value, float):
        return f"{value:.12g}"
    text = "none" if value is None else str(value)
    safe = re.sub(r"[^a-z0-9_.+-]+", "_", text.lower())
    if safe == text.replace(",", "_") and len(safe) <= 32:
        return safe
    return f"{safe[:20]}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"

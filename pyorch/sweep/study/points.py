"""The points of a study, their names, and the settings that tell them apart."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyorch.model.declaration import setting_text
from pyorch.simulation import RunSettings

# These are in every point's name, and decide its seeds.
STATE_AXES = ("pe", "kt", "phi", "kappa")

Value = float | str | None


@dataclass(frozen=True)
class Point:
    """`name` is that of its folder. `settings.seed` is the study's; each repeat derives its own."""

    name: str
    settings: RunSettings
    repeats: int

    def run_settings(self, repeat: int) -> RunSettings:
        """The settings of one repeat, with its own seed.

        That depends on neither the rest of the study nor the folder. Stored runs were made with
        it, so the formula must never change.
        """
        text = f"{self.settings.seed} {state_name(self.settings)} {repeat}"
        seed = 1 + int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])
        return self.settings.model_copy(update={"seed": seed})


def physics(settings: RunSettings) -> str:
    """Equal for two settings if one run can serve both: they differ in time at most."""
    return json.dumps(settings.model_dump(mode="json", exclude={"time"}))


def flat_settings(settings: RunSettings) -> dict[str, Value]:
    """Each setting as a cell of a table. A species' own are named like `fraction_tracer`."""
    flat: dict[str, Value] = {}
    for name, value in settings.model_dump(mode="json").items():
        if name == "species":
            flat[name] = " + ".join(each["name"] for each in value) or None
            for each in value:
                flat |= {f"{key}_{each['name']}": _cell(each[key]) for key in each if key != "name"}
        else:
            flat[name] = _cell(value)
    return flat


def varying_settings(points: Sequence[RunSettings]) -> list[str]:
    return _varying([flat_settings(each) for each in points])


def axes_of(points: Sequence[RunSettings]) -> list[str]:
    """The settings that a study explores, without those that merely follow along, such as dt."""
    rows = [flat_settings(each) for each in points]
    varying = _varying(rows)
    axes = [name for name in varying if name in STATE_AXES]
    for name in varying:
        if _distinct(rows, [*axes, name]) > _distinct(rows, axes):
            axes.append(name)
    return axes


def state_name(settings: RunSettings) -> str:
    values = {axis: _cell(getattr(settings, axis)) for axis in STATE_AXES}
    return "_".join(axis + _word(value) for axis, value in values.items() if value is not None)


def point_names(points: Sequence[RunSettings]) -> list[str]:
    """Such as pe4_phi0.2_kappa2, followed by whatever tells apart the points that share that."""
    names = [state_name(each) for each in points]
    groups = defaultdict(list)
    for index, name in enumerate(names):
        groups[name].append(index)
    for group in (group for group in groups.values() if len(group) > 1):
        axes = axes_of([points[index] for index in group])
        for index in group:
            flat = flat_settings(points[index])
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


def _varying(rows: list[dict[str, Value]]) -> list[str]:
    """The time comes last, to count as an axis only if nothing else tells two points apart."""
    names = dict.fromkeys(name for row in rows for name in row)
    return sorted((name for name in names if _distinct(rows, [name]) > 1), key="time".__eq__)


def _distinct(rows: list[dict[str, Value]], names: list[str]) -> int:
    return len({tuple(row.get(name) for name in names) for row in rows})

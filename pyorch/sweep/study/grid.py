"""From a study's lists, [[points]], [[add]] and [[override]] to its points."""

import itertools
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.declaration import axis_values, setting_text
from pyorch.model.validation import SettingError
from pyorch.simulation import RunSettings, Species
from pyorch.simulation.inputs import settings_from
from pyorch.sweep.study.file import TOP, Section, StudyFile, as_list
from pyorch.sweep.study.points import (
    STATE_AXES,
    Point,
    keeping_many_points,
    physics,
    point_names,
    state_name,
)

MAX_POINTS = 10_000
MAX_RUNS = 100_000

POINT_KEYS = (*RunSettings.model_fields, "repeats")
BLOCKS = ("points", "add", "override")


class _Draft(NamedTuple):
    """A point as it was typed. `sections` is where its values come from, the latest first."""

    values: dict[str, Any]
    sections: tuple[Section, ...]
    sweeps_time: bool


class _Grid:
    """Every combination of the values that one section lists."""

    def __init__(self, file: StudyFile, values: dict[str, Any], section: Section) -> None:
        self.file, self.section = file, section
        self.axes = {key: self._axis(key, value) for key, value in values.items()}
        self.size = math.prod(map(len, self.axes.values()))

    def drafts(self) -> Iterator[_Draft]:
        sweeps_time = len(self.axes.get("time", ())) > 1
        for values in itertools.product(*self.axes.values()):
            yield _Draft(dict(zip(self.axes, values, strict=True)), (self.section,), sweeps_time)

    def _axis(self, key: str, value: Any) -> list[Any]:
        if key == "repeats":
            values = as_list(value)
            if len(values) != 1 or type(values[0]) is not int or values[0] < 1:
                raise self.file.error(
                    "repeats must be a whole number, 1 or more.", key, self.section
                )
            return values
        if key == "species":
            mixtures = axis_values(RunSettings, key, as_list(value))
            values = [each for mixture in mixtures for each in self._mixtures(mixture)]
        else:
            values = axis_values(RunSettings, key, value)
        if not values:
            raise self.file.error(f"{key} has no values.", key, self.section)
        return values

    def _mixtures(self, mixture: Any) -> Iterator[Any]:
        """A species' own settings can be lists too."""
        if not isinstance(mixture, list | tuple):
            yield mixture
            return
        axes = {
            (index, key): axis_values(Species, key, value)
            for index, kind in enumerate(mixture)
            if isinstance(kind, dict)
            for key, value in kind.items()
            if key in Species.model_fields
        }
        _require_at_most(self.file, math.prod(map(len, axes.values())))
        for values in itertools.product(*axes.values()):
            kinds = [dict(kind) if isinstance(kind, dict) else kind for kind in mixture]
            for (index, key), value in zip(axes, values, strict=True):
                kinds[index][key] = value
            yield kinds


@keeping_many_points()
def study_points(file: StudyFile, folder: Path | None) -> list[Point]:
    """Files that the settings name are looked for in `folder`."""
    shared = {key: value for key, value in file.values.items() if key in POINT_KEYS}
    own = {name: list(_blocks(file, name)) for name in BLOCKS}
    top = _Grid(file, shared, TOP)
    grids = [_Grid(file, shared | values, section) for section, values in own["points"]] or [top]
    grids += [_Grid(file, shared | values, section) for section, values in own["add"]]
    _require_at_most(file, sum(grid.size for grid in grids))
    drafts = [draft for grid in grids for draft in grid.drafts()]
    if own["points"]:
        _warn_of_a_dropped_grid(file, top, drafts, folder)
    selectors = {*STATE_AXES, *(key for key, axis in top.axes.items() if len(axis) > 1)}
    for section, values in own["override"]:
        drafts = _overridden(file, drafts, section, values, selectors - {"species"})
    _require_at_most(file, sum(draft.values.get("repeats", 1) for draft in drafts), "runs")

    found: dict[tuple[str, float], tuple[RunSettings, int]] = {}
    for draft in drafts:
        settings, repeats = _settings(file, draft, folder), draft.values.get("repeats", 1)
        key = (physics(settings), settings.time if draft.sweeps_time else 0)
        earlier, earlier_repeats = found.setdefault(key, (settings, repeats))
        if (earlier.time, earlier_repeats) != (settings.time, repeats):
            message = (
                f"The point {state_name(settings)} is listed twice, with another time or number "
                "of repeats. To change one point of a grid, use [[override]]."
            )
            raise file.error(message, "phi", *draft.sections)
    points = list({(key[0], each[0].time): each for key, each in found.items()}.values())
    units = {s.units and (s.units.length_unit, s.units.time_unit) for s, _ in points}
    if len(units) > 1:
        raise file.error(
            "Its points count in different units, which one table cannot hold. Give every length "
            "and speed in the same units.",
            "length",
        )
    names = point_names([settings for settings, _ in points])
    if len(set(names)) < len(names):
        raise file.error("Two of its points differ too little to have a name each. Remove one.")
    return [Point.of(name, *point) for name, point in zip(names, points, strict=True)]


def _blocks(file: StudyFile, name: str) -> Iterator[tuple[Section, dict[str, Any]]]:
    for index, values in enumerate(file.listed(name)):
        file.require_known(values, POINT_KEYS, (name, index))
        yield (name, index), values


def _require_at_most(file: StudyFile, count: int, what: str = "state points") -> None:
    limit = MAX_RUNS if what == "runs" else MAX_POINTS
    if count > limit:
        raise file.error(f"It has {count:,} {what}, and the limit is {limit:,}. Split it.")


def _settings(file: StudyFile, draft: _Draft, folder: Path | None) -> RunSettings:
    values = {key: value for key, value in draft.values.items() if key != "repeats"}
    try:
        settings = settings_from(values, folder)
        if not settings.frame_steps:
            message = "No frame falls after equilibrate. Use a smaller sample_every."
            raise SettingError(message, "sample_every")
    except PyorchError as error:
        raise file.error(str(error), getattr(error, "setting", ""), *draft.sections) from None
    return settings


def _overridden(
    file: StudyFile,
    drafts: list[_Draft],
    section: Section,
    values: dict[str, Any],
    selectors: set[str],
) -> list[_Draft]:
    """The keys that are axes choose points, and the others change them."""
    where = _Grid(file, {key: values[key] for key in values if key in selectors}, section)
    changes = _Grid(file, {key: values[key] for key in values if key not in selectors}, section)
    wanted = {key: set(map(setting_text, axis)) for key, axis in where.axes.items()}

    def is_chosen(draft: _Draft) -> bool:
        return all(
            setting_text(draft.values.get(key, RunSettings.model_fields[key].default)) in texts
            for key, texts in wanted.items()
        )

    chosen = [is_chosen(draft) for draft in drafts]
    first_key = next(iter(values), "override")
    if not changes.axes:
        message = "This override changes nothing: its keys are axes, which only choose the points."
        raise file.error(message, first_key, section)
    if not any(chosen):
        message = "This override matches no point of the study. To add points, use [[add]]."
        raise file.error(message, first_key, section)
    _require_at_most(file, len(drafts) + sum(chosen) * (changes.size - 1))
    result = []
    for draft, is_changed in zip(drafts, chosen, strict=True):
        for new in changes.drafts() if is_changed else [_Draft({}, (), False)]:
            sweeps_time = draft.sweeps_time or new.sweeps_time
            result.append(
                _Draft(draft.values | new.values, new.sections + draft.sections, sweeps_time)
            )
    return result


def _warn_of_a_dropped_grid(
    file: StudyFile, top: _Grid, drafts: list[_Draft], folder: Path | None
) -> None:
    if top.size > MAX_POINTS:
        return
    try:
        own = {physics(_settings(file, draft, folder)) for draft in top.drafts()}
        dropped = own - {physics(_settings(file, draft, folder)) for draft in drafts}
    except PyorchError:  # the top level is no grid by itself, or the mistake is reported later
        return
    if dropped:
        message = (
            f"[[points]] replaces the grid at the top, so {len(dropped)} of its {len(own)} points "
            "will not run. To add points to that grid, write [[add]] instead; to change some of "
            "its points, write [[override]]."
        )
        warnings.warn(str(file.error(message, "points")), PyorchWarning, stacklevel=2)

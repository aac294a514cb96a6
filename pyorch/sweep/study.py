"""From a study file to checked state points."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.model.validation import Checked, SettingError
from pyorch.simulation import RunSettings
from pyorch.sweep.machine_options import EngineOptions, SlurmOptions
from pyorch.sweep.options import AnalysisOptions
from pyorch.sweep.study_file import TOP, Options, Section, StudyFile, as_list

MAX_POINTS = 10_000
MAX_RUNS = 100_000

AXES = ("pe", "kt", "phi", "kappa")
_VECTORS = ("friction", "force", "species")
_POINT_KEYS = (*RunSettings.model_fields, "repeats")
_SECTIONS: dict[str, type[Checked]] = {
    "analysis": AnalysisOptions,
    "engine": EngineOptions,
    "slurm": SlurmOptions,
}
_HOMES = dict.fromkeys(_POINT_KEYS, "at the top, before the first section, or in [[points]]") | {
    key: f"in the section [{name}]" for name, kind in _SECTIONS.items() for key in kind.model_fields
}

StudySource = PathLike | Mapping[str, Any]


@dataclass(frozen=True)
class Point:
    """A state point. `settings.seed` is the study's; each repeat derives its own from it."""

    settings: RunSettings
    repeats: int

    @property
    def name(self) -> str:
        values = {axis: getattr(self.settings, axis) for axis in AXES}
        return "_".join(
            f"{axis}{value:.12g}" for axis, value in values.items() if value is not None
        )

    def run_settings(self, repeat: int) -> RunSettings:
        """The seed depends on the point and the repeat, but not on the rest of the grid."""
        digest = hashlib.sha256(f"{self.settings.seed} {self.name} {repeat}".encode()).digest()
        return self.settings.model_copy(update={"seed": 1 + int.from_bytes(digest[:6])})


@dataclass(frozen=True)
class Study:
    points: list[Point]
    analysis: AnalysisOptions
    engine: EngineOptions
    slurm: SlurmOptions
    text: str = ""


def load_study(source: StudySource) -> Study:
    file = StudyFile(source, _HOMES)
    file.require_known(file.values, (*_POINT_KEYS, *_SECTIONS, "points", "version"), TOP)
    analysis = _section(file, "analysis", AnalysisOptions)
    engine = _section(file, "engine", EngineOptions)
    if not isinstance(source, Mapping):
        engine = _with_paths_from(Path(source).parent, engine)

    points: dict[str, Point] = {}
    for section, point in _points(file):
        if points.setdefault(point.name, point) != point:
            message = f"The point {point.name} is listed twice, with different settings."
            raise file.error(message, "phi", section)
        try:
            analysis.pair_bins(point.settings)
        except PyorchError as error:
            raise file.error(str(error), getattr(error, "setting", "analysis")) from None
    return Study(
        list(points.values()), analysis, engine, _section(file, "slurm", SlurmOptions), file.text
    )


def _section(file: StudyFile, name: str, kind: type[Options]) -> Options:
    return file.checked(kind, file.values.get(name, {}), (name, 0))


def _with_paths_from(folder: Path, engine: EngineOptions) -> EngineOptions:
    """A relative path means the same wherever the jobs run."""
    given = {name: getattr(engine, name) for name in ("lmp", "plugin")}
    paths = {name: folder / value for name, value in given.items() if value}
    return engine.replace(
        **{name: str(path.absolute()) for name, path in paths.items() if path.exists()}
    )


def _points(file: StudyFile) -> Iterator[tuple[Section, Point]]:
    shared = {key: value for key, value in file.values.items() if key in _POINT_KEYS}
    blocks = []
    for index, own in enumerate(file.listed("points") or [{}]):
        file.require_known(own, _POINT_KEYS, ("points", index))
        blocks.append(_Block(file, ("points", index), shared | own))
    for what, count, limit in (
        ("state points", sum(block.size for block in blocks), MAX_POINTS),
        ("runs", sum(block.size * block.repeats for block in blocks), MAX_RUNS),
    ):
        if count > limit:
            raise file.error(f"It has {count:,} {what}, and the limit is {limit:,}. Split it.")
    return ((block.section, point) for block in blocks for point in block.points())


class _Block:
    """Every combination of the values on some axes, with the other settings in common."""

    def __init__(self, file: StudyFile, section: Section, values: dict[str, Any]) -> None:
        self.file, self.section = file, section
        self.axes = {key: as_list(values.pop(key)) for key in AXES if key in values}
        for key, axis in self.axes.items():
            if not axis:
                raise file.error(f"{key} has no values.", key, section)
        self.size = math.prod(map(len, self.axes.values()))
        self.common = {key: self._single(key, value) for key, value in values.items()}
        self.repeats = self.common.pop("repeats", 1)
        if type(self.repeats) is not int or self.repeats < 1:
            raise file.error("repeats must be a whole number, 1 or more.", "repeats", section)

    def _single(self, key: str, value: Any) -> Any:
        if key in _VECTORS:
            return as_list(value)
        if len(as_list(value)) != 1:
            message = f"{key} takes one value. Lists are for {', '.join(AXES)}; use [[points]] "
            raise self.file.error(message + "for settings that differ.", key, self.section)
        return as_list(value)[0]

    def points(self) -> Iterator[Point]:
        for values in itertools.product(*self.axes.values()):
            try:
                settings = RunSettings(**self.common, **dict(zip(self.axes, values, strict=True)))
                if not settings.frame_steps:
                    message = "No frame falls after equilibrate. Use a smaller sample_every."
                    raise SettingError(message, "sample_every")
            except SettingError as error:
                raise self.file.error(str(error), error.setting, self.section) from None
            yield Point(settings, self.repeats)

"""A study: which points to simulate, what to measure, and where to run."""

import os
import shlex
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError, PyorchWarning
from pyorch.files import PathLike
from pyorch.model.settings.caveats import caveats
from pyorch.model.validation import Checked
from pyorch.sweep.study.analysis import (
    AnalysisOptions,
    PlannedObservable,
    listed_observables,
    planned_on,
)
from pyorch.sweep.study.file import TOP, Options, StudyFile
from pyorch.sweep.study.grid import BLOCKS, POINT_KEYS, study_points
from pyorch.sweep.study.points import Point
from pyorch.sweep.study.sections import EngineOptions, RefineOptions, SlurmOptions

_SECTIONS: dict[str, type[Checked]] = {
    "analysis": AnalysisOptions,
    "engine": EngineOptions,
    "slurm": SlurmOptions,
    "refine": RefineOptions,
}
_HOMES = dict.fromkeys(POINT_KEYS, "at the top, before the first section, or in [[points]]") | {
    key: f"in the section [{name}]" for name, kind in _SECTIONS.items() for key in kind.model_fields
}

StudySource = PathLike | Mapping[str, Any]


@dataclass(frozen=True)
class Refinements:
    """What [refine] has done to a sweep so far.

    Attributes:
        origins: For each point that it added or extended, the study's own point behind it.
        core_seconds: What its finished rounds cost.
        started: The runs of the latest round, with the core-seconds that each had used before.
    """

    origins: dict[str, str] = field(default_factory=dict)
    core_seconds: float = 0.0
    started: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Goal:
    """What a run of a point has when it is finished."""

    steps: int
    frame_steps: range
    observables: list[PlannedObservable]


@dataclass(frozen=True)
class Study:
    points: list[Point]
    analysis: AnalysisOptions
    engine: EngineOptions
    slurm: SlurmOptions
    refine: RefineOptions | None = None
    refinements: Refinements = field(default_factory=Refinements)
    text: str = ""
    _goals: dict[str, Goal] = field(default_factory=dict, init=False, compare=False, repr=False)

    def goal(self, point: Point) -> Goal:
        """Points that differ only in Pe, kT and Φ share one, so their settings need no checking."""
        others = repr(point.values | dict.fromkeys(("pe", "kt", "phi")))
        if others not in self._goals:
            settings = point.settings
            observables = planned_on(settings, self.analysis)
            self._goals[others] = Goal(settings.steps, settings.frame_steps, observables)
        return self._goals[others]


def load_study(source: StudySource) -> Study:
    file = StudyFile(source, _HOMES)
    file.require_known(file.values, (*POINT_KEYS, *_SECTIONS, *BLOCKS, "version"), TOP)
    folder = Path() if isinstance(source, Mapping) else Path(source).parent
    analysis = _analysis(file, folder)
    engine = _with_paths_from(folder, _section(file, "engine", EngineOptions))
    slurm = _section(file, "slurm", SlurmOptions)
    if "wall_time" not in slurm.model_fields_set and (limit := os.environ.get("SBATCH_TIMELIMIT")):
        with suppress(PyorchError):
            slurm = slurm.replace(wall_time=limit)
    refine = _section(file, "refine", RefineOptions) if "refine" in file.values else None

    points = study_points(file, folder)
    study = Study(points, analysis, engine, slurm, refine, text=file.text)
    try:
        for point in {id(study.goal(point)): point for point in points}.values():
            analysis.pair_bins(point.settings)
    except PyorchError as error:
        raise file.error(str(error), getattr(error, "setting", "analysis")) from None
    for caveat in dict.fromkeys(each for point in points for each in caveats(point.settings)):
        warnings.warn(caveat, PyorchWarning, stacklevel=2)
    return study


def _section(file: StudyFile, name: str, kind: type[Options]) -> Options:
    return file.checked(kind, file.values.get(name, {}), (name, 0))


def _analysis(file: StudyFile, folder: Path) -> AnalysisOptions:
    table, section = file.values.get("analysis", {}), ("analysis", 0)
    file.require_known(table, tuple(AnalysisOptions.model_fields), section)
    try:
        chosen = listed_observables(table.get("observables", []), folder)
    except PyorchError as error:
        raise file.error(str(error), "observables", section) from None
    return file.checked(AnalysisOptions, table | {"observables": chosen}, section)


def _with_paths_from(folder: Path, engine: EngineOptions) -> EngineOptions:
    """A relative path means the same wherever the jobs run."""
    paths = {
        name: _command_from(folder.absolute(), command)
        for name, command in (("lmp", engine.lmp), ("launcher", engine.launcher))
        if command
    }
    if engine.plugin:
        paths["plugin"] = str(folder.absolute() / Path(engine.plugin).expanduser())
    return engine.replace(**paths)


def _command_from(folder: Path, command: str) -> str:
    """A bare name that is no file in `folder` is left to the PATH."""
    with suppress(OSError, ValueError):  # it is refused when the programs are looked for
        if (folder / command).is_file():
            return str(folder / command)
        program, *arguments = shlex.split(command)
        if "/" in program and not Path(program).expanduser().is_absolute():
            return shlex.join([str(folder / program), *arguments])
    return command

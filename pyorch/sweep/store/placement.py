"""Fitting a study into a sweep directory that may hold runs already."""

import os
import shutil
import warnings
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from pyorch.errors import PyorchError, warn
from pyorch.simulation import RunDirectory, RunSettings, SettingError, start_digest
from pyorch.simulation.initial_frame import with_recorded_start
from pyorch.sweep.store import claims, folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.progress import RunProgress
from pyorch.sweep.study.analysis import ListedObservable
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.points import SEED_RULES, Point, physics
from pyorch.trajectory.store import layout


@dataclass
class Placement:
    """A study as the directory would hold it.

    Attributes:
        study: With each point in the folder that holds its runs, and with what [refine] added.
        before: The study that the directory holds now.
        left: The runs that are not finished.
        false_starts: Those among them that have other settings, but never got anywhere.
        lost: For each observable, the number of runs whose frames for it are gone.
    """

    study: Study
    before: Study | None
    left: list[Run] = field(default_factory=list)
    false_starts: list[Run] = field(default_factory=list)
    lost: Counter[str] = field(default_factory=Counter)


def place(sweep: Path, study: Study) -> Placement:
    """Changes nothing. Refuses a study that contradicts what is stored."""
    before = None
    for manifest in (folder.MANIFEST, folder.SPARE_MANIFEST):
        with suppress(PyorchError):
            before = before or folder.saved_study(sweep, manifest)
    folders = _Folders(sweep, before)
    points = folders.assign(study.points)
    observables = tuple(_placed(sweep, each, before) for each in study.analysis.observables)
    analysis = study.analysis.model_copy(update={"observables": observables})
    study = replace(study, points=points, analysis=analysis)
    if before:
        study = _with_refinements(study, before, folders.continued)

    placement = Placement(study, before)
    for run in folder.runs_of(sweep, study.points):
        progress, earlier = RunProgress(run, study), folders.earlier.get(run.point.name)
        is_finished = progress.is_finished
        is_checked = is_finished and earlier == run.point and not folders.digest(run.point.settings)
        if not is_checked and _is_false_start(progress, earlier, folders):
            placement.false_starts.append(run)
        else:
            progress.require_consistent()
            placement.lost.update(planned.name for planned in progress.lost)
        if not is_finished:
            placement.left.append(run)
    return placement


def record_study(sweep: Path, study: Study) -> Placement:
    """Make `study` what the sweep wants, and forget old failures. Hold `claims.planning`.

    A study that is refused changes nothing.
    """
    placement = place(sweep, study)
    for name, count in placement.lost.items():
        warn(
            f"{name} cannot be measured on {count:,} runs, whose frames have been dropped. Their "
            "cells stay empty. To fill them, run the study in another directory."
        )
    folder.save_study(sweep, placement.study)
    if not study.text and (copy := sweep / folder.STUDY_COPY).exists():  # it is a dictionary
        copy.replace(copy.with_name("study-as-run-before.toml"))
    for run in placement.false_starts:
        shutil.rmtree(run.path)
    for run in placement.left:
        run.failure_file.unlink(missing_ok=True)
    claims.ask_to_work(sweep)
    return placement


class _Folders:
    """The folders of the points that a sweep has had.

    A new axis changes the names of the points, and so does a move if `initial` is an axis. Their
    runs stay where they are.

    Attributes:
        earlier: The points of the study before, by name.
        continued: The names of the folders that `assign` has found to suit their point.
    """

    def __init__(self, sweep: Path, before: Study | None) -> None:
        self._sweep, self._taken = sweep, set[str]()
        self.earlier = {point.name: point for point in before.points} if before else {}
        self.continued: set[str] = set()
        self._extended = set(before.refinements.origins) if before else set()
        self._digests: dict[tuple[str | None, int], str | None] = {}

    def assign(self, points: list[Point]) -> list[Point]:
        self._taken = {point.name for point in points}
        return [self._in_its_folder(point) for point in points]

    def digest(self, settings: RunSettings) -> str | None:
        """That of the start, which is read once for all points."""
        source = settings.initial, settings.initial_frame
        if source not in self._digests:
            self._digests[source] = None
            with suppress(PyorchError):  # a point that [refine] added may have outlived it
                self._digests[source] = start_digest(settings)
        return self._digests[source]

    def _in_its_folder(self, point: Point) -> Point:
        earlier = self.earlier.get(point.name)
        if earlier and earlier.values == point.values:
            self.continued.add(point.name)
            return replace(point, seed_rule=earlier.seed_rule)
        own = self._first_run(point.name)
        if own:
            point = _with_seeds_of(own, point) or point
        identities = _identities(point.settings, self.digest(point.settings))
        if own and _with_seeds_of(own, point) and identities & self._identities(point.name, own):
            self.continued.add(point.name)
            return point
        for name, held in (each for key in sorted(identities) for each in self._unlisted[key]):
            fits = held.time <= point.settings.time or name in self._extended
            if fits and name not in self._taken and (seeded := _with_seeds_of(held, point)):
                self._taken.add(name)
                self.continued.add(name)
                return replace(seeded, name=name)
        return point

    @cached_property
    def _unlisted(self) -> dict[str, list[tuple[str, RunSettings]]]:
        """The folders that no point is named after, by identity, the longest first."""
        names = {*self.earlier, *(path.name for path in self._sweep.glob("runs/*"))} - self._taken
        held = [(name, settings) for name in names if (settings := self._first_run(name))]
        found = defaultdict(list)
        for name, settings in sorted(held, key=lambda each: (-each[1].time, each[0])):
            for identity in self._identities(name, settings):
                found[identity].append((name, settings))
        return found

    def _first_run(self, name: str) -> RunSettings | None:
        with suppress(PyorchError):
            if name in self.earlier:
                return self.earlier[name].run_settings(1)
            return RunDirectory(self._sweep / "runs" / name / "1").settings
        return None

    def _identities(self, name: str, settings: RunSettings) -> set[str]:
        with suppress(PyorchError):
            if settings.initial:
                start = RunDirectory(self._sweep / "runs" / name / "1").record["start"]
                return _identities(settings, start.get("sha256"))
        return _identities(settings, None)


def _identities(settings: RunSettings, digest: str | None) -> set[str]:
    """The physics without time and seed, once with the start's path and once with its content."""
    by_content = {"initial": digest, "initial_frame": None} if digest else {}
    return {physics(settings, seed=None), physics(settings, seed=None, **by_content)}


def _with_seeds_of(first_run: RunSettings, point: Point) -> Point | None:
    candidates = (replace(point, seed_rule=rule) for rule in reversed(SEED_RULES))
    return next((each for each in candidates if each.run_settings(1).seed == first_run.seed), None)


def _placed(sweep: Path, listed: ListedObservable, before: Study | None) -> ListedObservable:
    """A user's observable keeps its key while its code is the same, and moves with the sweep."""
    place = listed.folder and os.path.relpath(Path(listed.folder).resolve(), sweep.resolve())
    listed = listed.model_copy(update={"folder": place})
    for earlier in before.analysis.observables if before and listed.key else ():
        with suppress(PyorchError):
            here = earlier.model_copy(update={"folder": place})
            if not earlier.code and here.has_newer_neighbour(sweep):
                continue  # the release that measured it did not look at such files
            if earlier.name == listed.name and here.known_code(sweep) == listed.code:
                return listed.model_copy(update={"key": earlier.key})
    return listed


def _with_refinements(study: Study, before: Study, continued: set[str]) -> Study:
    points = {point.name: point for point in study.points}
    earlier = {point.name: point for point in before.points}
    origins = {
        name: origin
        for name, origin in before.refinements.origins.items()
        if (name if name in points else origin) in continued
    }
    for name, origin in origins.items():
        refined = earlier[name]
        if own := points.get(name):
            origins[name] = name
            if own.settings.time < refined.settings.time:
                own = own.with_settings(own.settings.lasting(refined.settings.time))
            points[name] = replace(own, repeats=max(own.repeats, refined.repeats))
        else:  # the project may have been moved, and the start with it
            start = {key: points[origin].values[key] for key in ("initial", "initial_frame")}
            points[name] = Point(name, refined.values | start, refined.repeats, refined.seed_rule)
    refinements = replace(before.refinements, origins=origins)
    return replace(study, points=list(points.values()), refinements=refinements)


def _is_false_start(progress: RunProgress, earlier: Point | None, folders: _Folders) -> bool:
    """Whether a run has other settings but never got anywhere. Refuses those that did."""
    run, directory = progress.run, progress.directory
    has_results = any(name[0].isdigit() for name in progress.ledger.files)
    if directory is None:
        if has_results and earlier and run.point.name not in folders.continued:
            run.settings.require_same_physics(earlier.run_settings(run.repeat), run.path)
        return False
    try:
        settings = _with_its_start(run, directory, folders.digest(run.settings))
        settings.require_same_physics(directory.settings, run.path)
    except SettingError:
        has_frames = any(run.path.glob(f"{layout.TRAJECTORY}*"))
        if directory.step or has_results or has_frames or claims.is_in_work(run):
            raise
        return True
    return False


def _with_its_start(run: Run, directory: RunDirectory, digest: str | None) -> RunSettings:
    """Its settings, with `initial` spelled as when it began. Refuses another content."""
    settings, begun = run.settings, directory.settings
    if not digest or "sha256" not in (start := directory.record["start"]):
        return settings
    spelled = {"initial": begun.initial, "initial_frame": begun.initial_frame}
    if digest != start["sha256"]:  # its source may have grown since
        with warnings.catch_warnings(action="ignore"):
            if with_recorded_start(settings, begun, start) is settings:
                raise SettingError(
                    f"{run.path} began from another frame than initial = {settings.initial} holds "
                    "now. Give the earlier start, or use another directory.",
                    "initial",
                )
    return settings.model_copy(update=spelled)

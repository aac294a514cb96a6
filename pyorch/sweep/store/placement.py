"""Fitting a study into a sweep directory that may hold runs already."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.simulation import RunDirectory, RunSettings
from pyorch.sweep.store import folder
from pyorch.sweep.study.loading import Study
from pyorch.sweep.study.points import Point, physics


def placed(sweep: Path, study: Study) -> Study:
    """`study`, with each point in the folder that holds its runs, and with what [refine] added."""
    before = None
    with suppress(PyorchError):  # a new sweep; or a damaged sweep.json, which will be replaced
        before = folder.saved_study(sweep)
    held = {point.name: point.run_settings(1) for point in before.points} if before else {}
    for path in sweep.glob("runs/*/1"):
        if path.parent.name not in held:
            with suppress(PyorchError):
                held[path.parent.name] = RunDirectory(path).settings
    extended = set(before.refinements.origins) if before else set()
    study = replace(study, points=_in_their_folders(study.points, held, extended))
    return _with_refinements(study, before) if before else study


def _in_their_folders(
    points: list[Point], held: dict[str, RunSettings], extended: set[str]
) -> list[Point]:
    """A new axis changes the names of the points, but their runs stay where they are."""
    names = {point.name for point in points}
    free = defaultdict(list)
    for name in sorted(held.keys() - names, key=lambda name: (-held[name].time, name)):
        free[physics(held[name])].append(name)
    result = []
    for point in points:
        settings = point.run_settings(1)
        own, candidates = held.get(point.name), free[physics(settings)]
        fitting = [n for n in candidates if held[n].time <= settings.time or n in extended]
        if fitting and (own is None or physics(own) != physics(settings)):
            candidates.remove(fitting[0])
            point = replace(point, name=fitting[0])
        result.append(point)
    return result


def _with_refinements(study: Study, before: Study) -> Study:
    points = {point.name: point for point in study.points}
    earlier = {point.name: point for point in before.points}

    def is_still_wanted(name: str) -> bool:
        return name in points and physics(points[name].settings) == physics(earlier[name].settings)

    origins = {
        name: origin
        for name, origin in before.refinements.origins.items()
        if is_still_wanted(name if name in points else origin)
    }
    for name in origins:
        own, refined = points.get(name, earlier[name]), earlier[name]
        longer = max(own.settings, refined.settings, key=lambda settings: settings.time)
        points[name] = Point(name, longer, max(own.repeats, refined.repeats))
        origins[name] = name if own is not refined else origins[name]
    refinements = replace(before.refinements, origins=origins)
    return replace(study, points=list(points.values()), refinements=refinements)

"""The frames of a run directory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Box
from pyorch.model.declaration import setting_text
from pyorch.model.frame import Frame
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory
from pyorch.trajectory.store.records import StoredFrame, own_time


class RunTrajectory(Trajectory):
    """The frames after equilibration that were on disk when the directory was opened."""

    def __init__(self, path: Path) -> None:
        self.run = RunDirectory(path)
        settings = self.run.settings
        context, self._box, self._sizes = settings.context(), settings.cell, settings.particle_sizes
        if units := settings.units:
            scale, box = units.length, self._box
            context = context.scaled(scale, settings.dimension, units.length_unit)
            context = replace(context, time_unit=units.time_unit)
            self._box = Box(box.origin * scale, box.vectors * scale, box.periodic)
            self._sizes = None if self._sizes is None else self._sizes * scale
        stated = {**context.settings, "origin": self.run.origin}
        self.context = replace(context, settings=stated, exact_paths=True)
        self._types = self.run.types

    def __len__(self) -> int:
        return len(self.run)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._frame, self.run.frames(start, stop, stride))

    def files(self) -> list[Path]:
        names = (layout.TRAJECTORY, layout.MANIFEST, layout.ENERGY)
        return [self.run.path / name for name in names]

    def facts(self) -> Facts:
        run, settings = self.run, self.run.settings
        state = "complete" if run.is_complete else f"at {run.describe_time()}"
        yield "source", f"run directory {run.path}, {state}"
        named = ["pe", "kt", "phi", "propulsion", "dt", "scheme", "seed"]
        values = {name: getattr(settings, name) for name in named}
        if settings.units:
            values = {name: value for name, value in settings.given().items() if name != "extra"}
            yield "units", settings.describe_units()
        yield "settings", _listed(values)
        for species in () if settings.units else settings.species:
            if own := species.model_dump(exclude_defaults=True, exclude={"name", "fraction"}):
                yield f"own to {species.name}", _listed(own)
        if settings.extra:
            yield "extra", f"{len(settings.extra.splitlines())} lines of your own, in {layout.DECK}"
        if "source" in (start := run.record["start"]):
            yield "start", f"{start['source']}, step {start['step']}"
        if run.stepping:
            yield "timestep", str(run.stepping)

    def _frame(self, stored: StoredFrame) -> Frame:
        return Frame(
            step=stored.step,
            ids=np.arange(1, len(self._types) + 1),
            positions=stored.positions,
            orientations=stored.orientations,
            box=self._box,
            types=self._types.copy(),
            dimension=self.run.settings.dimension,
            time=stored.time,
            unwrapped=self._box.unwrap(stored.positions, stored.images),
            energy_per_particle=stored.energy_per_particle,
            context=self.context,
            sizes=None if self._sizes is None else self._sizes.copy(),
            values=self._values_at(stored.step),
        )

    def _values_at(self, step: int) -> dict[str, float]:
        row = self.run.settings.frame_steps_through(step).index(step)
        return {name: float(column[row]) for name, column in self._columns.items()}

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        names = self.run.column_names
        try:
            columns = self.run.columns() if names else {}
        except PyorchError as error:
            warn(f"{error} The frames are read without {', '.join(names)}.")
            return {}
        return {name: columns[name] for name in names}


def _listed(values: dict[str, object]) -> str:
    stated = {name: value for name, value in values.items() if value is not None}
    return ", ".join(f"{name} {setting_text(value)}" for name, value in stated.items())


def _open(paths: list[Path], options: ReadOptions) -> list[Trajectory]:
    options.refuse_column_options("a run directory")
    runs = [RunTrajectory(path) for path in paths]
    for each in runs:
        if options.timestep not in (None, own_time(each.run.settings, each.run.settings.tick)):
            raise PyorchError(
                f"{each.run.path} is a run directory, which knows the time of each frame. Leave "
                "out --timestep. To work in seconds, give the run its settings in laboratory units."
            )
    return list(runs)


FORMAT = Format("a run directory", _open, lambda path, head: RunDirectory.exists(path))

"""What a source holds, and how it is read."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pyorch.model.frame import Context, Frame
from pyorch.trajectory.dump import DumpTrajectory
from pyorch.trajectory.run import RunTrajectory
from pyorch.trajectory.sources import origin_of, read

Facts = Iterator[tuple[str, str]]
_TYPES_LISTED = 20


def describe(source: Any) -> dict[str, str]:
    """What a source holds and how it is read, as text by topic. `pyorch info` prints this.

    Particles and box are those of the first frame.
    """
    trajectory = read(source)
    origin = origin_of(trajectory)
    facts: dict[str, str] = {}
    if isinstance(origin, RunTrajectory):
        facts.update(_of_run(origin))
    elif isinstance(origin, DumpTrajectory):
        facts.update(_of_dump(origin))
    facts["frames"] = f"{len(trajectory):,}"
    if len(trajectory):
        first, last = trajectory[0], trajectory[-1]
        facts["steps"] = _span([first.step, last.step], "d")
        times = [frame.time for frame in (first, last) if frame.time is not None]
        facts["time"] = _span(times, "g") or "unknown; --timestep supplies it"
        if len(times) == 1:
            facts["time"] += ", but not in every frame; --timestep supplies it"
        facts.update(_of_frame(first, trajectory.context))
    return facts


def _span(values: Iterable[float], style: str) -> str:
    ordered = sorted(set(values))
    return " to ".join(format(value, style) for value in ordered[:1] + ordered[1:][-1:])


def _of_run(source: RunTrajectory) -> Facts:
    run = source.run
    state = "complete" if run.is_complete else f"at step {run.step} of {run.settings.steps}"
    yield "source", f"run directory {run.path}, {state}"
    settings = source.context.settings
    named = ("pe", "kt", "phi", "propulsion", "dt", "scheme", "seed")
    yield "settings", ", ".join(f"{n} {settings[n]}" for n in named if settings[n] is not None)


def _of_dump(source: DumpTrajectory) -> Facts:
    first, ranks = source.index[0][0], max(map(len, source.index))
    files = f" and {len(source.paths) - 1:,} more file(s)" if len(source.paths) > 1 else ""
    kind = "text" if first.line else "binary"
    yield "source", f"{kind} dump {first.path}{files}" + (f", {ranks} a frame" if ranks > 1 else "")
    if first.units:
        yield "units", f"{first.units}; values are not converted"
    changes = any(parts[0].columns != first.columns for parts in source.index)
    names = source.columns or first.columns
    yield "columns", " ".join(names) + ("; they change" if changes else "")
    if "id" not in names:
        yield "ids", "none; particles are numbered in the order of the rows"
    counts = {sum(part.count for part in parts) for parts in source.index}
    if len(counts) > 1:
        yield "rows", f"{_span(counts, ',d')} a frame"
    if any(parts[0].cell != first.cell for parts in source.index):
        yield "changes", "the box changes between frames"
    if first.box()[1] is not None:
        yield "axes", "turned so that the first edge of the general triclinic box lies along x"


def _of_frame(frame: Frame, context: Context) -> Facts:
    box, dimension = frame.box, frame.dimension
    yield "dimension", str(dimension)
    edges = " × ".join(f"{length:g}" for length in box.lengths[:dimension])
    corner = ", ".join(f"{value:g}" for value in box.origin[:dimension])
    periodic = [axis for axis, flag in zip("xyz"[:dimension], box.periodic, strict=False) if flag]
    traits = [f"periodic in {' '.join(periodic)}" if periodic else "not periodic"]
    if box.is_triclinic:
        traits.append("triclinic")
    if context.cavity_radius is not None:
        traits.append(f"cavity of radius {context.cavity_radius:g}")
    yield "box", f"{edges} from ({corner}), {', '.join(traits)}"
    unwrapped = "not known" if frame.unwrapped is None else "known"
    columns = context.settings.get("coordinates", "stored")
    yield "positions", f"{columns}; boundary crossings are {unwrapped}"
    missing = "none; see --orientation, --quaternion-order and --angle"
    found = context.settings.get("orientation", "stored")
    yield "orientation", missing if frame.orientations is None else found
    kinds, counts = np.unique(frame.types, return_counts=True)
    yield "particles", f"{len(frame.ids):,} of {len(kinds):,} type(s)"
    for kind, count in zip(kinds[:_TYPES_LISTED].tolist(), counts, strict=False):
        name = f" ({context.species[kind]})" if kind in context.species else ""
        shape = context.shape_of(kind)
        text = f"{count:,}{name}, shape {shape.a:.4g} × {shape.b:.4g}"
        if kind not in context.shapes and "shape" not in context.settings.get("reading", {}):
            text += " (assumed; see --shape)"
        if frame.orientations is not None:
            zero = np.sum(~frame.orientations[frame.types == kind].any(axis=1))
            text += f", {zero:,} with zero orientation" if zero else ""
        yield f"type {kind}", text

"""What a source holds, and how it is read."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyorch.model.frame import Frame
from pyorch.trajectory.base import Facts
from pyorch.trajectory.sources import read

_TYPES_LISTED = 20


def describe(source: Any) -> dict[str, str]:
    """What a source holds and how it is read, as text by topic. `pyorch info` prints this.

    Particles and box are those of the first frame.
    """
    trajectory = read(source)
    facts = dict(trajectory.facts())
    facts["frames"] = f"{len(trajectory):,}"
    if len(trajectory):
        first, last = trajectory[0], trajectory[-1]
        facts["steps"] = _span([first.step, last.step], "d")
        times = [frame.time for frame in (first, last) if frame.time is not None]
        facts["time"] = _span(times, "g") or "unknown; --timestep supplies it"
        if len(times) == 1:
            facts["time"] += ", but not in every frame; --timestep supplies it"
        facts.update(_of_frame(first))
    return facts


def _span(values: Iterable[float], style: str) -> str:
    ordered = sorted(set(values))
    return " to ".join(format(value, style) for value in ordered[:1] + ordered[1:][-1:])


def _of_frame(frame: Frame) -> Facts:
    box, dimension, context = frame.box, frame.dimension, frame.context
    yield "dimension", str(dimension)
    edges = " × ".join(f"{length:g}" for length in box.lengths[:dimension])
    corner = ", ".join(f"{value:g}" for value in box.origin[:dimension])
    periodic = [axis for axis, flag in zip("xyz"[:dimension], box.periodic, strict=False) if flag]
    traits = [f"periodic in {' '.join(periodic)}" if periodic else "not periodic"]
    if box.is_triclinic:
        traits.append("triclinic")
    if context.cavity_radius is not None:
        traits.append(f"cavity of radius {context.cavity_radius:g}")
    if context.obstacles is not None:
        traits.append(f"{len(context.obstacles.radii):,} obstacle(s)")
    if context.field_of_view:
        traits.append(f"the field of view {context.view}" if context.view else "a field of view")
    yield "box", f"{edges} from ({corner}), {', '.join(traits)}"
    unwrapped = "not known" if frame.unwrapped is None else "known"
    columns = context.settings.get("coordinates", "stored")
    yield "positions", f"{columns}; boundary crossings are {unwrapped}"
    missing = "none; see --orientation, --quaternion-order and --angle"
    found = context.settings.get("orientation", "stored")
    yield "orientation", missing if frame.orientations is None else found
    if frame.orientations is not None and not context.has_head:
        yield "head", "none: the orientations are axes without a sign"
    if "sizes" in context.settings:
        yield "sizes", context.settings["sizes"]
    for topic, unit in (("length_unit", context.length_unit), ("time_unit", context.time_unit)):
        if unit not in (None, topic):
            yield topic.replace("_", " "), str(unit)
    kinds, counts = np.unique(frame.types, return_counts=True)
    yield "particles", f"{len(frame.ids):,} of {len(kinds):,} type(s)"
    for kind, count in zip(kinds[:_TYPES_LISTED].tolist(), counts, strict=False):
        name = f" ({context.species[kind]})" if kind in context.species else ""
        own = frame.select(frame.types == kind)
        shape = own.typical_shape
        is_uniform = not (np.ptp(own.lengths) or np.ptp(own.widths))
        text = f"{count:,}{name}, {'' if is_uniform else 'mean '}shape {shape}"
        if "shape" in own.assumptions:
            text += " (assumed; see --shape)"
        if frame.orientations is not None:
            zero = np.sum(~frame.orientations[frame.types == kind].any(axis=1))
            text += f", {zero:,} with zero orientation" if zero else ""
        yield f"type {kind}", text
    for topic, note in context.assumptions.items():
        yield f"{topic}?", note

"""Making two sources comparable: the same units, the same frame rate and the same camera."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyorch.errors import PyorchError
from pyorch.experiment.camera import Camera, interval_of
from pyorch.experiment.quantities import Scales, speeds_by_frame
from pyorch.model.frame import Context, Frame
from pyorch.model.units import unit_ratio
from pyorch.trajectory import Trajectory, read
from pyorch.trajectory.base import Derived
from pyorch.trajectory.plausibility import has_sizes

_UNNAMED = (None, "length_unit", "time_unit")


class Matched:
    """Brings `other` to the units, the frame rate and, if that is a film, the camera of `lead`."""

    def __init__(self, lead: Trajectory, other: Trajectory, lead_name: str, name: str) -> None:
        self.notes: list[str] = []
        self.by_choice: set[str] = set()  # what agrees because the units were chosen so
        is_filmed = lead.context.field_of_view and not other.context.field_of_view
        body, stated = other.context.body, lead.context.settings.get("reading", ())
        if is_filmed and body != lead.context.body and "body" not in stated:
            lead = read(lead, body=body)
            self.notes.append(f"The particles of {lead_name} are taken as {body}s too; see --body.")
        self._lead, self._names = lead, (lead_name, name)
        self.units = {"L": lead.context.length_unit or "σ0", "T": _time_unit(lead) or "τ"}
        other = read(other, scale=self._length_factor(other))
        other = self._with_times(other, self._time_factor(other))
        lead, other = self._at_one_rate(lead, other)
        if is_filmed:
            other = self._filmed(lead, other)
        self.sources = [(lead_name, lead), (name, other)]
        frames = [first_filled(lead), first_filled(other)]
        areas = [frame.accessible_measure for frame in frames]
        self.has_same_view = math.isclose(*areas, rel_tol=0.2)
        shape = next(filter(has_sizes, frames), frames[0]).typical_shape
        self.scales = Scales(
            length=shape.a,
            diameter=shape.diameter,
            room=min(frame.box.widths(frame.dimension).min() for frame in frames),
            speed=1.3 * max(_speed(source, 0.99) for source in (lead, other)),
            has_head=lead.context.has_head and other.context.has_head,
        )

    def _length_factor(self, other: Trajectory) -> float:
        units = [source.context.length_unit for source in (other, self._lead)]
        if ratio := unit_ratio(units[0] or "σ0", units[1] or "σ0"):
            return ratio
        own, wanted = first_filled(other), first_filled(self._lead)
        is_unnamed = units[0] in _UNNAMED and units[1] in _UNNAMED
        if not (has_sizes(own) and has_sizes(wanted)):
            if is_unnamed:
                self.notes.append("The units of length are not named, and are taken as the same.")
                return 1
            raise PyorchError(
                f"The lengths are in {units[1] or 'σ0'} and in {units[0] or 'σ0'}, and there are "
                "no sizes to match. Give --scale with a unit, or --shape."
            )
        ratio = wanted.typical_shape.a / own.typical_shape.a
        if is_unnamed and 2 / 3 < ratio < 1.5:
            self.notes.append("The units of length are not named, and are taken as the same.")
            return 1
        self.by_choice.add("length")
        self.notes.append(
            f"The units of length do not convert, so {self._names[1]} is scaled by {ratio:.4g} to "
            "give the same mean length."
        )
        return ratio

    def _time_factor(self, other: Trajectory) -> float:
        own, wanted = _time_unit(other), _time_unit(self._lead)
        if ratio := unit_ratio(own or "τ", wanted or "τ"):
            return ratio
        if own in _UNNAMED and wanted in _UNNAMED:
            self.notes.append("The units of time are not named, and are taken as the same.")
            return 1
        speeds = _speed(other, 0.5), _speed(self._lead, 0.5)
        if not min(speeds) > 0:
            return 1
        self.by_choice.add("speed")
        self.notes.append(
            f"The units of time do not convert, so that of {self._names[1]} is taken as "
            f"{speeds[0] / speeds[1]:.4g} {wanted or 'τ'}, to give the same median speed."
        )
        return speeds[0] / speeds[1]

    def _with_times(self, other: Trajectory, factor: float) -> Trajectory:
        lead = self._lead.context
        context = replace(other.context, length_unit=lead.length_unit, time_unit=lead.time_unit)
        if context.settings.get("flow"):  # it is stored in τ
            units = dict(context.settings.get("units") or {})
            units["time"] = units.get("time", 1.0) * factor
            context = replace(context, settings={**context.settings, "units": units})
        return _Retimed(other, factor, context)

    def _at_one_rate(self, lead: Trajectory, other: Trajectory) -> tuple[Trajectory, Trajectory]:
        """Thin out whichever has more frames in a given time."""
        intervals = [interval_of(source) or 0 for source in (lead, other)]
        self.has_same_rate = True
        if not min(intervals) > 0:
            return lead, other
        strides = [round(max(intervals) / interval) for interval in intervals]
        first, second = (k * interval for k, interval in zip(strides, intervals, strict=True))
        self.has_same_rate = math.isclose(first, second, rel_tol=0.1)
        if strides[0] > 1 or not math.isclose(first, second, rel_tol=0.01):
            self.notes.append(
                f"The frames that are compared are {first:.4g} and {second:.4g} {self.units['T']} "
                f"apart. A simulation with --sample-every {intervals[0]:.4g} would use them all."
            )
        return lead[:: strides[0]], other[:: strides[1]]

    def _filmed(self, film: Trajectory, simulation: Trajectory) -> Trajectory:
        camera = replace(Camera.of(film), interval=None)
        seen, unit = camera.film(simulation), self.units["L"]
        edges = seen[0].box.lengths[: seen[0].dimension]
        self.notes.append(
            f"{self._names[1]} is seen as {self._names[0]} was: in a view of "
            f"{' × '.join(f'{edge:.4g}' for edge in edges)} {unit}, with noise of "
            f"{camera.position_noise:.2g} {unit} and {math.degrees(camera.angle_noise):.2g}°, and "
            f"with {camera.gaps:.1%} of the sightings missed."
        )
        if camera.extent and np.any(edges < 0.99 * np.array(camera.extent)):
            self.notes.append("The simulation's box is smaller than the film's view.")
        return seen


class _Retimed(Derived):
    """The same frames in another unit of time. Without times, a step is the unit."""

    def __init__(self, source: Trajectory, factor: float, context: Context) -> None:
        super().__init__(source)
        self._factor, self.context = factor, context

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        for frame in self.source.frames(start, stop, stride):
            time = frame.step if frame.time is None else frame.time
            yield replace(frame, time=time * self._factor, context=self.context)


def _time_unit(source: Trajectory) -> str | None:
    if source[0].time is None:
        return "frame" if source.context.field_of_view else "step"
    return source.context.time_unit


def first_filled(source: Trajectory) -> Frame:
    return next((frame for frame in source if frame.count), source[0])


def _speed(source: Trajectory, quantile: float) -> float:
    """Among the first moves; 0 if there are none to follow."""
    try:
        speeds = np.concatenate([np.zeros(0), *speeds_by_frame(source[:30])])
    except PyorchError:
        return 0
    return float(np.quantile(speeds, quantile)) if len(speeds) else 0

"""A simulation as a microscope and a tracker would record it."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.loop import measure
from pyorch.analysis.protocol import NotApplicable
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.box import Array, Box
from pyorch.model.frame import PER_PARTICLE, Frame
from pyorch.model.view import View
from pyorch.trajectory import Trajectory, read
from pyorch.trajectory.motion import shared_rows

LONGEST_HOLE = 4  # frames through which a particle counts as missed, and not as gone

_SAME_INTERVAL = 2e-3


@dataclass(frozen=True)
class Camera:
    """How a film differs from the frames of a simulation.

    Attributes:
        interval: The time between pictures. None takes every frame.
        extent: The edges of the picture, which lies in the middle of the box and is cut down to
            it. None takes the whole box, with its periodic axes and walls.
        outline: Of a view that is no rectangle, relative to the picture's corner.
        position_noise: The standard deviation of each coordinate.
        angle_noise: That of the angle, in radians.
        gaps: The share of sightings that are missed.
        has_head: False if the signs of the axes are lost.
        heads_from_motion: They are lost, and then taken from the motion.
        has_axes: False if only positions are seen.
    """

    interval: float | None = None
    extent: tuple[float, ...] | None = None
    outline: View | None = None
    position_noise: float = 0
    angle_noise: float = 0
    gaps: float = 0
    has_head: bool = True
    heads_from_motion: bool = False
    has_axes: bool = True

    @classmethod
    def of(cls, source: Any) -> "Camera":
        """The camera of a film, in the film's units. Noise that it does not show is taken as 0."""
        film = read(source)
        if not len(film):
            raise PyorchError("The film has no frames. Check the source.")
        first, context = film[0], film.context
        heads = context.settings.get("heads")
        noise = _noise(film)
        outline = context.view
        if outline is not None:
            outline = replace(outline, corners=outline.corners - first.box.origin[:2])
        edges = tuple(first.box.lengths[: first.dimension].tolist())
        return cls(
            interval=interval_of(film),
            extent=edges if context.field_of_view else None,
            outline=outline,
            position_noise=noise["position_noise"],
            angle_noise=0 if heads == "motion" else noise["angle_noise"],
            gaps=_share_missed(film),
            has_head=context.has_head,
            heads_from_motion=heads is not None,
            has_axes=first.orientations is not None and heads != "motion",
        )

    def scaled(self, length: float, time: float) -> "Camera":
        """With all lengths and times multiplied by these factors."""
        return replace(
            self,
            interval=self.interval and self.interval * time,
            extent=self.extent and tuple(edge * length for edge in self.extent),
            outline=self.outline and self.outline.scaled(length),
            position_noise=self.position_noise * length,
        )

    def film(self, simulation: Any, seed: int = 0) -> Trajectory:
        """The frames as they are seen, in memory. A particle that returns gets a new id."""
        source = read(simulation)
        own = interval_of(source)
        stride = stride_for(self.interval, own)
        if stride is None:
            raise PyorchError(
                f"Pictures {self.interval:g} apart cannot be taken of frames that are {own:g} "
                f"apart. Simulate with --sample-every {self.interval:g}."
            )
        frames = list(self._pictures(source[::stride], np.random.default_rng(seed)))
        return read(list(read(frames, head="motion")) if self.heads_from_motion else frames)

    def _pictures(self, source: Trajectory, random: np.random.Generator) -> Iterator[Frame]:
        if not len(source):
            return
        box, outline = self._window(source[0])
        context = replace(
            source.context,
            field_of_view=box is not None or source.context.field_of_view,
            view=source.context.view if box is None else outline,
            has_head=source.context.has_head and self.has_head and not self.heads_from_motion,
            exact_paths=False,
        )
        last, tracks, count = None, np.zeros(0, np.int64), 0
        for whole in source:
            frame = replace(self._blurred(whole, random), context=context, values={})
            if box is not None:
                frame = _inside(frame, box, outline)
                known, tracks = tracks, np.full(frame.count, -1)
                if last is not None:
                    then, now = shared_rows(last.ids, frame.ids)
                    moves = frame.positions[now] - last.positions[then]
                    stayed = np.isclose(whole.box.nearest_image(moves), moves).all(axis=1)
                    tracks[now] = np.where(stayed, known[then], -1)
                fresh = np.flatnonzero(tracks < 0)
                tracks[fresh], count = count + 1 + np.arange(len(fresh)), count + len(fresh)
                last, frame = frame, _renumbered(frame, tracks)
            yield frame.select(random.random(frame.count) >= self.gaps)

    def _window(self, frame: Frame) -> tuple[Box | None, View | None]:
        """The picture, or None for the whole box, which walls of any kind and a flow need."""
        context, box = frame.context, frame.box
        is_obstructed = context.cavity_radius or context.obstacles or context.barriers
        if self.extent is None or is_obstructed or context.settings.get("flow"):
            return None, None
        edges, wanted = box.lengths.copy(), np.array(self.extent[: frame.dimension])
        room = (
            box.lengths[: len(wanted)] - np.abs(np.tril(box.vectors, -1)).sum(axis=0)[: len(wanted)]
        )
        shrink = min(1.0, float(np.min(room / wanted)))
        edges[: len(wanted)] = wanted * shrink if self.outline else np.minimum(wanted, room)
        corner = box.centre - edges / 2
        outline = self.outline and self.outline.scaled(shrink)
        outline = outline and replace(outline, corners=outline.corners + corner[:2])
        return Box(corner, np.diag(edges), (False, False, False)), outline

    def _blurred(self, frame: Frame, random: np.random.Generator) -> Frame:
        def noise(size: float) -> Array:
            return random.normal(0, size, (frame.count, 3)) * (np.arange(3) < frame.dimension)

        shifts, axes = noise(self.position_noise), frame.orientations if self.has_axes else None
        if axes is not None:
            turns = noise(self.angle_noise)
            turns -= axes * (turns * axes).sum(axis=1, keepdims=True)
            angles = np.linalg.norm(turns, axis=1, keepdims=True)
            turned = axes * np.cos(angles) + turns * np.sinc(angles / np.pi)
            axes = turned * axes.any(axis=1, keepdims=True)
            if self.heads_from_motion or not self.has_head:
                axes = axes * random.choice([-1, 1], (frame.count, 1))
        return replace(
            frame,
            positions=frame.positions + shifts,
            unwrapped=None if frame.unwrapped is None else frame.unwrapped + shifts,
            orientations=axes,
            energy_per_particle=None,
        )


def interval_of(source: Trajectory) -> float | None:
    """The usual time between frames, or the usual number of steps if there are no times."""
    clock = [frame.step if frame.time is None else frame.time for frame in source.frames(0, 21)]
    return float(np.median(np.diff(clock))) if len(clock) > 1 else None


def stride_for(interval: float | None, own: float | None) -> int | None:
    """How many frames, each `own` apart, make this interval. None if no whole number does."""
    if interval is None or own is None:
        return 1
    stride = round(interval / own)
    return stride if math.isclose(stride * own, interval, rel_tol=_SAME_INTERVAL) else None


def _inside(frame: Frame, box: Box, outline: View | None) -> Frame:
    places = frame.box.wrap(frame.positions)
    fractions = box.fractional(places[:, : frame.dimension])
    seen = np.all((fractions >= 0) & (fractions <= 1), axis=1)
    seen &= outline.contains(places) if outline else True
    return replace(frame, positions=places, unwrapped=places, box=box).select(seen)


def _renumbered(frame: Frame, ids: np.ndarray) -> Frame:
    order = np.argsort(ids)
    arrays = {name: getattr(frame, name) for name in PER_PARTICLE} | {"ids": ids}
    ordered: dict[str, Any] = {name: a[order] for name, a in arrays.items() if a is not None}
    return replace(frame, **ordered)


def _noise(film: Trajectory) -> dict[str, float]:
    found = {}
    if film.context.settings.get("linked") is not False:
        quiet = warnings.catch_warnings(action="ignore", category=PyorchWarning)
        with quiet, suppress(NotApplicable):
            found = measure("dynamics", film).scalars()
    names = ("position_noise", "angle_noise")
    return {n: float(np.nan_to_num(found[n].value)) if n in found else 0.0 for n in names}


def _share_missed(film: Trajectory) -> float:
    """Of the sightings inside tracks. A long hole means that the particle had left."""
    ids = [frame.ids for frame in film]
    numbers = np.repeat(np.arange(len(ids)), list(map(len, ids)))
    every = np.concatenate(ids)
    order = np.argsort(every, kind="stable")
    return share_of_holes(np.diff(numbers[order])[np.diff(every[order]) == 0])


def share_of_holes(spans: NDArray[np.int64]) -> float:
    """From the number of frames between one sighting of a particle and its next."""
    spans = spans[(spans > 0) & (spans <= LONGEST_HOLE)]
    return float(1 - len(spans) / spans.sum()) if len(spans) else 0.0

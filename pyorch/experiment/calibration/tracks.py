"""A film as one table of sightings, and the steps in it during which a particle met nobody."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import touching_pairs
from pyorch.errors import PyorchError, warn
from pyorch.experiment.camera import LONGEST_HOLE, share_of_holes
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.particle import Shape
from pyorch.trajectory import Trajectory

Mask = NDArray[np.bool_]
Index = NDArray[np.int64]

_MOST_SIGHTINGS = 1_000_000


@dataclass(frozen=True, eq=False)
class Tracks:
    """A row for each sighting, track after track. A row's step leads to the next row.

    Attributes:
        first: The first frame with particles, for the box and the context.
        interval: The time between frames.
        track: Counted from 0.
        tick: The frame's number on a regular clock.
        axes: Unit vectors, or zero where there is none.
        sizes: The length and width.
    """

    first: Frame
    interval: float
    track: Index
    tick: Index
    positions: Array
    axes: Array
    sizes: Array

    @classmethod
    def of(cls, film: Trajectory) -> "Tracks":
        frames, count = list[Frame](), 0
        for frame in film:
            if count > _MOST_SIGHTINGS:
                warn(f"Only the first {len(frames):,} frames are used, which are plenty.")
                break
            if frame.count:
                frames.append(frame)
                count += frame.count
        if not frames:
            raise PyorchError("The film shows no particle. Check the source and the options.")
        gaps = np.diff([frame.step if frame.time is None else frame.time for frame in frames])
        interval = float(np.median(gaps)) if len(gaps) else 1.0
        if not np.all(gaps > 0):
            raise PyorchError("The film's time does not advance. Give one film, or --timestep.")
        ticks = np.cumsum([0, *np.maximum(1, np.rint(gaps / interval))]).astype(np.int64)
        if (is_regular := np.diff(ticks) == 1).any():
            interval = float(gaps[is_regular].mean())
        ids = np.concatenate([frame.ids for frame in frames])
        order = np.argsort(ids, kind="stable")
        columns: tuple[list[Any], ...] = (
            [np.full(frame.count, tick) for frame, tick in zip(frames, ticks, strict=True)],
            [frame.positions for frame in frames],
            [0 * f.positions if f.orientations is None else f.orientations for f in frames],
            [np.column_stack([frame.lengths, frame.widths]) for frame in frames],
        )
        track = np.unique(ids[order], return_inverse=True)[1]
        arrays: list[Any] = [np.concatenate(each)[order] for each in columns]
        return cls(frames[0], interval, track, *arrays)

    @property
    def dimension(self) -> int:
        return self.first.dimension

    @property
    def mean_shape(self) -> Shape:
        length, width = self.sizes.mean(axis=0).tolist()
        return Shape(length, width, self.first.context.body)

    @cached_property
    def steady_sizes(self) -> Array:
        """For each row, the mean length and width of its track."""
        return np.column_stack([self.mean_by_track(each) for each in self.sizes.T])

    @cached_property
    def frames(self) -> int:
        return len(np.unique(self.tick))

    @property
    def has_axes(self) -> bool:
        """Directions that the reader has made from the motion are none."""
        are_made = self.first.context.settings.get("heads") == "motion"
        return not are_made and bool(np.mean(self.axes.any(axis=1)) > 0.5)

    @cached_property
    def spans(self) -> Index:
        """The frames until the next sighting; 0 at the end of a track."""
        return np.append(np.where(np.diff(self.track) == 0, np.diff(self.tick), 0), 0)

    @cached_property
    def moves(self) -> Array:
        """To the next sighting."""
        moves = self.first.box.nearest_image(np.roll(self.positions, -1, axis=0) - self.positions)
        return np.asarray(moves * (self.spans > 0)[:, None])

    @cached_property
    def share_missed(self) -> float:
        """Of the sightings inside tracks. A long hole means that the particle had left."""
        return share_of_holes(self.spans)

    def mean_by_track(self, values: Array) -> Array:
        """For each row, the mean over its track."""
        return (np.bincount(self.track, values) / np.bincount(self.track))[self.track]

    def with_axes_from_motion(self) -> "Tracks":
        """Each axis points from the sighting before to the one after."""
        moves = self.moves * (self.spans == 1)[:, None]
        is_inside = (self.spans == 1) & np.roll(self.spans == 1, 1)
        return replace(self, axes=unit((moves + np.roll(moves, 1, axis=0)) * is_inside[:, None]))

    @cached_property
    def is_step(self) -> Mask:
        """Whether the next row is the same particle a frame later, and both have an axis."""
        has_axis = self.axes.any(axis=1)
        return np.asarray((self.spans == 1) & has_axis & np.roll(has_axis, -1))

    def free_steps(self, clearance: float, looks: int) -> Mask:
        """The steps throughout which no surface is nearer than `clearance`, seen or unseen.

        It is tested `looks` times in each step, with all particles moving straight.
        """
        sizes = self.steady_sizes
        is_bridged = (self.spans > 0) & (self.spans <= LONGEST_HOLE)
        spans, moves = np.where(is_bridged, self.spans, 1), self.moves * is_bridged[:, None]
        axes = np.where(np.any(self.axes, axis=1, keepdims=True), self.axes, [1.0, 0, 0])
        later = np.where(is_bridged[:, None], np.roll(axes, -1, axis=0), axes)
        swings = later * np.where(dot(axes, later) < 0, -1, 1)[:, None] - axes

        rows = np.repeat(np.arange(len(spans)), spans)
        elapsed = np.arange(len(rows)) - np.repeat(np.cumsum(spans) - spans, spans)
        order = np.argsort(self.tick[rows] + elapsed, kind="stable")
        borders = np.flatnonzero(np.diff((self.tick[rows] + elapsed)[order])) + 1
        at_start, on_the_way = np.zeros(len(spans), bool), np.zeros(len(spans), bool)
        for chosen in np.split(order, borders):
            own, ids = rows[chosen], np.arange(len(chosen))
            frame = replace(
                self.first, ids=ids, types=0 * ids + 1, sizes=sizes[own], unwrapped=None
            )
            for look in range(looks):
                share = ((elapsed[chosen] + look / looks) / spans[own])[:, None]
                seen = replace(
                    frame,
                    positions=self.positions[own] + share * moves[own],
                    orientations=unit(axes[own] + share * swings[own]),
                )
                near = np.concatenate(touching_pairs(seen, clearance))
                (on_the_way if look else at_start)[own[near[elapsed[chosen][near] == 0]]] = True

        # Beyond the edge of the picture there may be anyone.
        at_start |= self._depths() < clearance + (sizes[:, 0] + sizes[:, 0].mean()) / 2
        return np.asarray(self.is_step & ~(at_start | on_the_way | np.roll(at_start, -1)))

    def _depths(self) -> Array:
        """The distance to the nearest wall or edge of the view."""
        box, context = self.first.box, self.first.context
        if context.view is not None:
            return np.asarray(context.view.depth(self.positions))
        offsets = (self.positions - box.centre)[:, : self.dimension]
        if context.cavity_radius:
            return np.asarray(context.cavity_radius - np.linalg.norm(offsets, axis=1))
        depths = box.lengths[: self.dimension] / 2 - np.abs(offsets)
        return np.asarray(np.where(box.periodic[: self.dimension], math.inf, depths).min(axis=1))


def dot(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", one, other))


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return np.asarray(vectors / np.maximum(np.sqrt(dot(vectors, vectors)), 1e-300)[:, None])

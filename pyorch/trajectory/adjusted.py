"""The reading options that apply to every source."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame, RoundObstacles
from pyorch.model.particle import AssumedShape, Shape
from pyorch.trajectory.base import Derived, Trajectory
from pyorch.trajectory.heads import HeadsFromMotion
from pyorch.trajectory.options import Extent, ReadOptions


def adjusted(source: Trajectory, options: ReadOptions, context: Context | None) -> Trajectory:
    if context is None and options == ReadOptions():
        return source
    source = Adjusted(source, options, context)
    if options.scale is not None:
        source = Scaled(source, *options.scale)
    return HeadsFromMotion(source) if options.head == "motion" else source


class Adjusted(Derived):
    """The frames with the shapes, types, box and times that the user has stated."""

    def __init__(self, source: Trajectory, options: ReadOptions, context: Context | None) -> None:
        super().__init__(source)
        self._options = options
        self._reshaped: list[int] | None = []  # the types whose own sizes give way; None for all
        if context is not None:
            self._take(context)
        self._set_shapes()
        if options.head in ("given", "none"):
            self._state("head", has_head=options.head == "given")
        if options.view is not None or options.periodic_box is not None:
            self._state("box", field_of_view=options.view is not None)
        if options.view is not None and (source.context.obstacles or source.context.cavity_radius):
            raise PyorchError("--view cannot cut through obstacles or a cavity. Leave it out.")
        if options.dimension is not None:
            self._state("dimension")
        if options.timestep is not None and source.context.field_of_view:
            self._state("time", time_unit="time_unit")  # a tracker's unit no longer holds
        if given := _as_json(options):
            self._state("reading", settings={**self.context.settings, "reading": given})
        if options.types is not None:
            self._require_types(options.types)
            shapes = self.context.shapes
            kinds = np.array(list(shapes), np.int64)
            kept = kinds[options.wanted(kinds, self.context.species)].tolist()
            self._state("types", shapes={kind: shapes[kind] for kind in kept})

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._adjust, self.source.frames(start, stop, stride))

    def _state(self, topic: str, **facts: Any) -> None:
        """What the user states need no longer be assumed."""
        notes = {key: note for key, note in self.context.assumptions.items() if key != topic}
        self.context = replace(self.context, assumptions=notes, **facts)

    def _take(self, given: Context) -> None:
        """Use the given context, but keep the source's lack of heads and its open edges."""
        own = self.context
        self.context = replace(
            given,
            has_head=given.has_head and own.has_head,
            field_of_view=given.field_of_view or own.field_of_view,
            assumptions={**own.assumptions, **given.assumptions},
        )
        if (given.shapes, given.default_shape) != (own.shapes, own.default_shape):
            self._state("shape")
            self._reshaped = None

    def _set_shapes(self) -> None:
        shape, width, shapes = self._options.shape, self._options.width, self.context.shapes
        if isinstance(shape, Shape):
            self._state("shape", shapes={}, default_shape=shape)
            self._reshaped = None
        elif shape is not None:
            self._state("shape", shapes={**shapes, **shape})
            self._reshaped = None if self._reshaped is None else list(shape)
        elif width is not None:
            if not shapes:
                raise PyorchError("The source has no lengths to go with --width. Give --shape.")
            if width > (longest := max(old.a for old in shapes.values())):
                raise PyorchError(
                    f"--width {width:g} is more than the particles' length, {longest:g}. Give it "
                    "in the source's own unit."
                )
            narrowed = {kind: Shape(max(old.a, width), width) for kind, old in shapes.items()}
            self._state("shape", shapes=narrowed)

    def _adjust(self, frame: Frame) -> Frame:
        options = self._options
        frame = replace(
            frame,
            time=frame.time if options.timestep is None else frame.step * options.timestep,
            dimension=options.dimension or frame.dimension,
            context=self.context,
        )
        frame = self._resized(frame.select(options.wanted(frame.types, self.context.species)))
        if options.periodic_box is not None:
            box = _box_of(options.periodic_box, frame, True, "--periodic-box")
            # Without a box, any coordinates count as unwrapped.
            unwrapped = None if frame.is_confined else frame.unwrapped
            frame = replace(frame, box=box, unwrapped=unwrapped)
        if options.view is not None:
            view = _box_of(options.view, frame, False, "--view")
            inside = frame.box.wrap(frame.positions)
            _require_within(view, frame, self.source.context.field_of_view)
            fractions = view.fractional(inside[:, : frame.dimension])
            seen = np.all((fractions >= 0) & (fractions <= 1), axis=1)
            frame = replace(frame, box=view, positions=inside).select(seen)
        return frame

    def _resized(self, frame: Frame) -> Frame:
        if frame.sizes is None or (self._reshaped == [] and self._options.width is None):
            return frame
        by_type = replace(frame, sizes=None)
        if self._reshaped is None:
            return by_type
        sizes, rows = frame.sizes.copy(), np.isin(frame.types, self._reshaped)
        sizes[rows] = np.column_stack([by_type.lengths, by_type.widths])[rows]
        if (width := self._options.width) is not None:
            sizes[:, 0], sizes[:, 1] = np.maximum(sizes[:, 0], width), width
        return replace(frame, sizes=sizes)

    def _require_types(self, types: tuple[str, ...]) -> None:
        """A type may first appear in any frame."""
        seen: set[int] = set()
        missing = list(types) if len(self.source) else []
        frames, species = iter(self.source), self.context.species
        while missing and (frame := next(frames, None)):
            seen.update(np.unique(frame.types).tolist())
            known = {name for kind in seen for name in (str(kind), species.get(kind))}
            missing = [name for name in missing if name not in known]
        if missing:
            listed = ", ".join(species.get(kind, str(kind)) for kind in sorted(seen))
            raise PyorchError(f"No particle has the type {missing[0]!r}. Choose from: {listed}.")


class Scaled(Derived):
    """The same frames in another unit of length. An assumed shape has no unit, and stays."""

    def __init__(self, source: Trajectory, factor: float, unit: str | None) -> None:
        super().__init__(source)
        self._factor, old = factor, source.context
        obstacles = old.obstacles
        if obstacles is not None:
            filled = obstacles.filled
            if filled is not None and len(source):
                filled *= factor ** source[0].dimension
            obstacles = RoundObstacles(obstacles.centres * factor, obstacles.radii * factor, filled)
        self.context = replace(
            old,
            shapes={kind: self._shape(shape) for kind, shape in old.shapes.items()},
            default_shape=self._shape(old.default_shape),
            cavity_radius=old.cavity_radius and old.cavity_radius * factor,
            obstacles=obstacles,
            length_unit=unit,
        )

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._frame, self.source.frames(start, stop, stride))

    def _shape(self, shape: Shape) -> Shape:
        is_assumed = isinstance(shape, AssumedShape)
        return shape if is_assumed else Shape(shape.a * self._factor, shape.b * self._factor)

    def _frame(self, frame: Frame) -> Frame:
        factor, box = self._factor, frame.box
        return replace(
            frame,
            positions=frame.positions * factor,
            unwrapped=None if frame.unwrapped is None else frame.unwrapped * factor,
            sizes=None if frame.sizes is None else frame.sizes * factor,
            box=Box(box.origin * factor, box.vectors * factor, box.periodic),
            context=self.context,
        )


def _box_of(extent: Extent, frame: Frame, is_periodic: bool, flag: str) -> Box:
    if len(extent) < frame.dimension:
        raise PyorchError(f"The particles are in three dimensions, so {flag} needs three lengths.")
    height = frame.box.origin[2], frame.box.origin[2] + frame.box.lengths[2]
    low, high = np.transpose([*extent, height][:3])
    return Box(low, np.diag(high - low), (is_periodic, is_periodic, is_periodic))


def _require_within(view: Box, frame: Frame, is_open: bool) -> None:
    """Beyond a real box there are no particles to see. A guessed one may be too small."""
    corners = np.array(list(np.ndindex((2,) * frame.dimension)), float)
    fractions = frame.box.fractional(view.cartesian(corners))
    is_bounded = np.array(frame.box.periodic[: frame.dimension]) | (not is_open)
    if np.any((np.abs(fractions - 0.5) > 0.5 + 1e-9) & is_bounded):
        raise PyorchError(f"--view reaches beyond the source's {frame.box!r}. Choose a part of it.")


def _as_json(options: ReadOptions) -> dict[str, object]:
    given = {name: value for name, value in asdict(options).items() if value is not None}
    if isinstance(options.shape, Mapping):
        given["shape"] = {str(kind): shape for kind, shape in given["shape"].items()}
    return dict(json.loads(json.dumps(given)))

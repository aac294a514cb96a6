"""The reading options that apply to every source."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import Shape
from pyorch.model.units import unit_ratio
from pyorch.model.view import View
from pyorch.trajectory import plausibility
from pyorch.trajectory.base import Derived, Trajectory
from pyorch.trajectory.heads import HeadsFromMotion
from pyorch.trajectory.options import Extent, ReadOptions


def adjusted(
    source: Trajectory, options: ReadOptions, context: Context | None, is_new: bool = True
) -> Trajectory:
    """`is_new` is False for a trajectory that has been through here before."""
    is_new_film = is_new and "box" in source.context.assumptions
    if context is None and options == ReadOptions() and not is_new_film:
        return source
    source = Adjusted(source, options, context, is_new)
    if options.scale is not None:
        source = Scaled(source, *options.scale)
    return HeadsFromMotion(source) if options.head == "motion" else source


class Adjusted(Derived):
    """The frames with the shapes, types, box and times that the user has stated."""

    def __init__(
        self, source: Trajectory, options: ReadOptions, context: Context | None, is_new: bool
    ) -> None:
        super().__init__(source)
        self._options, self._view = options, options.view
        self._reshaped: list[int] | None = []  # the types whose own sizes give way; None for all
        self._ellipse: str | None = None  # how the source's ellipses were fitted to rods
        if context is not None:
            self._take(context)
        self._set_body()
        self._set_shapes()
        if options.head in ("given", "none"):
            self._state("head", has_head=options.head == "given")
        if options.view is not None or options.periodic_box is not None:
            outline = options.view if isinstance(options.view, View) else None
            self._state("box", field_of_view=options.view is not None, view=outline)
        is_obstructed = source.context.obstacles or source.context.barriers
        if options.view is not None and (is_obstructed or source.context.cavity_radius):
            raise PyorchError("--view cannot cut through obstacles or a cavity. Leave it out.")
        has_own_box = options.view is not None or options.periodic_box is not None
        if has_own_box and source.context.settings.get("flow"):
            raise PyorchError(
                "A flow refers to its run's box. Leave out --view and --periodic-box."
            )
        if options.dimension is not None:
            self._state("dimension")
        if options.timestep is not None:
            self._set_timestep(options.timestep, options.time_unit)
        if given := _as_json(options):
            given = {**source.context.settings.get("reading", {}), **given}
            self._state("reading", settings={**self.context.settings, "reading": given})
        if options.types is not None:
            self._require_types(options.types)
            shapes = self.context.shapes
            kinds = np.array(list(shapes), np.int64)
            kept = kinds[options.wanted(kinds, self.context.species)].tolist()
            self._state("types", shapes={kind: shapes[kind] for kind in kept})
        is_unchecked = is_new and (options.changes_geometry or "box" in source.context.assumptions)
        if is_unchecked or (options.changes_geometry and "sizes" in source.context.settings):
            self._check()

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._adjust, self.source.frames(start, stop, stride))

    def _state(self, topic: str, **facts: Any) -> None:
        """What the user states need no longer be assumed."""
        notes = {key: note for key, note in self.context.assumptions.items() if key != topic}
        self.context = replace(self.context, assumptions=notes, **facts)

    def _assume(self, **notes: str) -> None:
        self.context = replace(self.context, assumptions={**self.context.assumptions, **notes})

    def _check(self) -> None:
        """Test the frames as they are now understood. A film may turn out to be of a round dish."""
        for topic in plausibility.TOPICS:
            self._state(topic)
        if self.context.exact_paths:
            return
        is_film = self.source.context.field_of_view
        try:
            frames = plausibility.sample(self) if is_film else list(self.frames(0, 1))
        except PyorchError:
            return  # raised again when that frame is read
        is_guessed = "box" in self.context.assumptions and self.context.view is None
        if is_guessed and is_film and frames and plausibility.filled_circle(frames):
            circle = plausibility.circle_around(self)
            self._view = circle
            self._state("box", view=circle)
            self._assume(
                box=f"The source has no box, and its particles fill a circle. So {circle} is taken "
                "as the field of view. Give --view for the real one."
            )
            frames = plausibility.sample(self)
        self._assume(**plausibility.doubts(frames, is_film))

    def _set_timestep(self, timestep: float, unit: str | None) -> None:
        old = self.source.context
        if old.exact_paths and self.files():
            raise PyorchError("A run records its own times. Leave out --timestep.")
        if unit or old.field_of_view:  # a tracker's unit no longer holds
            self._state("time", time_unit=unit or "time_unit")
        with suppress(PyorchError, ValueError):  # raised again when that frame is read
            first, second = self.source.frames(0, 2)
            if first.time is None or second.time is None or second.step == first.step:
                return
            own = (second.time - first.time) / (second.step - first.step)
            ratio = unit_ratio(old.time_unit, unit) if old.time_unit and unit else 1
            if ratio and own != 1 and not math.isclose(own * ratio, timestep, rel_tol=0.05):
                self._assume(
                    time=f"The source's own times give {own:.4g} a step, and --timestep replaces "
                    f"that by {timestep:g}."
                )

    def _set_body(self) -> None:
        old, body = self.context, self._options.body
        if body is None:
            return
        self._state("body", body=body)
        if body == old.body or "ellipse" not in old.settings or self._options.shape is not None:
            return
        if "width" in old.settings.get("reading", ()):  # the user's own, and no ellipse's
            return
        settings = dict(old.settings)
        self._ellipse = settings.pop("ellipse")
        lengths = {
            k: _rods_from(np.array([[s.a, s.b]]), self._ellipse) for k, s in old.shapes.items()
        }
        shapes = {kind: Shape(float(a), float(b), body) for kind, ((a, b),) in lengths.items()}
        self._state("body", shapes=shapes, settings=settings)
        self._assume(
            body=f"{settings['program']} fits ellipses, so each is replaced by the rod that would "
            "give it. --shape overrules that."
        )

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
            settings = {k: v for k, v in self.context.settings.items() if k != "ellipse"}
            self._state("shape", shapes={}, default_shape=shape, settings=settings)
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
        if self._view is not None:
            outline = self._view if isinstance(self._view, View) else None
            extent = self._view
            if isinstance(extent, View):
                heights = frame.box.origin[2], frame.box.origin[2] + frame.box.lengths[2]
                extent = (*((low, high) for low, high in extent.bounds.T), heights)
            view = _box_of(extent, frame, False, "--view")
            inside = frame.box.wrap(frame.positions)
            _require_within(view, frame, self.source.context.field_of_view)
            fractions = view.fractional(inside[:, : frame.dimension])
            seen = np.all((fractions >= 0) & (fractions <= 1), axis=1)
            seen &= outline.contains(inside) if outline else True
            frame = replace(frame, box=view, positions=inside).select(seen)
        return frame

    def _resized(self, frame: Frame) -> Frame:
        if frame.sizes is not None and self._ellipse:
            frame = replace(frame, sizes=_rods_from(frame.sizes, self._ellipse))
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
    """The same frames in another unit of length."""

    def __init__(self, source: Trajectory, factor: float, unit: str | None) -> None:
        super().__init__(source)
        old, self._factor = source.context, factor
        dimension = source[0].dimension if old.obstacles and len(source) else 2
        if unit is None and old.field_of_view and not old.exact_paths:
            unit = "length_unit"
        self.context = old.scaled(factor, dimension, unit)
        stated = old.length_unit and unit and unit_ratio(old.length_unit, unit)
        if stated and not math.isclose(stated, factor):
            note = (
                f"The source says that its lengths are in {old.length_unit}, yet --scale takes one "
                f"of them as {factor:g} {unit}. Leave it out unless they are pixels."
            )
            self.context = replace(self.context, assumptions={**old.assumptions, "scale": note})

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        frames = self.source.frames(start, stop, stride)
        return (frame.scaled(self._factor, self.context) for frame in frames)


def _rods_from(ellipses: Array, shared: str) -> Array:
    """The lengths and widths of the rods that have the "moments" or the "area" of these ellipses.

    Either way, the ellipse's axes are in the ratio of the roots of the rod's second moments.
    """
    s = np.append(0, np.geomspace(1e-3, 1e3, 600))  # the straight length, at the width 1
    area = s + np.pi / 4
    along = s**3 / 12 + np.pi * s**2 / 16 + s / 6 + np.pi / 64
    across = s / 12 + np.pi / 64
    ratios = np.sqrt(along / across)
    minor = (
        4 * np.sqrt(across / area) if shared == "moments" else np.sqrt(4 * area / np.pi / ratios)
    )
    found = ellipses[:, 0] / ellipses[:, 1]
    widths = ellipses[:, 1] / np.interp(found, ratios, minor)
    return np.column_stack([widths * (1 + np.interp(found, ratios, s)), widths])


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
    if isinstance(options.view, View):
        return _as_json(replace(options, view=None)) | {"view": str(options.view)}
    given = {name: value for name, value in asdict(options).items() if value is not None}
    if isinstance(options.shape, Mapping):
        given["shape"] = {str(kind): shape for kind, shape in given["shape"].items()}
    return dict(json.loads(json.dumps(given)))

"""The reading options that apply to every source: types, shape, timestep and dimension."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame, select_particles
from pyorch.model.particle import Shape
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.options import ReadOptions


def adjusted(source: Trajectory, options: ReadOptions, context: Context | None) -> Trajectory:
    is_unchanged = context is None and options == ReadOptions()
    return source if is_unchanged else Adjusted(source, options, context or source.context)


class Adjusted(Trajectory):
    def __init__(self, source: Trajectory, options: ReadOptions, context: Context) -> None:
        self.source, self._options = source, options
        if isinstance(options.shape, Shape):
            context = replace(context, shapes={}, default_shape=options.shape)
        elif options.shape is not None:
            context = replace(context, shapes={**context.shapes, **options.shape})
        if given := _as_json(options):
            context = replace(context, settings={**context.settings, "reading": given})
        self.context = context
        if options.types is not None:
            self._require_types(options.types)
            kinds = np.array(list(context.shapes), np.int64)
            kept = kinds[options.wanted(kinds, context.species)].tolist()
            self.context = replace(context, shapes={kind: context.shapes[kind] for kind in kept})

    def __len__(self) -> int:
        return len(self.source)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._adjust, self.source.frames(start, stop, stride))

    def _adjust(self, frame: Frame) -> Frame:
        options = self._options
        frame = select_particles(frame, options.wanted(frame.types, self.context.species))
        time = frame.time if options.timestep is None else frame.step * options.timestep
        dimension = options.dimension or frame.dimension
        return replace(frame, time=time, dimension=dimension, context=self.context)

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


def _as_json(options: ReadOptions) -> dict[str, object]:
    given = {name: value for name, value in asdict(options).items() if value is not None}
    if isinstance(options.shape, Mapping):
        given["shape"] = {str(kind): shape for kind, shape in given["shape"].items()}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}

"""The reading options that apply to every source: types, shape, timestep and dimension."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.particle import Shape
from pyorch.trajectory.frame import Context, Frame, Trajectory
from pyorch.trajectory.options import ReadOptions


class Adjusted(Trajectory):
    def __init__(self, source: Trajectory, options: ReadOptions, context: Context | None) -> None:
        self._source, self._options = source, options
        self.context = context or source.context
        if isinstance(options.shape, Shape):
            self.context = replace(self.context, shapes={}, default_shape=options.shape)
        elif options.shape is not None:
            self.context = replace(self.context, shapes={**self.context.shapes, **options.shape})

    def __len__(self) -> int:
        return len(self._source)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._adjust, self._source.frames(start, stop, stride))

    def _adjust(self, frame: Frame) -> Frame:
        return frame

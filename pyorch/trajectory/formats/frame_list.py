"""Frames that are already in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory, check_stride
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format


class FrameList(Trajectory):
    """Each frame keeps its own context. That of the list is the first frame's."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self.context = frames[0].context if frames else Context()
        self._frames = [self._with_own_sizes(frame) for frame in frames]

    def _with_own_sizes(self, frame: Frame) -> Frame:
        """A frame from another source keeps its shapes even under the list's context."""
        own, common = frame.context, self.context
        if (own.shapes, own.default_shape) == (common.shapes, common.default_shape):
            return frame
        if "shape" in frame.assumptions:
            return frame
        return replace(frame, sizes=np.column_stack([frame.lengths, frame.widths]))

    def __len__(self) -> int:
        return len(self._frames)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return iter(self._frames[start : stop : check_stride(stride)])


def _open(frames: list[Frame], options: ReadOptions) -> list[Trajectory]:
    options.refuse_column_options("a list of frames")
    return [FrameList(frames)]


FORMAT = Format("a list of frames", _open, accepts=lambda source: isinstance(source, Frame))

"""Frames that are already in memory."""

from collections.abc import Iterator, Sequence

from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory, check_stride


class FrameList(Trajectory):
    """Each frame keeps its own context. That of the list is the first frame's."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self._frames = list(frames)
        self.context = frames[0].context if frames else Context()

    def __len__(self) -> int:
        return len(self._frames)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return iter(self._frames[start : stop : check_stride(stride)])

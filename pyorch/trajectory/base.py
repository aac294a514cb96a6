"""The interface of everything that yields frames."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame


class Trajectory(ABC):
    """Frames in step order, read one at a time, as often as asked."""

    context: Context

    @abstractmethod
    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        """The frames with these indices. Skipped frames are not parsed."""

    @abstractmethod
    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __getitem__(self, index: int) -> Frame:
        position = index + len(self) if index < 0 else index
        if position >= 0:
            for frame in self.frames(position, position + 1):
                return frame
        raise IndexError(f"There is no frame {index} among {len(self)}.")


def check_stride(stride: int) -> int:
    if stride < 1:
        raise PyorchError(f"The stride must be 1 or more, not {stride}.")
    return stride

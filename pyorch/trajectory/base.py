"""The interface of everything that yields frames."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.arrays import as_dataframe, as_dataset, stack

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Facts = Iterator[tuple[str, str]]


class Trajectory(ABC):
    """Frames in step order, read one at a time, as often as asked.

    An index gives a frame, and a slice gives a trajectory.
    """

    context: Context

    @abstractmethod
    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        """The frames with these indices. Skipped frames are not parsed."""

    @abstractmethod
    def __len__(self) -> int: ...

    def files(self) -> list[Path]:
        """Those that the frames come from."""
        return []

    def facts(self) -> Facts:
        """What `pyorch info` says about this kind of source: pairs of a topic and a text."""
        return iter(())

    def stack(self, name: str) -> NDArray[Any]:
        """One quantity of all frames as an array, with the frames along its first axis.

        `name` is an attribute of a frame, such as "positions", "orientations", "lengths" or
        "time"; a key of its `values`; or "paths", the positions made continuous. Particles are in
        the order of `stack("ids")`, and NaN stands where one is absent.
        """
        return stack(self, name)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each particle in each frame: step, time, particle, type, x, y, ux, uy, …."""
        return as_dataframe(self)

    def to_dataset(self) -> "xr.Dataset":
        """Arrays over `step`, `id` and `axis`, with NaN where a particle is absent."""
        return as_dataset(self)

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __repr__(self) -> str:
        origin = "".join(f" from {path}" for path in self.files()[:1])
        return f"<Trajectory of {len(self):,} frames{origin}>"

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Trajectory": ...
    def __getitem__(self, index: int | slice) -> "Frame | Trajectory":
        if isinstance(index, slice):
            check_stride(1 if index.step is None else index.step)
            return Sliced(self, range(len(self))[index])
        position = operator.index(index) + (len(self) if index < 0 else 0)
        if position >= 0:
            for frame in self.frames(position, position + 1):
                return frame
        raise IndexError(f"There is no frame {index} among {len(self)}.")


class Derived(Trajectory):
    """A trajectory whose frames are made from those of `source`."""

    def __init__(self, source: Trajectory) -> None:
        self.source, self.context = source, source.context

    def __len__(self) -> int:
        return len(self.source)

    def files(self) -> list[Path]:
        return self.source.files()

    def facts(self) -> Facts:
        return self.source.facts()


class Sliced(Derived):
    def __init__(self, source: Trajectory, indices: range) -> None:
        super().__init__(source)
        self._indices = indices

    def __len__(self) -> int:
        return len(self._indices)

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        chosen = self._indices[start : stop : check_stride(stride)]
        return self.source.frames(chosen[0], chosen[-1] + 1, chosen.step) if chosen else iter(())


def check_stride(stride: int) -> int:
    if stride < 1:
        raise PyorchError(f"The stride must be 1 or more, not {stride}.")
    return stride

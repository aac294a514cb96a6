"""One configuration, and the interface of everything that yields configurations."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.particle import PAPER_SHAPE, Shape


@dataclass(frozen=True, eq=False)
class Box:
    origin: NDArray[np.float64]  # (3,)
    vectors: NDArray[np.float64]  # (3, 3), an edge per row, lower triangular as in LAMMPS
    periodic: tuple[bool, bool, bool] = (True, True, True)

    @classmethod
    def orthogonal(cls, lx: float, ly: float, lz: float = 1.0) -> "Box":
        """A periodic box with a corner at the origin."""
        return cls(np.zeros(3), np.diag([float(lx), float(ly), float(lz)]))

    @property
    def lengths(self) -> NDArray[np.float64]:
        return np.diag(self.vectors)

    @property
    def is_triclinic(self) -> bool:
        return bool(np.any(np.tril(self.vectors, -1)))

    def measure(self, dimension: int) -> float:
        """The area in two dimensions, the volume in three."""
        return float(np.prod(self.lengths[:dimension]))


@dataclass(frozen=True, eq=False)
class Frame:
    """Particles sorted by id, in the source's own coordinates. Vectors have three components."""

    step: int
    ids: NDArray[np.int64]
    positions: NDArray[np.float64]  # may lie outside a periodic box
    orientations: NDArray[np.float64] | None  # unit vectors, or zero where the source has zero
    box: Box
    types: NDArray[np.int64]
    dimension: int = 2
    time: float | None = None
    unwrapped: NDArray[np.float64] | None = None  # where the source records boundary crossings
    energy_per_particle: float | None = None


@dataclass(frozen=True)
class Context:
    """What a source knows beyond its frames."""

    shapes: Mapping[int, Shape] = field(default_factory=dict)  # by particle type
    default_shape: Shape = PAPER_SHAPE
    species: Mapping[int, str] = field(default_factory=dict)  # names by particle type
    cavity_radius: float | None = None  # a round wall about the centre of the box
    settings: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready; stored with results

    def shape_of(self, particle_type: int) -> Shape:
        return self.shapes.get(particle_type, self.default_shape)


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


def select_particles(frame: Frame, mask: NDArray[np.bool_]) -> Frame:
    """The energy, which belongs to all particles, is dropped with any of them."""
    if mask.all():
        return frame
    return replace(
        frame,
        ids=frame.ids[mask],
        types=frame.types[mask],
        positions=frame.positions[mask],
        orientations=None if frame.orientations is None else frame.orientations[mask],
        unwrapped=None if frame.unwrapped is None else frame.unwrapped[mask],
        energy_per_particle=None,
    )

"""The box around the particles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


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

"""One configuration, and what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Box
from pyorch.model.particle import PAPER_SHAPE, Shape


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

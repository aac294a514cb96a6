"""Choosing frames of a trajectory, and species within a frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame, select_particles
from pyorch.model.particle import Shape
from pyorch.trajectory.base import Trajectory

Species = str | int  # a name or a particle type


@dataclass(frozen=True)
class FrameRange:
    """Frame indices as in a Python slice: negative ones count from the end."""

    start: int = 0
    stop: int | None = None
    stride: int = 1

    def __post_init__(self) -> None:
        if self.stride < 1:
            raise PyorchError(f"The stride must be 1 or more, not {self.stride}.")

    def frames(self, trajectory: Trajectory, part: int = 0, parts: int = 1) -> Iterator[Frame]:
        """Every `parts`-th of the chosen frames, beginning with number `part`."""
        start, stop = self.start, self.stop
        if start < 0 or (stop or 0) < 0:
            start, stop, _ = slice(start, stop).indices(len(trajectory))
        return trajectory.frames(start + part * self.stride, stop, parts * self.stride)

    def nothing_chosen(self, trajectory: Trajectory) -> PyorchError:
        if len(trajectory) == 0:
            return PyorchError("The source has no frames. Is the run still equilibrating?")
        stop = "the end" if self.stop is None else self.stop
        return PyorchError(
            f"There are no frames from {self.start} to {stop}: the source has {len(trajectory)}, "
            "counted from 0. Change start or stop."
        )


def species_label(context: Context, particle_type: int) -> str:
    return context.species.get(particle_type, str(particle_type))


def _type_of(context: Context, species: Species | None) -> int | None:
    for particle_type, name in context.species.items():
        if name == species:
            return particle_type
    return int(str(species)) if str(species).isdecimal() else None


def species_mask(frame: Frame, context: Context, species: Species | None) -> NDArray[np.bool_]:
    """Which particles belong to the species; all of them for None."""
    if species is None:
        return np.ones(len(frame.ids), dtype=bool)
    particle_type = _type_of(context, species)
    if particle_type is None:
        raise unknown_species(frame, context, species)
    return np.asarray(frame.types == particle_type)


def common_shape(context: Context, species: Species | None) -> Shape | None:
    """The shape of a species, or of all particles if they have the same."""
    particle_type = _type_of(context, species)
    if particle_type is not None:
        return context.shape_of(particle_type)
    shapes = set(context.shapes.values()) or {context.default_shape}
    return shapes.pop() if len(shapes) == 1 else None


def unknown_species(frame: Frame, context: Context, species: Species | None) -> PyorchError:
    present = ", ".join(species_label(context, int(kind)) for kind in np.unique(frame.types))
    return PyorchError(f"There is no species {species!r}. Choose from: {present}.")


def select_species(frame: Frame, context: Context, species: Species | None) -> Frame:
    """The frame with one species only. The energy, which belongs to all, is dropped."""
    if species is None:
        return frame
    return select_particles(frame, species_mask(frame, context, species))

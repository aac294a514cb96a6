"""Choosing frames of a trajectory, and species within a frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import Shape, mean_shape
from pyorch.trajectory.base import Trajectory, check_stride

SpeciesKey = str | int  # a name or a particle type


@dataclass(frozen=True)
class FrameRange:
    """Frame indices as in a Python slice. Choosing no frame at all is an error."""

    start: int = 0
    stop: int | None = None
    stride: int = 1

    def __post_init__(self) -> None:
        check_stride(self.stride)

    def frames(self, trajectory: Trajectory) -> Iterator[Frame]:
        """Unlike `of`, this does not count the frames first unless it has to."""
        start, stop, frame = self.start, self.stop, None
        if start < 0 or (stop or 0) < 0:
            start, stop, _ = slice(start, stop).indices(len(trajectory))
        for frame in trajectory.frames(start, stop, self.stride):
            yield frame
        if frame is None:
            raise self._nothing_chosen(trajectory)

    def of(self, trajectory: Trajectory) -> Trajectory:
        chosen = trajectory[self.start : self.stop : self.stride]
        if not len(chosen):
            raise self._nothing_chosen(trajectory)
        return chosen

    def _nothing_chosen(self, trajectory: Trajectory) -> PyorchError:
        if len(trajectory) == 0:
            return PyorchError("The source has no frames. Is the run still equilibrating?")
        stop = "the end" if self.stop is None else self.stop
        return PyorchError(
            f"There are no frames from {self.start} to {stop}: the source has {len(trajectory)}, "
            "counted from 0. Change start or stop."
        )


def species_label(context: Context, particle_type: int) -> str:
    return context.species.get(particle_type, str(particle_type))


def species_present(frame: Frame) -> str:
    return ", ".join(species_label(frame.context, int(kind)) for kind in np.unique(frame.types))


def unknown_species(species: SpeciesKey | None, present: str) -> PyorchError:
    return PyorchError(f"There is no species {species!r}. Choose from: {present}.")


def _type_of(context: Context, species: SpeciesKey | None) -> int | None:
    for particle_type, name in context.species.items():
        if name == species:
            return particle_type
    return int(str(species)) if str(species).isdecimal() else None


def species_mask(frame: Frame, species: SpeciesKey | None) -> NDArray[np.bool_]:
    """Which particles belong to the species; all of them for None."""
    if species is None or not frame.count:
        return np.ones(frame.count, dtype=bool)
    particle_type = _type_of(frame.context, species)
    if particle_type is None:
        raise unknown_species(species, species_present(frame))
    return np.asarray(frame.types == particle_type)


def select_species(frame: Frame, species: SpeciesKey | None) -> Frame:
    return frame if species is None else frame.select(species_mask(frame, species))


def require_species(frame: Frame, species: SpeciesKey | None) -> Frame:
    """The frame's particles of one species, of which there must be some."""
    chosen = select_species(frame, species)
    if frame.count and not chosen.count:
        raise unknown_species(species, species_present(frame))
    return chosen


def shapes_in(frame: Frame) -> set[Shape]:
    """The shape of each species. Where particles have sizes of their own, its mean shape."""
    kinds, context = np.unique(frame.types).tolist(), frame.context
    if frame.sizes is None or not kinds:
        return {*context.shapes.values(), *map(context.shape_of, kinds)} or {context.default_shape}
    sizes = (frame.sizes[frame.types == kind] for kind in kinds)
    return {mean_shape(each[:, 0], each[:, 1], context.body) for each in sizes}


def common_shape(frame: Frame, species: SpeciesKey | None) -> Shape | None:
    """The shape of a species, or of all particles if they are of one kind."""
    particle_type = _type_of(frame.context, species)
    if particle_type is not None and frame.sizes is None:
        return frame.context.shape_of(particle_type)
    shapes = shapes_in(select_species(frame, species))
    return shapes.pop() if len(shapes) == 1 else None


def diameter_of(shape: Shape) -> float:
    """Of the sphere of equal volume; rounded, so that the paper's particle has exactly 1."""
    return float(f"{shape.diameter:.12g}")


def unit_length(frame: Frame) -> float:
    """What σ0 is in this source: the diameter of its smallest species. Defaults scale with it."""
    return min(map(diameter_of, shapes_in(frame)))


def is_scheduled(name: str) -> bool:
    """Whether a name in `Frame.values` is a setting: pe, kt, propulsion or propulsion_TYPE."""
    return name.split("_")[0] in ("pe", "kt", "propulsion")

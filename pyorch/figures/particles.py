"""Particles at their true size and outline: their colours, and how they are put on an Axes."""

import itertools
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize, to_rgb, to_rgba_array
from matplotlib.path import Path
from numpy.typing import NDArray

from pyorch.analysis.guards import unit_axes
from pyorch.analysis.observables.clusters import cluster_labels
from pyorch.errors import PyorchError
from pyorch.figures.style import COLOURS, GREY, ORIENTATION_MAP
from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame

COLOURINGS = ("orientation", "species", "cluster")
# With more particles than this, a PDF holds them as an image and stays quick to open.
_MOST_VECTOR_SOLIDS = 20_000
_OBSTACLE = (0.3, 0.3, 0.3)


class Solids(NamedTuple):
    """Outlines to draw: ellipses, each cut in the middle and joined by a straight part."""

    centres: Array
    lengths: Array
    widths: Array
    straight_lengths: Array
    directions: Array
    colours: Array

    def take(self, index: Any) -> "Solids":
        return Solids(*(column[index] for column in self))


def solids_of(frame: Frame, colour: Any) -> Solids:
    """The particles, then the obstacles. A particle with no orientation is a ball of its volume."""
    axes = unit_axes(frame)
    known, ball = axes.any(axis=1), np.cbrt(frame.lengths * frame.widths**2)
    lengths, widths = np.where(known, frame.lengths, ball), np.where(known, frame.widths, ball)
    straight, colours = frame.straight_lengths * known, particle_colours(frame, colour)
    solids = Solids(frame.positions, lengths, widths, straight, axes, colours)
    if not (obstacles := frame.context.obstacles):
        return solids
    size, centres = 2 * obstacles.radii, obstacles.centres
    fixed = Solids(centres, size, size, 0 * size, 0 * centres, np.tile(_OBSTACLE, (len(size), 1)))
    return Solids(*map(np.concatenate, zip(solids, fixed, strict=True)))


def image_shifts(box: Box) -> NDArray[np.int64]:
    """The box itself and its periodic neighbours in the plane."""
    return np.array(list(itertools.product(*([0, -1, 1] if p else [0] for p in box.periodic[:2]))))


def with_images(box: Box, solids: Solids) -> tuple[NDArray[np.intp], Solids]:
    """The solids in a plane box, and their images that reach into it, with the index of each."""
    centres, shifts = box.wrap(solids.centres[:, :2]), image_shifts(box)
    offsets = np.abs(box.fractional(centres) + shifts[:, None] - 0.5)
    near = offsets < 0.5 + solids.lengths[:, None] / 2 / box.widths(2)
    image, index = np.nonzero(np.all(near | (shifts[:, None] == 0), axis=2))
    places = centres[index] + box.translation(shifts[image])
    return index, solids.take(index)._replace(centres=places)


def shown_directions(frame: Frame) -> Array:
    """Unit axes, but none for a passive sphere, whose direction has no effect on anything."""
    is_passive = np.isin(frame.types, list(frame.context.passive_types))
    return unit_axes(frame) * ~(is_passive & (frame.lengths == frame.widths))[:, None]


def direction_colours(axes: Array, has_head: bool = True) -> Array:
    """The hue is the direction in the plane; +z is lighter, −z darker, and no direction grey."""
    turns = np.arctan2(axes[:, 1], axes[:, 0]) / (2 * math.pi if has_head else math.pi) % 1
    tilt = np.arcsin(np.clip(axes[:, 2:], -1, 1)) / (math.pi / 2)
    tilt = tilt if has_head else np.abs(tilt)
    pole = np.where(tilt > 0, 0.95, 0.15)
    colours = ORIENTATION_MAP(turns)[:, :3] * (1 - tilt**2) + pole * tilt**2
    return np.where(axes.any(axis=1, keepdims=True), colours, to_rgb(GREY))


def species_colour(particle_type: int) -> tuple[float, float, float]:
    return to_rgb(COLOURS[(particle_type - 1) % len(COLOURS)])


def value_scale(colour: Any) -> ScalarMappable | None:
    """The colour scale for a number per particle; None if `colour` is something else."""
    values = np.asarray(colour)
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        return None
    finite = values[np.isfinite(values)].astype(float)
    return ScalarMappable(Normalize(*(np.percentile(finite, [0, 100]) if len(finite) else (0, 1))))


def _given_colours(frame: Frame, colour: Any) -> Array:
    if np.ndim(colour) == 0 or len(colour) != frame.count:
        raise PyorchError(
            f"There are {frame.count:,} particles to colour, but {np.size(colour):,} values. Give "
            "one number or one colour for each, in the order of frame.ids."
        )
    if scale := value_scale(colour):
        values = np.asarray(colour, float)
        return np.where(np.isfinite(values)[:, None], scale.to_rgba(values)[:, :3], to_rgb(GREY))
    try:
        return to_rgba_array(list(colour))[:, :3]
    except ValueError as error:
        raise PyorchError(f"These are no colours ({error}). Give numbers, names or RGB.") from None


def particle_colours(frame: Frame, colour: Any) -> Array:
    """By a name of `COLOURINGS`, a number or colour per particle, or a function giving those."""
    if not isinstance(colour, str):
        return _given_colours(frame, colour(frame) if callable(colour) else colour)
    if colour == "orientation":
        return direction_colours(shown_directions(frame), frame.context.has_head)
    if colour == "species":
        types, index = np.unique(frame.types, return_inverse=True)
        return np.array([species_colour(kind) for kind in types]).reshape(-1, 3)[index]
    if colour == "cluster":
        labels = cluster_labels(frame)
        # Steps of the golden ratio keep the hues of the largest clusters far apart.
        hues = ORIENTATION_MAP((0.65 + labels * 0.381966) % 1)[:, :3]
        return np.where(np.bincount(labels)[labels, None] > 1, hues, to_rgb(GREY))
    raise PyorchError(f"Cannot colour by {colour!r}. Choose from: {', '.join(COLOURINGS)}.")


def add_solids(axes: Axes, solids: Solids) -> EllipseCollection:
    """Draw in the order given, with sizes in the units of the data."""
    drawn = EllipseCollection(
        solids.lengths,
        solids.widths,
        np.degrees(np.arctan2(solids.directions[:, 1], solids.directions[:, 0])),
        units="xy",
        offsets=solids.centres,
        offset_transform=axes.transData,
        facecolors=solids.colours,
        linewidths=0,
        rasterized=len(solids.centres) > _MOST_VECTOR_SOLIDS,
    )
    if solids.straight_lengths.any():
        shares = np.round(solids.straight_lengths / solids.lengths, 3)
        drawn.set_paths([_unit_outline(share) for share in shares.tolist()])
    axes.add_collection(drawn, autolim=False)
    return drawn


@cache
def _unit_outline(straight_share: float) -> Path:
    """Within the square from −1 to 1, which the collection stretches to each length and width."""
    half = Path.arc(-90, 90)
    right = np.asarray(half.vertices) * (1 - straight_share, 1) + (straight_share, 0)
    curves = np.asarray(half.codes)[1:]
    codes = [Path.MOVETO, *curves, Path.LINETO, *curves, Path.CLOSEPOLY]
    return Path(np.concatenate([right, -right, right[:1]]), codes)

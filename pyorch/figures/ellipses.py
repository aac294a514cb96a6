"""Particles as ellipses of their true size: their colours, and how they are put on an Axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize, to_rgb, to_rgba_array

from pyorch.analysis.guards import unit_axes
from pyorch.analysis.observables.clusters import cluster_labels
from pyorch.errors import PyorchError
from pyorch.figures.style import COLOURS, GREY, ORIENTATION_MAP
from pyorch.model.box import Array
from pyorch.model.frame import Frame

COLOURINGS = ("orientation", "species", "cluster")
# With more ellipses than this, a PDF holds them as an image and stays quick to open.
_MOST_VECTOR_ELLIPSES = 20_000


def bodies(frame: Frame) -> tuple[Array, Array, Array]:
    """Lengths, widths and unit axes. A particle with no orientation is a ball of its volume."""
    axes = unit_axes(frame)
    known, ball = axes.any(axis=1), np.cbrt(frame.lengths * frame.widths**2)
    return np.where(known, frame.lengths, ball), np.where(known, frame.widths, ball), axes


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
        return direction_colours(unit_axes(frame), frame.context.has_head)
    if colour == "species":
        types, index = np.unique(frame.types, return_inverse=True)
        return np.array([species_colour(kind) for kind in types]).reshape(-1, 3)[index]
    if colour == "cluster":
        labels = cluster_labels(frame)
        # Steps of the golden ratio keep the hues of the largest clusters far apart.
        hues = ORIENTATION_MAP((0.65 + labels * 0.381966) % 1)[:, :3]
        return np.where(np.bincount(labels)[labels, None] > 1, hues, to_rgb(GREY))
    raise PyorchError(f"Cannot colour by {colour!r}. Choose from: {', '.join(COLOURINGS)}.")


def add_ellipses(
    axes: Axes, centres: Array, lengths: Array, widths: Array, directions: Array, colours: Array
) -> EllipseCollection:
    """Draw in the order given, with sizes in the units of the data."""
    ellipses = EllipseCollection(
        lengths,
        widths,
        np.degrees(np.arctan2(directions[:, 1], directions[:, 0])),
        units="xy",
        offsets=centres,
        offset_transform=axes.transData,
        facecolors=colours,
        linewidths=0,
        rasterized=len(centres) > _MOST_VECTOR_ELLIPSES,
    )
    axes.add_collection(ellipses, autolim=False)
    return ellipses

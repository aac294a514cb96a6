"""Particles as ellipses of their true size: their colours, and how they are put on an Axes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from pyorch.analysis.geometry.contact import full_axes
from pyorch.analysis.observables.clusters import cluster_labels
from pyorch.errors import PyorchError
from pyorch.figures.style import COLOURS, GREY, ORIENTATION_MAP
from pyorch.model.frame import Context, Frame

Array = NDArray[np.float64]

COLOURINGS = ("orientation", "species", "cluster")
# With more ellipses than this, a PDF holds them as an image and stays quick to open.
_MOST_VECTOR_ELLIPSES = 20_000


def bodies(frame: Frame, context: Context) -> tuple[Array, Array, Array]:
    """Lengths, widths and unit axes. A particle with no orientation is a ball of its volume."""
    lengths, widths = full_axes(frame, context)
    axes = np.zeros((len(lengths), 3))
    if frame.orientations is not None:
        axes[:, : frame.dimension] = frame.orientations[:, : frame.dimension]
    norms = np.linalg.norm(axes, axis=1)
    known = np.isfinite(norms) & (norms > 1e-6)
    axes[known] /= norms[known, None]
    axes[~known] = 0
    ball = np.cbrt(lengths * widths**2)
    return np.where(known, lengths, ball), np.where(known, widths, ball), axes


def direction_colours(axes: Array) -> Array:
    """The hue is the direction in the plane; +z is lighter, −z darker, and no direction grey."""
    turns = np.arctan2(axes[:, 1], axes[:, 0]) / (2 * math.pi) % 1
    tilt = np.arcsin(np.clip(axes[:, 2:], -1, 1)) / (math.pi / 2)
    pole = np.where(tilt > 0, 0.95, 0.15)
    colours = ORIENTATION_MAP(turns)[:, :3] * (1 - tilt**2) + pole * tilt**2
    return np.where(axes.any(axis=1, keepdims=True), colours, to_rgb(GREY))


def species_colour(particle_type: int) -> tuple[float, float, float]:
    return to_rgb(COLOURS[(particle_type - 1) % len(COLOURS)])


def particle_colours(frame: Frame, context: Context, colour: str) -> Array:
    if colour == "orientation":
        return direction_colours(bodies(frame, context)[2])
    if colour == "species":
        types, index = np.unique(frame.types, return_inverse=True)
        return np.array([species_colour(kind) for kind in types]).reshape(-1, 3)[index]
    if colour == "cluster":
        labels = cluster_labels(frame, context)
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

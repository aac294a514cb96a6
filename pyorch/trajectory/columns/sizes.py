"""Which columns state the particles' sizes, and the lengths and widths that they stand for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.particle import Shape, mean_shape

DIAMETERS = ("shapex", "shapey", "shapez")
# Names without case or punctuation, and the factor that makes full axes of them.
_AXES = (
    (DIAMETERS, 1),
    (("cdiameter1", "cdiameter2", "cdiameter3"), 1),
    (("asphericalshapex", "asphericalshapey", "asphericalshapez"), 2),
    (("asphericalshape1", "asphericalshape2", "asphericalshape3"), 2),
    (("cshape1", "cshape2", "cshape3"), 2),
    (("length", "width", "width"), 1),
)
_ROUND = (("diameter", 1), ("radius", 2), ("cdiameter", 1), ("cradius", 2))
_SAME = 1e-5


@dataclass(frozen=True)
class SizeColumns:
    """Columns for the three body axes, each set with its factor. The first filled set counts."""

    sets: tuple[tuple[tuple[str, ...], int], ...]

    @staticmethod
    @lru_cache(maxsize=64)
    def among(names: tuple[str, ...]) -> "SizeColumns":
        plain = {re.sub("[^a-z0-9]", "", name.lower()): name for name in names}
        candidates = (*_AXES, *(((name,) * 3, factor) for name, factor in _ROUND))
        present = [(keys, factor) for keys, factor in candidates if set(keys) <= plain.keys()]
        return SizeColumns(tuple((tuple(map(plain.__getitem__, k)), f) for k, f in present))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for names, _ in self.sets for name in names))

    @property
    def description(self) -> str:
        meaning = {1: "diameters", 2: "radii"}
        return ", else ".join(
            f"{' '.join(dict.fromkeys(names))} as {meaning[factor]}" for names, factor in self.sets
        )

    @property
    def doubt(self) -> str | None:
        if not self.sets or self.sets[0][0][0].lower() != "c_shape[1]":
            return None
        return (
            "c_shape[1..3] are taken as semi-axes, as OVITO takes them. LAMMPS has written "
            "diameters since 2020: if these are, call them shapex shapey shapez with --columns, "
            "or give --shape."
        )

    def diameters(self, values: Mapping[str, Array], are_rods: bool) -> tuple[Array, bool]:
        """Along the body axes, of shape (3, particles), or NaN; and whether some are capsules.

        OVITO states a capsule as its radius, 0 or that radius again, and its straight length.
        """
        found, has_capsules = np.full((3, len(next(iter(values.values())))), np.nan), False
        for names, factor in reversed(self.sets):
            with np.errstate(over="ignore"):
                axes = factor * np.array([values[name] for name in names])
            is_ovitos = are_rods and names[0].lower().startswith("aspherical")
            capsules = (axes[0] > 0) & ((axes[1] == 0) | (is_ovitos & (axes[1] == axes[0])))
            if len(set(names)) == 3 and capsules.any():
                widths, has_capsules = axes[0], True
                axes = np.where(capsules, [widths, widths, widths + axes[2] / 2], axes)
            axes[2] = np.where(axes[2] == 0, axes[:2].min(axis=0), axes[2])  # a flat ellipse
            found = np.where(np.all((axes > 1e-100) & (axes < 1e100), axis=0), axes, found)
        return found, has_capsules


class Bodies(NamedTuple):
    sizes: Array  # (particles, 2): length and width, or NaN
    long_axes: NDArray[np.intp]  # the body axis that is the orientation
    inexact: NDArray[np.bool_]  # where the particle is not round about that axis, or is oblate
    has_capsules: bool = False


def bodies(diameters: Array, is_planar: bool, body_axis: str | None) -> Bodies:
    """Prolate spheroids of the same volume or, if the body's z is out of the plane, area."""
    axes = diameters[:2] if is_planar else diameters
    long_axes = np.argmax(axes >= axes.max(axis=0) * (1 - _SAME), axis=0)
    if not is_planar:
        short, middle, long = np.sort(axes, axis=0)
        is_oblate = (middle > long * (1 - _SAME)) & (short < middle * (1 - _SAME))
        long_axes = np.where(is_oblate, np.argmin(axes, axis=0), long_axes)
    if body_axis is not None:
        long_axes[:] = "xyz".index(body_axis[-1]) % len(axes)
    length, first, last = (
        np.choose((long_axes + turn) % len(axes), axes) for turn in (0, 1, len(axes) - 1)
    )
    width = np.where(first == last, first, np.sqrt(first * last))
    is_short = length < width
    inexact = (length < width * (1 - _SAME)) | (np.abs(first - last) > _SAME * first)
    ball = (length * width ** (len(axes) - 1)) ** (1 / len(axes))
    sizes = np.where(is_short, ball, np.array([length, width])).T
    return Bodies(sizes, long_axes, inexact)


def stated_shapes(
    found: Bodies, types: NDArray[np.int64], wanted: NDArray[np.bool_]
) -> tuple[dict[int, Shape], str | None]:
    """The mean shape of each type that has sizes, and what has to be assumed besides."""
    is_stated = ~np.isnan(found.sizes[:, 0])
    shapes = {
        kind: mean_shape(*found.sizes[is_stated & (types == kind)].T)
        for kind in np.unique(types[is_stated & wanted]).tolist()
    }
    if (odd := found.inexact & wanted).any():
        return shapes, (
            f"Type {_listed(types[odd])} is not a prolate spheroid along its body axis. The "
            "nearest one of the same area or volume is assumed. Give --shape, or check --body-axis."
        )
    # A frame reports a type without any size by itself, unless its particles have their own.
    unknown = wanted & ~is_stated
    if np.isin(types[unknown], list(shapes)).any() or (
        unknown.any() and len(np.unique(found.sizes[is_stated], axis=0)) > len(shapes)
    ):
        return shapes, (
            f"Particles of type {_listed(types[unknown])} have no size. They get the mean of their "
            "type or, if there is none, the paper's shape. Give --shape, or choose with --types."
        )
    return shapes, None


def _listed(types: NDArray[np.int64]) -> str:
    return ", ".join(map(str, np.unique(types)[:9]))


def with_sizes(frame: Frame, sizes: Array) -> Frame:
    """The frame with these sizes, unless they only repeat the shapes of its types."""
    by_type = np.column_stack([frame.lengths, frame.widths])
    sizes = np.where(np.isnan(sizes), by_type, sizes)
    return frame if np.array_equal(sizes, by_type) else replace(frame, sizes=sizes)

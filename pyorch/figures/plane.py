"""Where a study's points lie along the axes of a figure."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, LogLocator, NullLocator
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from pyorch.figures.style import label, plain
from pyorch.model.box import Array

_LOG_SCALE_RATIO = 20
_PIXELS = 200
_FULL_ENOUGH = 0.75  # the share of a grid's cells that must hold a point


def value_text(value: Any) -> str:
    """A setting's value, for a label."""
    if isinstance(value, str):
        return value
    return "none" if pd.isna(value) else f"{value:.6g}"


def thinned(values: Any, most: int = 9) -> Any:
    return values[:: -(-len(values) // most)]


class Scale:
    """One setting along one axis. Numbers stand where they belong, and words side by side."""

    def __init__(self, points: pd.DataFrame, name: str) -> None:
        column, self.name = points[name], name
        numbers = pd.to_numeric(column, errors="coerce")
        self.is_numeric = bool(numbers.notna().all())
        if self.is_numeric:
            self.ticks, self.indices = np.unique(numbers.to_numpy(float), return_inverse=True)
            self.labels = [f"{value:.4g}" for value in self.ticks]
        else:
            self.indices, words = pd.factorize(column.map(value_text))
            self.ticks, self.labels = np.arange(len(words), dtype=float), list(map(plain, words))
        self.positions = self.ticks[self.indices]
        is_wide = name == "pe" or self.ticks[-1] >= _LOG_SCALE_RATIO * self.ticks[0]
        self.is_log = self.is_numeric and is_wide and self.ticks[0] > 0

    def even(self, positions: ArrayLike) -> Array:
        """In a measure that is even along the drawn axis."""
        return np.asarray(np.log(positions) if self.is_log else positions, float)

    def uneven(self, even: Array) -> Array:
        return np.exp(even) if self.is_log else even

    @property
    def edges(self) -> Array:
        """Of a cell about each tick."""
        centres = self.even(self.ticks)
        if len(centres) == 1:
            return self.uneven(centres + np.array([-0.25, 0.25]) * (abs(centres[0]) or 1))
        middles = (centres[1:] + centres[:-1]) / 2
        return self.uneven(
            np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
        )

    def around(self, positions: ArrayLike, share: float) -> tuple[Array, Array]:
        """This share of the axis below and above."""
        step = share * (np.ptp(self.even(self.ticks)) or 1)
        return self.uneven(self.even(positions) - step), self.uneven(self.even(positions) + step)

    def label_axis(self, axis: Axis, most: int = 8) -> None:
        """With ticks at the values that were simulated, the commonest first, as room allows."""
        if self.is_log:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(label(self.name))
        if self.is_numeric and len(self.ticks) > max(2 * most, len(self.indices) / 2):  # scattered
            axis.set_major_locator(LogLocator(2, numticks=most) if self.is_log else AutoLocator())
            axis.set_major_formatter("{x:g}")
            return
        even, shown = self.even(self.ticks), list[int]()
        for index in np.argsort(-np.bincount(self.indices), kind="stable"):
            if all(abs(even[index] - even[other]) >= 0.95 * np.ptp(even) / most for other in shown):
                shown.append(index)
        axis.set_ticks(self.ticks[sorted(shown)], [self.labels[index] for index in sorted(shown)])


class Plane:
    """Points over two settings. They need neither fill a grid nor lie on one."""

    def __init__(self, points: pd.DataFrame, x: str = "pe", y: str = "phi") -> None:
        self.points, self.x, self.y = points, Scale(points, x), Scale(points, y)
        self.shape = len(self.y.ticks), len(self.x.ticks)
        even = np.column_stack([scale.even(scale.positions) for scale in (self.x, self.y)])
        spans_an_area = np.linalg.matrix_rank(even - even[0], tol=1e-9) == 2
        can_blend = spans_an_area and self.x.is_numeric and self.y.is_numeric
        # Drawn as a cell for each point, or else as colours that blend between the points.
        self.has_cells = not can_blend or len(points) >= _FULL_ENOUGH * math.prod(self.shape)

    @property
    def is_filled(self) -> bool:
        """Whether the drawn colours leave no part of the rectangle white."""
        if self.has_cells:
            return len(self.points) == math.prod(self.shape)
        is_corner = np.isin(self.y.indices, (0, self.shape[0] - 1))
        return bool((is_corner & np.isin(self.x.indices, (0, self.shape[1] - 1))).sum() == 4)

    def arranged(self, values: ArrayLike) -> Array:
        """One value per point as an array over (y, x)."""
        grid = np.full(self.shape, np.nan)
        grid[self.y.indices, self.x.indices] = values
        return grid

    def tiled(self, values: Array) -> tuple[Array, Array, Array]:
        """For `pcolormesh`: edges along x and y, and between them the nearest point's value."""
        if self.has_cells:
            return self.x.edges, self.y.edges, self.arranged(values)
        return self._pixels(NearestNDInterpolator, values)

    def blended(self, values: Array) -> tuple[Array, Array, Array]:
        """Likewise, but interpolated linearly among the points."""
        return self._pixels(LinearNDInterpolator, values)

    def _pixels(self, interpolator: Any, values: Array) -> tuple[Array, Array, Array]:
        places = [scale.even(scale.positions) for scale in (self.x, self.y)]
        edges = [np.linspace(each.min(), each.max(), _PIXELS + 1) for each in places]
        x, y = ((each[1:] + each[:-1]) / 2 for each in edges)
        between = interpolator(np.column_stack(places), values, rescale=True)
        return self.x.uneven(edges[0]), self.y.uneven(edges[1]), between(x, y[:, None])

    def cells(self) -> Array:
        """For each point, the lower and the upper corner of its own area as (x, y)."""
        sides = [
            (scale.edges[scale.indices], scale.edges[scale.indices + 1])
            if self.has_cells
            else scale.around(scale.positions, 0.02)
            for scale in (self.x, self.y)
        ]
        return np.array(sides).transpose(2, 1, 0)

    def frame_axes(self, axes: Axes) -> None:
        self.x.label_axis(axes.xaxis)
        self.y.label_axis(axes.yaxis, 12)
        corners = self.cells()
        (left, bottom), (right, top) = corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)
        axes.set(xlim=(left, right), ylim=(bottom, top), gid="plane")

    def main_grid(self, most: int = 10) -> tuple[list[int], list[int]]:
        """The indices of the x and y values that make a well filled grid."""
        chosen = []
        for scale in (self.x, self.y):
            counts = np.bincount(scale.indices)
            is_common = self.has_cells | (counts >= min(counts.max() / 2, 4))
            chosen.append(list(thinned(np.flatnonzero(is_common), most)))
        return chosen[0], chosen[1]

"""The distribution of the local packing fraction, and the densities of coexisting phases."""

import itertools
import math
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from pyorch.analysis.drawing import with_unit
from pyorch.analysis.geometry.fields import Smoothing, default_reach, magnitude, node_positions
from pyorch.analysis.geometry.view import within_window
from pyorch.analysis.guards import NO_HEAD, NotApplicable, unit_axes
from pyorch.analysis.protocol import Observable, Picture
from pyorch.analysis.results import LENGTH
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.model.frame import Frame
from pyorch.model.particle import Shape

Array = NDArray[np.floating]

_BIN, _BINS = 0.02, 100
_POINTS_PER_REACH = {2: 6, 3: 3}
_PROFILE_POINTS = 100
_SMALLEST_GAP = 0.2  # between the peaks; in a thin gas, single particles make closer ones
_DEEPEST_VALLEY = 0.75  # of the lower peak
_SMALLEST_PHASE = 0.03  # of the area
_FRAMES_WITH_BULK = 0.8
_COLUMNS = ("phi_dilute", "phi_dense", "dense_polarisation")


class Densities(NamedTuple):
    distribution: pd.DataFrame
    profile: pd.DataFrame


class Density(Observable):
    """The distribution of the local packing fraction, and coexisting densities if there are two.

    The local packing fraction is the smooth density field of `order`. The table gives its
    `probability` in bins of `phi` that are 0.02 wide. The last also holds all values above 2.

    In each frame, two phases are divided halfway between their mean densities. `phi_dilute` and
    `phi_dense` are the means over the bulk of each, which is the part that is a whole reach from
    the other, so that interfaces do not bias them. `dense_polarisation` is `polar_local` in the
    dense bulk. The three are given only if the distribution has two peaks at least 0.2 apart, each
    with 3 % of the area, and a valley below three quarters of the lower one. Both phases must also
    have some bulk in four frames out of five.

    With `slab`, these rules apply to the profile along that axis. The mean profile is a second
    table, with the slab's centre at 0. Places within a reach of a wall or a view's edge are left
    out. A cavity, obstacles and barriers are refused, since they would look like a dilute phase.
    """

    name, version = "density", 1
    assumes_uniform = True
    units: ClassVar = {"position": LENGTH}

    class Options(Observable.Options):
        reach: float | None = Field(default=None, description="Smoothing length, as in `order`.")
        slab: Literal["x", "y", "z"] | None = Field(
            default=None,
            description="Use the profile along this axis, across a slab, and give it as well.",
        )

    def __init__(self) -> None:
        self.reach = self.length = 0.0
        self.shares = np.zeros(_BINS)
        self.profile = np.zeros(_PROFILE_POINTS)
        self.rows: list[list[float]] = []
        self.no_polarisation = ""

    def prepare(self, frame: Frame) -> None:
        self.reach = default_reach(frame) if self.options.reach is None else self.options.reach
        if self.options.slab:
            axis = "xyz".index(self.options.slab)
            if axis >= frame.dimension or not frame.box.periodic[axis]:
                raise NotApplicable(
                    f"A slab needs a periodic {self.options.slab} axis. Choose one."
                )
            self.length = float(frame.box.widths(frame.dimension)[axis])

    def add(self, frame: Frame) -> None:
        density, polar, repeats = self._fields(frame)
        if self.options.slab:
            along = frame.dimension - 1 - "xyz".index(self.options.slab)
            across = tuple(set(range(frame.dimension)) - {along})
            density, polar, repeats = density.mean(across), polar.mean(across), [True]
            self.profile += _centred(density)
        bins = np.minimum(density[np.isfinite(density)] / _BIN, _BINS - 1).astype(np.intp)
        self.shares += np.bincount(bins, minlength=_BINS) / bins.size
        self.rows.append(_phases(density, polar, repeats, _POINTS_PER_REACH[frame.dimension]))

    def _fields(self, frame: Frame) -> tuple[Array, Array, list[bool]]:
        """The density and |P| over ([z,] y, x), and which axes are periodic. NaN is out of view."""
        context = frame.context
        if any(
            each is not None
            for each in (context.cavity_radius, context.obstacles, context.barriers)
        ):
            raise NotApplicable("A cavity, obstacles or barriers would count as a dilute phase.")
        dimension, axes = frame.dimension, unit_axes(frame)
        if not axes.any(axis=1).all():  # spread each particle as a sphere, which needs no axis
            self.no_polarisation = "not all particles have an orientation"
            diameters = (frame.particle_measures / Shape(1, 1).measure(dimension)) ** (
                1 / dimension
            )
            frame = replace(frame, sizes=np.column_stack([diameters, diameters]))
            axes[:] = (1, 0, 0)
        elif not frame.context.has_head:
            self.no_polarisation = NO_HEAD
        # What wraps around an open face, or is missing beyond it, lies within a reach of it.
        repeats, margin = list(frame.box.periodic[:dimension])[::-1], _POINTS_PER_REACH[dimension]
        closed = replace(frame, orientations=axes, box=replace(frame.box, periodic=(True,) * 3))
        cell, values = Smoothing(self.reach, self.reach / margin).whole(closed)
        if context.view:
            nodes = node_positions(cell, values.shape[1:])
            values[:, ~within_window(nodes, frame, self.reach)] = math.nan
        values = values[
            :, *(slice(None) if each else slice(margin + 1, -margin) for each in repeats)
        ]
        if not np.isfinite(values[0]).any():
            raise NotApplicable("No place is a whole reach away from the walls. Lower --reach.")
        return values[0], magnitude(values[1 : 1 + dimension]), repeats

    def merge(self, later: Self) -> None:
        self.shares += later.shares
        self.profile += later.profile
        self.rows += later.rows
        self.no_polarisation = self.no_polarisation or later.no_polarisation

    def settings(self) -> dict[str, float]:
        return {"reach": self.reach}

    def result(self) -> pd.DataFrame | Densities:
        phi, frames = _BIN * (np.arange(_BINS) + 0.5), len(self.rows)
        distribution = pd.DataFrame({"phi": phi, "probability": self.shares / frames / _BIN})
        if not self.options.slab:
            return distribution
        position = self.length * (np.arange(_PROFILE_POINTS) / _PROFILE_POINTS - 0.5)
        return Densities(
            distribution, pd.DataFrame({"position": position, "phi": self.profile / frames})
        )

    def scalars(self) -> dict[str, Scalar]:
        series = np.transpose(self.rows)
        if not _has_two_peaks(self.shares / len(self.rows)):
            return dict.fromkeys(_COLUMNS, Scalar.unknown("the local density has a single peak"))
        if np.isfinite(series[:2]).all(axis=0).mean() < _FRAMES_WITH_BULK:
            reason = "the domains are too small to have a bulk; use a larger box or a smaller reach"
            return dict.fromkeys(_COLUMNS, Scalar.unknown(reason))
        found = {
            name: Scalar.of(mean_with_error(x)) for name, x in zip(_COLUMNS, series, strict=True)
        }
        if self.no_polarisation:
            found["dense_polarisation"] = Scalar.unknown(self.no_polarisation)
        return found

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame | Densities) -> None:
        if not isinstance(result, pd.DataFrame):
            draw_profile(axes, result.profile)
            return
        shown = result[: np.flatnonzero(result["probability"])[-1] + 2]
        axes.fill_between(shown["phi"], shown["probability"], step="mid", linewidth=0)
        axes.set(xlabel="local packing fraction", ylabel="probability density", ylim=(0, None))

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        def across_the_longest_axis(frame: Frame) -> dict[str, str]:
            return {"slab": "xyz"[np.argmax(frame.box.widths(frame.dimension))]}

        profile = Picture(
            "density_profile",
            lambda figure, table: draw_profile(figure.subplots(), table),
            options=across_the_longest_axis,
        )
        return super().pictures() | {"density-profile": profile}


def draw_profile(axes: Any, profile: pd.DataFrame) -> None:
    axes.plot(profile["position"], profile["phi"])
    across = with_unit("distance from the slab's centre", profile, "position")
    axes.set(xlabel=across, ylabel="packing fraction", ylim=(0, None))


def _centred(profile: Array) -> Array:
    """On a fixed number of points, with the centre of mass in the middle."""
    turns = np.arange(len(profile)) / len(profile)
    centre = np.angle(profile @ np.exp(2j * np.pi * turns)) / (2 * np.pi)
    wanted = centre + np.arange(_PROFILE_POINTS) / _PROFILE_POINTS - 0.5
    return np.interp(wanted, turns, profile, period=1)


def _phases(density: Array, polar: Array, repeats: list[bool], margin: int) -> list[float]:
    """`_COLUMNS` of one frame, on the assumption that it has two phases."""
    from scipy import ndimage

    # The level halfway between the means on either side of it.
    level = float(np.nanmean(density))
    for _ in range(5):
        is_dilute, is_dense = density <= level, density > level
        if not (is_dilute.any() and is_dense.any()):
            return [math.nan] * len(_COLUMNS)
        level = float(density.mean(where=is_dense) + density.mean(where=is_dilute)) / 2
    window = {"size": 2 * margin + 1, "mode": ["wrap" if x else "nearest" for x in repeats]}
    dilute = is_dilute & ndimage.minimum_filter(~is_dense, **window)
    dense = is_dense & ndimage.minimum_filter(~is_dilute, **window)
    if not (dilute.any() and dense.any()):
        return [math.nan] * len(_COLUMNS)
    thin, thick = (float(density[bulk].mean(dtype=float)) for bulk in (dilute, dense))
    return [thin, thick, float(polar[dense].mean(dtype=float)) / thick]


def _has_two_peaks(shares: Array) -> bool:
    from scipy import ndimage

    smooth = ndimage.gaussian_filter1d(shares, 1.5, mode="reflect")
    peaks = np.flatnonzero(smooth == ndimage.maximum_filter1d(smooth, 3))
    for low, high in itertools.combinations(peaks[smooth[peaks] > 0], 2):
        valley = low + int(np.argmin(smooth[low:high]))
        if (
            (high - low) * _BIN >= _SMALLEST_GAP
            and smooth[valley] < _DEEPEST_VALLEY * smooth[[low, high]].min()
            and min(shares[:valley].sum(), shares[valley:].sum()) > _SMALLEST_PHASE
        ):
            return True
    return False

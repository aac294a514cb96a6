"""Motion: mean squared displacement, orientation autocorrelation and swim speed against the lag."""

import cmath
import math
import warnings
from collections import defaultdict, deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyorch.analysis.framewise import ChosenFrames
from pyorch.analysis.guards import is_confined, require_finite, require_orientations
from pyorch.analysis.periodic import in_box_units, nearest_image
from pyorch.analysis.results import LENGTH, NUMBER, TIME, labelled
from pyorch.analysis.selection import FrameRange, Species
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.frame import Context, Frame

Array = NDArray[np.float64]

# Level k keeps this many of every 2^k-th frame, so memory grows with the logarithm of the length.
_FRAMES_PER_LEVEL = 8
# Without image flags, a longer move between frames (in box edges) may have been a crossing.
_LONGEST_SAFE_MOVE = 0.4
# Once the orientation correlation is below this, displacements no longer tell the swim speed.
_MIN_CORRELATION = 0.1
# Motion counts as diffusive from this many persistence times on.
_DIFFUSIVE_AFTER = 3


class _Sample(NamedTuple):
    time: float
    positions: Array  # unwrapped; a row per component
    orientations: Array | None


class Dynamics:
    """Averages over particles and time origins, at lags spaced about evenly in their logarithm."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._levels: list[deque[_Sample]] = []
        self._frames = 0
        self._last: Frame | None = None
        self._box_changed = False
        self._groups: list[slice] = []
        self._origins: dict[float, int] = defaultdict(int)
        self._sums: dict[float, Array] = {}

    def add(self, frame: Frame) -> None:
        require_finite(frame)
        if frame.unwrapped is not None:
            require_finite(replace(frame, positions=frame.unwrapped))
        sample = self._sample(frame)
        if self._frames == 2 ** len(self._levels) or not self._levels:
            first = [self._levels[-1][0]] if self._levels else []
            self._levels.append(deque(first, maxlen=_FRAMES_PER_LEVEL))
        for level, history in enumerate(self._levels):
            if self._frames % 2**level:
                break
            # The shorter lags of a level are covered, with more origins, by the level below.
            for earlier in list(history)[: -_FRAMES_PER_LEVEL // 2 if level else None]:
                self._compare(earlier, sample)
            history.append(sample)
        self._frames += 1
        self._last = frame

    def _sample(self, frame: Frame) -> _Sample:
        time = float(frame.step if frame.time is None else frame.time)
        order = np.argsort(frame.types, kind="stable")
        if self._last is None:
            ends = np.cumsum(np.unique(frame.types, return_counts=True)[1])
            self._groups = [slice(*span) for span in zip([0, *ends], ends, strict=False)]
            positions = np.zeros((frame.dimension, len(order)))
        else:
            previous = self._levels[0][-1]
            _require_sequel(self._last, frame, time > previous.time)
            self._box_changed |= not np.allclose(self._last.box.vectors, frame.box.vectors)
            positions = previous.positions + _moves(self._last, frame)[order].T
        if frame.orientations is None or not frame.orientations.any():
            return _Sample(time, positions, None)
        axes = require_orientations(frame, "The orientation autocorrelation")
        return _Sample(time, positions, axes[order, : frame.dimension].T.copy())

    def _compare(self, earlier: _Sample, later: _Sample) -> None:
        """Add each type's Σ|Δr|², Σ u·u', Σ u×u' and Σ Δr·(u + u')/2."""
        sums = np.full((len(self._groups), 4), math.nan)
        for row, group in zip(sums, self._groups, strict=True):
            moves = later.positions[:, group] - earlier.positions[:, group]
            row[0] = np.vdot(moves, moves)
            if earlier.orientations is not None and later.orientations is not None:
                before, after = earlier.orientations[:, group], later.orientations[:, group]
                row[1] = np.vdot(before, after)
                row[2] = before[0] @ after[1] - before[1] @ after[0] if len(moves) == 2 else 0
                row[3] = np.vdot(moves, before + after) / 2
        lag = float(f"{later.time - earlier.time:.7g}")
        self._sums[lag] = self._sums.get(lag, 0) + sums
        self._origins[lag] += 1

    def result(self) -> pd.DataFrame:
        if self._last is None or not self._sums:
            raise PyorchError("Motion needs at least two frames. Give a longer trajectory.")
        if self._box_changed:
            message = "The box changes, and the displacements include its deformation."
            warnings.warn(message, PyorchWarning, stacklevel=2)
        members = np.array([group.stop - group.start for group in self._groups])
        rows, resolved = [], True
        for lag, sums in sorted(self._sums.items()):
            means = sums / (members[:, None] * self._origins[lag])
            # Types turn at different rates, so each has its own correction to the speed.
            speeds = [advance / _memory(complex(c, s)) / lag for _, c, s, advance in means]
            # After one lag that is too long, a whole turn could pass for none.
            resolved = resolved and not np.isnan(speeds).any()
            speeds = speeds if resolved else [math.nan] * len(speeds)
            averages = np.average([means[:, 0], means[:, 1], speeds], axis=1, weights=members)
            rows.append((lag, self._origins[lag], *averages))
        time = "step" if self._last.time is None else TIME
        units = {
            "lag": time,
            "origins": NUMBER,
            "msd": f"{LENGTH}^2",
            "orientation_correlation": NUMBER,
            "swim_speed": f"{LENGTH}/{time}",
        }
        settings = {
            "dimension": self._last.dimension,
            "confined": is_confined(self._last, self._context),
        }
        table = pd.DataFrame(rows, columns=list(units))
        return labelled(table, "dynamics", units=units, settings=settings)


def _require_sequel(previous: Frame, frame: Frame, is_later: bool) -> None:
    where = f"between steps {previous.step} and {frame.step}"
    if not (
        np.array_equal(previous.ids, frame.ids) and np.array_equal(previous.types, frame.types)
    ):
        raise PyorchError(
            f"The particles' ids or types change {where}, so their motion cannot be followed. "
            "Choose frames that hold the same particles."
        )
    if not is_later or (previous.time is None) != (frame.time is None):
        raise PyorchError(f"Time does not advance {where}. Give the frames of one run, in order.")


def _moves(previous: Frame, frame: Frame) -> Array:
    if previous.unwrapped is not None and frame.unwrapped is not None:
        return (frame.unwrapped - previous.unwrapped)[:, : frame.dimension]
    moves = nearest_image((frame.positions - previous.positions)[:, : frame.dimension], frame.box)
    longest = np.abs(in_box_units(moves, frame.box) * frame.box.periodic[: frame.dimension]).max()
    if longest > _LONGEST_SAFE_MOVE:
        raise PyorchError(
            f"A particle moves {longest:.2f} of the box between steps {previous.step} and "
            f"{frame.step}, so boundary crossings cannot be told. Dump unwrapped coordinates "
            "(xu yu) or image flags (ix iy), or use frames that are closer in time."
        )
    return moves


def _memory(correlation: complex) -> float:
    """The mean of u(0)·u(t) over a lag at whose end ⟨e^(iΔφ)⟩, an exponential, has this value."""
    exponent = cmath.log(correlation) if abs(correlation) >= _MIN_CORRELATION else math.nan
    if not abs(exponent.imag) < math.pi / 2 or cmath.isnan(exponent):
        return math.nan
    return ((correlation - 1) / exponent).real if abs(exponent) > 1e-8 else 1.0


def measure_dynamics(
    source: Any,
    *,
    species: Species | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> pd.DataFrame:
    """Mean squared displacement, ⟨u(0)·u(t)⟩ and swim speed, a row for each lag.

    Works in 2D and 3D, for mixtures and between walls. Lags are times where the source knows
    them, and steps otherwise. `transport_coefficients` condenses the table into three numbers.
    """
    chosen = ChosenFrames(source, species, FrameRange(start, stop, stride))
    dynamics = Dynamics(chosen.context)
    for frame in chosen:
        dynamics.add(frame)
    table = dynamics.result()
    return chosen.labelled(table, "dynamics", table.attrs["units"], **table.attrs["settings"])


def transport_coefficients(table: pd.DataFrame) -> dict[str, float]:
    """The swim_speed, rotational_diffusion and long-time diffusion of a `measure_dynamics` table.

    The first two are taken at the shortest lag. Each is NaN where the frames cannot tell it.
    """
    dimension = table.attrs["settings"]["dimension"]
    first = table.iloc[0]
    correlation = first["orientation_correlation"]
    decay = max(0, -math.log(correlation)) if correlation >= _MIN_CORRELATION else math.nan
    return {
        "swim_speed": float(first["swim_speed"]),
        "rotational_diffusion": float(decay / first["lag"] / (dimension - 1)),
        "diffusion": _late_slope(table) / (2 * dimension),
    }


def _late_slope(table: pd.DataFrame) -> float:
    """The slope of the displacement over a factor of three in lag, once directions are lost."""
    correlation = table["orientation_correlation"]
    forgotten = table["lag"][correlation.isna() | (correlation < 1 / math.e)]
    if table.attrs["settings"]["confined"] or forgotten.empty:
        return math.nan
    onset = _DIFFUSIVE_AFTER * forgotten.iloc[0]
    late = table[table["lag"].between(onset * (1 - 1e-6), 3 * onset)]
    if len(late) < 3:
        return math.nan
    return float(np.polyfit(late["lag"], late["msd"], 1)[0])

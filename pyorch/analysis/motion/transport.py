"""Swim speed and diffusion constants, each only where the curves show its regime."""

import math

import numpy as np

from pyorch.analysis.guards import NO_HEAD
from pyorch.analysis.motion.curves import MIN_CORRELATION, Curves, Mask, error_of, weighted_mean
from pyorch.analysis.statistics import Scalar
from pyorch.model.box import Array

_SIGNIFICANT = 4  # standard errors
_FEWEST_MOVES = 20  # for a value
_FEWEST_ORIGINS = 8  # for a reliable error
# Of a speed or rate, from the shortest lag to about twice that: for a value, and a reliable one.
_LARGEST_CHANGE, _LARGEST_RELIABLE_CHANGE = 0.25, 0.1
# The line is fitted from an onset to twice the onset. The onset is at least this many times the
# memory of the motion, and the frames last at least this many onsets.
_ONSET_OVER_MEMORY = 3
_DURATION_OVER_ONSET = 3
_RELIABLE_DURATION_OVER_ONSET = 10
_SLOPE_TOLERANCE, _LINE_TOLERANCE, _LARGEST_RELATIVE_ERROR = 0.03, 0.05, 0.2
_FEWEST_INDEPENDENT_MOVES = 40
_NO_ORIENTATIONS = "there are no orientations"
_TOO_FAR_APART = "the particles turn too far between frames; use frames that are closer in time"


def swim_speed(curves: Curves) -> Scalar:
    if not curves.turns[0].any():
        return Scalar.unknown(_NO_ORIENTATIONS)
    if not curves.has_head:
        return Scalar.unknown(NO_HEAD)
    return _at_short_lags(curves, curves.speeds, "the speed")


def rotational_diffusion(curves: Curves) -> Scalar:
    if not curves.turns[0].any():
        return Scalar.unknown(_NO_ORIENTATIONS)
    if np.any(curves.persistence[0, :, 0] < MIN_CORRELATION):
        return Scalar.unknown(_TOO_FAR_APART)
    return _at_short_lags(curves, curves.decay / curves.lag[:, None], "the rate of turning")


def _at_short_lags(curves: Curves, values: Array, what: str) -> Scalar:
    """The mean over the shortest lags, if longer ones give the same."""
    lag, (short, longer, longest) = curves.lag[0], curves.shortest_lags
    if np.ndim(curves.angle_variance):  # the noise was chosen to make the first two agree
        longer = longest

    def mean(chosen: Mask) -> Array:
        weights = curves.turns * curves.lag[:, None]
        return weighted_mean(values[..., chosen], weights[..., chosen], axis=(1, 2))

    found, check = mean(short), mean(longer)
    value, origins = float(found[0]), int(curves.origins[short].sum())
    if math.isnan(value):
        return Scalar.unknown(_TOO_FAR_APART)
    if curves.turns[0][:, short].sum() < _FEWEST_MOVES:
        return Scalar.unknown("there are too few particles and frames")
    if not longer.any():
        return Scalar.unknown("it takes three frames or more to check that it holds at two lags")
    change, noise = abs(check[0] - value), float(error_of(check - found))
    if change > max(_SIGNIFICANT * noise, _LARGEST_CHANGE * abs(value)):
        return Scalar.unknown(
            f"{what} depends on the lag: {value:.3g} at {lag[short].mean():.3g}, {check[0]:.3g} at "
            f"{lag[longer].mean():.3g}"
        )
    # A value that changes with the lag is probably as far from its limit at lag zero.
    error = math.hypot(error_of(found), np.fmax(0, change - 2 * noise))
    note = "" if origins >= _FEWEST_ORIGINS else f"only {origins} time origins"
    if change > max(_SIGNIFICANT * noise, _LARGEST_RELIABLE_CHANGE * abs(value)):
        note = f"{what} still changes with the lag"
    return Scalar(value, error, not note, note=note, weight=origins)


def diffusion(curves: Curves, slack: float = 1) -> Scalar:
    """From the first octave of lags over which the displacement grows linearly, and goes on so.

    `slack` widens the tolerances, for curves that come without errors.
    """
    lag = curves.lag[0]
    reason = "there are too few frames"
    for onset in lag[_DURATION_OVER_ONSET * lag <= curves.duration * (1 + 1e-6)]:
        window, earlier = _between(lag, onset, 2 * onset), _between(lag, onset / 2, onset)
        if window.sum() < 3 or earlier.sum() < 2:
            continue
        slope, offset = _line(curves, window)
        reason = _why_not_diffusive(curves, onset, slope, offset, _line(curves, earlier)[0], slack)
        if reason:
            continue
        value, error = np.array([slope[0], error_of(slope)]) / (2 * curves.dimension)
        if not error <= _LARGEST_RELATIVE_ERROR * value:
            return Scalar.unknown("too few particles and time origins for an error under 20 %")
        is_long = curves.duration >= _RELIABLE_DURATION_OVER_ONSET * onset
        note = "" if is_long else "few time origins: the error holds if particles are independent"
        return Scalar(float(value), float(error), bool(is_long), note=note, weight=curves.duration)
    return Scalar.unknown(reason)


def _why_not_diffusive(
    curves: Curves, onset: float, slope: Array, offset: Array, earlier_slope: Array, slack: float
) -> str:
    lag, msd = curves.lag[0], curves.msd[0]
    if _keeps_direction(curves, onset):
        return "the frames must last about ten times as long as the swimmers keep their direction"
    not_linear = (
        f"the displacement does not grow linearly up to lag {2 * onset:.3g}; it may in a longer run"
    )
    if not _ONSET_OVER_MEMORY * abs(offset[0]) <= slope[0] * onset or slope[0] == 0:
        return not_linear
    bend = slope - earlier_slope
    if abs(bend[0]) > max(3 * error_of(bend), slack * _SLOPE_TOLERANCE * slope[0]):
        return not_linear
    # Later lags count as far as they rest on enough moves that do not overlap.
    independent = curves.moves[0] * np.minimum(1, curves.duration / lag / curves.origins)
    checked = (lag >= onset) & (independent >= _FEWEST_INDEPENDENT_MOVES)
    off_line = curves.msd - offset[:, None] - slope[:, None] * curves.lag
    allowed = np.maximum(_SIGNIFICANT * error_of(off_line), slack * _LINE_TOLERANCE * msd)
    return not_linear if np.any(checked & (np.abs(off_line[0]) > allowed)) else ""


def _keeps_direction(curves: Curves, onset: float) -> bool:
    """Diffusion by noise alone can look final, before swimming takes over."""
    if not curves.has_head:
        return False
    speeds = curves.speeds[..., 0]
    is_passive = np.abs(speeds[0]) <= _SIGNIFICANT * error_of(speeds)
    early = curves.lag[0] <= 1.2 * onset / _ONSET_OVER_MEMORY
    has_forgotten = (curves.persistence[0][:, early] < 1 / math.e).any(axis=1)
    return bool(np.any(curves.turns[0].any(axis=1) & ~is_passive & ~has_forgotten))


def _between(lag: Array, low: float, high: float) -> Mask:
    return (lag >= low * (1 - 1e-3)) & (lag <= high * (1 + 1e-3))


def _line(curves: Curves, window: Mask) -> tuple[Array, Array]:
    """The slope and offset of the displacement in each replica."""
    lag, msd, weights = curves.lag[:, window], curves.msd[:, window], curves.moves[:, window]
    middle, height = weighted_mean(lag, weights, 1), weighted_mean(msd, weights, 1)
    across = lag - middle[:, None]
    spread = weighted_mean(across**2, weights, 1)
    slope = weighted_mean(across * msd, weights, 1) / np.where(spread > 0, spread, math.nan)
    return slope, height - slope * middle

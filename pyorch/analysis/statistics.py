"""Means of time series, with errors that allow for the correlation between samples."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.results import NUMBER, labelled
from pyorch.errors import PyorchError

# With less than this, errors came out too small too often (validation/error_coverage.py).
FEWEST_INDEPENDENT_SAMPLES, FEWEST_SAMPLES = 25, 50
_MARGIN = 10  # the variance is raised by this over the number of independent samples
_BLOCKS = 8
_TREND_SIGMAS, _TRANSIENT_SIGMAS = 3.2, 4.0
_TREND_SHARE = 0.6  # of the variance; a trend that explains more needs no further test
_FAR_OUTSIDE = 8  # standard deviations of the second half; likewise, for the mean of a start
_FEWEST_SAMPLES_FOR_DRIFT = 12
BOOKKEEPING_COLUMNS = ("step", "time", "particles")
DRIFTS, TOO_SHORT = "still drifts", "too few independent samples"
_REPEATS_DISAGREE = "the repeats differ by more than their errors"


class Average(NamedTuple):
    mean: float
    error: float  # the standard error of the mean
    correlation_time: float  # integrated, in samples: 1/2 where they are independent
    samples: int
    reliable: bool  # whether the series is steady, and long enough to trust the error
    drifts: bool = False


class _Fields(NamedTuple):
    value: float
    error: float = math.nan
    reliable: bool = False
    unit: str = NUMBER
    note: str = ""
    weight: float = 1.0


class Scalar(_Fields):
    """One number that an observable reports. It formats, sorts and calculates as its value.

    In a sum or product of two different ones, the errors add as if they were independent.

    Attributes:
        value: NaN if the frames cannot tell it.
        error: Its standard error.
        reliable: Whether that error can be trusted. If not, it is a lower bound.
        unit: Such as "sigma0^2/tau".
        note: Why there is no value, or why the error is not reliable.
        weight: How much data it rests on, for pooling repeats.
    """

    __slots__ = ()

    @classmethod
    def unknown(cls, reason: str) -> "Scalar":
        return cls(math.nan, note=reason, weight=0)

    @classmethod
    def of(cls, given: Any) -> "Scalar":
        """From an `Average`, a bare number, or the fields as a tuple or a dictionary."""
        if isinstance(given, Average):
            if not given.samples:
                return cls.unknown("no frame has a value")
            note = DRIFTS if given.drifts else "" if given.reliable else TOO_SHORT
            given = cls(given.mean, given.error, given.reliable, note=note, weight=given.samples)
        elif isinstance(given, Mapping):
            given = cls(**given)
        else:
            given = cls(*given) if isinstance(given, tuple | list) else cls(given)
        value, error = (math.nan if each is None else float(each) for each in given[:2])
        is_reliable = bool(given.reliable) and math.isfinite(value + error)
        return cls(value, error, is_reliable, str(given.unit), str(given.note), float(given.weight))

    def over(self, schedule: str) -> "Scalar":
        """As a mean over frames in which `schedule` took place, such as "pe goes from 1 to 9"."""
        return self.doubted(schedule and f"mixes state points: {schedule}")

    def doubted(self, reason: str) -> "Scalar":
        """Not reliable, if there is a reason."""
        if not reason or math.isnan(self.value):
            return self
        return self._replace(reliable=False, note=reason)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"unknown: {self.note or 'it does not apply'}"
        error = f" ± {self.error:.2g}" if self.error > 1e-9 * abs(self.value) else ""
        bound = " or more" if error and not self.reliable else ""
        unit = "" if self.unit == NUMBER else f" {self.unit}"
        note = f" ({self.note})" if self.note else ""
        return f"{self.value:.5g}{error}{bound}{unit}{note}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __float__(self) -> float:
        return float(self.value)

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    # numpy then leaves arithmetic to the methods below, and does not take a Scalar for a list.
    __array_ufunc__ = None

    def __lt__(self, other: Any) -> bool:
        return self.value < float(other)

    def __le__(self, other: Any) -> bool:
        return self.value <= float(other)

    def __gt__(self, other: Any) -> bool:
        return self.value > float(other)

    def __ge__(self, other: Any) -> bool:
        return self.value >= float(other)

    def __add__(self, other: Any) -> Any:
        if _is_array(other):
            return self.value + other
        other = _as_operand(other, self.unit)
        if other.unit != self.unit:
            raise PyorchError(f"Cannot add a number in {other.unit} to one in {self.unit}.")
        return _joined(self, other, self.value + other.value, (1, 1), self.unit)

    def __mul__(self, other: Any) -> Any:
        if _is_array(other):
            return self.value * other
        other = _as_operand(other, NUMBER)
        units = [each for each in (self.unit, other.unit) if each != NUMBER] or [NUMBER]
        unit = units[0] if len(units) == 1 else "({}) ({})".format(*units)
        return _joined(self, other, self.value * other.value, (other.value, self.value), unit)

    def __pow__(self, power: float) -> "Scalar":
        base = np.float64(self.value)
        with np.errstate(all="ignore"):  # at zero the error has no bound
            value, error = base**power, abs(power * self.error * base ** (power - 1))
        unit = self.unit if self.unit == NUMBER else f"({self.unit})^{power:g}"
        return self._replace(value=float(value), error=float(error), unit=unit)

    def __truediv__(self, other: Any) -> Any:
        if _is_array(other):
            return self.value / other
        other = _as_operand(other, NUMBER)
        quotient = (self * other**-1)._replace(value=self.value / other.value)
        return quotient._replace(unit=NUMBER) if other.unit == self.unit else quotient

    def __rtruediv__(self, other: Any) -> Any:
        if _is_array(other):
            return other / self.value
        return _as_operand(other, NUMBER) / self

    def __neg__(self) -> "Scalar":
        return self._replace(value=-self.value)

    def __abs__(self) -> "Scalar":
        return self._replace(value=abs(self.value))

    def __sub__(self, other: Any) -> "Scalar":
        return self + -other

    def __rsub__(self, other: Any) -> "Scalar":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def _is_array(operand: Any) -> bool:
    """Arithmetic with one gives a plain array, without errors."""
    return not isinstance(operand, Scalar) and np.ndim(operand) > 0


def _as_operand(given: Any, unit: str) -> Scalar:
    """A bare number is exact."""
    return given if isinstance(given, Scalar) else Scalar(float(given), 0.0, True, unit)


def _joined(
    one: Scalar, other: Scalar, value: float, slopes: tuple[float, float], unit: str
) -> Scalar:
    shifts = slopes[0] * one.error, slopes[1] * other.error
    error = abs(sum(shifts)) if one is other else math.hypot(*shifts)
    is_reliable = one.reliable and other.reliable
    return Scalar(value, error, is_reliable, unit, one.note or other.note, one.weight)


def mean_with_error(series: ArrayLike) -> Average:
    """The mean of evenly spaced samples and its standard error. NaNs are left out."""
    values = np.asarray(series, dtype=float).ravel()
    values = values[np.isfinite(values)]
    count = len(values)
    if count < 2:
        return Average(float(values[0]) if count else math.nan, math.nan, math.nan, count, False)
    mean = float(values.mean())
    if np.ptp(values) <= 1e-14 * abs(mean):
        return Average(mean, 0.0, 0.5, count, count >= FEWEST_SAMPLES)
    deviations = (values - mean) / np.ptp(values)
    inefficiency = max(_inefficiency(deviations), _inefficiency_of_blocks(deviations))
    independent, drifts = count / inefficiency, _drifts(deviations)
    # A series that passes for long enough is more often one whose correlation came out too short.
    margin = 1 + _MARGIN / max(independent, FEWEST_INDEPENDENT_SAMPLES)
    error = math.sqrt(values.var(ddof=1) * min(margin / independent, 1))
    is_long = independent >= FEWEST_INDEPENDENT_SAMPLES and count >= FEWEST_SAMPLES
    return Average(mean, error, inefficiency / 2, count, is_long and not drifts, drifts)


def _inefficiency(values: NDArray[np.float64]) -> float:
    """How many samples are worth one independent sample."""
    count = len(values)
    if not np.ptp(values):
        return 1.0
    time, lags = _integrated_correlation(values - values.mean())
    # Subtracting the sample's own mean lowers each of the summed covariances by the squared error.
    shortfall = max((1 - lags / count) * (1 - (lags + 1) / count), 1 / count)
    return min(max(2 * time / shortfall, 1.0), count)


def _inefficiency_of_blocks(values: NDArray[np.float64]) -> float:
    """The same from a few long blocks, which notice a weak and slow tail of the correlation."""
    means = [block.mean() for block in np.array_split(values, min(_BLOCKS, len(values)))]
    return float(np.var(means, ddof=1) / len(means) * len(values) / values.var(ddof=1))


def _drifts(deviations: NDArray[np.float64]) -> bool:
    """Whether there is a trend, or a start that differs from the rest and shifts the mean."""
    count = len(deviations)
    if count < _FEWEST_SAMPLES_FOR_DRIFT:
        return False
    ramp = np.arange(count) - (count - 1) / 2
    ramp /= np.linalg.norm(ramp)
    trend = float(ramp @ deviations)
    if trend**2 > _TREND_SHARE * (deviations @ deviations):
        return True
    if abs(trend) > _noise_bound(deviations - trend * ramp, _TREND_SIGMAS):
        return True
    late = deviations[count // 2 :]
    bound = _noise_bound(late, _TRANSIENT_SIGMAS)
    for length in (math.ceil(count / share) for share in (100, 30, 10, 3)):
        excess = abs(deviations[:length].mean() - late.mean())
        shifts_mean = excess * length / count > bound / _TRANSIENT_SIGMAS / math.sqrt(count)
        if shifts_mean and excess > bound * math.sqrt(1 / length + 1 / len(late)):
            return True
        if length > 1 and excess > _FAR_OUTSIDE * late.std() > 0:
            return True
    return False


def _noise_bound(steady: NDArray[np.float64], sigmas: float) -> float:
    """What the noise of `steady` rarely exceeds, in a weighted sum of samples with unit norm."""
    from scipy.special import ndtr, stdtrit

    inefficiency = _inefficiency(steady)
    freedom = max(len(steady) / inefficiency / 2 - 2, 2)
    quantile = -float(stdtrit(freedom, ndtr(-sigmas)))  # Student's t of the same probability
    return quantile * math.sqrt(steady.var(ddof=1) * inefficiency)


def _integrated_correlation(deviations: NDArray[np.float64]) -> tuple[float, int]:
    """Geyer's initial monotone sequence estimate of the correlation time, and the last lag used."""
    count = len(deviations)
    power = np.abs(np.fft.rfft(deviations / np.abs(deviations).max(), 2 * count)) ** 2
    covariances = np.fft.irfft(power)[: count - count % 2]
    pair_sums = (covariances / covariances[0]).reshape(-1, 2).sum(axis=1)
    kept = max(1, int(np.argmax(np.append(pair_sums, 0) <= 0)))
    return float(np.minimum.accumulate(pair_sums[:kept]).sum()) - 0.5, 2 * kept - 1


def pool(scalars: Iterable[Scalar], dependent: str = "") -> Scalar:
    """Combine independent repeats by their weights.

    The error is the larger of what their own errors imply and what their scatter shows.
    `dependent` says why the repeats are not independent. They then count as a single one.
    """
    given = list(scalars)
    repeats = [each for each in given if each.weight > 0 and math.isfinite(each.value)]
    if not repeats or len(given) == 1:
        return given[0] if given else Scalar.unknown("nothing is measured yet")
    values, errors, sizes = np.array([(each.value, each.error, each.weight) for each in repeats]).T
    weights = sizes / sizes.sum()
    mean = float(weights @ values)
    scatter = math.sqrt(weights @ (values - mean) ** 2 / max(len(repeats) - 1, 1))
    own = float(np.linalg.norm(weights * errors))
    notes = [each.note or TOO_SHORT for each in repeats if not each.reliable]
    if DRIFTS in notes and 2 * notes.count(DRIFTS) >= len(repeats):
        notes = [DRIFTS]  # they share the bias, which no scatter shows
    elif len(repeats) >= FEWEST_INDEPENDENT_SAMPLES:
        notes = []
    elif scatter > 3 * own + 1e-12 * abs(mean):
        notes = [_REPEATS_DISAGREE]
    if len(repeats) < len(given):
        notes = [f"only {len(repeats)} of {len(given)} repeats have a value"]
    if dependent:
        own, scatter = float(weights @ errors), scatter * math.sqrt(len(repeats))
        notes = [dependent]
    error, note = float(np.fmax(own, scatter) if scatter else own), notes[0] if notes else ""
    return Scalar(mean, error, not notes, repeats[0].unit, note, float(sizes.sum()))


def column_means(table: pd.DataFrame) -> dict[str, Scalar]:
    """The mean of each quantity in a result that has a row a frame."""
    doubt, schedule = (table.attrs.get(name, "") for name in ("doubt", "schedule"))
    means = {name: Scalar.of(mean_with_error(table[name])) for name in quantities_in(table)}
    return {name: each.doubted(doubt).over(schedule) for name, each in means.items()}


def quantities_in(table: pd.DataFrame) -> list[Any]:
    return [name for name in table.select_dtypes("number") if name not in BOOKKEEPING_COLUMNS]


def scalar_table(scalars: Mapping[str, Scalar]) -> pd.DataFrame:
    """A row for each: value, error, reliable, unit and note."""
    names = pd.Index(list(scalars), name="quantity")
    table = pd.DataFrame([tuple(each) for each in scalars.values()], names, Scalar._fields)
    return labelled(table.drop(columns="weight"), "scalars")

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from pyorch import PyorchError, time_averages
from pyorch.analysis.statistics import Scalar, mean_with_error, pool


def autoregressive(memory, length, repeats):
    """Series of unit variance whose correlation at lag k is memory^k."""
    noise = np.random.default_rng(1).normal(size=(repeats, length + 500))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 500:]


@pytest.mark.parametrize(("memory", "length"), [(0, 500), (0.5, 200), (0.9, 2000), (0.9, 200)])
def test_errors_match_the_closed_form(memory, length):
    lags = np.arange(1, length)
    exact = np.sqrt((1 + 2 * np.sum((1 - lags / length) * memory**lags)) / length)
    found = [mean_with_error(x) for x in autoregressive(memory, length, 300)]
    # Errors lean to the safe side, and more so the shorter the series is.
    assert exact < np.median([each.error for each in found]) < 1.25 * exact
    assert np.mean([abs(each.mean) < 2 * each.error for each in found]) >= 0.9
    assert np.mean([each.drifts for each in found]) < 0.05


@pytest.mark.parametrize(
    "drift",
    [
        lambda t: t,
        lambda t: 10 * np.exp(-50 * t),
        lambda t: 100 * np.exp(-4 * t),
        lambda t: t > 0.4,
    ],
    ids=["slow trend", "brief start", "relaxation", "step"],
)
def test_a_drifting_series_is_flagged(drift):
    noise = autoregressive(0.5, 2000, 1)[0]
    assert mean_with_error(noise).reliable
    found = mean_with_error(noise + drift(np.linspace(0, 1, 2000)))
    assert found.drifts and not found.reliable
    assert Scalar.of(found).note == "still drifts"


def test_a_short_series_is_not_reliable():
    found = Scalar.of(mean_with_error(autoregressive(0.95, 200, 1)))
    assert not found.reliable and "or more" in str(found)


def test_degenerate_series():
    assert mean_with_error([2, 2, np.nan, 2]) == (2, 0, 0.5, 3, False, False)
    assert mean_with_error([2] * 50) == (2, 0, 0.5, 50, True, False)
    np.testing.assert_equal(mean_with_error([3])[:2], (3, np.nan))
    assert mean_with_error([]).samples == 0


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=40))
def test_the_error_lies_between_independent_and_identical_samples(values):
    spread = np.std(values, ddof=1)
    error = mean_with_error(values).error
    assert spread / np.sqrt(len(values)) - 1e-6 <= error <= spread + 1e-6


def test_pooling_uses_the_errors_or_the_scatter_whichever_is_larger():
    one = Scalar(1.0, 0.1, True, "tau", weight=400)
    assert pool([one] * 4) == pytest.approx((1, 0.05, True, "tau", "", 1600))
    apart = pool([one._replace(value=0), one._replace(value=2)])
    assert apart[:3] == (1, 1, False) and "differ" in apart.note
    assert pool([one, one._replace(value=1.2, weight=1200)]).value == pytest.approx(1.15)


def test_pooling_keeps_the_doubts():
    one, unknown = Scalar(1.0, 0.1, True), Scalar.unknown("no regime")
    short, drifting = (one._replace(reliable=False, note=n) for n in ("short", "still drifts"))
    assert pool([unknown, unknown]).note == "no regime"
    assert pool([one, unknown]).note == "only 1 of 2 repeats have a value"
    assert not pool([one, short]).reliable
    assert pool([short] * 30).reliable  # their scatter tells the error
    assert not pool([drifting] * 30).reliable


def test_time_averages_leave_out_the_bookkeeping():
    averages = time_averages(pd.DataFrame({"step": [0, 1], "time": [0, 1], "energy": [1.0, 3.0]}))
    assert averages["mean"].to_dict() == {"energy": 2}


def test_a_steep_start_is_flagged_however_slow_the_rest_is():
    slow = autoregressive(0.95, 400, 20)
    assert all(mean_with_error(x + 25 * np.exp(-np.arange(400) / 10)).drifts for x in slow)


def test_a_scalar_acts_as_its_value():
    speed, other = Scalar(3.0, 0.3, True, "um/s"), Scalar(4.0, 0.4, False, "um/s", "short")
    assert (float(speed), f"{speed:.2f}", f"{speed}") == (3, "3.00", "3 ± 0.3 um/s")
    assert speed * 2 == 2 * speed == np.float64(2) * speed == speed / 0.5
    assert speed * 2 == Scalar(6, 0.6, True, "um/s")
    assert speed + other == pytest.approx((7, 0.5, False, "um/s", "short", 1))
    assert 1 - speed == Scalar(-2, 0.3, True, "um/s")
    assert speed / other == pytest.approx((0.75, 0.075 * 2**0.5, False, "1", "short", 1))
    assert 6 / speed == pytest.approx((2, 0.2, True, "(um/s)^-1", "", 1))
    assert 2 < speed < other and max(speed, other) is other and abs(-speed) == speed
    with pytest.raises(PyorchError, match="Cannot add"):
        speed + speed**2


def test_repeats_that_are_not_independent_count_as_one():
    pooled = pool([Scalar(1.0, 0.1, True)] * 30, dependent="one start")
    assert pooled == pytest.approx((1, 0.1, False, "1", "one start", 30))


def test_a_scalar_is_not_independent_of_itself_and_works_with_arrays():
    one = Scalar(1.5, 0.1, True)
    assert [(one + one).error, (one * one).error] == pytest.approx([0.2, 0.3])
    assert list(np.arange(3) * one) == [0, 1.5, 3]
    assert (Scalar(0.0, 0.1) ** 0.5).value == 0

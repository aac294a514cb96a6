import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from pyorch.analysis.statistics import mean_with_error, pool, time_averages


def autoregressive(memory, length, repeats):
    """Series of unit variance whose correlation at lag k is memory^k."""
    noise = np.random.default_rng(1).normal(size=(repeats, length + 500))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 500:]


@pytest.mark.parametrize(("memory", "length"), [(0, 500), (0.5, 200), (0.9, 2000), (0.9, 200)])
def test_errors_match_the_closed_form(memory, length):
    lags = np.arange(1, length)
    exact = np.sqrt((1 + 2 * np.sum((1 - lags / length) * memory**lags)) / length)
    errors = np.array([mean_with_error(x).error for x in autoregressive(memory, length, 300)])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(exact, rel=0.12)


def test_a_drifting_series_is_flagged():
    assert not mean_with_error(np.linspace(0, 1, 1000)).reliable
    assert mean_with_error(autoregressive(0.5, 1000, 1)).reliable


def test_degenerate_series():
    assert mean_with_error([2, 2, np.nan, 2])[:2] == (2, 0)
    np.testing.assert_equal(mean_with_error([3])[:2], (3, np.nan))
    assert mean_with_error([]).samples == 0


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=40))
def test_the_error_lies_between_independent_and_identical_samples(values):
    spread = np.std(values, ddof=1)
    error = mean_with_error(values).error
    assert spread / np.sqrt(len(values)) - 1e-6 <= error <= spread + 1e-6


def test_pooling_uses_the_errors_or_the_scatter_whichever_is_larger():
    one = mean_with_error(autoregressive(0, 400, 1))
    assert pool([one] * 4).error == pytest.approx(one.error / 2)
    apart = pool([one._replace(mean=0), one._replace(mean=2), mean_with_error([])])
    assert (apart.mean, apart.error) == (1, 1)


def test_time_averages_leave_out_the_bookkeeping():
    averages = time_averages(pd.DataFrame({"step": [0, 1], "time": [0, 1], "energy": [1.0, 3.0]}))
    assert averages["mean"].to_dict() == {"energy": 2}

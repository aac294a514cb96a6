import numpy as np
import pytest

from pyorch import PyorchError
from pyorch.analysis.pair_counts.bins import PairBins, radial_edges


def test_the_papers_bins():
    bins = PairBins.paper()
    assert bins.shape == (740, 180, 180)
    assert bins.r_edges[[0, 600, 740]].tolist() == [0, 3, 10]
    np.testing.assert_allclose(np.diff(bins.r_edges), [0.005] * 600 + [0.05] * 140)


@pytest.mark.parametrize(
    ("r_max", "count"), [(0.001, 1), (2, 400), (3, 600), (3.07, 602), (12, 780)]
)
def test_the_papers_widths_reach_any_r_max(r_max, count):
    edges = radial_edges(r_max)
    assert (len(edges) - 1, edges[-1]) == (count, r_max)


@pytest.mark.parametrize("edges", [[], [1], [2, 1], [-1, 1], [0, 1, 1], [0, np.nan], [0, np.inf]])
def test_bad_edges_are_refused(edges):
    with pytest.raises(PyorchError):
        PairBins(edges)


@pytest.mark.parametrize(
    "arguments",
    [(0, 5, 5), (np.nan, 5, 5), (3, 0, 5), (3, 10**12, 5), (3, 5, -1), (3, 5, 2.5), (3, 5000, 360)],
)
def test_bad_counts_are_refused_before_any_memory_is_taken(arguments):
    with pytest.raises(PyorchError, match=r"r_max|bins"):
        PairBins.uniform(*arguments)

import numpy as np
import pytest

from pyorch.analysis.diagram.minima import first_minimum

X = np.array([0.1, 0.2, 0.275, 0.35, 0.45, 0.6])


def minimum_of(y, error=0.0):
    return first_minimum(X[: len(y)], np.array(y), np.full(len(y), error), sigmas=2)


def test_finds_the_vertex_of_a_parabola_on_an_uneven_grid():
    found = minimum_of((X - 0.29) ** 2)
    assert (found.first, found.last) == (0.275, 0.275)
    assert found.estimate == pytest.approx(0.29)


def test_points_within_the_errors_could_each_be_the_lowest():
    found = minimum_of([0.5, 0.41, 0.4, 0.42, 0.5], error=0.01)
    assert (found.first, found.last) == (0.2, 0.35)


def test_a_later_deeper_minimum_is_ignored():
    assert minimum_of([0.5, 0.4, 0.6, 0.3, 0.2, 0.3]).first == 0.2


@pytest.mark.parametrize(("y", "lowest"), [([3, 2, 1], 0.275), ([1, 2, 3], 0.1), ([1], 0.1)])
def test_a_minimum_at_the_edge_is_not_located(y, lowest):
    found = minimum_of(y)
    assert found.first == found.last == lowest
    assert np.isnan(found.estimate)

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import all_ordered_pairs, frame_of, ideal_gas, tilted_box
from hypothesis import given
from hypothesis import strategies as st

from pyorch import PyorchError
from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.model.box import Box


def canonical(first, second, separations):
    rows = np.column_stack([first, second, separations])
    return rows[np.lexsort(rows.round(6).T)]


@given(
    seed=st.integers(0, 2**32),
    count=st.integers(0, 60),
    dimension=st.sampled_from([2, 3]),
    periodic=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    tilted=st.booleans(),
    cutoff=st.floats(0.1, 12),
)
def test_pairs_match_brute_force(seed, count, dimension, periodic, tilted, cutoff):
    box = tilted_box(10, periodic) if tilted else Box(np.zeros(3), np.diag([9, 14, 11.0]), periodic)
    frame = ideal_gas(seed, count, box, dimension=dimension)
    wraps = np.array(periodic) & (np.arange(3) < dimension)
    images = np.random.default_rng(seed).integers(-3, 4, (count, 3)) * wraps
    scattered = replace(frame, positions=frame.positions + images @ box.vectors)

    i, j, separations = neighbour_pairs(scattered, cutoff)

    both_ways = canonical(np.r_[i, j], np.r_[j, i], np.r_[separations, -separations])
    expected = canonical(*all_ordered_pairs(frame, cutoff, images=2))
    np.testing.assert_allclose(both_ways, expected, atol=1e-11)


def test_a_crowd_in_a_huge_box_fills_several_batches():
    crowd = ideal_gas(1, 700, Box.orthogonal(1, 1))
    pairs = neighbour_pairs(replace(crowd, box=Box.orthogonal(1e7, 1e7)), 2.0)
    assert len(pairs.first) == 700 * 699 // 2


def test_particles_beyond_an_open_boundary_are_found():
    box = Box(np.zeros(3), np.diag([5.0, 5, 1]), (False, False, False))
    frame = frame_of([[-40, 2], [-40.5, 2], [4.9, 2], [0.1, 2]], None, box)
    first, second, _ = neighbour_pairs(frame, 1.0)
    assert sorted([*first, *second]) == [0, 1]


@pytest.mark.parametrize("cutoff", [0, -1, np.nan, np.inf, 1e6])
def test_bad_cutoffs_are_refused(cutoff):
    with pytest.raises(PyorchError, match="cutoff"):
        neighbour_pairs(ideal_gas(1, 5, Box.orthogonal(5, 5)), cutoff)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_bad_position_names_the_particle(value):
    frame = frame_of([[1, 1], [2, value]], None, Box.orthogonal(5, 5), step=7)
    with pytest.raises(PyorchError, match="Particle 2 at step 7"):
        neighbour_pairs(frame, 1.0)


@pytest.mark.parametrize("length", [0, -1, np.nan, np.inf])
def test_a_box_without_area_is_refused(length):
    with pytest.raises(PyorchError, match="edge lengths"):
        neighbour_pairs(frame_of([[1, 1]], None, Box.orthogonal(5, length)), 1.0)

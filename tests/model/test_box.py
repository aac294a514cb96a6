import itertools

import numpy as np
import pytest

from pyorch import Box

TILTED = np.array([[7.0, 0, 0], [2, 5, 0], [-1, 1.5, 6]])
BOXES = [
    Box.orthogonal(7, 5, 6),
    Box(np.array([-3.0, 2, 1]), TILTED),
    Box(np.array([-3.0, 2, 1]), TILTED, (True, False, True)),
]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("box", BOXES, ids=repr)
def test_wrapping_undoes_whole_periods_and_only_those(box, dimension):
    random = np.random.default_rng(1)
    edges = box.vectors[:dimension, :dimension]
    inside = box.origin[:dimension] + random.random((50, dimension)) @ edges
    images = random.integers(-9, 9, (50, dimension)) * box.periodic[:dimension]
    outside = inside + images @ edges
    np.testing.assert_allclose(box.wrap(outside), inside, atol=1e-12)
    np.testing.assert_array_equal(box.crossings(outside), images)
    np.testing.assert_allclose(box.unwrap(inside, images), outside)
    np.testing.assert_allclose(box.cartesian(box.fractional(outside)), outside)
    short = random.uniform(-1, 1, (50, dimension))
    np.testing.assert_allclose(box.nearest_image(short + images @ edges), short, atol=1e-12)


def test_open_axes_and_a_box_without_height_are_left_alone():
    box = Box.orthogonal(4, 4, 0, periodic=(True, False, True))
    assert box.wrap([5, 5, 5]).tolist() == [1, 5, 5]
    assert box.nearest_image([3, 3, 3]).tolist() == [-1, 3, 3]


def test_a_point_just_below_a_face_is_not_rounded_onto_the_other():
    assert Box.orthogonal(4, 4).wrap([-1e-20, 4]).tolist() == [0, 0]


def test_widths_are_volume_over_face_area():
    faces = [np.linalg.norm(np.cross(TILTED[k - 2], TILTED[k - 1])) for k in range(3)]
    np.testing.assert_allclose(BOXES[1].widths(3), 7 * 5 * 6 / np.array(faces))


def test_the_tree_finds_pairs_across_periodic_faces_only():
    box = Box.orthogonal(6, 4, periodic=(True, False, True), origin=(-3, 1, 0))
    points = np.random.default_rng(2).uniform(-4, 6, (60, 2))
    expected = {
        (i, j)
        for i, j in itertools.combinations(range(60), 2)
        if min(np.hypot(*(points[i] - points[j] + (6 * n, 0))) for n in range(-2, 3)) < 1
    }
    assert box.tree(points).query_pairs(1) == expected

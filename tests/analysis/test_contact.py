import numpy as np
import pytest
from analysis.configurations import frame_of, unit_vectors
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from pyorch import PyorchError, Shape
from pyorch.analysis.geometry.neighbours import touching_pairs
from pyorch.model.box import Box
from pyorch.model.frame import Context
from pyorch.model.particle import PAPER_SHAPE, contact_distance

A, B = PAPER_SHAPE.a, PAPER_SHAPE.b
BOX = Box.orthogonal(100, 100, 100)


def touch(separation, orientations, gap, context=None, dimension=2):
    positions = [np.zeros(len(separation)), separation]
    frame = frame_of(positions, orientations, BOX, types=[1, 2], dimension=dimension)
    return len(touching_pairs(frame.with_context(context), gap)[0]) == 1


@pytest.mark.parametrize("gap", [0, 0.3])
@pytest.mark.parametrize(
    ("direction", "turn", "distance"),
    [((1, 0), 0, A), ((0, 1), 0, B), ((0, 1), np.pi, B), ((1, 0), np.pi / 2, (A + B) / 2)],
)
def test_tip_to_tip_side_by_side_and_tip_to_side(direction, turn, distance, gap):
    at_contact = np.array(direction) * (distance + gap)
    assert touch(at_contact * (1 - 1e-8), unit_vectors([0, turn]), gap)
    assert not touch(at_contact * (1 + 1e-8), unit_vectors([0, turn]), gap)


def test_contact_is_not_the_gaussian_estimate():
    estimate = contact_distance(1, 0, 0, PAPER_SHAPE, PAPER_SHAPE)
    assert not touch([estimate - 0.01, 0], unit_vectors([0, np.pi / 2]), 0)


def surface_distance(separation, orientations, shapes):
    """By minimising over one point in each body."""
    d = len(separation)
    maps = [
        (s.b * np.eye(d) + (s.a - s.b) * np.outer(u[:d], u[:d])) / 2
        for s, u in zip(shapes, orientations, strict=True)
    ]
    found = minimize(
        lambda x: np.sum((separation + maps[1] @ x[d:] - maps[0] @ x[:d]) ** 2),
        np.zeros(2 * d),
        constraints={"type": "ineq", "fun": lambda x: 1 - np.sum(x.reshape(2, d) ** 2, axis=1)},
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return np.sqrt(found.fun)


@given(st.integers(0, 10**6), st.sampled_from([2, 3]), st.floats(1, 20), st.floats(1, 4))
def test_the_gap_is_the_distance_between_unlike_surfaces(seed, dimension, first, second):
    rng = np.random.default_rng(seed)
    shapes = Shape.from_kappa(first), Shape.from_kappa(second, 1.7)
    orientations = np.zeros((2, 3))
    orientations[:, :dimension] = rng.normal(size=(2, dimension))
    orientations /= np.linalg.norm(orientations, axis=1, keepdims=True)
    separation = rng.normal(size=dimension) * 2
    distance = surface_distance(separation, orientations, shapes)
    context = Context(shapes={1: shapes[0], 2: shapes[1]})
    assert touch(separation, orientations, distance + 1e-4, context, dimension)
    if distance > 2e-4:
        assert not touch(separation, orientations, distance - 1e-4, context, dimension)


@pytest.mark.parametrize("gap", [-1, np.nan, np.inf, 1e9])
def test_a_senseless_gap_is_refused(gap):
    with pytest.raises(PyorchError, match="gap must be"):
        touch([1, 0], unit_vectors([0, 0]), gap)

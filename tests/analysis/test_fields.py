from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, image_shifts, tilted_box, unit_vectors

from pyorch import PyorchError, Shape
from pyorch.analysis.geometry import fields
from pyorch.analysis.geometry.fields import default_reach, order_fields
from pyorch.model.box import Box
from pyorch.model.frame import Context


def weights_by_the_paper(frame, points):
    """exp(−1/(1 − t²)) of each particle at each point, summed over images, for κ = 2."""
    a, b = 2 ** (2 / 3), 2 ** (-1 / 3)
    d = np.sqrt(a**2 - b**2) / 2
    total = 0
    for shift in image_shifts(frame, 2):
        offsets = points[:, None] - frame.positions - shift
        r1, r2 = (np.linalg.norm(offsets + s * d * frame.orientations, axis=-1) for s in (1, -1))
        t = ((r1 + r2) / (2 * d) - 1) / (5 + a / (2 * d))
        total += np.exp(-1 / np.maximum(1 - t**2, 1e-9))
    return total


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "box", [Box.orthogonal(13, 4, 7), tilted_box(8), tilted_box(6, (False, True, False))]
)
def test_fields_match_the_formula_point_by_point(box, dimension):
    frame = ideal_gas(3, 5, box, dimension=dimension)
    result = order_fields(frame)
    points = result.position.values.reshape(dimension, -1).T
    f = weights_by_the_paper(frame, np.pad(points, [(0, 0), (0, 3 - dimension)]))
    f *= result.density.values.sum() / f.sum()
    u = frame.orientations[:, :dimension]
    q = np.einsum("pn,nab->pab", f, u[:, :, None] * u[:, None] - np.eye(dimension) / dimension)
    s = np.sqrt(dimension / (dimension - 1) * np.einsum("pab,pab->p", q, q))

    np.testing.assert_allclose(result.density.values.ravel(), f.sum(axis=1), atol=1e-7)
    np.testing.assert_allclose(result.P.values.reshape(dimension, -1).T, f @ u, atol=1e-7)
    np.testing.assert_allclose(result.S.values.ravel(), s, atol=1e-7)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("kappa", "reach"), [(2, None), (1, None), (5, 3.0)])
def test_a_weight_integrates_to_the_particle(kappa, reach, dimension):
    a, b = kappa ** (2 / 3), kappa ** (-1 / 3)
    frame = ideal_gas(1, 1, Box.orthogonal(12, 12, 12), dimension=dimension)
    result = order_fields(frame, Context(default_shape=Shape(a, b)), reach=reach, spacing=0.2)
    expected = np.pi * a * b / 4 if dimension == 2 else np.pi / 6
    assert float(result.density.mean()) * 12**dimension == pytest.approx(expected, rel=1e-4)


def test_q_carries_twice_the_angle():
    result = order_fields(frame_of([[3, 9]], unit_vectors([0.4]), Box.orthogonal(20, 16)))
    peak = result.sel(x=3, y=9, method="nearest")
    np.testing.assert_allclose(peak.Q / peak.density, [np.cos(0.8), np.sin(0.8)], rtol=1e-6)
    assert float(peak.density) == pytest.approx(float(result.density.max()), rel=1e-3)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("box", [tilted_box(12), tilted_box(25), tilted_box(25, (False,) * 3)])
def test_slabs_join_without_a_seam(monkeypatch, box, dimension):
    frame = ideal_gas(2, 200, box, dimension=dimension)
    images = np.random.default_rng(0).integers(-2, 3, (200, 3)) * box.periodic
    images[:, dimension:] = 0
    frame = replace(frame, positions=frame.positions + images @ box.vectors)
    whole = order_fields(frame)
    monkeypatch.setattr(fields, "_POINTS_PER_SLAB", 200)
    np.testing.assert_array_equal(order_fields(frame).P, whole.P)


def test_a_particle_is_visited_by_few_slabs_however_many_there_are(monkeypatch):
    visits, add_weights = [], fields._analysis.add_weights

    def counting(positions, *others):
        visits.append(len(positions))
        add_weights(positions, *others)

    monkeypatch.setattr(fields._analysis, "add_weights", counting)
    monkeypatch.setattr(fields, "_POINTS_PER_SLAB", 1000)
    order_fields(ideal_gas(1, 500, Box.orthogonal(10, 1000)))
    assert len(visits) > 40
    assert 500 <= sum(visits) < 2 * 500


def test_the_default_reach_is_the_papers_for_any_moderate_shape():
    frame = ideal_gas(1, 3, Box.orthogonal(20, 20))
    for kappa in (1, 2, 8):
        context = Context(default_shape=Shape.from_kappa(kappa))
        assert default_reach(frame.with_context(context)) == pytest.approx(4.918, abs=1e-3)
    assert default_reach(
        frame.with_context(Context(default_shape=Shape.from_kappa(27)))
    ) == pytest.approx(9)


@pytest.mark.parametrize("option", ["reach", "spacing"])
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, 1e-9, 1e9])
def test_bad_lengths_are_refused(option, value):
    with pytest.raises(PyorchError, match=option):
        order_fields(ideal_gas(1, 3, Box.orthogonal(20, 20)), **{option: value})


def test_a_reach_inside_the_particle_is_refused():
    with pytest.raises(PyorchError, match="half its length"):
        order_fields(ideal_gas(1, 3, Box.orthogonal(5, 5)), reach=0.7)

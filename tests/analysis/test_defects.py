import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, tilted_box, unit_vectors
from hypothesis import given, settings
from hypothesis import strategies as st

import pyorch
from pyorch import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context

OPEN = Box(np.zeros(3), np.diag([40.0, 40, 1]), (False, False, False))
LATTICE = np.mgrid[0.5:40, 0.5:40].reshape(2, -1).T


def texture(defects, points=LATTICE, box=OPEN):
    """Particles at the angle Σ charge · arg(z − z_k)."""
    angles = sum(q * np.arctan2(points[:, 1] - y, points[:, 0] - x) for x, y, q in defects)
    return frame_of(points, unit_vectors(angles + 0.3), box)


def found(frame, field, context=None, **options):
    table = pyorch.find_defects(pyorch.read([frame], context=context), **options).defects
    return table[table["field"] == field].sort_values("x")[["x", "y", "charge"]].to_numpy()


def test_a_pair_of_half_charges():
    planted = [(10.2, 19.7, 0.5), (29.6, 21.1, -0.5)]
    for alone in planted:
        np.testing.assert_allclose(found(texture([alone]), "nematic"), [alone], atol=0.1)
    # Smoothing moves each zero by about (smoothing radius)² / separation.
    np.testing.assert_allclose(found(texture(planted), "nematic"), planted, atol=0.3)


@pytest.mark.parametrize("charge", [1, -1])
@pytest.mark.parametrize("field", ["nematic", "polar"])
def test_an_integer_charge_is_one_defect_of_either_field(field, charge):
    planted = [(20, 20, charge)]
    np.testing.assert_allclose(found(texture(planted), field), planted, atol=0.25)


@pytest.mark.parametrize("shift", [0, 0.1, -0.05, 7.3])
def test_defects_on_the_periodic_boundary(shift):
    x, y = (2 * np.pi / 40 * (LATTICE - shift)).T
    frame = frame_of(
        LATTICE, unit_vectors(np.arctan2(np.sin(y), np.sin(x))), Box.orthogonal(40, 40)
    )
    defects = found(frame, "polar")
    assert np.all((defects[:, :2] >= 0) & (defects[:, :2] <= 40))
    cells = (defects[:, :2] - shift) / 20
    np.testing.assert_allclose(cells, np.rint(cells), atol=0.005)
    assert sorted(map(tuple, np.column_stack([np.rint(cells) % 2, defects[:, 2]]).tolist())) == [
        (0, 0, 1),
        (0, 1, -1),
        (1, 0, -1),
        (1, 1, 1),
    ]


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans())
def test_charges_add_to_zero_in_a_filled_periodic_box(seed, tilted):
    box = tilted_box(32) if tilted else Box.orthogonal(36, 27)
    row = pyorch.find_defects([ideal_gas(seed, 1500, box)]).frames.iloc[0]
    assert row["filled_area"] == pytest.approx(box.measure(2))
    assert min(row["nematic_defects"], row["polar_defects"]) > 5
    assert row["nematic_charge"] == row["polar_charge"] == 0
    assert row["polar_defect_density"] == pytest.approx(row["polar_defects"] / box.measure(2))


def test_a_hole_holds_no_defect_unless_the_threshold_says_so():
    ring = LATTICE[np.hypot(*(LATTICE - 20).T) > 3]
    frame = texture([(20, 20, 1)], ring)
    assert len(found(frame, "polar")) == 0
    np.testing.assert_allclose(found(frame, "polar", min_density=0.01), [(20, 20, 1)], atol=0.1)


def test_only_the_inside_of_a_cavity_counts():
    disc = LATTICE[np.hypot(*(LATTICE - 20).T) < 15]
    source = pyorch.read([texture([(17, 21, 1)], disc)], context=Context(cavity_radius=15))
    row = pyorch.find_defects(source, min_density=0.01).frames.iloc[0]
    assert row["filled_area"] == pytest.approx(np.pi * 15**2, rel=0.01)
    assert (row["polar_defects"], row["polar_charge"], row["nematic_charge"]) == (1, 1, 1)


def test_rounding_noise_is_not_a_polar_field():
    angles = np.repeat([0.7, 0.7 + np.pi], len(LATTICE))
    frame = frame_of(np.tile(LATTICE, (2, 1)), unit_vectors(angles), Box.orthogonal(40, 40))
    assert pyorch.find_defects([frame]).defects.empty


def test_three_dimensions_and_bad_thresholds_are_refused():
    with pytest.raises(PyorchError, match="defined in 2 dimensions"):
        pyorch.find_defects([ideal_gas(0, 50, Box.orthogonal(9, 9, 9), dimension=3)])
    for threshold in (0, -1, np.nan, np.inf):
        with pytest.raises(PyorchError, match="min_density"):
            pyorch.find_defects([texture([(20, 20, 1)])], min_density=threshold)

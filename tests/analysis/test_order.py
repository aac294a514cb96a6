from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import DATA, frame_of, ideal_gas, tilted_box, unit_vectors

import pyorch
from pyorch import OrderParameters, PyorchError, Shape
from pyorch.model.box import Box
from pyorch.model.frame import Context

ORDER = ["polar_local", "polar_global", "nematic", "nematic_global"]
WALLED = Box(np.zeros(3), np.diag([20.0, 20, 20]), (False, False, False))
MIXTURE = Context(shapes={1: Shape(2, 1), 2: Shape(1, 1)}, species={1: "rod", 2: "disc"})


def measure(frame, context=None, **options):
    return OrderParameters(context, **options).add(frame)


def test_reference_frame():
    row = pyorch.order_parameters(DATA / "clusters.dump").iloc[0]
    assert row.polar_local == pytest.approx(0.417721, abs=1e-5)
    assert row.polar_global == pytest.approx(0.210318, abs=1e-5)
    assert row.nematic == pytest.approx(0.326274, abs=1e-5)
    assert row.phi == pytest.approx(1449 * 0.989540 / 64**2, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("box", [Box.orthogonal(20, 3, 8), tilted_box(15), WALLED])
def test_perfect_alignment_gives_one(box, dimension):
    gas = ideal_gas(1, 40, box, dimension=dimension, species=2)
    aligned = replace(gas, orientations=np.tile(gas.orientations[0], (40, 1)))
    row = measure(aligned, MIXTURE)
    np.testing.assert_allclose([row[name] for name in ORDER], 1, atol=1e-6)


@pytest.mark.parametrize(
    ("gap", "turn", "expected"),
    [(0, np.pi, [0, 0, 1, 1]), (15, np.pi, [1, 0, 1, 1]), (15, np.pi / 2, [1, 0.5**0.5, 1, 0])],
)
def test_two_particles(gap, turn, expected):
    angles = unit_vectors([0.3, 0.3 + turn])
    row = measure(frame_of([[1, 1], [1 + gap, 1]], angles, Box.orthogonal(30, 30)))
    np.testing.assert_allclose([row[name] for name in ORDER], expected, atol=1e-6)


def test_particles_meet_across_a_periodic_boundary_but_not_through_a_wall():
    positions, opposed = [[0.01, 10], [19.99, 10]], unit_vectors([0, np.pi])
    assert measure(frame_of(positions, opposed, Box.orthogonal(20, 20)))["polar_local"] < 0.01
    assert measure(frame_of(positions, opposed, WALLED))["polar_local"] == pytest.approx(1)


def test_phi_refers_to_the_cavity():
    frame = frame_of([[10, 10]], unit_vectors([0]), WALLED)
    row = measure(frame, Context(default_shape=Shape(2, 1), cavity_radius=10))
    assert row["phi"] == pytest.approx(0.5 / 100)


def test_global_nematic_order_in_three_dimensions_matches_freud():
    gas = ideal_gas(4, 50, Box.orthogonal(10, 10, 10), dimension=3)
    expected = freud.order.Nematic().compute(gas.orientations).order
    assert measure(gas)["nematic_global"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_default_grid_is_converged(dimension):
    gas = ideal_gas(5, 300, Box.orthogonal(15, 15, 15), dimension=dimension)
    default, fine = measure(gas), measure(gas, spacing=0.2)
    for name in ("polar_local", "nematic"):
        assert default[name] == pytest.approx(fine[name], abs=5e-5)


def test_species_count_by_area_and_can_be_taken_alone():
    frame = frame_of(
        [[5, 5], [5, 6], [6, 5]],
        unit_vectors([0, 0, np.pi]),
        Box.orthogonal(20, 20),
        types=[1, 1, 2],
        energy_per_particle=0.5,
    )
    row = measure(frame, MIXTURE, per_species=True)
    assert row["polar_global"] == pytest.approx((2 + 2 - 1) / 5)
    assert row["polar_local"] < 0.7
    assert row["polar_local_rod"] == row["polar_local_disc"] == pytest.approx(1)
    assert row["energy"] == 0.5
    for disc in ("disc", 2, "2"):
        alone = measure(frame, MIXTURE, species=disc)
        assert (alone["particles"], alone["phi"]) == (1, pytest.approx(np.pi / 4 / 400))
        assert "energy" not in alone


@pytest.mark.parametrize("species", ["sphere", 3])
def test_an_unknown_species_lists_the_known_ones(species):
    gas = ideal_gas(1, 20, Box.orthogonal(9, 9), species=2)
    with pytest.raises(PyorchError, match="Choose from: 1, 2"):
        pyorch.order_parameters([gas], species=species)


@pytest.mark.parametrize("vector", [[0, 0, 0], [0, 0, 1], [np.nan, 0, 0]])
def test_an_unusable_orientation_is_refused_unless_its_species_is_left_out(vector):
    orientations = np.array([[1.0, 0, 0], vector])
    frame = frame_of([[1, 1], [2, 2]], orientations, Box.orthogonal(9, 9), types=[1, 2])
    with pytest.raises(PyorchError, match="type 2; the first is id 2"):
        measure(frame)
    assert measure(frame, species=1)["polar_global"] == 1


def test_missing_orientations_are_refused():
    with pytest.raises(PyorchError, match="no orientations"):
        measure(frame_of([[1, 1]], None, Box.orthogonal(9, 9)))


def test_an_empty_frame_has_no_order():
    assert np.isnan(measure(ideal_gas(1, 0, Box.orthogonal(9, 9)))["polar_local"])


def test_frames_are_chosen_as_by_a_slice():
    frames = [ideal_gas(k, 5, Box.orthogonal(9, 9), step=10 * k, time=0.5 * k) for k in range(6)]
    table = pyorch.order_parameters(frames, start=-5, stop=-1, stride=2)
    assert (table.step.tolist(), table.time.tolist()) == ([10, 30], [0.5, 1.5])
    assert table.attrs["units"]["time"] == "tau"
    with pytest.raises(PyorchError, match="the source has 6"):
        pyorch.order_parameters(frames, start=6)
    with pytest.raises(PyorchError, match="stride"):
        pyorch.order_parameters(frames, stride=0)

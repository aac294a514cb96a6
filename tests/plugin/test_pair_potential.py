"""Energy, force and torque of one pair."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plugin.formulas import contact, finite_differences, pair_energy
from plugin.system import MIXED_PAIR, PAPER_PAIR, A, B, System, random_directions
from scipy.spatial.transform import Rotation

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "data" / "pairs.csv")


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-10), ("mixed", 1e-4)])
def test_reference_pairs(system, dimension, precision, tolerance):
    pair = system([[0, 0], [5, 0]], dimension=dimension)
    for row in REFERENCE.itertuples():
        pair.set("x", [[0, 0, 0], [row.dx, row.dy, 0]])
        pair.set("mu", [[np.cos(phi), np.sin(phi), 0] for phi in (row.phi_i, row.phi_j)])
        pair.do(f"""
            pair_style gayberne/wca nu {row.nu} mu {row.mu} precision {precision}
            pair_coeff 1 1 {row.epsilon} {row.sigma0} {row.a} {row.b} {row.side_over_end}
        """)
        energy, forces, torques = pair.evaluate()
        expected = np.array([row.energy, row.fx_i, row.fy_i, row.torque_i, row.torque_j])
        scale = max(1, np.abs(expected).max())
        assert [energy, *forces[0, :2], *torques[:, 2]] == pytest.approx(
            expected, abs=tolerance * scale
        )
        assert np.array_equal(forces[0], -forces[1])


def touching_pair(rng, dimension, first, second, gap):
    direction, *orientations = random_directions(rng, 3, dimension)
    d = direction * (contact(direction, *orientations, first, second) + gap)
    return np.array([np.zeros(3), d]), np.array(orientations)


shapes = st.tuples(
    st.sampled_from([1, 1.001, 2, 3.5, 8]), st.floats(0.5, 1.5), st.floats(0.2, 5)
).map(lambda s: (s[0] * s[1], s[1], s[2]))


@settings(max_examples=60)
@given(
    dimension=st.sampled_from([2, 3]),
    first=shapes,
    second=shapes,
    nu=st.sampled_from([1, 0, 2, -1, 0.7]),
    mu=st.sampled_from([0, 1, 2, -1, 1.6]),
    gap=st.floats(-0.1, 0.08),
    seed=st.integers(0, 2**32),
)
def test_unlike_pairs_against_the_matrix_form(dimension, first, second, nu, mu, gap, seed):
    positions, orientations = touching_pair(
        np.random.default_rng(seed), dimension, first, second, gap
    )

    def energy(x, u):  # ε and σ0 mix geometrically
        return pair_energy(x[1] - x[0], *u, first, second, 1.2, 0.9, nu, mu)

    commands = f"""
        pair_style gayberne/wca nu {nu} mu {mu}
        pair_coeff 1 1 0.8 0.81 {" ".join(map(str, second))}
        pair_coeff 2 2 1.8 1.0 {" ".join(map(str, first))}
    """
    lengths = [[0.3], [7]]
    pair = System(
        positions, lengths * orientations, commands, types=[2, 1], dimension=dimension, box=60
    )
    measured, forces, torques = pair.evaluate()
    pair.close()
    expected_forces, expected_torques = finite_differences(
        energy, positions, orientations, dimension
    )
    tolerance = 1e-6 * max(1, np.abs(expected_forces).max())
    assert measured == pytest.approx(energy(positions, orientations), rel=1e-9)
    assert forces == pytest.approx(expected_forces, abs=tolerance)
    assert torques == pytest.approx(expected_torques, abs=tolerance)


@pytest.mark.parametrize("dimension", [2, 3])
def test_stock_gayberne_inside_the_cutoff(system, dimension):
    """Stock lacks the shift ε(c), which adds to the energy and the torques but not to the force."""
    rng = np.random.default_rng(5)
    ours = system([[0, 0], [5, 0]], None, PAPER_PAIR, dimension=dimension)
    stock = system(
        [[0, 0], [5, 0]], None, dimension=dimension, atom_style="hybrid ellipsoid dipole"
    )
    stock.do(
        f"set group all shape {A} {B} {B}\n"
        "pair_style gayberne 1 1 1 3\npair_coeff 1 1 1 1 1 1 1 1 1 1"
    )
    for _ in range(10):
        positions, u = touching_pair(rng, dimension, (A, B), (A, B), rng.uniform(-0.1, 0.1))
        for atom, axis in enumerate(u, start=1):
            turn = Rotation.align_vectors([axis], [[1, 0, 0]])[0].as_rotvec(degrees=True)
            angle = np.linalg.norm(turn)
            stock.do(f"set atom {atom} quat {' '.join(map(str, turn / angle))} {angle}")
        stock.set("x", positions)
        ours.set("x", positions)
        ours.set("mu", u)
        energy, forces, torques = ours.evaluate()
        stock_energy, stock_forces, stock_torques = (x / (0.6 * 2**0.5) for x in stock.evaluate())

        chi2, c = 0.36, u[0] @ u[1]
        shift = (1 - chi2 * c * c) ** -0.5
        shift_torque = -chi2 * c * shift**3 * np.cross(u[0], u[1])
        assert energy - shift == pytest.approx(stock_energy, abs=1e-9)
        assert forces == pytest.approx(stock_forces, abs=1e-8)
        assert torques - [shift_torque, -shift_torque] == pytest.approx(stock_torques, abs=1e-8)


def test_the_cutoff_reaches_tip_to_tip_and_no_farther(system):
    reach = np.sqrt((3**2 + 5**2) / 2) + (2 ** (1 / 6) - 1) * 2
    commands = (
        "pair_style gayberne/wca\npair_coeff 1 1 1 2 3 1\npair_coeff 2 2 1 2 5 1\nneighbor 0 bin"
    )
    for offset, touches in ((-1e-3, True), (1e-9, False)):
        pair = system([[0, 0], [reach + offset, 0]], [[1, 0], [1, 0]], commands, types=[1, 2])
        assert (pair.evaluate()[0] > 0) == touches


def test_an_unlike_line_sets_the_strength_and_leaves_the_shapes(system):
    positions, u = touching_pair(np.random.default_rng(1), 2, (2, 1), (1, 1), 0)
    commands = "pair_style gayberne/wca\npair_coeff * * 3 1 2 1\npair_coeff 2 2 1 1 1 1"
    assert system(positions, u, commands, types=[1, 2]).evaluate()[0] == pytest.approx(3)


def test_mixed_precision_is_as_good_far_from_the_origin(system):
    positions, u = touching_pair(np.random.default_rng(2), 2, (A, B), (A, B), 0)
    commands = MIXED_PAIR + "\nneighbor 1 nsq\natom_modify sort 0 0"
    energy = system(positions + np.array([4000.3, -4999.9, 0]), u, commands, box=1e4).evaluate()[0]
    assert energy == pytest.approx(pair_energy(positions[1], *u, (A, B), (A, B)), rel=1e-5)

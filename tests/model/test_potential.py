from pathlib import Path

import numpy as np
import pytest
from plugin.system import System, random_directions

from pyorch import PyorchError, Shape
from pyorch.model.bodies.spheroid import Spheroid
from pyorch.model.particle import contact_distance
from pyorch.model.potential import (
    pair_energy,
    pair_force,
    pair_interaction,
    pair_torque,
    wall_interaction,
)

ROD, BLOB = Shape.from_kappa(4), Shape.from_kappa(1.5, diameter=3)


def direction(angle):
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def test_the_reference_pairs():
    for row in np.genfromtxt(
        Path(__file__).parents[1] / "data/pairs.csv", None, "#", ",", names=True
    ):
        result = pair_interaction(
            [row["dx"], row["dy"]],
            direction(row["phi_i"]),
            direction(row["phi_j"]),
            Shape(row["a"], row["b"]),
            **{name: row[name] for name in ("epsilon", "sigma0", "nu", "mu", "side_over_end")},
        )
        expected = [row[name] for name in ("energy", "fx_i", "fy_i", "torque_i", "torque_j")]
        np.testing.assert_allclose(np.hstack(result), expected, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize("contact", ["gaussian", "additive"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_unlike_shapes_agree_with_the_plugin(dimension, contact):
    random, count = np.random.default_rng(dimension), 60
    u, v, line = (random_directions(random, count, dimension) for _ in range(3))
    options = {"epsilon": 1.5, "sigma0": 0.9, "nu": 2, "mu": 1.5, "contact": contact}
    # For each pair, the farthest of these distances at which it repels with more than ε.
    distances = np.linspace(5, 1, 200)
    trial = pair_energy(distances[:, None, None] * line, u, v, ROD, BLOB, **options)
    separation = distances[np.argmax(trial > 1, axis=0), None] * line
    vectors = (each[:, :dimension] for each in (separation, 3 * u, v))
    ours = pair_interaction(*vectors, ROD, BLOB, side_over_end=(2, 0.5), **options)

    places = 12.0 * np.column_stack([*np.divmod(np.arange(count), 8), np.zeros(count)]) - 42
    system = System(
        np.vstack([places, places + separation]),
        np.vstack([u, v]),
        f"""pair_style gayberne/wca nu 2 mu 1.5 contact {contact}
        pair_coeff 1 1 1.5 0.9 {ROD.a} {ROD.b} 2
        pair_coeff 2 2 1.5 0.9 {BLOB.a} {BLOB.b} 0.5""",
        types=[1] * count + [2] * count,
        dimension=dimension,
        box=100,
    )
    energy, forces, torques = system.evaluate()
    system.close()
    assert ours.energy.min() > 0
    assert ours.energy.sum() == pytest.approx(energy, rel=1e-10)
    np.testing.assert_allclose(ours.force, forces[:count, :dimension], atol=1e-8)
    both = np.concatenate([ours.torque_i, ours.torque_j])
    np.testing.assert_allclose(both, torques[:, 2] if dimension == 2 else torques, atol=1e-8)


def test_spheres_touch_at_the_mean_diameter_with_additive_contact():
    small, large, x = Shape(1, 1), Shape(10, 10), [1, 0]
    assert pair_energy([5.5, 0], x, x, small, large, contact="additive") == pytest.approx(1)
    assert pair_force([5.5, 0], x, x, small, large, contact="additive")[0] == pytest.approx(-24)
    assert pair_energy([np.sqrt(101 / 2), 0], x, x, small, large) == pytest.approx(1)


@pytest.mark.parametrize("contact", ["gaussian", "additive"])
def test_the_range_is_where_tips_stop_repelling(contact):
    reach, x = Spheroid(contact).reach(ROD, BLOB) + 2 ** (1 / 6) - 1, [1, 0]
    inside, outside = pair_energy(
        [[reach - 1e-4, 0], [reach + 1e-9, 0]], x, x, ROD, BLOB, contact=contact
    )
    assert inside > 0 == outside


def test_leading_axes_broadcast_and_a_collapsed_pair_has_no_force():
    separations = np.array([[0, 0], [0.3, 0], [9, 0]])[:, None]
    result = pair_interaction(separations, direction(np.zeros(4)), [1, 0])
    assert result.energy.tolist() == [[np.inf] * 4, [np.inf] * 4, [0] * 4]
    assert np.isnan(result.force[:2]).all() and not result.force[2].any()
    assert pair_torque(np.ones((5, 3)), [1, 0, 0], [0, 1, 0]).shape == (5, 3)
    with pytest.raises(PyorchError, match=r"give \(cos, sin\)"):
        pair_energy([1, 0], 0.3, 0.5)
    with pytest.raises(PyorchError, match="u_j holds a zero vector"):
        pair_energy([1, 0], [1, 0], [0, 0])


@pytest.mark.parametrize("side", [1, -1], ids=["cavity", "obstacle"])
def test_a_round_wall_pushes_and_turns_down_the_slope_of_its_energy(side):
    def at(x, y, angle):
        r = np.hypot(x, y)
        normal = side * np.array([x, y])
        return wall_interaction(side * (4 - r), normal, direction(angle), ROD, curvature=side / r)

    here = np.array([*(4 - side * 0.9) * direction(0.4), 1.2])
    slopes = [(at(*here - h).energy - at(*here + h).energy) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert at(*here).energy > 0.1
    np.testing.assert_allclose(np.hstack(at(*here)[1:]), slopes, rtol=1e-6)


def test_the_contact_distance_is_that_of_the_gaussian_overlap():
    line, u, v = random_directions(np.random.default_rng(1), 3, 3)
    total = sum(
        shape.b**2 * np.eye(3) + (shape.a**2 - shape.b**2) * np.outer(axis, axis)
        for shape, axis in ((ROD, u), (BLOB, v))
    )
    sigma = (2 * line @ np.linalg.solve(total, line)) ** -0.5
    assert contact_distance(line @ u, line @ v, u @ v, ROD, BLOB) == pytest.approx(sigma)
    assert pair_energy(sigma * line, u, v, ROD, BLOB, nu=0) == pytest.approx(1)

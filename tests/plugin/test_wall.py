"""fix wall/ellipsoid."""

import numpy as np
import pytest
from plugin.formulas import assert_mean, finite_differences, wca
from plugin.system import random_directions

EPSILON, SIGMA0, A, B = 1.3, 0.8, 2.1, 0.7
WALL = f"fix wall all wall/ellipsoid {EPSILON} {SIGMA0} {A} {B}"


def extent(normal, u):
    """The support function of the spheroid."""
    cosine = np.sum(normal * u, axis=-1)
    return np.hypot(A / 2 * cosine, B / 2 * np.sqrt(np.clip(1 - cosine**2, 0, 1)))


def wall_energy(distance, normal, u):
    return EPSILON * wca((distance - extent(normal, u)) / SIGMA0 + 1)


def closed(dimension):
    return "boundary f f " + ("p" if dimension == 2 else "f")


def assert_matches(made, energy, dimension):
    positions, orientations = made.get("x"), made.get("mu")
    made.set("mu", 3 * orientations)
    measured, forces, torques = made.do("fix_modify wall energy yes").evaluate()
    expected_forces, expected_torques = finite_differences(
        energy, positions, orientations, dimension
    )
    assert measured == pytest.approx(energy(positions, orientations))
    assert np.abs(torques).max() > 1
    assert forces == pytest.approx(expected_forces, abs=1e-5)
    assert torques == pytest.approx(expected_torques, abs=1e-5)
    on_wall = [made.lammps.extract_fix("wall", 0, 1, axis) for axis in range(3)]
    assert on_wall == pytest.approx(-forces.sum(axis=0))


@pytest.mark.parametrize("dimension", [2, 3])
def test_flat_walls_against_finite_differences(system, dimension):
    normals = np.vstack([np.eye(3)[:dimension], -np.eye(3)[:dimension]])
    offsets = np.array([4, 5, 5][:dimension] + [5] * dimension)
    u = random_directions(np.random.default_rng(1), len(normals), dimension)
    faces = "xlo EDGE xhi 4 ylo -5 yhi EDGE" + " zlo EDGE zhi EDGE" * (dimension == 3)
    positions = normals * (offsets - extent(normals, u) - 0.01)[:, None]
    made = system(
        positions, u, f"{WALL} {faces}", dimension=dimension, box=10, before=closed(dimension)
    )
    assert_matches(
        made,
        lambda x, u: wall_energy(offsets - x @ normals.T, normals, u[:, None]).sum(),
        dimension,
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_cavity_against_finite_differences(system, dimension):
    rng, centre = np.random.default_rng(2), np.array([1, -0.5, 0])
    normals, u = (random_directions(rng, 6, dimension) for _ in range(2))
    positions = centre + normals * (3 - extent(normals, u) - 0.01)[:, None]

    def energy(x, u):
        r = np.linalg.norm(x - centre, axis=1)
        return wall_energy(3 - r, (x - centre) / r[:, None], u).sum()

    made = system(positions, u, f"{WALL} cavity 1 -0.5 0 3", dimension=dimension, box=10)
    assert_matches(made, energy, dimension)


@pytest.mark.parametrize("dimension", [2, 3])
def test_barometric_profile_and_alignment_at_the_floor(system, dimension):
    kt, weight, count, rng = 1.4, 4.0, 3000, np.random.default_rng(3)
    commands = f"""
        {WALL} ylo EDGE yhi EDGE
        fix move all brownian/ellipsoid {kt} 9 0.2 0.3 0.1 force 0 {-weight} 0 scheme lm
        timestep 4e-5
        run 12000 post no
    """
    start = np.tile([0, -3.8, 0], (count, 1))
    made = system(
        start,
        random_directions(rng, count, dimension),
        commands,
        dimension=dimension,
        box=10,
        before="boundary p f p",
    )
    height, cosine = made.get("x")[:, 1] + 5, made.get("mu")[:, 1]

    def observables(height, cosine):
        return np.stack([height, cosine**2, height > 1.2, height > 1.6, height > 2.0], axis=-1)

    angle, z = np.meshgrid((np.arange(200) + 0.5) * np.pi / 200, np.arange(0.3005, 6, 0.001))
    u = np.stack([np.sin(angle), np.cos(angle), 0 * angle], axis=-1)
    energy = wall_energy(z, np.array([0, 1, 0]), u) + weight * z
    weights = np.exp(-energy / kt) * np.sin(angle) ** (dimension - 2)
    expected = np.average(observables(z, np.cos(angle)), axis=(0, 1), weights=weights)
    assert_mean(observables(height, cosine), expected)

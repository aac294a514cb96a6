"""Tumbles and reversals."""

import numpy as np
import pytest
from plugin.formulas import assert_mean
from plugin.system import COARSE_LISTS, MOVE, PAPER_PAIR, padded, random_directions
from scipy import stats

# A wall that no particle comes near. It makes them long, so that they swing.
FAR_WALL = "fix wall all wall/ellipsoid 1 1 3 0.6 obstacle 900 0 0 1"


def free(system, dimension, count, commands):
    u = random_directions(np.random.default_rng(1), count, dimension)
    made = system(
        np.zeros((count, 3)), u, f"{COARSE_LISTS}\n{commands}", dimension=dimension, box=4000
    )
    return made, u


def events(made):
    return made.fix_values("move", (2, 3))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("tumble", "reverse", "others"), [(3, 0, ""), (0, 2, ""), (1.5, 0.8, ""), (1.5, 0.8, FAR_WALL)]
)
def test_orientation_decays_at_the_sum_of_the_rates(system, dimension, tumble, reverse, others):
    fix = f"{MOVE} 0.3 5 1 1 0.5 tumble {tumble} reverse {reverse}"
    made, u = free(system, dimension, 20_000, f"{others}\n{fix}")
    made.set("mu", 2 * u)
    time, rate = 0, (dimension - 1) * 0.6 + tumble + 2 * reverse
    for dt, steps in (0.002, 30), (0.02, 6), (0.005, 40):
        made.do(f"timestep {dt}\nrun {steps} post no")
        time += dt * steps
        assert_mean(np.sum(made.get("mu") * u, axis=1) / 2, np.exp(-rate * time))
    assert np.linalg.norm(made.get("mu"), axis=1) == pytest.approx(2)
    assert events(made) == pytest.approx(
        [20_000 * time * tumble, 20_000 * time * reverse], rel=0.06
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_tumble_draws_a_uniform_direction(system, dimension):
    made, _ = free(system, dimension, 20_000, f"timestep 1\n{MOVE} 0 5 1 1 1 tumble 50")
    made.set("mu", [1, 0, 0])
    x, y, z = made.do("run 1 post no").get("mu").T
    assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4
    assert (
        not z.any() if dimension == 2 else stats.kstest(z, stats.uniform(-1, 2).cdf).pvalue > 1e-4
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_long_particle_swings_to_where_a_sphere_jumps(system, dimension):
    def path(others):
        commands = (
            f"{others}\ntimestep 1\n{MOVE} 0 5 1 1 1 tumble 50\nrun 1 post no\ntimestep 1e-20"
        )
        made, u = free(system, dimension, 50, commands)
        later = [made.get("mu")] + [made.do("run 1 post no").get("mu") for _ in range(59)]
        return np.array([u, *later])

    sphere, rod = path(""), path(FAR_WALL)
    turns = np.arccos(np.clip(np.abs(np.sum(rod[1:] * rod[:-1], axis=-1)), 0, 1))
    assert turns.max() == pytest.approx(0.1 * 4 * 0.6 / (3**2 - 0.6**2))
    assert rod[-1] == pytest.approx(sphere[1], abs=1e-12)


def test_substeps_share_their_events(system):
    def turned(substeps):
        fix = f"{MOVE} 0 5 1 1 1 tumble 3 reverse 5 substeps {substeps}"
        commands = f"timestep {substeps * 0.01}\n{fix}\nrun {24 // substeps} post no"
        made, _ = free(system, 2, 200, commands)
        return events(made), made.get("mu")

    (fine_events, fine), (coarse_events, coarse) = turned(1), turned(8)
    assert fine_events == coarse_events
    assert min(fine_events) > 100
    assert coarse == pytest.approx(fine, abs=1e-12)


@pytest.mark.parametrize(
    ("kappa", "dimension", "stepping"),
    [
        (2, 2, "2e-5"),
        (5, 2, "2e-5"),
        (5, 3, "2e-5"),
        (10, 2, "5e-6"),
        (5, 2, "1e-4 scheme lm guard 0.1 0.1"),
    ],
)
def test_tumbles_in_a_crowd_between_walls(system, kappa, dimension, stepping):
    """Rods packed side by side at Φ ≈ 0.6. Most directions would put one through its neighbour."""
    a, b, box = kappa ** (2 / 3), kappa ** (-1 / 3), 16 if dimension == 2 else 9.3
    counts = [int(box / (a + 0.1)), int(box / (b + 0.12)), int(box / (b + 0.5))][:dimension]
    cells = np.indices(counts).reshape(dimension, -1).T
    sites = ((cells + 0.5) / counts - 0.5) * box
    dt, _, keywords = stepping.partition(" ")
    commands = f"""
        pair_style gayberne/wca precision mixed
        pair_coeff 1 1 1 1 {a} {b}
        fix wall all wall/ellipsoid 1 1 {a} {b} ylo EDGE yhi EDGE
        timestep {dt}
        {MOVE} 0.5 5 1 1.2 {0.25 * kappa**1.25} propel 24 tumble 20 {keywords}
    """
    u = padded([[1, 0]] * len(sites))
    made = system(sites, u, commands, dimension=dimension, box=box, before="boundary p f p")
    energies = [
        made.do(f"run {round(0.01 / float(dt))} post no").thermo("pe") / len(sites)
        for _ in range(10)
    ]
    assert max(energies) < 15
    assert events(made)[0] == pytest.approx(2 * len(sites), abs=4 * np.sqrt(2 * len(sites)))
    assert_mean(made.get("mu")[:, 0], np.exp(-2))


def test_a_tumble_takes_a_rod_off_a_wall(system):
    """Lying against the wall it has no room to turn, so it must push itself away."""
    start = [[0, -20 + 0.45]] * 30
    commands = (
        f"{COARSE_LISTS}\n{MOVE} 0 5 1e-15 1e-15 0.5e-15 tumble 50\ntimestep 1\nrun 1 post no"
    )
    sphere = system(start, [[1, 0]] * 30, commands, before="boundary p f p")
    rod = system(start, [[1, 0]] * 30, before="boundary p f p")
    rod.do("fix wall all wall/ellipsoid 1 1 2 0.6 ylo EDGE\n" + commands)
    rod.do("timestep 2e-20\nrun 10 post no")
    assert np.abs(rod.get("mu")[:, 1]).max() < 0.5
    assert np.abs(rod.get("torque")).max() < 2 * 24 * 0.7
    assert rod.do("run 3000 post no").get("mu") == pytest.approx(sphere.get("mu"), abs=0.3)
    assert np.abs(rod.get("mu")[:, 1]).max() > 0.9


def test_a_restart_file_with_swings_serves_a_fix_without_tumbles(system, tmp_path):
    commands = f"{PAPER_PAIR}\ntimestep 1e-5\n{MOVE} 0 5 1 1 1 tumble 1e9\nrun 1 post no"
    made = system([[0, 0], [9, 0]], [[1, 0]] * 2, commands)
    midway = made.get("mu")
    made.do(f"write_restart {tmp_path}/r\nclear\nread_restart {tmp_path}/r")
    assert made.do(f"{MOVE} 0 5 1 1 1\nrun 9 post no").get("mu") == pytest.approx(midway)

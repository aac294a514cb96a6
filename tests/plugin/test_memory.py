"""The memory of fix brownian/ellipsoid."""

import numpy as np
import pytest
from plugin.system import COARSE_LISTS, MOVE, padded, random_directions


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_move_keeps_a_share_of_the_last(system, dimension):
    """Free spheres on one path of noise: Δ(n) = a Δ(n − 1) + (1 − a) L(n)."""

    def moves(keywords):
        fix = f"timestep 1e-6\n{MOVE} 1.3 5 2 2 3 force 300 0 0 torque 400 {keywords}"
        u = random_directions(np.random.default_rng(1), 45, dimension)
        made = system(np.zeros((45, 3)), u, fix, dimension=dimension)
        states = [(made.do(f"run {n} post no").get("x"), made.get("mu")) for n in [0] + [1] * 6]
        x, u = np.swapaxes(states, 0, 1)
        return np.concatenate([np.diff(x, axis=0), np.cross(u[:-1], u[1:])], axis=2)

    expected, last = [], 0
    for plain in moves("scheme lm"):
        expected.append(last := 0.4 * last + 0.6 * plain)
    found, expected = moves("memory 0.4"), np.array(expected)
    assert np.abs(expected).max() > 1e-3
    assert found[..., :3] == pytest.approx(expected[..., :3], abs=1e-12)
    # Turns in space do not commute.
    assert found[..., 3:] == pytest.approx(expected[..., 3:], abs=1e-8 if dimension == 2 else 1e-5)


def test_a_harmonic_well_keeps_its_variance_beyond_the_plain_limit_of_stability(system):
    """Here k dt/γ is 4.5. Without memory the limit is 2, and at a = 0.5 it is 6."""
    count = 4000
    well = f"{COARSE_LISTS}\nfix well all spring/self 9000\ntimestep 1e-3"
    made = system(np.zeros((count, 2)), [[1, 0]] * count, f"{well}\n{MOVE} 3 5 2 2 1 memory 0.5")
    places = made.do("run 100 post no").get("x")[:, :2]
    assert places.var() == pytest.approx(3 / 9000, rel=4 / np.sqrt(count))


def test_the_guard_acts_on_the_fresh_part(system):
    def first_move(force):
        fix = f"timestep 1e-3\n{MOVE} 0 5 1 1 1 force {force} 0 0 memory 0.5 guard 0.1 0.2"
        made = system([[0, 0]], [[1, 0]], f"{fix}\nrun 1 post no")
        return made.get("x")[0, 0], made.lammps.extract_fix("move", 0, 0)

    assert first_move(180) == pytest.approx((0.09, 0))
    assert first_move(900) == pytest.approx((0.1, 1))


def test_an_old_move_is_forgotten(system):
    pushed = f"{MOVE} 0 5 1 1 1 force 100 0 0 memory 0.5\nrun 20 post no"
    made = system([[0, 0]], [[1, 0]], f"timestep 1e-3\n{pushed}\n{MOVE} 0 5 1 1 1\nrun 1 post no")
    place = made.get("x")
    assert np.array_equal(made.do(f"{MOVE} 0 5 1 1 1 memory 0.5\nrun 5 post no").get("x"), place)


def test_fixes_on_interleaved_groups_move_as_one_fix_does(system):
    rng = np.random.default_rng(2)
    start = padded(rng.uniform(-19, 19, (101, 2))), random_directions(rng, 101, 2)
    fix = "fix {0} {0} brownian/ellipsoid 1 5 1 2 1 propel 9 memory 0.3\n"
    groups = "group odd id 1:101:2\ngroup even subtract all odd\n"
    run = "atom_modify sort 7 2\ntimestep 1e-2\nrun 60 post no"
    one = system(*start, fix.format("all") + run)
    two = system(*start, groups + fix.format("odd") + fix.format("even") + run)
    assert np.array_equal(one.get("x"), two.get("x"))


@pytest.mark.parametrize(
    "words", ["memory 1", "memory -0.1", "memory 0.5 scheme euler", "memory 0.5 limit 1"]
)
def test_errors(system, words):
    with pytest.raises(Exception, match="memory"):
        system([[0, 0]], [[1, 0]], f"{MOVE} 1 5 1 1 1 {words}")

"""The guard of fix brownian/ellipsoid, its count, and different steps on one Brownian path."""

import re

import numpy as np
import pytest
from plugin.system import MIXED_PAIR, MOVE, box_commands, padded, random_directions

ALONG, ACROSS, TURN = 0.6, 2.3, 0.35
FRICTION = f"{ALONG} {ACROSS} {TURN}"


def counts(made):
    return made.fix_values("move", (0, 1))


def loaded(system, dimension, kt, keywords, count=203):
    """One step under forces and torques that differ from particle to particle."""
    rng = np.random.default_rng(4)
    u = random_directions(rng, count, dimension)
    force = padded(rng.normal(size=(count, dimension))) * rng.uniform(0, 150, (count, 1))
    torque = rng.normal(size=(count, 3)) * 40 * [dimension - 2, dimension - 2, 1]
    commands = f"timestep 1e-3\n{MOVE} {kt} 5 {FRICTION} propel 13 {keywords}\nrun 0 post no"
    made = system(np.zeros((count, 3)), u, commands, dimension=dimension)
    made.set("f", force)
    made.set("torque", torque)
    return made.do("run 1 pre no post no"), u, force, torque


@pytest.mark.parametrize("dimension", [2, 3])
def test_guard_scales_move_and_turn_together(system, dimension):
    made, u, force, torque = loaded(system, dimension, 0, "guard 0.1 0.2")
    along = np.sum(force * u, axis=1, keepdims=True) * u
    move = 1e-3 * ((along + 13 * u) / ALONG + (force - along) / ACROSS)
    tilt = 1e-3 * np.cross(torque, u) / TURN
    angle = np.linalg.norm(tilt, axis=1, keepdims=True)
    size = np.hypot(np.linalg.norm(move, axis=1, keepdims=True), angle / 2)
    scale = np.minimum(1, 0.1 / size)

    assert 30 < np.sum(size > 0.1) < 170
    assert counts(made) == [np.sum(size > 0.1), 203]
    assert made.lammps.extract_fix("move", 0, 0) == np.sum(size > 0.1)
    assert made.get("x") == pytest.approx(scale * move, abs=1e-14)
    turned = np.cos(scale * angle) * u + np.sin(scale * angle) * tilt / angle
    assert made.get("mu") == pytest.approx(turned, abs=1e-14)


def test_guard_leaves_the_noise_alone(system):
    def thermal_part(keywords):
        hot, cold = (loaded(system, 2, kt, keywords)[0] for kt in (9, 0))
        turn = np.cross(cold.get("mu"), hot.get("mu"))[:, 2]
        return np.column_stack([hot.get("x") - cold.get("x"), turn])

    assert np.abs(thermal_part("")).max() > 0.3
    assert thermal_part("guard 0.01 0.02") == pytest.approx(thermal_part(""), abs=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_guard_that_never_binds_changes_no_bit(system, dimension):
    plain, guarded = (loaded(system, dimension, 2, words)[0] for words in ("", "guard 5 5"))
    assert counts(guarded) == [0, 203]
    assert np.array_equal(plain.get("x"), guarded.get("x"))
    assert np.array_equal(plain.get("mu"), guarded.get("mu"))


CROWD = f"""
    {box_commands(2, 20)}
    lattice sq 0.5625 origin 0.5 0.5 0
    create_atoms 1 box
    reset_atoms id sort yes
    variable ux atom 0.2*sin(7*x+y*y)+(x>0)-0.5
    set group all dipole v_ux 0.5 0
    {MIXED_PAIR}
    timestep 4e-4
    write_restart start
"""


@pytest.mark.every_lammps
def test_guard_carries_a_crowd_alike_on_any_ranks_and_through_a_restart(lmp, tmp_path):
    motion = f"{MOVE} 4 3 0.96 1.09 0.5 propel 24 scheme lm"
    assert re.search("too large|overlap", lmp(f"{CROWD}{motion}\nrun 600", fails=True))

    def go(start, first, second, name, ranks=1):
        output = lmp(
            f"""
            read_restart {start}
            {motion} guard 0.1 0.2
            run {first}
            write_restart {name}.restart
            timestep 3e-4
            run {second}
            print "COUNTS $(f_move) $(f_move[1]) $(f_move[2]) $(atoms)"
            write_dump all custom {name} id xu yu mux muy modify sort id format float %.17g
            """,
            ranks=ranks,
        )
        numbers = re.search(r"^COUNTS (.*)", output, re.MULTILINE)[1].split()
        return list(map(int, numbers)), np.loadtxt(tmp_path / name, skiprows=9)

    (scalar, guarded, moves, atoms), whole = go("start", 100, 50, "whole")
    assert scalar == guarded > 100
    assert moves == 150 * atoms
    for found, state in (go("start", 100, 50, "two", 2), go("whole.restart", 0, 50, "resumed", 3)):
        assert found == [scalar, guarded, moves, atoms]
        assert state == pytest.approx(whole, abs=1e-9)


@pytest.mark.parametrize(("dt", "warnings"), [(1e-4, 0), (1e-3, 1)])
def test_too_many_capped_moves_are_warned_of_once(lmp, dt, warnings):
    motion = f"{MOVE} 2 3 0.96 1.09 0.5 propel 24 scheme lm guard 0.1 0.2"
    output = lmp(f"{CROWD}timestep {dt}\n{motion}\nrun 300 post no every 10 NULL")
    assert output.count("the results are biased") == warnings


@pytest.mark.parametrize("scheme", ["euler", "lm"])
def test_substeps_follow_one_brownian_path(system, scheme):
    """Free spheres sit on the path W; Leimkuhler–Matthews on (W(t) + W(t + dt) − W(dt))/2."""

    def place(substeps, steps, scheme="euler"):
        fix = f"{MOVE} 1.7 5 2 2 3 substeps {substeps} scheme {scheme}"
        made = system([[0, 0]] * 37, [[1, 0]] * 37, f"timestep {substeps * 1e-3}\n{fix}")
        mu = made.do(f"run {steps} post no").get("mu")
        return np.column_stack([made.get("x"), np.arctan2(mu[:, 1], mu[:, 0])])

    expected = place(1, 24)
    if scheme == "lm":
        expected = (expected + place(1, 30) - place(1, 6)) / 2
    assert np.abs(expected).max() > 0.3
    assert place(6, 4, scheme) == pytest.approx(expected, abs=1e-6)

"""Stored files of every version still serve fix brownian/ellipsoid."""

import numpy as np
import pytest
from plugin.system import FORMATS, MOVE

NOISELESS = f"{MOVE} 0 5 1 1 1"


def test_a_restart_file_with_no_state_starts_the_counts_at_zero(system):
    made = system(before=f'read_restart "{FORMATS / "plugin-1.restart"}"')
    made.do(f"timestep 1e-9\n{NOISELESS} guard 0.1 0.2 tumble 1\nrun 3 post no")
    assert made.fix_values("move", range(4)) == [0, 3 * made.lammps.get_natoms(), 0, 0]


def test_version_1_holds_the_counts_and_the_unfinished_swings(system):
    """The file is of two rods after one step in which both tumbled, as these spheres do."""
    first_step = f"timestep 1\n{NOISELESS} tumble 50\nrun 1 post no"
    spheres = system([[0, 0], [9, 0]], [[1, 0]] * 2, first_step)
    rods = system(before=f'read_restart "{FORMATS / "fix-brownian-1.restart"}"')
    assert np.abs(rods.get("mu") - spheres.get("mu")).max() > 0.1
    rods.do(f"timestep 1e-20\n{NOISELESS} tumble 50\nrun 60 post no")
    assert rods.get("mu") == pytest.approx(spheres.get("mu"))
    assert rods.fix_values("move", range(4)) == [0, 122, 2, 0]


def test_pattern_version_1(system):
    fix = f'{NOISELESS} propel 2 pattern "{FORMATS / "pattern-1.txt"}" nearest'
    made = system([[-5, 0], [5, 0]], [[0, 1]] * 2, f"timestep 1\n{fix}\nrun 1 post no")
    assert made.get("x")[:, 1] == pytest.approx([0.5, 3])


def test_version_1_of_the_automatic_step_holds_its_counts_and_the_last_moves(system):
    """The file is of a small cold crowd after 9,000 steps with `velocity yes`."""
    path = FORMATS / "fix-dt-1.restart"
    made = system(before=f'read_restart "{path}"\nfix auto all dt/ellipsoid 1')
    dt, memory, steps, _, moves = made.fix_values("auto", range(5))
    assert (memory > 0, steps, moves) == (True, 9000, 9000 * made.lammps.get_natoms())
    expected = made.do("pair_style none").get("x") + 0.5 * dt * made.get("v")
    made.do(f"unfix auto\ntimestep {dt!r}\n{NOISELESS} memory 0.5\nrun 1 post no")
    assert made.get("x") == pytest.approx(expected, abs=1e-12)

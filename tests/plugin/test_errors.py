"""Bad input stops LAMMPS with a message that says what to change."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from plugin.system import MOVE, PAPER_PAIR, box_commands

WALL = "fix wall all wall/ellipsoid 1 1 2 1"


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("pair_style gayberne/wca 2.5", "'2.5'.*not expected"),
        ("pair_style gayberne/wca nu", "Missing nu"),
        ("pair_style gayberne/wca precision single", "double or mixed"),
        ("pair_coeff 1 1 1 1 2", "Missing the width b"),
        ("pair_coeff 1 1 -1 1 2 1", "epsilon must be 0 or more"),
        ("pair_coeff 1 1 1 0 2 1", "sigma0 must be greater than 0"),
        ("pair_coeff 1 1 1 1 1 2", "must not exceed the length"),
        ("pair_coeff 1 1 1 1 nan 1", "finite number"),
        ("pair_coeff 1 1 1 1 1e999 1", "finite number"),
        ("pair_coeff 1 1 1,5 1 2 1", "'1,5'"),
        ("pair_coeff 1 1 1 1 2 1 0", "side_over_end must be greater"),
        ("pair_coeff 1 1 1 1 2 1 1 1", "not expected"),
        ("pair_style gayberne/wca mu 1e-3\npair_coeff 1 1 1 1 2 1 5\nrun 0", "too far from 1"),
        (f"{MOVE} -1 1 1 1 1", "kT must be 0 or more"),
        (f"{MOVE} 1 0 1 1 1", "seed must be"),
        (f"{MOVE} 1 1.5 1 1 1", "seed must be"),
        (f"{MOVE} 1 1 1 0 1", "gamma_perp must be greater"),
        (f"{MOVE} 1 1 1 1", "Missing gamma_rot"),
        (f"{MOVE} 1 1 1 1 1 force 0 0 1", "fz must be 0"),
        (f"{MOVE} 1 1 1 1 1 scheme heun", "euler or lm"),
        (f"{MOVE} 1 1 1 1 1\ntimestep 0\nrun 1", "timestep greater than 0"),
        (f"{MOVE} 1 1 1 1 1 propel 24\ntimestep 0.1\nrun 5", "Step 1 is too large.*smaller"),
        (f"pair_style none\n{MOVE} 0 1 1 1 1 propel 1e6\nrun 5", "Step 1 is too large"),
        (f"{MOVE} 0 1 1 1 1\nrun 1\n{MOVE} 0 2 1 1 1\nrun 1 pre no", "Leave out 'pre no'"),
        ("set atom 2 dipole 0 0 0\nrun 0", "Atom 2 has zero orientation"),
        (f"pair_style none\n{MOVE} 1 1 1 1 1\nset atom 2 dipole 0 0 0\nrun 0", "zero orientation"),
        ("set atom 2 dipole 1 0 1\nrun 0", "z component"),
        ("set atom 2 x 0.5\nrun 0", "Atoms . and . overlap at step 0"),
        ("set atom 2 x 0\nrun 0", "overlap"),
        (f"{MOVE} 1 1 1 1 1 guard 0.1", "Missing the guard's angle"),
        (f"{MOVE} 1 1 1 1 1 substeps 0", "whole number from 1"),
        (f"{MOVE} 1 1 1 1 1 tumble -1", "tumble rate must be 0 or more"),
        (f"{MOVE} 1 1 1 1 1 propel fast", "finite number or v_name"),
        (f"{MOVE} 1 1 1 1 1 pattern light linear", "Add 'propel 1'"),
        (f"{MOVE} 1 1 1 1 1 propel 1 pattern none linear", "Cannot read 'none': No such file"),
        (f"{MOVE} v_kT 1 1 1 1\nrun 0", "'kT' for kT does not exist"),
        (f"variable kT atom x\n{MOVE} v_kT 1 1 1 1\nrun 0", "wrong style.*variable kT equal"),
        (f"variable kT equal -step\n{MOVE} v_kT 1 1 1 1\nrun 5", "gives kT = -1 at step 1"),
        (
            f"variable f atom sqrt(2-x)\n{MOVE} 0 1 1 1 1 propel v_f\nrun 5",
            "'f' gives atom 2 a propulsion force that is not a finite|Sqrt of negative",
        ),
        (f"variable f atom x*v_f\n{MOVE} 0 1 1 1 1 propel v_f\nrun 5", "circular"),
        (f"{WALL} obstacle 0 0 1 1", "z must be 0"),
        (f"{WALL} obstacle 0 0 0 0", "radius must be greater"),
        (f"{WALL} obstacles lattice 1", "give a lattice command"),
        (f"{WALL} obstacles posts", "file or lattice"),
        (f"{WALL} obstacle 0 9 0 1e9\nrun 0", "across the periodic box"),
        (f"{WALL} obstacle 3 40 0 1\nrun 0", r"Atom 2 is in or beyond a wall \(an obstacle"),
        (WALL, "Missing a face"),
        (f"{WALL} xlo EDGE", "periodic"),
        (f"{WALL} zlo EDGE", "no z walls"),
        (f"{WALL} cavity 0 0 0 30", "inside the box"),
        (f"{WALL} cavity 0 0 0 2\nrun 0", "Atom 2 is in or beyond a wall"),
    ],
)
def test_message(system, commands, message):
    made = system([[0, 0], [3, 0]], [[1, 0], [1, 0]], PAPER_PAIR)
    with pytest.raises(Exception, match=message):
        made.do(commands)


@pytest.mark.parametrize("atom_style", ["atomic", "dipole", "sphere"])
@pytest.mark.parametrize(
    "commands", [f"{PAPER_PAIR}\nrun 0", f"{MOVE} 1 1 1 1 1", f"{WALL} cavity 0 0 0 9"]
)
def test_wrong_atom_style(system, atom_style, commands):
    made = system(
        before=f"atom_style {atom_style}\nregion box block -9 9 -9 9 -9 9\ncreate_box 1 box"
    )
    with pytest.raises(Exception, match="Use 'atom_style hybrid sphere dipole'"):
        made.do(("" if atom_style == "sphere" else "mass 1 1\n") + commands)


@pytest.mark.parametrize("name", ["paper", "3d", "circles", "walls", "cavity"])
def test_a_shipped_deck_does_not_run_at_a_lower_density_than_asked(lmp, name):
    """LAMMPS only warns if it finds no room for some of the random particles."""
    deck = (Path(__file__).parents[2] / "inputs" / f"in.{name}").read_text()
    small = "variable phi index 1.3\nvariable box index 5\nvariable radius index 4\n"
    output = lmp(small + deck, fails=True)
    assert re.search(r"ERROR: Only \d+ of \d+ particles fit", output)


def test_unknown_instruction_set(system, monkeypatch):
    monkeypatch.setenv("ACTIVE_ELLIPSOIDS_ISA", "mmx")
    with pytest.raises(Exception, match="Unset it, or set it to portable"):
        system([[0, 0]], [[1, 0]], PAPER_PAIR).evaluate()


# Two particles on the second rank. `fix move` drives one into the other whatever the force.
ON_ONE_RANK = f"""
    processors 2 1 1
    {box_commands(2, 40)}
    create_atoms 1 single 10 0 0
    create_atoms 1 single 12 0 0
    set group all dipole 1 0 0
    group first id 1
    {PAPER_PAIR}
    dump frames all custom 50 frames id x
"""
COLLIDE = "fix drive first move linear 10 0 0\n"
FAULTS = {
    "zero orientation": "set atom 2 dipole 0 0 0\nrun 10",
    "overlap at step 29": COLLIDE + "run 1000",
    "is too large": f"{MOVE} 0 1 1 1 1 force 1e3 0 0\nrun 1000",
    "overlap at step": COLLIDE
    + "variable s equal step\nfix stop all halt 1 v_s == 35 error continue\nrun 1000",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_on_one_rank_stops_both_before_any_output(lmp, tmp_path, message):
    assert re.search(f"ERROR: .*{message}", lmp(ON_ONE_RANK + FAULTS[message], ranks=2, fails=True))
    assert (tmp_path / "frames").read_text().count("TIMESTEP") <= 1


def test_the_python_module_has_the_styles_without_another_import(tmp_path):
    script = "from lammps import lammps; assert lammps().has_style('pair', 'gayberne/wca')"
    bare = {"PATH": os.environ["PATH"]}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=bare, timeout=120, check=True)


def test_every_rank_of_the_python_module_gets_the_error(tmp_path):
    script = f"""
from mpi4py import MPI
from lammps import lammps
try:
    lammps(cmdargs=["-screen", "none"]).commands_string({ON_ONE_RANK + COLLIDE + "run 1000"!r})
except Exception as error:
    open(f"error{{MPI.COMM_WORLD.rank}}", "w").write(str(error))
"""
    subprocess.run(
        ["mpiexec", "-n", "2", sys.executable, "-c", script], cwd=tmp_path, timeout=120, check=True
    )
    assert all("overlap" in (tmp_path / f"error{rank}").read_text() for rank in (0, 1))

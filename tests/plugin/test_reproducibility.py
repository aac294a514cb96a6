"""One trajectory, however it is computed."""

import os

import numpy as np
import pytest
from plugin.cpu import instruction_sets
from plugin.system import A, B, box_commands

FRICTION = {"long": "0.9 1.1 0.5", "short": "1.2 1.3 0.4"}
CASES = {
    "plane": {"dimension": 2},
    "space": {"dimension": 3},
    "double": {"dimension": 2, "style": "nu 2 mu 1.5"},
    "space, double": {"dimension": 3, "style": ""},
    "walls, averaged noise": {"dimension": 2, "scheme": "lm", "walls": True},
}


def decks(dimension, style="precision mixed", scheme="euler", walls=False):
    """How a mixture starts, and the commands that a restart file does not hold."""
    box = 20 if dimension == 2 else 10
    start = f"""
        boundary p {"f" if walls else "p"} p
        {box_commands(dimension, box, types=2)}
        lattice {"sq 0.64" if dimension == 2 else "sc 0.512"} origin 0.5 0.5 {0.5 * (dimension - 2)}
        create_atoms 1 box
        reset_atoms id sort yes
        variable turn atom 7*x+3*y*y+z
        variable short atom sin(5*v_turn)>0
        variable ux atom cos(v_turn)
        variable uy atom sin(v_turn)
        group short variable short
        group long subtract all short
        set group short type 2
        set group all dipole v_ux v_uy {0.5 * (dimension - 2)}
        pair_style gayberne/wca {style}
        pair_coeff 1 1 1 1 {A} {B} 2
        pair_coeff 2 2 1 1 1 0.9
        timestep 2e-5
        write_restart start
    """
    dynamics = f"""
        neighbor 0.3 bin
        neigh_modify every 1000 delay 0 check no
        atom_modify sort 50 0
        fix long long brownian/ellipsoid 2 11 {FRICTION["long"]} propel 24 scheme {scheme}
        fix short short brownian/ellipsoid 2 11 {FRICTION["short"]} torque 3 scheme {scheme}
        {"fix wall all wall/ellipsoid 1 1 1.2 0.9 ylo EDGE yhi EDGE" if walls else ""}
    """
    return start, dynamics


def save(name):
    return (
        f"write_dump all custom {name} id xu yu zu mux muy muz modify sort id format float %.17g\n"
    )


@pytest.mark.parametrize("case", CASES)
def test_ranks_splits_restarts_and_instruction_sets(lmp, tmp_path, case):
    start, dynamics = decks(**CASES[case])
    begin = "clear\nread_restart start\n" + dynamics
    output = lmp(
        f"{start}{begin}{save('first')}run 300\n{save('whole')}"
        f"{begin}run 77\nwrite_restart middle\nrun 223\n{save('split')}"
    )
    assert f"{instruction_sets()[0]} kernels" in output
    lmp(
        f"{begin}run 300\n{save('ranks')}"
        f"clear\nnewton off\nread_restart middle\n{dynamics}run 223\n{save('restarted')}",
        ranks=2,
    )
    for name in instruction_sets()[1:]:
        chosen = os.environ | {"ACTIVE_ELLIPSOIDS_ISA": name}
        assert f"{name} kernels" in lmp(f"{begin}run 300\n{save(name)}", env=chosen)

    def load(name):
        return np.loadtxt(tmp_path / name, skiprows=9)

    assert np.abs(load("whole") - load("first")).max() > 0.3
    # The noise is single precision, and only the fallback does not fuse products with sums.
    for name in instruction_sets()[1:]:
        assert load(name) == pytest.approx(load("whole"), rel=0, abs=1e-5 * (name == "portable"))
    for name in ("split", "ranks", "restarted"):
        assert load(name) == pytest.approx(
            load("whole"), abs=1e-10 if "double" in case else 1e-13
        ), name

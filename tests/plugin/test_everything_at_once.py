"""Tumbles, variables, patterns and obstacles give one path on any ranks and through a restart."""

import re

import numpy as np
import pytest
from plugin.system import A, B, box_commands


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
def test_ranks_lists_and_restarts(lmp, tmp_path, dimension):
    box, lattice = (16, "sq 0.5625") if dimension == 2 else (8, "sc 0.421875")
    (tmp_path / "light").write_text("pattern 1\n3 2 1\n1 0.2 0.7\n0.5 1.4 0.9\n")
    (tmp_path / "posts").write_text(f"{box / 2} 0 0 0.1\n0 {box / 2} 0 0.1\n0 0 0 0.1\n")
    start = f"""
        {box_commands(dimension, box, types=2)}
        lattice {lattice} origin 0.5 0.5 {dimension / 2 - 1}
        create_atoms 1 box
        reset_atoms id sort yes
        set atom 1*50 type 2
        group first type 1
        group second type 2
        set group all dipole 1 1 {dimension - 2}
        pair_style gayberne/wca precision mixed
        pair_coeff * * 1 1 {A} {B}
        timestep 1e-4
        write_restart start
    """

    def leg(source, steps, name, skin=0.3):
        common = "11 0.9 1.1 0.5 scheme lm guard 0.02 0.04 tumble 60 reverse 30 orient random"
        return f"""
            clear
            read_restart {source}
            neighbor {skin} bin
            atom_modify sort 40 0
            variable kT equal 2+sin(step/50)
            variable compiled atom 24*(1+(x>0)*exp(-y^2/40))+step/100
            variable interpreted atom 20+x+id/50
            fix a first brownian/ellipsoid v_kT {common} propel v_compiled pattern light linear
            fix b second brownian/ellipsoid v_kT {common} propel v_interpreted
            fix posts all wall/ellipsoid 1 1 {A} {B} obstacles file posts
            run {steps}
            print "COUNTS $(f_a[1]) $(f_a[3]) $(f_a[4]) $(f_b[1]) $(f_b[3]) $(f_b[4])"
            write_restart {name}.restart
            write_dump all custom {name} id xu yu zu mux muy muz modify sort id format float %.17g
        """

    output = lmp(start + leg("start", 123, "part") + leg("start", 300, "whole"))
    output += lmp(leg("start", 300, "ranks", 1.5) + leg("part.restart", 177, "resumed"), ranks=2)
    _, whole, *others = re.findall(r"^COUNTS (.*)", output, re.MULTILINE)
    assert min(map(int, whole.split())) > 10
    assert others == [whole, whole]
    for name in ("ranks", "resumed"):
        assert np.loadtxt(tmp_path / name, skiprows=9) == pytest.approx(
            np.loadtxt(tmp_path / "whole", skiprows=9), abs=1e-11
        )

"""The NEON kernels, built for 64-bit ARM and run in an emulator."""

import os
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from plugin.cpu import instruction_sets
from plugin.system import jittered_lattice, random_directions

COMPILER, EMULATOR = "aarch64-linux-gnu-g++", "qemu-aarch64"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not all(map(shutil.which, (COMPILER, EMULATOR, "cmake"))):
        pytest.skip("needs 'apt-get install g++-aarch64-linux-gnu qemu-user cmake'")
    build = tmp_path_factory.mktemp("arm")
    target = ["-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64"]
    source = Path(__file__).with_name("kernel_run")
    for arguments in (
        ["-S", source, "-B", build, f"-DCMAKE_CXX_COMPILER={COMPILER}", *target],
        ["--build", build],
    ):
        done = subprocess.run(["cmake", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    return build / "kernel_run"


def test_neon_agrees_with_the_fallback_and_with_lammps(program, system):
    """One test, so that parallel workers build the program once."""
    for dimension, precision, name in product([2, 3], ["mixed", "double"], ["gayberne", "rod"]):
        rng = np.random.default_rng(dimension)
        positions = jittered_lattice(rng, {2: 7, 3: 4}[dimension], 1.3, dimension, jitter=0.05)[1:]
        orientations = random_directions(rng, len(positions), dimension)
        start = np.hstack([positions, orientations])

        def run(steps, wanted, arguments=(str(dimension), precision, name), start=start):
            used, *rows = subprocess.check_output(
                [EMULATOR, program, *arguments, str(steps)],
                input="\n".join(" ".join(map(str, row)) for row in start),
                env=os.environ | {"ACTIVE_ELLIPSOIDS_ISA": wanted},
                text=True,
            ).splitlines()
            assert used == (wanted or "neon")
            return np.loadtxt(rows)

        style = f"pair_style {name}/wca precision {precision}\npair_coeff 1 1 1 1 1.5 0.8"
        here = np.hstack(system(positions, orientations, style, dimension=dimension).evaluate()[1:])
        assert np.abs(here).max() > 10
        tolerance = {"mixed": 1e-4, "double": 1e-11}[precision] * np.abs(here).max()
        if precision == "mixed" and instruction_sets()[0] != "portable":
            tolerance = 0
        assert run(0, "")[:, 6:] == pytest.approx(here, rel=0, abs=tolerance)

        neon, fallback = (run(30, wanted)[:, :6] for wanted in ("", "portable"))
        assert np.abs(neon - start)[:, :3].max() > 0.2  # past a rebuild
        assert neon == pytest.approx(fallback, abs=1e-5)

"""pair_style rod/wca."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plugin.formulas import finite_differences, wca
from plugin.system import FORMATS, System, jittered_lattice, random_directions
from scipy.optimize import brentq, lsq_linear

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "data" / "rods.csv")
ROD = "pair_style rod/wca\npair_coeff * * 1 1 2.6 0.52"


def gap(d, u_i, u_j, first, second, taper=0.05):
    """By a general solver of bounded least squares, in which the unknowns are λ/h and μ/h."""
    (a_i, b_i), (a_j, b_j) = first, second
    axes = np.column_stack([u_i * (a_i - b_i) / 2, -u_j * (a_j - b_j) / 2])
    matrix = np.vstack([axes, np.sqrt(taper) * np.diag([b_i, b_j])])
    fit = lsq_linear(matrix, [*d, 0, 0], bounds=(-1, 1), method="bvls", tol=1e-15)
    return np.sqrt(2 * fit.cost) - (b_i + b_j) / 2


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-10), ("mixed", 1e-4)])
def test_reference_pairs(system, dimension, precision, tolerance):
    pair = system([[0, 0], [5, 0]], types=[1, 2], dimension=dimension)
    for row in REFERENCE[REFERENCE.dimension == dimension].itertuples():
        d, u_i, u_j, *expected = (
            np.array([getattr(row, name + axis) for axis in "xyz"])
            for name in ("d", "ui", "uj", "f", "ti", "tj")
        )
        pair.set("x", [[0, 0, 0], d])
        pair.set("mu", [u_i, u_j])
        pair.do(f"""
            pair_style rod/wca precision {precision}
            pair_coeff 1 1 1 1 {row.a_i} {row.b_i}
            pair_coeff 2 2 1 1 {row.a_j} {row.b_j}
        """)
        energy, forces, torques = pair.evaluate()
        scale = max(1, np.abs(expected).max())
        assert energy == pytest.approx(row.energy, abs=tolerance * scale)
        assert np.array([forces[0], *torques]) == pytest.approx(
            np.array(expected), abs=tolerance * scale
        )
        assert np.array_equal(forces[0], -forces[1])


shapes = st.tuples(st.sampled_from([1, 1.0001, 2, 5, 15]), st.floats(0.6, 1.5)).map(
    lambda s: (s[0] * s[1], s[1])
)


@settings(max_examples=40)
@given(
    dimension=st.sampled_from([2, 3]),
    first=shapes,
    second=shapes,
    taper=st.sampled_from([0, 0.02, 0.1]),
    skew=st.sampled_from([0.01, 0.1, 100]),
    wanted=st.floats(-0.1, 0.08),
    seed=st.integers(0, 2**32),
)
def test_unlike_pairs_against_a_general_solver(dimension, first, second, taper, skew, wanted, seed):
    direction, u_i, other = random_directions(np.random.default_rng(seed), 3, dimension)
    u = np.array([u_i, (u_i + skew * other) / np.linalg.norm(u_i + skew * other)])
    distance = brentq(lambda r: gap(r * direction, *u, first, second, taper) - wanted, 0, 30)
    positions = np.outer([0, distance], direction)
    assume(gap(positions[1], *u, first, second, 0) > -0.4)  # the axes do not cross

    def energy(x, u):  # ε and σ0 mix geometrically
        return 1.2 * wca(gap(x[1] - x[0], *u, first, second, taper) / 0.9 + 1)

    commands = f"""
        pair_style rod/wca taper {taper}
        pair_coeff 1 1 0.8 0.81 {second[0]} {second[1]}
        pair_coeff 2 2 1.8 1.0 {first[0]} {first[1]}
    """
    pair = System(positions, [[0.3], [7]] * u, commands, types=[2, 1], dimension=dimension, box=99)
    measured, *derivatives = pair.evaluate()
    pair.close()
    expected = np.array(finite_differences(energy, positions, u, dimension))
    assert measured == pytest.approx(energy(positions, u), rel=1e-8)
    assert np.array(derivatives) == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("shift", [0, 0.7, 2])
def test_parallel_rods_without_a_taper(system, precision, shift):
    """Every point along their common length is a nearest one."""
    commands = ROD.replace("wca", f"wca taper 0 precision {precision}")
    energy, forces, _ = system([[0, 0], [shift, 0.52]], [[1, 0], [-1, 0]], commands).evaluate()
    assert [energy, *forces[1]] == pytest.approx([1, 0, 24, 0], abs=1e-4)


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize(
    ("dimension", "position", "direction", "crosses"),
    [
        (2, [0, 0], [0, 1], True),
        (2, [2, 0.005], [1, 0.01], True),  # near the tips, where the taper keeps D large
        (2, [1, -1], [0, 1], True),
        (2, [1, -1.2], [0, 1], False),
        (3, [0.9, 0.9, 0.1], [0, 1], True),
        (3, [0.9, 0.9, 0.11], [0, 1], False),
    ],
)
def test_crossed_rods_are_an_error(system, precision, dimension, position, direction, crosses):
    commands = ROD.replace("wca", f"wca precision {precision}")
    pair = system([[0] * dimension, position], [[1, 0], direction], commands, dimension=dimension)
    if crosses:
        with pytest.raises(Exception, match=r"Atoms . and . overlap .* axes cross"):
            pair.evaluate()
    else:
        assert pair.evaluate()[0] > 10


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_rod_that_is_dragged_through_another_stops_the_run(system, dimension):
    commands = f"{ROD}\ngroup one id 1\nfix drag one move linear 0 10 0\ntimestep 0.01"
    axis = [0, 0, 1] if dimension == 3 else [0, 1, 0]
    pair = system([[0.3, -4], [0, 0]], [axis, [1, 0, 0]], commands, dimension=dimension)
    with pytest.raises(Exception, match="axes cross"):
        pair.do("run 80")


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("pair_style rod/wca taper -1", "taper must be 0 or more"),
        ("pair_style rod/wca taper 0.5", "taper must be at most"),
        ("pair_style rod/wca nu 1", "not expected here"),
        ("pair_style rod/wca\npair_coeff * * 1 1 2 1 1", "not expected here"),
        (
            "pair_style hybrid rod/wca gayberne/wca\npair_coeff * * rod/wca 1 1 2 1\n"
            "pair_coeff 2 2 gayberne/wca 1 1 2 1\nrun 0",
            "cannot be mixed",
        ),
    ],
)
def test_what_cannot_work_is_refused(system, commands, message):
    with pytest.raises(Exception, match=message):
        system([[0, 0], [5, 0]], [[1, 0]] * 2, types=[1, 2]).do(commands)


SHAPES = {1: (3.0, 0.6), 2: (1.8, 0.7), 3: (0.9, 0.9)}


def crowd(system, dimension, precision="double", commands="", **options):
    """Rods that have grown from spheres, and then swum through many lists and prunings."""
    rng, side = np.random.default_rng(3), {2: 8, 3: 4}[dimension]
    spacing = 1.75
    positions = jittered_lattice(rng, side, spacing, dimension)
    types = rng.integers(1, 4, len(positions))
    lines = [f"pair_coeff {kind} {kind} 1 0.8 {a} {b}" for kind, (a, b) in SHAPES.items()]
    grow = "pair rod/wca length 1 1 v_long pair rod/wca length 2 2 v_short"
    deck = f"""
        pair_style rod/wca taper 0.03 precision {precision}
        {chr(10).join(lines)}
        neighbor 0.5 bin
        neigh_modify every 100000 delay 0 check no
        variable long equal ramp(1,3)
        variable short equal ramp(1,1.8)
        fix grow all adapt 1 {grow}
        fix move all brownian/ellipsoid 1 3 1 1.3 0.6 propel 24 scheme lm guard 0.05 0.05
        timestep 1e-4
        {commands}
        run 500 post no
        unfix grow
        run 1000 post no
    """
    orientations = random_directions(rng, len(positions), dimension)
    box = side * spacing
    made = system(
        positions, orientations, deck, types=types, dimension=dimension, box=box, **options
    )
    return made, types, box


@pytest.mark.parametrize(("dimension", "newton"), [(2, "on"), (3, "off")])
def test_energy_and_virial_of_a_crowd_against_brute_force(system, dimension, newton):
    virial = "compute virial all pressure NULL pair\nthermo_style custom pe vol c_virial"
    made, types, box = crowd(
        system, dimension, "double", f"{virial}\nthermo_modify norm no", before=f"newton {newton}"
    )
    x, u = made.get("x"), made.get("mu")

    def brute(scale):
        total = 0
        for i, j in combinations(range(len(x)), 2):
            d = x[j] - x[i] - box * np.round((x[j] - x[i]) / box)
            first, second = SHAPES[types[i]], SHAPES[types[j]]
            if np.linalg.norm(d) < (first[0] + second[0]) / 2 + 0.2:
                total += wca(gap(scale * d, u[i], u[j], first, second, 0.03) / 0.8 + 1)
        return total

    assert made.thermo("pe") == pytest.approx(brute(1), rel=1e-9)
    assert made.thermo("pe") > 5
    pressure = made.lammps.extract_compute("virial", 0, 0)
    assert dimension * pressure * made.thermo("vol") == pytest.approx(
        (brute(1 - 1e-6) - brute(1 + 1e-6)) / 2e-6, rel=1e-5
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_lists_and_the_order_of_a_pair_leave_no_trace(system, dimension):
    always = "neighbor 0.3 bin\nneigh_modify every 1 delay 0 check no\natom_modify sort 7 2"
    lazy, eager = (crowd(system, dimension, "mixed", lists)[0] for lists in ("", always))
    assert np.array_equal(lazy.get("mu"), eager.get("mu"))


@pytest.mark.parametrize("keep", ["restart", "data"])
def test_restart_and_data_files(system, tmp_path, keep):
    original = crowd(system, 2)[0].do(f"write_{keep} {tmp_path}/saved")
    setup = "dimension 2\natom_style hybrid sphere dipole\npair_style rod/wca taper 0.03"
    restored = system(before=setup if keep == "data" else "")
    restored.do(f"read_{keep} {tmp_path}/saved\nthermo_modify norm no")
    for ours, theirs in zip(original.evaluate(), restored.evaluate(), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-9)


def test_restart_format_1_opens(system):
    """The sample holds two rods of 3 × 1 in line and 3 apart, with ε = 2 and taper 0.1."""
    restored = system(commands=f'read_restart "{FORMATS / "rod-1.restart"}"\nthermo_modify norm no')
    assert restored.evaluate()[0] == pytest.approx(2 * wca(np.sqrt(1 + 2 * 0.1)))

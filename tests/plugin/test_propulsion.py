"""Propulsion and temperature from variables, and patterns over the box."""

import re

import numpy as np
import pytest
from plugin.formulas import assert_mean
from plugin.system import MOVE, PAPER_PAIR, padded, random_directions
from scipy import ndimage

DT, ALONG = 1e-3, 0.5
SELDOM_WRAPPED = "neighbor 12 nsq\natom_modify sort 0 0"


def scattered(system, dimension=2, count=301, commands="", **options):
    rng = np.random.default_rng(7)
    x, u = rng.uniform(-9.9, 9.9, (count, dimension)), random_directions(rng, count, dimension)
    commands = f"{SELDOM_WRAPPED}\ntimestep {DT}\n{commands}"
    return system(x, u, commands, dimension=dimension, box=20, **options)


def propulsion_of(made, keywords, group="all"):
    """Read off one noiseless step, which is then undone."""
    start = made.get("x")
    made.do(f"fix move {group} brownian/ellipsoid 0 1 {ALONG} 2 3 {keywords}\nrun 1 post no")
    move = made.get("x") - start
    made.do("unfix move").set("x", start)
    return np.sum(move * made.get("mu"), axis=1) * ALONG / DT


def evaluated_by_lammps(made, name):
    made.do("run 0 post no")
    values = made.lammps.numpy.extract_variable(name, "all", 1)
    return values[made.rows()]


def random_formula(rng, depth):
    """Without brackets around operands, so that precedence matters. Defined everywhere."""
    if depth == 0:
        return rng.choice(["x", "y", "z", "-x", "2.5", "1e-1", ".5", "PI", "lx", "v_k", "c_u[2]"])
    forms = [
        *(f"{{}}{symbol}{{}}" for symbol in [*"+-*+-*<>", "<=", ">=", "==", "!=", "&&", "||"]),
        *(f"{name}({{}})" for name in ("", "-", "!", "abs", "sin", "cos", "atan")),
        *("floor(({})+0.137)", "ceil(({})+0.137)", "sqrt(abs({}))", "exp(-(({})^2))", "-({})^2"),
        *("{}/(2+cos({}))", "ln(1+abs({}))", "log(1+abs({}))", "atan2(0.137+({}),{})"),
        *("(1+sin({})^2)^2^0.7", "(({})+0.137)%3", "asin(cos({})/2)", "acos(sin({})/2)"),
    ]
    return rng.choice(forms).format(*(random_formula(rng, depth - 1) for _ in range(2)))


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
def test_any_atom_style_formula_gives_what_lammps_gives(system, dimension):
    rng = np.random.default_rng(dimension)
    commands = """
        variable k equal 1+dt
        variable inner atom x*y/20
        variable same atom 3*v_k
        variable opaque equal count(all)/100
        variable word string 1.5
        compute u all property/atom mux muy
        compute near all property/atom muy
        fix keep all ave/atom 1 1 1 c_u[1] c_near
    """
    made = scattered(system, dimension, commands=commands)
    chosen = ["7", "v_same^2", '"2 * v_inner - c_near"', "exp(-9*x^2)+exp(y/4)", "sin(1e5*x)"]
    chosen += ["-x^2", "2^-(x/9)", "x-y-1", "x/2/3", "1<x<y", "tan(x/9)", "x^3/99"]
    chosen += ["atan2(y,x)", "atan2(0*x*x,x)", "atan2(y,0)", "v_opaque*x+xlo*yhi", "v_word^2-x"]
    chosen += ["id/10", "round(x)", "(x>0)|^(y>0)", "x+" * 40 + "y", "x+(" * 20 + "y" + ")" * 20]
    # Before 2025, LAMMPS's own evaluator crashes on one of the random ones.
    count = 120 if made.lammps.version() > 20250000 else 0
    for formula in chosen + [f"atan({random_formula(rng, 3)})" for _ in range(count)]:
        made.do(f"variable force atom {formula}")
        expected = evaluated_by_lammps(made, "force")
        assert propulsion_of(made, "propel v_force") == pytest.approx(expected, abs=1e-9), formula


@pytest.mark.parametrize("formula", ["1+(x>0)", "1+(x>0)+0*id", "1+(x>0)+0*id+0*c_near"])
def test_a_formula_sees_particles_inside_the_periodic_box(system, formula):
    """LAMMPS has not yet wrapped this particle when it crosses from the fast half to the slow."""
    commands = f"""
        {SELDOM_WRAPPED}
        timestep 0.125
        compute near all property/atom mux
        variable force atom {formula}
        {MOVE} 0 1 1 1 1 propel v_force
        run 12 post no
    """
    made = system([[9, 0]], [[1, 0]], commands, box=20)
    assert made.get("x")[0, 0] == 9 + 4 * 0.25 + 8 * 0.125


@pytest.mark.parametrize("extra", ["", "+0*id"])
def test_propulsion_can_sense_the_neighbours(system, extra):
    commands = f"""
        pair_style zero 2
        pair_coeff * *
        neighbor 0.3 bin
        compute crowd all coord/atom cutoff 2
        variable force atom 9/(1+c_crowd){extra}
    """
    made = scattered(system, commands=commands)
    gaps = (made.get("x")[:, None] - made.get("x") + 10) % 20 - 10
    crowd = np.sum(np.linalg.norm(gaps, axis=-1) < 2, axis=1) - 1
    assert propulsion_of(made, "propel v_force") == pytest.approx(9 / (1 + crowd))


@pytest.mark.parametrize("style", ["equal", "atom"])
def test_a_schedule_is_read_at_the_start_of_each_step(system, style):
    commands = f"""
        timestep 0.01
        variable force {style} 3*step{"+0*x" if style == "atom" else ""}
        {MOVE} 0 1 2 1 1 propel v_force
        run 4 post no
        run 6 post no
        variable force {style} -1
        run 3 pre no post no
    """
    # As with any force, the first step of a run without setup uses the old value.
    expected = 0.01 / 2 * (3 * sum(range(11)) - 2)
    assert system([[0, 0]], [[1, 0]], commands).get("x")[0, 0] == pytest.approx(expected)


def test_an_equal_style_formula_gives_what_lammps_gives(system):
    rng = np.random.default_rng(1)
    made = scattered(system, count=3, commands="variable k equal 1+dt\nvariable c equal 2^0.5")
    for _ in range(60):
        formula = re.sub(r"\b(x|y|z|c_u\[2\])(?!\w)", "NAME", f"atan({random_formula(rng, 3)})")
        formula = re.sub("NAME", lambda _: rng.choice(["step/7", "v_c", "ylo"]), formula)
        expected = made.do(f"variable force equal {formula}").lammps.extract_variable("force")
        assert propulsion_of(made, "propel v_force") == pytest.approx(expected, abs=1e-9), formula


@pytest.mark.every_lammps
@pytest.mark.parametrize("formula", ["-8", "2-5", "1e-3", "-v_other", "3*step-4", "dt"])
def test_a_variable_means_the_same_after_lammps_has_evaluated_it(system, formula):
    """LAMMPS lists an equal-style variable with its last value after the formula."""
    commands = f"""
        variable other equal -2
        variable shift equal {formula}
        variable force atom 9*exp(-((x-v_shift)^2)/50)+v_shift
        variable same atom v_shift+0*x
    """
    made = scattered(system, commands=commands)
    for tried, reference in [("force", "force"), ("shift", "same")] * 2:
        expected = evaluated_by_lammps(made.do('print "${shift} ${other}"'), reference)
        assert propulsion_of(made, f"propel v_{tried}") == pytest.approx(expected, abs=1e-9)


def test_the_name_of_a_file_of_values_is_not_taken_for_a_formula(system, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "7").write_text("2\n1 3.5\n2 4.5\n")
    made = scattered(system, count=2, commands="variable own atomfile 7\nvariable f atom 2*v_own")
    assert propulsion_of(made, "propel v_own") == pytest.approx([3.5, 4.5])
    assert propulsion_of(made, "propel v_f") == pytest.approx([7, 9])


@pytest.mark.parametrize("options", ["", "pre no"])
def test_a_formula_follows_what_is_redefined_between_runs(system, options):
    commands = f"""
        timestep 1
        variable first equal 1
        compute own all property/atom mux
        variable inner atom 0.01*c_own
        variable force atom v_inner+0*x
        {MOVE} 0 1 1 1 1 propel v_force
        run 2 post no
        variable first delete
        uncompute own
        compute own all property/atom muy
        variable inner delete
        variable inner equal 0.1
        run 3 {options} post no
    """
    # As with any force, the first step of a run without setup uses the old value.
    expected = 0.02 + (0.21 if options else 0.3)
    assert system([[0, 0]], [[1, 0]], commands).get("x")[0, 0] == pytest.approx(expected)


def test_an_internal_variable_is_read_anew_on_every_step(system):
    """Here `fix controller` lowers it by 1 a step."""
    commands = f"""
        timestep 1
        variable force internal 0
        variable error equal 1
        variable scaled equal v_force/100
        fix control all controller 1 1 1 0 0 v_error 0 force
        {MOVE} 0 1 1 1 1 propel v_scaled
        run 6 post no
    """
    assert system([[0, 0]], [[1, 0]], commands).get("x")[0, 0] == pytest.approx(-0.1)


def test_a_variable_can_use_the_energy_of_every_step(system):
    def end(runs):
        commands = f"{PAPER_PAIR}\ntimestep 1e-4\nvariable force equal 30*pe\n"
        commands += f"{MOVE} 0 1 1 1 1 propel v_force\n" + f"run {8 // runs} post no\n" * runs
        return system([[0, 0], [1.6, 0]], [[1, 0], [1, 0]], commands).get("x")

    assert end(1)[:, 0].mean() > 0.81
    assert end(1) == pytest.approx(end(8), abs=1e-13)


def test_temperature_follows_its_variable(system):
    commands = f"""
        {SELDOM_WRAPPED}
        timestep 1e-3
        variable kT equal 0.4*step
        {MOVE} v_kT 1 2 2 0.7
        run 20 post no
    """
    made = system(np.zeros((8000, 2)), [[1, 0]] * 8000, commands)
    heat = 1e-3 * 0.4 * sum(range(20))
    assert_mean(made.get("x")[:, :2] ** 2, 2 * heat / 2)
    assert_mean(made.get("mu")[:, 0], np.exp(-heat / 0.7))


def write_pattern(path, values):
    """`values` is indexed [x, y, z]."""
    cells = " ".join(map(str, (*values.shape, 1)[:3]))
    np.savetxt(path, values.T.ravel(), header=f"# light\npattern 1\n{cells}", comments="")
    return path


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("shape", [(7, 5), (1, 9), (4, 3, 5), (2, 1, 1)])
@pytest.mark.parametrize("closed", [False, True])
def test_pattern_against_scipy(system, tmp_path, shape, order, closed):
    dimension, values = len(shape), np.random.default_rng(3).uniform(-1, 2, shape)
    commands = "variable force atom 2+y/10\ngroup some id 1:301:3"
    boundary = "boundary f f " + "pf"[dimension - 2] if closed else ""
    made = scattered(system, dimension, commands=commands, before=boundary)
    x = made.get("x")[:, :dimension]
    expected = ndimage.map_coordinates(
        values,
        ((x + 10) / 20 * shape - 0.5).T,
        order=order,
        mode="nearest" if closed else "grid-wrap",
    )
    pattern = f"pattern {write_pattern(tmp_path / 'p', values)} {['nearest', 'linear'][order]}"
    assert propulsion_of(made, f"propel 3 {pattern}") == pytest.approx(3 * expected, abs=3e-6)
    assert propulsion_of(made, f"propel v_force {pattern}", "some") == pytest.approx(
        (2 + x[:, 1] / 10) * expected * (np.arange(301) % 3 == 0), abs=3e-6
    )


@pytest.mark.parametrize("source", ["variable", "pattern"])
def test_free_swimmers_gather_where_they_are_slow(system, tmp_path, source):
    """Without translational noise ρ ∝ 1/v. For v = 1 + a cos kx, ⟨cos kx⟩ = (√(1 − a²) − 1)/a."""
    count, rng = 4000, np.random.default_rng(5)
    table = write_pattern(
        tmp_path / "p", 1 + 0.6 * np.cos(2 * np.pi * ((np.arange(64) + 0.5) / 64 - 0.5))[:, None]
    )
    propel = "v_force" if source == "variable" else f"1e9 pattern {table} linear"
    commands = f"""
        neighbor 1 nsq
        atom_modify sort 0 0
        timestep 0.01
        variable force atom 1e9*(1+0.6*cos(2*PI*x/lx))
        {MOVE} 1 1 1e9 1e9 1 propel {propel}
        run 1500 post no
    """
    start = padded(rng.uniform(-2, 2, (count, 2)))
    made = system(start, random_directions(rng, count, 2), commands, box=4)
    assert_mean(np.cos(np.pi / 2 * made.get("x")[:, 0]), (0.8 - 1) / 0.6)


def test_a_dynamic_group_keeps_each_particles_own_propulsion(system):
    commands = """
        timestep 0.125
        variable force atom 1+y
        variable behind atom x<1
        group behind dynamic all var behind every 1
        fix move behind brownian/ellipsoid 0 1 1 1 1 propel v_force
        run 20 post no
    """
    made = system([[0, 3], [0, 0], [0, 1]], [[1, 0]] * 3, commands)
    assert made.get("x")[:, 0] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "does not start with 'pattern 1'"),
        ("2 1 1\n1 1", "line 1: it does not start with"),
        ("pattern 2\n1 1 1\n1", "version 2"),
        ("pattern 1\n2 1\n1 1", "NX NY NZ must come next"),
        ("pattern 1\n2.5 1 1\n1 1", "whole numbers"),
        ("pattern 1\n1 1 2\n1 1", "NZ must be 1"),
        ("pattern 1\n2 2 1\n1 1 1", "3 values for 2 x 2 x 1 cells"),
        ("pattern 1\n1e9 1e9 1\n1", "1 values for"),
        ("pattern 1\n2 1 1\n\n1 nan", "line 4: 'nan' is not a finite number"),
        ("pattern 1\r\n2 1 1\r\n1,5 1", "line 3: '1,5'"),
        ("pattern\0 1", "not plain text"),
    ],
)
def test_a_bad_pattern_file_is_refused(system, tmp_path, text, message):
    (tmp_path / "p").write_bytes(text.encode())
    with pytest.raises(Exception, match=message):
        system([[0, 0]], [[1, 0]], f"{MOVE} 0 1 1 1 1 propel 1 pattern {tmp_path / 'p'} linear")

"""Additive contact, fix adapt, forces between groups, and commands that cannot work."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plugin.formulas import additive_contact, finite_differences, pair_energy, wca
from plugin.system import (
    FORMATS,
    HYBRID_PAIR,
    PAPER_PAIR,
    A,
    B,
    System,
    box_commands,
    jittered_lattice,
    random_directions,
)

UNLIKE_SPHERES = "pair_coeff 1 1 1 1 1 1\npair_coeff 2 2 1 1 10 10"

shapes = st.tuples(st.sampled_from([1, 2, 5]), st.floats(0.5, 6)).map(lambda s: (s[0] * s[1], s[1]))


@settings(max_examples=25)
@given(st.sampled_from([2, 3]), shapes, shapes, st.floats(-0.1, 0.08), st.integers(0, 2**32))
def test_additive_contact_against_its_matrix_form(dimension, first, second, gap, seed):
    direction, *u = random_directions(np.random.default_rng(seed), 3, dimension)
    u = np.array(u)
    positions = np.outer([0, additive_contact(direction, *u, first, second) + gap], direction)

    def energy(x, u):
        r = np.linalg.norm(x[1] - x[0])
        return wca(r - additive_contact((x[1] - x[0]) / r, *u, first, second) + 1)

    commands = f"""
        pair_style gayberne/wca nu 0 contact additive
        pair_coeff 1 1 1 1 {first[0]} {first[1]}
        pair_coeff 2 2 1 1 {second[0]} {second[1]}
    """
    pair = System(positions, u, commands, types=[1, 2], dimension=dimension, box=150)
    measured, *derivatives = pair.evaluate()
    pair.close()
    expected = np.array(finite_differences(energy, positions, u, dimension))
    assert measured == pytest.approx(energy(positions, u), rel=1e-9)
    assert np.array(derivatives) == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


def test_equal_volumes_have_one_contact(system):
    lines = f"\npair_coeff 1 1 1 1 {A} {B}\npair_coeff 2 2 1 1 1 1"
    made = system([[0, 0], [0.9, 0.6]], [[1, 0], [0, 1]], types=[1, 2])
    gaussian, additive = (
        made.do(f"pair_style gayberne/wca contact {name}{lines}").evaluate()[0]
        for name in ("gaussian", "additive")
    )
    assert additive == pytest.approx(gaussian, rel=1e-12)
    assert gaussian > 0.1


@pytest.mark.every_lammps
def test_a_swimmer_stops_at_an_obstacle_and_the_default_warns(lmp):
    """The repulsion is 24 where the two touch."""

    def deck(keywords, obstacle=10):
        return f"""
            clear
            {box_commands(2, 40, types=2)}
            create_atoms 1 single -8 0 0
            create_atoms 2 single 0 0 0
            set group all dipole 1 0 0
            pair_style gayberne/wca {keywords}
            pair_coeff 1 1 1 1 1 1
            pair_coeff 2 2 1 1 {obstacle} {obstacle}
            group swimmer type 1
            fix swim swimmer brownian/ellipsoid 0 7 1 1 1 propel 24
            timestep 1e-4
            run 3000 post no
            run 1 post no
            print "stops at $(-x[1]:%.3f)"
        """

    cases = [deck(""), deck("contact gaussian"), deck("contact additive"), deck("", 2.5)]
    parts = lmp("".join(cases)).split("\nstops at ")
    assert [part[:5] for part in parts[1:]] == ["7.106", "7.106", "5.500", "1.904"]
    assert [part.count("contact distance is") for part in parts] == [1, 0, 0, 0, 0]
    assert "29 % off. Add 'contact additive'" in parts[0]


def test_restart_files_keep_the_contact(system, tmp_path):
    """The sample holds these same two spheres, in format 2."""
    commands = f"pair_style gayberne/wca contact additive\n{UNLIKE_SPHERES}"
    made = system([[0, 0], [5.5, 0]], [[1, 0]] * 2, commands, types=[1, 2])
    made.do(f"write_restart {tmp_path}/saved")
    for path in (tmp_path / "saved", FORMATS / "plugin-2.restart"):
        restored = system(commands=f'read_restart "{path}"\nthermo_modify norm no')
        assert restored.evaluate()[0] == pytest.approx(1)


def adapt(variable, *names, types="* *", every=1, more=""):
    clauses = " ".join(f"pair gayberne/wca {name} {types} v_value" for name in names)
    return f"variable value equal {variable}\nfix change all adapt {every} {clauses} {more}\n"


@pytest.mark.parametrize(("types", "factor"), [("* *", 9), ("1 1", 3), ("1 2", 9)])
def test_adapted_strength_reaches_mixed_pairs(system, types, factor):
    commands = f"""
        pair_style gayberne/wca
        pair_coeff 1 1 1 1 {A} {B}
        pair_coeff 2 2 4 1 {A} {B}
        {adapt("1+2*step", "epsilon", types=types, more="scale yes reset yes")}
        run 4 post no
    """
    made = system([[0, 0], [0, B]], [[1, 0]] * 2, commands, types=[1, 2])
    assert made.thermo("pe") == pytest.approx(2.5 * factor)
    assert made.do("unfix change").evaluate()[0] == pytest.approx(2.5)


@pytest.mark.every_lammps
@pytest.mark.parametrize("ranks", [1, 2])
def test_particles_grow_far_beyond_their_first_range(lmp, ranks):
    """Tip to tip across the boundary, they touch once they are ten times as large."""
    output = lmp(
        f"""
        {box_commands(2, 60)}
        create_atoms 1 single {-30 + 5 * A} 0 0
        create_atoms 1 single {30 - 5 * A} 0 0
        set group all dipole 1 0 0
        {PAPER_PAIR}
        neighbor 0.1 bin
        compute pairs all rdf 5 cutoff 1
        fix count all ave/time 1 1 5 c_pairs[2] mode vector
        {adapt("10^(step/60)", "a", "b", every=5, more="scale yes")}
        run 60 post no
        print "energy $(pe:%.6f)"
        """,
        ranks,
    )
    assert "\nenergy 1.250000" in output


def test_particles_grow_to_their_size_in_a_hybrid(system):
    commands = f"""
        pair_style hybrid gayberne/wca lj/cut 1.5
        pair_coeff 1 1 gayberne/wca 1 1 {A} {B}
        pair_coeff * 2 lj/cut 0.5 1
        {adapt("ramp(0.1,1)", "a", "b", "sigma0", types="1 1", more="scale yes")}
        run 10 post no
    """
    made = system([[0, 0], [A, 0], [9, 9]], [[1, 0], [1, 0], [0, 0]], commands, types=[1, 1, 2])
    assert made.thermo("pe") == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (adapt("2+5*step", "a"), "grow by a quarter at a time"),
        ("neighbor 1 nsq\n" + adapt("1.5+step/10", "a"), "largest size before each run"),
        (adapt("1-step", "epsilon"), "epsilon >= 0"),
        (adapt("1+step", "b"), "a >= b > 0"),
        ("fix test all widom 1 500 1 3 1.0", "zero orientation.*Fix widom"),
        ("compute f all group/group nobody", "no such group"),
        ("compute f all group/group all\npair_style zero 1\npair_coeff * *", "neither is the pair"),
    ],
)
def test_what_cannot_work_is_refused(system, commands, message):
    made = system([[0, 0], [2.5, 0]], [[1, 0]] * 2, PAPER_PAIR, dimension=3, box=8)
    with pytest.raises(Exception, match=message):
        made.do(f"{commands}\nrun 3")


def crowd_file(path):
    """Returns the energy of the left half with the odd atoms, and the force of the odd on it."""
    rng = np.random.default_rng(8)
    x, u = jittered_lattice(rng, 6, 1.25, 2), random_directions(rng, 36, 2)
    System(x, u, f"{PAPER_PAIR}\nwrite_restart {path}", box=7.5).close()
    left, odd = np.arange(36) < 18, np.arange(36) % 2 == 0
    i, j = np.nonzero(np.outer(left, odd) & ~np.eye(36, dtype=bool))
    d = x[j] - x[i]
    d -= 7.5 * np.round(d / 7.5)

    def energies(shift):
        return pair_energy(d - shift, u[i], u[j], (A, B), (A, B))

    listed_twice = left[j] & odd[i]
    force = [(energies(-h) - energies(h)).sum() / 2e-6 for h in 1e-6 * np.eye(3)]
    return [np.sum(energies(0) / (1 + listed_twice)), *force]


@pytest.mark.every_lammps
@pytest.mark.parametrize("ranks", [1, 2])
def test_forces_between_groups_include_the_part_that_is_not_central(lmp, tmp_path, ranks):
    expected = crowd_file(tmp_path / "crowd")
    cases = [("on", "", "group"), ("off", "", "group"), ("on", HYBRID_PAIR, "ellipsoid")]
    deck = "".join(
        f"""
        clear
        newton {newton}
        read_restart crowd
        {pair}
        group left id 1:18
        group odd id 1:36:2
        compute between left group/{style} odd
        thermo_style custom c_between c_between[*]
        run 2 post no
        print "found $(c_between) $(c_between[1]) $(c_between[2]) $(c_between[3])"
        """
        for newton, pair, style in cases
    )
    lines = lmp(deck, ranks).splitlines()
    found = [list(map(float, line.split()[1:])) for line in lines if line.startswith("found")]
    assert found == [pytest.approx(expected, rel=1e-6)] * len(cases)


def test_other_pair_styles_get_the_stock_compute_back(system):
    commands = f"""
        {PAPER_PAIR}
        pair_style lj/cut 3
        pair_coeff * * 1 1
        group one id 1
        compute between one group/group all
        thermo_style custom c_between[1]
        run 0 post no
    """
    made = system([[0, 0], [1, 0]], [[1, 0]] * 2, commands)
    assert made.lammps.extract_compute("between", 0, 1)[0] == pytest.approx(-24)


def test_rerun_is_refused_and_its_remedy_gives_the_energy(system, tmp_path):
    dump = tmp_path / "frames"
    made = system([[0, 0], [0, B]], [[1, 0]] * 2, PAPER_PAIR)
    made.do(f"write_dump all custom {dump} id x y mux muy modify format float %.15g")
    made.do("set group all dipole 0 1 0\nrun 0 post no")
    made.do(f"""
        read_dump {dump} 0 x y vx vy label vx mux label vy muy
        variable ux atom vx
        variable uy atom vy
        set group all dipole v_ux v_uy 0
    """)
    assert made.evaluate()[0] == pytest.approx(1.25)
    with pytest.raises(Exception, match="rerun command cannot read orientations"):
        made.do(f"rerun {dump} dump x y")


def test_spheres_can_be_rerun(system, tmp_path):
    made = system([[0, 0], [0, 1]], [[1, 0]] * 2, "pair_style gayberne/wca\npair_coeff * * 3 1 1 1")
    made.do(f"write_dump all custom {tmp_path}/frames id x y\nset atom 2 y 9")
    assert made.do(f"rerun {tmp_path}/frames dump x y").thermo("pe") == pytest.approx(3)


@pytest.mark.parametrize(
    "measure",
    [
        "compute fep all fep 1 pair gayberne/wca epsilon 1 1 v_more\n"
        "fix mean all ave/time 1 10 10 c_fep[1]",
        "fix slope all numdiff 1 1e-6\nthermo 1",
    ],
)
def test_styles_that_call_for_the_forces_again_leave_the_path_alone(system, measure):
    commands = f"""
        {PAPER_PAIR}
        variable more equal 0.01
        fix move all brownian/ellipsoid 0 1 1 1 0.5
        timestep 1e-7
    """
    plain, measured = (
        system([[0, 0], [0.9, 0.6]], [[1, 0], [0.8, 0.6]], f"{commands}{lines}\nrun 10 post no")
        for lines in ("", measure)
    )
    assert abs(plain.get("mu")[0, 1]) > 1e-3
    assert measured.get("mu") == pytest.approx(plain.get("mu"), rel=1e-9)

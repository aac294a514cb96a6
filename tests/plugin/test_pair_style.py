"""The pair style among many particles and LAMMPS's other features."""

import numpy as np
import pytest
from plugin.formulas import pair_energy
from plugin.system import FORMATS, PAPER_PAIR, A, B, jittered_lattice, random_directions

SHAPES = {1: (1.5, 0.8, 3.0), 2: (1.1, 1.0, 0.5)}
MIXTURE = """
    pair_style gayberne/wca nu 2 mu 1.5
    pair_coeff 1 1 0.7 1 1.5 0.8 3
    pair_coeff 2 2 0.7 1 1.1 1.0 0.5
"""


def crowd(system, dimension, commands=MIXTURE, **options):
    rng, side = np.random.default_rng(3), {2: 9, 3: 5}[dimension]
    positions = jittered_lattice(rng, side, 1.25, dimension)
    orientations = random_directions(rng, len(positions), dimension)
    types = rng.integers(1, 3, len(positions))
    box = 1.25 * side
    made = system(
        positions, orientations, commands, types=types, dimension=dimension, box=box, **options
    )
    return made, types, box


def energies_by_brute_force(positions, u, types, box, shapes=SHAPES, strain=0, **parameters):
    """The symmetric matrix of pair energies."""
    i, j = np.triu_indices(len(positions), 1)
    d = positions[j] - positions[i]
    d = (d - box * np.round(d / box)) @ (np.eye(3) + strain).T
    energies = np.zeros((len(positions),) * 2)
    for first in shapes:
        for second in shapes:
            rows = (types[i] == first) & (types[j] == second) & (np.sum(d * d, axis=1) < 25)
            energies[i[rows], j[rows]] = pair_energy(
                d[rows], u[i[rows]], u[j[rows]], shapes[first], shapes[second], **parameters
            )
    return energies + energies.T


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("newton", ["on", "off", "off on"])
def test_global_and_per_atom_tallies(system, dimension, newton):
    tallies = """
        compute energy all pe/atom
        compute stress all stress/atom NULL pair
        compute sums all reduce sum c_energy c_stress[1]
        thermo_style custom pe vol pxx pyy c_sums[*]
        thermo_modify norm no
    """
    made, types, box = crowd(system, dimension, MIXTURE + tallies, before=f"newton {newton}")
    energy, forces, _ = made.evaluate()

    def brute(strain=0):
        return energies_by_brute_force(
            made.get("x"), made.get("mu"), types, box, strain=strain, epsilon=0.7, nu=2, mu=1.5
        )

    assert energy > 10
    assert energy == pytest.approx(brute().sum() / 2, rel=1e-11)
    assert made.per_atom("energy") == pytest.approx(brute().sum(axis=1) / 2, abs=1e-9)
    assert forces.sum(axis=0) == pytest.approx(0, abs=1e-8)
    # The virial is minus the derivative of the energy by a strain that leaves the orientations.
    for column, (row, by) in enumerate([(0, 0), (1, 1), (2, 2), (1, 0)]):
        strain = np.zeros((3, 3))
        strain[row, by] = 1e-6
        virial = (brute(-strain) - brute(strain)).sum(axis=1) / 4e-6
        assert -made.per_atom("stress", columns=True)[:, column] == pytest.approx(
            virial, rel=1e-5, abs=1e-5
        )
        if column < 2:
            assert made.thermo(["pxx", "pyy"][column]) * made.thermo("vol") == pytest.approx(
                virial.sum(), rel=1e-6
            )


def assert_same(first, second):
    for ours, theirs in zip(first.evaluate(), second.evaluate(), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-11, abs=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("newton", ["off", "off on", "on off"])
def test_every_newton_setting_gives_the_same_forces(system, dimension, newton):
    assert_same(crowd(system, dimension)[0], crowd(system, dimension, before=f"newton {newton}")[0])


@pytest.mark.parametrize("keep", ["restart", "data", "data pair ij"])
def test_restart_and_data_files(system, tmp_path, keep):
    unlike = "" if keep == "data" else "pair_coeff 1 2 2.5 0.9 1.5 0.8"
    original = crowd(system, 2, MIXTURE + unlike)[0]
    kind, _, options = keep.partition(" ")
    original.do(f"write_{kind} {tmp_path}/saved {options}")
    setup = "dimension 2\natom_style hybrid sphere dipole\npair_style gayberne/wca nu 2 mu 1.5"
    restored = system(before=setup if kind == "data" else "")
    restored.do(f"read_{kind} {tmp_path}/saved\nthermo_modify norm no")
    assert_same(original, restored)


def test_restart_format_1_still_opens(system):
    """The sample holds two particles side by side at contact, with ε = 3, ν = 2 and κ = 2."""
    restored = system(
        commands=f'read_restart "{FORMATS / "plugin-1.restart"}"\nthermo_modify norm no'
    )
    assert restored.evaluate()[0] == pytest.approx(3 / (1 - 0.6**2))


@pytest.mark.parametrize("factor", [0, 0.25, 1])
def test_special_bonds(system, factor):
    commands = f"""
        {PAPER_PAIR}
        bond_style zero
        bond_coeff 1
        special_bonds lj {factor} 1 1 coul 1 1 1
        create_bonds single/bond 1 1 2
    """
    chain = system(
        [[0, 0], [0, B], [0, 2 * B]],
        [[1, 0]] * 3,
        commands,
        atom_style="hybrid sphere dipole bond",
        create="bond/types 1 extra/bond/per/atom 2 extra/special/per/atom 4",
    )
    energy, forces, _ = chain.evaluate()
    assert energy == pytest.approx(1.25 * (1 + factor))
    assert forces[[0, 2], 1] == pytest.approx([-30 * factor, 30])


def test_hybrid_with_spheres_that_have_no_orientation(system, tmp_path):
    commands = f"""
        pair_style hybrid gayberne/wca nu 2 lj/cut 1.5
        pair_coeff 1 1 gayberne/wca 1 1 {A} {B}
        pair_coeff * 2 lj/cut 0.5 1
    """
    mix = system(
        [[0, 0], [0, B], [1.2, B], [9, 9]],
        [[1, 0], [1, 0], [0, 0], [0, 0]],
        commands,
        types=[1, 1, 2, 2],
    )
    separations = np.array([1.2, np.hypot(1.2, B)])
    expected = 1 / 0.64 + np.sum(2 * (separations**-12 - separations**-6))
    assert mix.evaluate()[0] == pytest.approx(expected)

    mix.do(f"write_restart {tmp_path}/saved")
    coefficients = commands.replace("pair_style", "# pair_style")
    assert_same(
        mix, system(commands=f"read_restart {tmp_path}/saved\nthermo_modify norm no{coefficients}")
    )


def test_hybrid_overlay_of_two_instances(system):
    commands = f"""
        pair_style hybrid/overlay gayberne/wca gayberne/wca nu 0
        pair_coeff 1 1 gayberne/wca 1 1 1 {A} {B}
        pair_coeff 1 1 gayberne/wca 2 2 1 {A} {B}
        fix move all brownian/ellipsoid 0 1 1 1 1
    """
    assert system([[0, 0], [0, B]], [[1, 0]] * 2, commands).evaluate()[0] == pytest.approx(1.25 + 2)


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize(
    ("dimension", "motion"),
    [
        (2, "3 7 1 1.3 0.25 propel 24"),
        (2, "0 7 1 1.3 0.2 torque 60"),
        (3, "1 7 1 1.3 0.1 propel 40"),
    ],
)
def test_no_pair_is_missed(system, precision, dimension, motion):
    """Fast, long particles move as they do when every list is made anew on every step."""
    rng, side = np.random.default_rng(4), {2: 16, 3: 6}[dimension]
    positions = jittered_lattice(rng, side, 2, dimension)
    orientations = random_directions(rng, len(positions), dimension)
    types = rng.integers(1, 3, len(positions))
    shapes = {1: (2.6, 0.6), 2: (1.2, 0.9)}
    commands = f"""
        pair_style gayberne/wca precision {precision}
        pair_coeff 1 1 1 2.7 2.6 0.6
        pair_coeff 2 2 1 2.7 1.2 0.9
        timestep 1e-3
        fix move all brownian/ellipsoid 0 1 1 1 1 limit 0.02
        run 100 post no
        pair_coeff 1 1 1 1 2.6 0.6
        pair_coeff 2 2 1 1 1.2 0.9
        timestep 1e-5
        fix move all brownian/ellipsoid {motion}
    """
    lazy, eager = (
        system(positions, orientations, commands, types=types, dimension=dimension, box=2 * side)
        for _ in range(2)
    )
    lazy.do("neighbor 0.7 bin\nneigh_modify every 100000 delay 0 check no")
    eager.do("neighbor 0 bin\nneigh_modify every 1 delay 0 check no")
    for _ in range(3):
        for name in ("x", "mu"):
            eager.set(name, lazy.get(name))
        for made in (lazy, eager):
            made.do("run 700 post no")
        difference = lazy.get("x") - eager.get("x")
        assert difference - 2 * side * np.round(difference / (2 * side)) == pytest.approx(
            0, abs=1e-7
        )
        brute = energies_by_brute_force(lazy.get("x"), lazy.get("mu"), types, 2 * side, shapes)
        assert lazy.thermo("pe") == pytest.approx(brute.sum() / 2, rel=1e-4)
        assert lazy.thermo("pe") > 1


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-11), ("mixed", 1e-4)])
def test_the_fallback_gives_the_same_forces(system, monkeypatch, dimension, precision, tolerance):
    commands = MIXTURE.replace("nu 2", f"precision {precision} nu 2")
    best = crowd(system, dimension, commands)[0].evaluate()
    monkeypatch.setenv("ACTIVE_ELLIPSOIDS_ISA", "portable")
    for ours, theirs in zip(crowd(system, dimension, commands)[0].evaluate(), best, strict=True):
        assert ours == pytest.approx(theirs, abs=tolerance * np.abs(theirs).max())

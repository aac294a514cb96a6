"""fix align/ellipsoid and compute density/ellipsoid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plugin.system import (
    MIXED_PAIR,
    PAPER_PAIR,
    A,
    B,
    System,
    jittered_lattice,
    random_directions,
)

RARELY = "neighbor 0.4 bin\nneigh_modify every 100000 delay 0 check no"


def partners(x, box, reach, dimension):
    """How many images of j are within reach of i."""
    shifts = box * (np.indices([5] * dimension).reshape(dimension, -1).T - 2)
    d = x[None, :, None, :dimension] - x[:, None, None, :dimension] + shifts
    distance = np.linalg.norm(d, axis=-1)
    return np.sum((distance < reach) & (distance > 0), axis=-1)


def ball(radius, dimension):
    return np.pi * radius**2 if dimension == 2 else 4 / 3 * np.pi * radius**3


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("symmetry", "n"), [("polar", 1), ("nematic", 2)])
def test_two_particles_align_as_the_closed_form_says(system, dimension, symmetry, n):
    """The angle obeys dθ/dt = −2K sin(nθ)/γ, so tan(nθ/2) decays at the rate 2nK/γ."""
    start, strength, friction = 1.2, 3, 0.5
    u = np.array([[1, 0, 0], [np.cos(start), np.sin(start), 0]])
    if dimension == 3:
        u = u @ np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    commands = f"""
        fix align all align/ellipsoid {symmetry} {strength} 2.5
        fix move all brownian/ellipsoid 0 1 1 1 {friction}
        timestep 2e-5
        run 5000 post no
    """
    positions = [[19, 0, 0], [-19, 1, 0], [-19, 3.6, 0]]
    made = system(positions, [*u, u[0]], commands, dimension=dimension)
    first, second, far = made.get("mu")
    expected = 2 / n * np.arctan(np.tan(n * start / 2) * np.exp(-2 * n * strength / friction * 0.1))
    assert np.arccos(first @ second) == pytest.approx(expected, rel=5e-4)
    assert far == pytest.approx(u[0])
    assert made.get("x") == pytest.approx(np.array(positions))


@settings(max_examples=25)
@given(
    dimension=st.sampled_from([2, 3]),
    newton=st.sampled_from(["on", "off"]),
    symmetry=st.sampled_from(["polar", "nematic"]),
    group=st.sampled_from(["all", "first"]),
    reach=st.sampled_from([0.7, 2, 9]),
    pair=st.sampled_from(["", "pair_style lj/cut 1\npair_coeff * * 0 1"]),
    seed=st.integers(1, 2**20),
)
def test_moving_crowds_against_brute_force(dimension, newton, symmetry, group, reach, pair, seed):
    """The largest reach takes in several images. The density is measured on few steps only."""
    rng, box, count = np.random.default_rng(seed), 6, 40
    types = np.arange(count) % 2 + 1
    commands = f"""
        {pair}
        {RARELY}
        group first type 1
        fix align {group} align/ellipsoid {symmetry} -0.3 {reach}
        compute density {group} density/ellipsoid {reach} size 0.5 1.25
        compute mean all reduce ave c_density
        fix move all brownian/ellipsoid 1 {seed} 1 1 1 propel 10
        timestep 1e-4
        thermo_style custom c_mean
        thermo 23
        run {seed % 300} post no
    """
    start = (
        rng.uniform(-box / 2, box / 2, (count, dimension)),
        random_directions(rng, count, dimension),
    )
    made = System(
        *start, commands, types=types, dimension=dimension, box=box, before=f"newton {newton}"
    )
    x, u, torques, density = *map(made.get, ("x", "mu", "torque")), made.per_atom("density")
    made.close()

    near = partners(x, box, reach, dimension)
    member = (types == 1) | (group == "all")
    sizes = np.where(types == 1, 0.5, 1.25)
    assert density == pytest.approx(member * (near @ sizes) / ball(reach, dimension), rel=1e-9)
    weights = -0.3 * near * np.outer(member, member) * (2 * u @ u.T if symmetry == "nematic" else 1)
    assert torques == pytest.approx(np.cross(u, weights @ u), abs=3e-7 * max(1, near.sum(1).max()))


@pytest.mark.every_lammps
@pytest.mark.parametrize(
    ("style", "dimension", "size"),
    [
        ("gayberne/wca", 2, np.pi * 3 / 4),
        ("gayberne/wca", 3, np.pi * 3 / 6),
        ("rod/wca", 2, 2 + np.pi / 4),
        ("rod/wca", 3, np.pi / 2 + np.pi / 6),
    ],
)
def test_sizes_are_those_of_the_pair_style_as_they_change(system, style, dimension, size):
    commands = f"""
        pair_style {style}
        pair_coeff 1 1 0 1 3 1
        pair_coeff 2 2 0 1 3 1
        variable length equal ramp(3,1)
        fix shrink all adapt 1 pair {style} a 2 2 v_length
        compute density all density/ellipsoid 4
        compute mean all reduce ave c_density
        thermo_style custom c_mean
        run 5 post no
    """
    made = system([[0, 0], [3.9, 0]], [[1, 0]] * 2, commands, types=[1, 2], dimension=dimension)
    assert made.per_atom("density") * ball(4, dimension) == pytest.approx(
        [ball(0.5, dimension), size]
    )


def test_atoms_without_an_orientation_count_towards_the_density(system):
    commands = """
        neighbor 5 bin
        group probe id 2
        fix drag probe move linear -1 0 0
        compute density all density/ellipsoid 2 size 1
        compute mean all reduce ave c_density
        thermo_style custom c_mean
        thermo 1
        timestep 0.1
        run 21 post no
    """
    made = system([[0, 0], [4, 0]], [[0, 0]] * 2, commands)
    assert made.per_atom("density") == pytest.approx(1 / ball(2, 2))


def test_a_formula_senses_the_density(system):
    commands = f"""
        {PAPER_PAIR}
        compute density all density/ellipsoid 3
        variable push atom 24*(1-10*c_density)
        fix move all brownian/ellipsoid 0 1 1 1 1 propel v_push
        timestep 1e-3
        run 100 post no
    """
    made = system([[0, 0], [0, 2], [0, 9]], [[1, 0]] * 3, commands)
    slowed = 1 - 10 * A * B / 4 / 3**2
    assert made.get("x")[:, 0] == pytest.approx(2.4 * np.array([slowed, slowed, 1]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_ranks_and_restarts_leave_the_same_bits(lmp, tmp_path, dimension):
    rng, side = np.random.default_rng(2), {2: 12, 3: 5}[dimension]
    x = jittered_lattice(rng, side, 1.75, dimension, jitter=0.05)
    u, types = random_directions(rng, len(x), dimension), rng.integers(1, 3, len(x))
    start = f"{MIXED_PAIR}\npair_coeff 2 2 1 1 1.3 0.7\nwrite_restart {tmp_path}/start"
    System(x, u, start, types=types, dimension=dimension, box=1.75 * side).close()

    def deck(source, steps):
        return f"""
            clear
            newton off
            read_restart {source}
            {RARELY}
            fix align all align/ellipsoid nematic 0.7 2.5
            compute density all density/ellipsoid 3
            variable push atom 24*exp(-c_density)
            fix move all brownian/ellipsoid 1 3 1 1 0.5 propel v_push scheme lm guard 0.1 0.2
            timestep 1e-4
            run {steps} post no
            write_restart middle
            write_dump all custom end id mux muy muz modify sort id format float %.17g
        """

    lmp(deck("start", 600))
    whole = np.loadtxt(tmp_path / "end", skiprows=9)
    lmp(deck("start", 211) + deck("middle", 389), ranks=2)
    assert np.array_equal(whole, np.loadtxt(tmp_path / "end", skiprows=9))


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("fix a all align/ellipsoid apolar 1 2", "must be polar or nematic"),
        ("fix a all align/ellipsoid polar 1 0", "range must be greater than 0"),
        ("fix a all align/ellipsoid polar 1 2\nset atom 2 dipole 0 0 0", "zero orientation"),
        ("fix a all align/ellipsoid polar 1 2\nrun_style respa 2 2", "run_style verlet"),
        (
            "compute d all density/ellipsoid 2\nneighbor 1 multi\ncomm_modify mode multi",
            "mode single",
        ),
        ("compute d all density/ellipsoid 2", "does not know the size of type 1"),
        ("compute d all density/ellipsoid 2 size 1", "Missing the size of type 2"),
    ],
)
def test_what_cannot_work_is_refused(system, commands, message):
    with pytest.raises(Exception, match=message):
        system([[0, 0], [5, 0]], [[1, 0]] * 2, types=[1, 2]).do(f"{commands}\nrun 0")

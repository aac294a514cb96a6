"""No pair is missed or counted twice, whatever the box and whoever moves the atoms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plugin.system import (
    HYBRID_PAIR,
    MIXED_PAIR,
    PAPER_PAIR,
    A,
    B,
    System,
    jittered_lattice,
    random_directions,
)

RARELY = "neigh_modify every 100000 delay 0 check no"
ALWAYS = "neighbor 0 nsq\nneigh_modify every 1 delay 0 check no"


@settings(max_examples=40)
@given(
    dimension=st.sampled_from([2, 3]),
    newton=st.sampled_from(["on", "off"]),
    edges=st.lists(st.sampled_from([1.3, 3, 7, 12]), min_size=3, max_size=3),
    origin=st.sampled_from([0, -5, 30000]),
    tilt=st.sampled_from([0, 0.4]),
    boundary=st.sampled_from("pf"),
    large=st.sampled_from([None, 1.5, 4]),
    skin=st.sampled_from([0, 0.3, 2]),
    count=st.integers(2, 150),
)
def test_our_search_finds_what_lammps_finds_among_all_pairs(
    dimension, newton, edges, origin, tilt, boundary, large, skin, count
):
    """In the smallest boxes a particle meets several images of another, and its own."""
    bounds = [f"{origin} {origin + edge}" for edge in edges[:dimension]] + ["-0.5 0.5"]
    shape = f"prism {' '.join(bounds[:3])} {tilt * edges[0]} 0 0"
    if not tilt:
        shape = f"block {' '.join(bounds[:3])}"
    made = System(
        commands=f"""
        dimension {dimension}
        newton {newton}
        boundary {boundary} p p
        atom_style hybrid sphere dipole
        region box {shape}
        create_box {2 if large else 1} box
        create_atoms 1 random {count} {count} box
        {f"create_atoms 2 random 3 {count + 1} box" if large else ""}
        mass * 1
        set group all dipole/random {count} 1
        pair_style gayberne/wca contact additive
        pair_coeff * * 1 6 1.2 0.6
        {f"pair_coeff 2 2 1 6 {large} {large}" if large else ""}
        neighbor {skin} bin
        neigh_modify one 100000 page 1000000
        """
    )
    ours, reference = made.evaluate(), made.do("neighbor 0 nsq").evaluate()
    made.close()
    for found, expected in zip(ours, reference, strict=True):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-7)


def probe_deck(movers, pair=PAPER_PAIR):
    """A probe and a particle at rest, on opposite sides of the periodic boundary."""
    return f"""
        clear
        dimension 2
        atom_style hybrid sphere dipole
        atom_modify map yes
        newton off
        region box block 0 64 0 20 -0.5 0.5
        create_box 1 box
        create_atoms 1 single 62.5 10 0
        create_atoms 1 single 1.5 10 0
        mass * 1
        set group all dipole 1 0 0
        {pair}
        neighbor 0.8 bin
        {RARELY}
        group probe id 1
        group bath id 2
        timestep 2e-4
        {movers}
        run 375 post no
        print "bath $(x[2])"
    """


DRAG = "fix drag probe move linear 80 0 0"
BATH = "fix bath bath brownian/ellipsoid 0 7 1 1 1"


@pytest.mark.every_lammps
@pytest.mark.parametrize(("ranks", "count"), [(1, 4), (2, 1)])
def test_a_dragged_probe_pushes_a_particle(lmp, ranks, count):
    """The probe ends at 4.5. Tip to tip, the force 80 of the drag is reached at 1.5328."""
    decks = [
        probe_deck(f"{DRAG}\n{BATH}"),
        probe_deck(f"{BATH}\nrun 0 post no\n{DRAG}"),
        probe_deck(f"{DRAG}\nfix bath bath brownian 1 7 rng none gamma_t 1"),
        probe_deck(f"{DRAG}\n{BATH}", HYBRID_PAIR),
    ][:count]
    lines = [line.split() for line in lmp("".join(decks), ranks).splitlines()]
    assert [float(line[1]) for line in lines if line[:1] == ["bath"]] == pytest.approx(
        [6.032837] * count, abs=1e-5
    )


def test_the_brownian_fix_guards_the_lists_of_other_pair_styles(lmp):
    pair = "pair_style lj/cut 1.122462\npair_coeff 1 1 1 1"
    assert (
        5.4 < float(lmp(probe_deck(f"{DRAG}\n{BATH}", pair)).split("\nbath ")[1].split()[0]) < 5.5
    )


@pytest.mark.parametrize("jump", [5, 32])
def test_a_jump_is_seen_on_its_own_step(system, jump):
    """In mixed precision, the compact copy of a position repeats every 32 units."""
    commands = f"""
        {MIXED_PAIR}
        {RARELY}
        group probe id 1
        variable jump equal {jump}*(step>=3)
        fix move probe move variable v_jump NULL NULL NULL NULL NULL
        run 3 post no
    """
    made = system([[-jump, 0], [0, B]], [[1, 0]] * 2, commands, box=100)
    assert made.thermo("pe") == pytest.approx(1.25, rel=1e-5)


def test_a_shrinking_box_brings_images_near(system):
    commands = f"""
        {PAPER_PAIR}
        {RARELY}
        variable change equal {10 + B - 40}*(step>=3)
        variable rate equal 0
        fix box all deform 1 y variable v_change v_rate remap none
        run 4 post no
    """
    made = system([[0, -5], [0, 5]], [[1, 0]] * 2, commands)
    assert made.thermo("pe") == pytest.approx(1.25)


def crowd(system, commands, dimension=2):
    """The edge is a short binary fraction, so that wrapping a position does not round it."""
    rng, side = np.random.default_rng(6), {2: 12, 3: 5}[dimension]
    positions = jittered_lattice(rng, side, 1.75, dimension, jitter=0.05)
    orientations = random_directions(rng, len(positions), dimension)
    return system(positions, orientations, commands, dimension=dimension, box=1.75 * side)


@pytest.mark.parametrize(
    "change",
    [
        "fix box all deform 1 x scale 0.75 remap x",
        "change_box all triclinic\nfix box all deform 1 xy final 9 remap none",
        "fix move all brownian/ellipsoid 1 3 1 1 0.5 propel 24 reverse 300 tumble 100",
    ],
)
def test_rare_rebuilds_give_the_path_of_constant_ones(system, change):
    commands = f"""
        {PAPER_PAIR}
        timestep 5e-5
        fix move all brownian/ellipsoid 1 3 1 1 0.5 propel 24
        {change}
    """
    lazy, eager = (
        crowd(system, f"{commands}\n{lists}\nrun 600 post no")
        for lists in (f"neighbor 0.6 bin\n{RARELY}", ALWAYS)
    )
    assert eager.thermo("pe") > 1
    assert lazy.get("mu") == pytest.approx(eager.get("mu"), abs=1e-7)


@pytest.mark.parametrize("dimension", [2, 3])
def test_at_large_steps_the_lists_leave_no_trace_in_mixed_precision(system, dimension):
    commands = f"""
        {MIXED_PAIR}
        timestep 2.5e-4
        fix move all brownian/ellipsoid 2 3 1 1.1 0.5 propel 24 scheme lm guard 0.1 0.2
    """
    first, *others = (
        crowd(system, f"{commands}\n{lists}\nrun 400 post no", dimension).get("mu")
        for lists in (ALWAYS, f"neighbor 0.5 bin\n{RARELY}", f"neighbor 2 bin\n{RARELY}")
    )
    for other in others:
        assert np.array_equal(first, other)


def test_exclusions_hold(system):
    made = system([[0, 0], [0, B], [0, 2 * B]], [[1, 0]] * 3, PAPER_PAIR)
    assert made.evaluate()[0] == pytest.approx(2.5)
    assert made.do("group two id 1 2\nneigh_modify exclude group two two").evaluate()[
        0
    ] == pytest.approx(1.25)


def test_monte_carlo_deletion_sees_the_energy_that_it_removes(system):
    """Fix gcmc sets its exclusion late. At this potential, only touching particles can leave."""
    commands = f"""
        {PAPER_PAIR}
        fix leave all gcmc 1 1 0 1 5 0.01 0.5 0 max 2 full_energy
        run 20 post no
    """
    made = system([[0, 0], [0, B]], [[1, 0]] * 2, commands, dimension=3)
    assert made.thermo("pe") == 0
    assert made.lammps.extract_fix("leave", 0, 1, 5) == 1  # deletions


def test_swapped_types_are_seen_without_a_rebuild(system):
    """Both types have one range, so fix atom/swap keeps the lists. Only 1 and 1 repel."""
    commands = f"""
        {PAPER_PAIR}
        pair_coeff * 2 0 1 {A} {B}
        group free id 2 3
        fix swap free atom/swap 1 1 5 0.01 types 1 2 ke no
        run 4 post no
    """
    made = system([[0, 0], [0, B], [9, 9]], [[1, 0]] * 3, commands, types=[1, 1, 2])
    assert made.thermo("pe") == 0
    assert made.lammps.extract_fix("swap", 0, 1, 1) == 1  # accepted once, and never back


@pytest.mark.parametrize("lists", [RARELY, "neigh_modify every 1 delay 0 check yes"])
@pytest.mark.parametrize("style", ["gayberne/wca", "hybrid gayberne/wca"])
@pytest.mark.parametrize("place", [0, 20])
def test_a_new_type_counts_from_the_next_forces_on(system, lists, style, place):
    """Only 1 and 1 repel, with a force of 30. At 20, each feels the other's ghost."""
    name = "gayberne/wca" if "hybrid" in style else ""
    commands = f"""
        pair_style {style}
        pair_coeff 1 1 {name} 1 1 {A} {B}
        pair_coeff * 2 {name} 0 1 {A} {B}
        {lists}
        fix move all brownian/ellipsoid 0 1 1 1 1
        timestep 1e-9
        run 10 post no
        set atom 2 type 2
        run 90 pre no post no
    """
    positions = [[0, place - B / 2], [0, B / 2 - place], [9, 9]]
    made = system(positions, [[1, 0]] * 3, commands, types=[1, 1, 2], before="newton off")
    assert made.get("x")[0, 1] - positions[0][1] == pytest.approx(-30 * 11e-9, rel=1e-4)


@pytest.mark.every_lammps
def test_balancing_leaves_the_path_alone(lmp, tmp_path):
    """The crowd starts on one rank and swims on, in a box whose edge is no power of 2."""
    positions = jittered_lattice(np.random.default_rng(1), 6, 1.75, 2, 0.05) + np.array([11, 3, 0])
    start = f"{MIXED_PAIR}\nwrite_restart {tmp_path}/start"
    System(positions, [[1, 0]] * 36, start, box=36).close()
    deck = f"""
        newton off
        processors * 1 1
        read_restart start
        neighbor 0.6 bin
        {RARELY}
        fix move all brownian/ellipsoid 0.1 3 1 1 0.5 propel 24 scheme lm guard 0.1 0.2
        fix share all balance 40 1.02 shift x 10 1.005
        timestep 4e-4
        run 400 post no
        write_dump all custom end id xu yu mux muy modify sort id format float %.17g
    """
    ends = []
    for ranks in (1, 2):
        lmp(deck, ranks)
        ends.append(np.loadtxt(tmp_path / "end", skiprows=9))
    assert np.array_equal(*ends)

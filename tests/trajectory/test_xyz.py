"""Plain and extended XYZ. test_ovito.py reads one that OVITO wrote."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import steps_of, swimmers, write

import pyorch
from pyorch import PyorchError, PyorchWarning, Shape

LATTICE = 'Lattice="10 0 0 2 8 0 0 0 6"'
PROPERTIES = "Properties=species:S:1:pos:R:3"
ROWS = "A 1 2 3\nB 4 5 1\n"
FRAME = f"2\n{LATTICE} {PROPERTIES}\n{ROWS}"


@pytest.mark.parametrize(
    ("keys", "periodic"),
    [
        (LATTICE, (True, True, True)),
        (f'pbc="T F T" {LATTICE} note="a b=c"', (True, False, True)),
        ("lattice = [[10,0,0], [2,8,0], [0,0,6]] PBC=[true, true, false]", (True, True, False)),
    ],
)
def test_the_box(tmp_path, keys, periodic):
    frame = pyorch.read(write(tmp_path, f"2\n{keys} Time=0.5 step=7\n{ROWS}"))[0]
    assert frame.box.vectors.tolist() == [[10, 0, 0], [2, 8, 0], [0, 0, 6]]
    assert (frame.box.periodic, frame.time, frame.step) == (periodic, 0.5, 7)
    assert frame.context.species == {1: "A", 2: "B"}


def test_a_general_lattice_is_turned_with_its_particles(tmp_path):
    keys = f'Lattice="0 10 0 -8 0 0 0 0 6" {PROPERTIES}:dipoles:R:3'
    frame = pyorch.read(write(tmp_path, f"1\n{keys}\nA -2 1 3 0 5 0\n"))[0]
    assert_allclose(frame.box.vectors, np.diag([10, 8, 6]), atol=1e-12)
    assert_allclose([*frame.positions, *frame.orientations], [[1, 2, 3], [1, 0, 0]], atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*order wxyz")
@pytest.mark.parametrize(
    ("turn", "direction"),
    [("0 0 .6 .8", [0.28, 0.96, 0]), (".8 0 0 .6", [0.28, 0.96, 0]), (".5 .5 -.5 .5", [0, 0, -1])],
)
def test_orientation_and_shape(tmp_path, turn, direction):
    keys = f"{LATTICE} {PROPERTIES}:id:I:1:orientation:R:4:aspherical_shape:R:3"
    frame = pyorch.read(write(tmp_path, f"1\n{keys}\nA 1 2 3 9 {turn} 1.5 .5 .5\n"))[0]
    assert_allclose(frame.orientations, [direction], atol=1e-12)
    assert frame.typical_shape == Shape(3, 1) and not frame.assumptions


def test_a_plain_file_has_no_box_until_one_is_given(tmp_path):
    paths = swimmers(speed=8)[0]
    rows = ("".join(f"1 {x} {y} 0\n" for x, y in frame % 20) for frame in paths)
    text = "".join(f"100\nAtoms. Timestep: {5 * k}\n{lines}" for k, lines in enumerate(rows))
    plain = pyorch.read(write(tmp_path, text))
    assert steps_of(plain[:2]) == [0, 5] and "--periodic-box" in plain[0].assumptions["box"]
    with pytest.warns(PyorchWarning, match="boundary that the source does not declare"):
        assert np.nanmax(np.abs(np.diff(plain.stack("paths"), axis=0))) <= 1
    moves = np.diff(pyorch.read(plain, periodic_box="20x20").stack("paths"), axis=0)
    assert_allclose(moves, np.diff(paths, axis=0), atol=1e-9)


def test_a_file_for_each_frame_is_one_run(tmp_path):
    for number in (10, 9):
        write(tmp_path, FRAME.replace("A 1", f"A {number}"), f"frame{number}.xyz")
    assert pyorch.read(tmp_path / "frame*.xyz").stack("positions")[:, 0, 0].tolist() == [9, 10]


@pytest.mark.parametrize("length", range(1, len(FRAME) - 1, 7))
def test_a_last_frame_that_is_cut_is_left_out(tmp_path, length):
    with pytest.warns(PyorchWarning, match="incomplete"):
        assert len(pyorch.read(write(tmp_path, FRAME + FRAME[:length]))) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME + "C 1 1 1\n" + FRAME, "line 5: expected the particle count"),
        (FRAME.replace(' 6"', '"'), "line 2: lattice needs 9 numbers"),
        (FRAME.replace("R:3", "R"), "name:type:count"),
        (FRAME.replace("4 5", "4 five"), "line 4: y is 'five'"),
        ("900000000000" + FRAME[1:], "100,000,000"),
    ],
    ids=range(5),
)
def test_damage_is_named(tmp_path, text, message):
    with pytest.raises(PyorchError, match=message):
        list(pyorch.read(write(tmp_path, text)))


@pytest.mark.filterwarnings("error")
def test_the_last_line_break_may_be_missing(tmp_path):
    assert pyorch.read(write(tmp_path, (FRAME * 2).strip()))[1].positions[1].tolist() == [4, 5, 1]

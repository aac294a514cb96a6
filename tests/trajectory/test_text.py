import bz2
import gzip
import lzma

import numpy as np
import pytest
import zstandard
from numpy.testing import assert_allclose
from trajectory.dumps import ROWS, frame_text, frames_text, steps_of, write

import pyorch
from pyorch import PyorchError, PyorchWarning

PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
SAVED_AS = {
    "crlf and bom": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "blank lines and spaces": lambda text: text.replace("\n", " \n\n  "),
    "tabs": lambda text: text.replace(" ", "\t"),
    "signs and exponents": lambda text: text.replace("3.5", "+35E-1").replace("0 -1", "1e-999 -1"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_ways_of_saving_text(tmp_path, save):
    trajectory = pyorch.read(write(tmp_path, save(frames_text(0, 10))))
    assert steps_of(trajectory) == [0, 10]
    assert trajectory[1].positions.tolist() == [[1.5, 2.5, 0], [3.5, 4.25, 0]]
    assert_allclose(trajectory[1].orientations, [[0.6, 0.8, 0], [0, -1, 0]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_found_from_the_content_and_may_be_appended_to(tmp_path, pack):
    path = write(tmp_path, pack(frames_text(0, 1).encode()) + pack(frames_text(2).encode()))
    trajectory = pyorch.read(path)
    assert [trajectory[index].step for index in (2, 0, 1)] == [2, 0, 1]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_data_that_stop_early(tmp_path, pack):
    path = write(tmp_path, pack(frames_text(0, 1).encode()) + pack(frames_text(2).encode())[:30])
    with pytest.warns(PyorchWarning, match="incomplete"):
        assert steps_of(pyorch.read(path)) == [0, 1]


@pytest.mark.parametrize("pack", PACKERS)
def test_damaged_compression_names_the_file(tmp_path, pack):
    data = pack(frames_text(*range(50)).encode())
    with pytest.raises(PyorchError, match=r"test\.dump"):
        list(pyorch.read(write(tmp_path, data[:20] + b"\xff" * 30 + data[50:])))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_frames_larger_than_a_buffer(tmp_path, pack):
    x = np.random.default_rng(1).random((3, 20_000))
    frames = [
        frame_text(step, [f"{value!r} 1" for value in row], "x y")
        for step, row in enumerate(x.tolist())
    ]
    trajectory = pyorch.read(write(tmp_path, pack("".join(frames).encode())))
    assert np.array_equal([frame.positions[:, 0] for frame in trajectory.frames(0, 3, 2)], x[::2])


def test_a_last_frame_cut_at_any_byte_is_dropped(tmp_path):
    whole, last = frames_text(0, 10), "ITEM: TIME\n0.5\n" + frame_text(20)
    for size in range(1, len(last)):
        with pytest.warns(PyorchWarning, match=r"test\.dump, line \d+: the last frame"):
            assert steps_of(pyorch.read(write(tmp_path, whole + last[:size]))) == [0, 10]


def test_zeros_after_a_power_cut(tmp_path):
    with pytest.warns(PyorchWarning, match="incomplete"):
        assert len(pyorch.read(write(tmp_path, frames_text(0, 1)[:-9] + "\0" * 1_000_000))) == 1


def test_an_only_frame_without_its_last_line_break(tmp_path):
    text = frame_text(0, ["1 1.25 2.75", "2 3.25 4.75"], "id x y")
    with pytest.warns(PyorchWarning, match="line break"):
        assert pyorch.read(write(tmp_path, text[:-1]))[0].positions[1, 1] == 4.75
    with pytest.raises(PyorchError, match="no complete frame"):
        pyorch.read(write(tmp_path, text[:-2]))


@pytest.mark.parametrize(
    ("middle", "message"),
    [
        (frame_text(1, [ROWS[0], "2 1 3,5 4 0 1"]), "line 22: x is '3,5', not a number"),
        (frame_text(1, [ROWS[0], "2 1 0x10 4 0 1"]), "line 22: x is '0x10'"),
        (frame_text(1, ["", "1 1 1 2 0", ROWS[1]], count=2), "line 22: 5 values for the 6"),
        (frame_text(1, [ROWS[0] + " 7", ROWS[1]]), "line 21: 7 values"),
        (frame_text(1, [ROWS[0], "2 1 3 -nan 0 1"]), "line 22: y is nan"),
        (frame_text(1, [ROWS[0], "2 1 1e999 3 0 1"]), "line 22: x is inf"),
        (frame_text(1, [ROWS[0], "2.5 1 3 3 0 1"]), "line 22: id is 2.5"),
        (frame_text(1, [ROWS[0], ROWS[0]]), "line 22: id 1 comes twice"),
        (frame_text(1, count=3), "line 23: the frame of step 1 ends after 2 of the 3 rows"),
        (frame_text(1, count=1), "line 22: expected a new frame"),
        (frame_text(1, count=-1), "line 15: the header claims -1"),
        (frame_text(1, count=10**15), "line 15: the header claims 1,000,000,000,000,000"),
        (frame_text("one"), "line 13: expected the step"),
        (frame_text(1, box="pp pp pp\n0 10\n10 0\n0 1"), "line 16: the box bounds"),
        (frame_text(1, box="pp pp pp\n0 10\n0 nan\n0 1"), "line 18: expected 2 numbers"),
        (frame_text(1, box="pp pq pp\n0 10\n0 10\n0 1"), "line 16: expected three boundary"),
        (frame_text(1)[:-4], "line 23: expected a new frame"),
    ],
    ids=lambda value: "" if value.startswith("ITEM") else value,
)
def test_damage_names_file_and_line(tmp_path, middle, message):
    with pytest.raises(PyorchError, match=rf"test\.dump, {message}"):
        list(pyorch.read(write(tmp_path, frame_text(0) + middle + frame_text(2))))


def test_frames_that_are_not_asked_for_are_not_parsed(tmp_path):
    text = frame_text(0) + frame_text(1, ["? ? ? ? ? ?"]) + frame_text(2)
    assert steps_of(pyorch.read(write(tmp_path, text)).frames(stride=2)) == [0, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "It is empty"),
        ("ITEM: VELOCITIES\n0\n", "not part of a LAMMPS dump"),
        ("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ENTRIES\n1\n", "style atom or custom"),
        (frame_text().replace("\n", "\r"), "CR alone"),
        ("ITEM:" + "x" * 1_000_000, "bytes long"),
        (frame_text(columns=""), "--columns"),
        (frame_text(columns="id type a b c d"), "lacks a coordinate"),
        (frame_text(count=90_000_000), "2 of the 90,000,000 rows"),
    ],
    ids=range(8),
)
def test_files_without_a_usable_frame(tmp_path, content, message):
    with pytest.raises(PyorchError, match=message):
        list(pyorch.read(write(tmp_path, content)))

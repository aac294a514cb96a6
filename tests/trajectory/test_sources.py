"""What all sources share: slices, stacks, short descriptions, and the choice of a format."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import ROWS, frame_bytes, frame_text, frames_text, steps_of, write

import pyorch
from pyorch import PyorchError, Shape
from pyorch.trajectory.paths import refuse_simulation_data

RUN = Path(__file__).parents[1] / "data/formats/run-1"
TRACKS = "frame,particle,x,y\n0,1,2,3\n1,1,3,4\n"


@pytest.mark.parametrize("first", [slice(None), slice(2, -1, 2), slice(-4, 99), slice(5, 2)])
@pytest.mark.parametrize("second", [slice(None), slice(1, None, 2), slice(-2, None)])
def test_slices_are_those_of_a_list(tmp_path, first, second):
    trajectory = pyorch.read(write(tmp_path, frames_text(*range(10))))[first][second]
    expected = list(range(10))[first][second]
    assert (steps_of(trajectory), len(trajectory)) == (expected, len(expected))


def test_frames_lists_and_slices_keep_shapes_and_settings():
    run = pyorch.read(RUN, kappa=3)
    for part in (run[-1], list(run)[-2:], run[-2:], pickle.loads(pickle.dumps(run[-1]))):
        again = pyorch.read(part)
        assert again.context == run.context and again.context.settings["phi"]
        assert again[0].typical_shape == Shape.from_kappa(3) and not again[0].assumptions


def test_a_list_from_two_sources_keeps_both_shapes():
    frames = [pyorch.read(RUN, shape=(length, 1))[0] for length in (2, 3)]
    assert pyorch.read(frames, timestep=1).stack("lengths")[:, 0].tolist() == [2, 3]


def test_stacks_have_a_column_for_each_particle(tmp_path):
    trajectory = pyorch.read(write(tmp_path, frame_text(0, ROWS[1:]) + frame_text(5)))
    assert (trajectory.stack("ids").tolist(), trajectory.stack("step").tolist()) == ([1, 2], [0, 5])
    assert_allclose(trajectory.stack("positions")[..., 0], [[np.nan, 3.5], [1.5, 3.5]])
    with pytest.raises(PyorchError, match="no time"):
        trajectory.stack("time")
    with pytest.raises(PyorchError, match="Choose from"):
        trajectory.stack("position")


def test_reprs_fit_on_a_line():
    run = pyorch.read(RUN)
    for thing in (run, run[1:], run[0], run[0].box, run.context):
        assert len(repr(thing).replace(str(RUN), "")) < 80


@pytest.mark.parametrize(
    "content",
    [frame_text(), frame_bytes(0, [[1, 1, 2, 3, 1, 0]]), "1\n\nA 2 3 0\n", TRACKS],
    ids=["dump", "binary", "xyz", "table"],
)
def test_content_decides_and_results_do_not_replace_it(tmp_path, content):
    packed = gzip.compress(content.encode() if isinstance(content, str) else content)
    path = write(tmp_path, packed, "misleading.gsd")
    assert pyorch.read(path)[0].count == pyorch.read(tmp_path)[0].count > 0
    with pytest.raises(PyorchError, match="another name"):
        refuse_simulation_data(path)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"T\0\0\0CORD" + bytes(200), "DCD"),
        (b"\0\0\x07\xcb" + bytes(range(200)), "XTC"),
        (b"\x89HDF\r\n\x1a\n" + bytes(200), "HDF5"),
        (b"LammpS RestartT\0\x01" + bytes(200), "restart"),
        (b"LAMMPS data file\n\n2 atoms\n1 atom types\n\n0 1 xlo xhi\n", "data file"),
        (b'<?xml version="1.0"?>\n<TrackMate version="7">', "TrackMate's XML"),
        (b"PK\x03\x04\x14\0xl/workbook.xml", "workbook"),
        (b"II*\0\x08\0\0\0" + bytes(range(200)), "TIFF"),
        (pickle.dumps({"x": [1, 2]}), "pickle"),
        (bytes(range(250, 0, -1)), "binary data in no format"),
        (b"Dear colleague,\nhere are the files.\n", "text in no format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_without_their_bytes(tmp_path, content, name):
    with pytest.raises(PyorchError, match=name) as refusal:
        pyorch.read(write(tmp_path, content))
    assert str(refusal.value).isprintable() and "\\x" not in str(refusal.value)

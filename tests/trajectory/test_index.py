import pytest
from trajectory.dumps import ROWS, frame_text, frames_text, steps_of, write

import pyorch
from pyorch import PyorchError, PyorchWarning
from pyorch.trajectory.sources import read_runs

MOVED = ["1 1 9 9 1 0", "2 1 8 8 1 0"]


@pytest.mark.parametrize("in_one_file", [True, False])
def test_the_run_after_a_restart_replaces_the_abandoned_one(tmp_path, in_one_file):
    before, after = frames_text(0, 10, 20, 30), frame_text(10, MOVED) + frame_text(20, MOVED)
    paths = [write(tmp_path, before + after)] if in_one_file else []
    paths = paths or [write(tmp_path, after, "a"), write(tmp_path, before, "b")]
    with pytest.warns(PyorchWarning, match="3 earlier frame"):
        frames = list(pyorch.read(paths))
    assert [(frame.step, frame.positions[0, 0]) for frame in frames] == [(0, 1.5), (10, 9), (20, 9)]


@pytest.mark.filterwarnings("error")
def test_frames_joined_in_the_order_of_their_names_are_sorted(tmp_path):
    assert steps_of(pyorch.read(write(tmp_path, frames_text(0, 100, 20)))) == [0, 20, 100]


def test_a_folder_or_a_pattern_with_a_file_per_frame(tmp_path):
    folder = tmp_path / "my [run] $1 50%a"
    for step in (0, 100, 20):
        write(folder, frame_text(step), f"dump.{step}")
    write(folder, "LAMMPS (22 Jul 2025)\n", "log.lammps")
    assert steps_of(pyorch.read(folder)) == steps_of(pyorch.read(folder / "dump.*")) == [0, 20, 100]


@pytest.mark.parametrize("size", [0, 10, -3])
def test_only_the_newest_file_may_be_incomplete(tmp_path, size):
    for step in (0, 20):
        write(tmp_path, frame_text(step), f"dump.{step}")
    write(tmp_path, frame_text(100)[:size], "dump.100")
    with pytest.warns(PyorchWarning, match=r"dump\.100"):
        assert steps_of(pyorch.read(tmp_path / "dump.*")) == [0, 20]
    write(tmp_path, frame_text(200), "dump.200")
    with pytest.raises(PyorchError, match=r"dump\.100"):
        pyorch.read(tmp_path / "dump.*")


def test_a_rank_that_lags_or_is_empty(tmp_path):
    write(tmp_path, "".join(frame_text(step, ROWS[1:]) for step in (0, 1, 2)), "dump.0")
    write(tmp_path, "".join(frame_text(step, []) for step in (0, 1, 2)), "dump.1")
    write(tmp_path, "".join(frame_text(step, ROWS[:1]) for step in (0, 1)), "dump.2")
    with pytest.warns(PyorchWarning, match=r"dump\.2 ends at step 1"):
        assert [frame.ids.tolist() for frame in pyorch.read(tmp_path)] == [[1, 2], [1, 2]]


def test_a_missing_rank(tmp_path):
    for step in (0, 10, 20):
        for rank in (0, 1):
            write(tmp_path, frame_text(step, [ROWS[rank]]), f"dump.{step}.{rank}")
    (tmp_path / "dump.20.1").unlink()
    with pytest.warns(PyorchWarning, match="step 20 is in 1 file"):
        assert steps_of(pyorch.read(tmp_path / "dump.*.%")) == [0, 10]
    (tmp_path / "dump.0.1").unlink()
    with pytest.raises(PyorchError, match="every rank"):
        pyorch.read(tmp_path / "dump.*.%")


def test_ranks_without_ids_must_be_named_as_ranks(tmp_path):
    paths = [write(tmp_path, frame_text(0, [f"{k} 1"], "x y"), f"dump.{k}") for k in (0, 1)]
    with pytest.raises(PyorchError, match="with % in place of the rank"):
        pyorch.read(paths)
    assert pyorch.read(tmp_path / "dump.%")[0].positions[:, 0].tolist() == [0, 1]


def test_independent_runs_are_never_merged(tmp_path):
    whole = [write(tmp_path, frames_text(0, 10), name) for name in "ab"]
    split = [write(tmp_path / run, frame_text(k), f"dump.{k}") for run in "cd" for k in (0, 10)]
    for paths in (whole, split, [tmp_path / "c", tmp_path / "d"]):
        with pytest.raises(PyorchError, match="2 different runs"):
            pyorch.read(paths)
        assert [steps_of(run) for run in read_runs(paths)] == [[0, 10], [0, 10]]


def test_a_file_that_shrinks_after_it_was_opened(tmp_path):
    trajectory = pyorch.read(write(tmp_path, frames_text(0, 10)))
    write(tmp_path, frames_text(0))
    with pytest.raises(PyorchError, match="shrunk"):
        trajectory[1]

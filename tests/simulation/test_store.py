"""A run directory says what really ran, whichever version wrote it."""

import json
import shutil

import numpy as np
import pytest
from simulation.support import FORMATS, TINY, assert_same_frames, by_hand

import pyorch
from pyorch import PyorchError, PyorchWarning
from pyorch.simulation import RunDirectory, drop_frames, run, write_deck
from pyorch.simulation.deck import text as deck
from pyorch.simulation.deck.styles import style_lines

MIXTURE = [{"name": "one"}, {"name": "other", "propulsion": 0}]


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 12.0 xlo", "0 48 xlo", "a box of 48 × 12, but .* say 12 × 12"),
        ("58 atoms", "57 atoms", "57 particles, but .* say 58"),
        ("zlo zhi\n", "zlo zhi\n1 0 0 xy xz yz\n", "a tilted box"),
        ("0 12.0 ylo", "-1 11 ylo", "walls that do not begin at 0"),
        ("\n1 1 ", "\n1 2 ", "type 2 for particle 1"),
    ],
)
def test_a_start_that_the_settings_do_not_describe_is_refused(old, new, message, tmp_path):
    settings = TINY.replace(walls="y", species=MIXTURE)
    write_deck(settings, tmp_path)
    edit(tmp_path / "start.data", old, new)
    with pytest.raises(PyorchError, match=message):
        run(settings, tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("start.data", "0 12.0 xlo", "0 48 xlo"),
        ("in.lammps", "# Output\n", "change_box all x final 0 48 remap\n"),
    ],
)
def test_another_box_run_by_hand_is_not_read_as_the_stated_one(name, old, new, tmp_path):
    write_deck(TINY, tmp_path)
    edit(tmp_path / name, old, new)
    assert by_hand(tmp_path).returncode == 0
    with pytest.raises(PyorchError, match="a box of 48 × 12"):
        pyorch.read(tmp_path)


def test_a_start_saved_by_another_program_still_runs(tmp_path):
    write_deck(TINY, tmp_path)
    start = tmp_path / "start.data"
    edit(start, "zlo zhi\n", "zlo zhi\n0 0 0 xy xz yz\n")
    edit(start, "0 12.0 xlo", "-6 6e0 xlo")
    start.write_bytes(start.read_bytes().replace(b"\n", b"\r\n"))
    positions = next(run(TINY, tmp_path).frames()).positions
    assert positions.min() >= 0 and 11 < positions[:, 0].max() < 12


def test_a_released_run_of_another_box_is_refused(tmp_path):
    out = shutil.copytree(FORMATS / "run-1", tmp_path / "run")
    edit(out / "start.data", "0 5.0 xlo", "0 9 xlo")
    with pytest.raises(PyorchError, match="a box of 9 × 5"):
        pyorch.read(out)


@pytest.mark.parametrize(
    "name", ["run-1", "run-by-hand-1", "run-auto-2", "run-by-hand-auto-2", "run-auto-3"]
)
def test_stored_runs_keep_their_frames_when_they_continue(name, tmp_path):
    out = shutil.copytree(FORMATS / name, tmp_path / name)
    before = list(pyorch.read(out))
    settings = RunDirectory(out).settings
    after = list(pyorch.read(run(settings.replace(time=2 * settings.time), out)))
    assert len(after) >= 2 * len(before) > 0
    for old, new in zip(before, after, strict=False):
        np.testing.assert_array_equal(old.unwrapped, new.unwrapped)
        assert (old.time, old.values) == (new.time, new.values)
    assert json.loads((out / "run.json").read_text())["format"] == 3
    if "auto" not in name:  # one frame later, a particle has hardly moved or turned
        turns = np.sum(after[len(before)].orientations * before[-1].orientations, axis=1)
        assert turns.min() > 0.7
        assert np.abs(after[len(before)].unwrapped - before[-1].unwrapped).max() < 0.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format": 99}), "Upgrade"),
        ('{"format": 1, "sett', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_newer_or_broken_runs_are_refused(text, message, tmp_path):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(PyorchError, match=message):
        run(TINY, tmp_path)
    assert (tmp_path / "run.json").read_text() == text


def test_a_rectangle_wraps_each_axis_by_its_own_edge(tmp_path):
    lone = {"kt": 0, "phi": 0.03, "box": "8x4", "friction": (2, 3, 5), "dt": 1e-3}
    frames = pyorch.read(run({**lone, "time": 20, "sample_every": 1}, tmp_path))
    np.testing.assert_array_equal(frames[0].box.lengths[:2], [8, 4])
    positions = np.array([frame.positions[0, :2] for frame in frames])
    assert np.all((positions >= 0) & (positions < [8, 4]))
    moved = frames[-1].unwrapped - frames[0].unwrapped
    np.testing.assert_allclose(moved, 12 * 19 * frames[0].orientations, atol=1e-4)


@pytest.mark.parametrize("dt", [2e-5, "auto"])
def test_one_formula_in_the_deck_makes_a_column(dt, tmp_path, monkeypatch):
    lines = "variable frame_square equal v_t^2\nvariable frame_total equal c_thermo_pe\n"
    monkeypatch.setattr(deck, "style_lines", lambda settings: style_lines(settings) + lines)
    settings = TINY.replace(dt=dt)
    run(settings, tmp_path, until=0.01)
    drop_frames(tmp_path, 300)
    columns = run(settings, tmp_path).columns()
    np.testing.assert_allclose(columns["square"], (0.002 * np.arange(1, 11)) ** 2)
    np.testing.assert_allclose(columns["total"], 58 * columns["energy_per_particle"])
    header = (tmp_path / "energy.csv").read_text().splitlines()[0]
    assert header.startswith("step,time,energy_per_particle,square,total")
    for frame in pyorch.read(tmp_path):
        assert frame.values["square"] == pytest.approx(frame.time**2)

    (tmp_path / "energy.csv").unlink()
    with pytest.warns(PyorchWarning, match="read without square"):
        assert not pyorch.read(tmp_path)[0].values


def test_a_refused_start_leaves_room_for_the_corrected_command(tmp_path):
    frame = pyorch.read(run(TINY, tmp_path / "source"))[-1]
    with pytest.raises(PyorchError):
        run(TINY.replace(phi=0.2, initial=frame), tmp_path / "next")
    assert run(TINY.replace(initial=frame), tmp_path / "next").record["start"]["kind"] != "random"


def test_settings_may_be_a_dictionary(tmp_path):
    given = run(TINY.model_dump(exclude_unset=True), tmp_path / "given")
    assert_same_frames(given, run(TINY, tmp_path / "whole"))
    assert repr(given).endswith("given', 10 frames, time 0.02 of 0.02)")
    with pytest.raises(PyorchError, match="Give RunSettings, or a dictionary"):
        run(tmp_path, TINY)


@pytest.mark.parametrize("dimension", [2, 3])
def test_one_free_swimmer_in_a_large_box(dimension, tmp_path):
    phi = {2: 0.00006, 3: 2.5e-7}[dimension]
    directory = run(TINY.replace(phi=phi, box=128, dimension=dimension), tmp_path)
    assert directory.settings.particles == 1 and not directory.energies()[1].any()

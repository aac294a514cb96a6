"""A run that is described in laboratory units comes back in them."""

import numpy as np
import pytest

import pyorch
from pyorch import RunDirectory, run, write_deck
from pyorch.simulation import SettingError, run_status

CELLS = {"length": "3um", "width": "0.8um", "speed": "18um/s", "diffusion": "0um^2/s"}
CLOCK = {"time": "0.2s", "sample_every": "50ms", "dt": "auto"}


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    """One swimmer without noise."""
    values = CELLS | CLOCK | {"phi": 0.015, "box": "12um"}
    return run(values, tmp_path_factory.mktemp("laboratory") / "lone")


def test_frames_and_columns(lone):
    frames, columns = pyorch.read(lone), lone.columns()
    first, last = frames[0], frames[-1]
    assert (frames.context.length_unit, frames.context.time_unit) == ("µm", "s")
    assert [frame.time for frame in frames] == list(columns["time"]) == [0.05, 0.1, 0.15, 0.2]
    np.testing.assert_allclose([*first.lengths, *first.widths, first.box.lengths[0]], [3, 0.8, 12])
    np.testing.assert_allclose(np.linalg.norm(last.unwrapped - first.unwrapped), 2.7, rtol=1e-4)
    np.testing.assert_array_equal(next(lone.frames()).positions, first.positions)
    steps_per_frame = 0.05 / columns["dt"][-1]
    assert steps_per_frame == pytest.approx(round(steps_per_frame), abs=1e-3)
    assert lone.stepping.mean_dt * lone.stepping.steps == pytest.approx(0.2)
    facts = dict(frames.facts())
    assert "speed 18um/s" in facts["settings"] and "µm" in facts["units"]


def test_it_is_extended_in_seconds(cli, tmp_path):
    values = CELLS | CLOCK | {"phi": 0.1, "box": "20um"}
    run(values, tmp_path / "run", until="0.1s")
    assert "time 0.1 of 0.2 s (50%)" in str(run_status(tmp_path / "run"))
    with pytest.raises(SettingError, match="time"):
        run({"time": 40}, tmp_path / "run")
    result = cli("run", "--time", "0.4s", "--checkpoint-every", "0.1s", "--out", "run")
    assert "8 frames up to time 0.4 s" in result.stdout and "κ 3.75, σ0" in result.stderr


@pytest.mark.parametrize("kind", ["run", "dump", "arrays", "millimetres"])
def test_a_start_keeps_its_place_in_micrometres(kind, lone, tmp_path):
    frame, values = pyorch.read(lone)[-1], CELLS | CLOCK | {"initial": lone.path}
    if kind == "run":
        values = {name: values[name] for name in values.keys() - {"length", "width"}}
    elif kind == "dump":
        values["initial"] = tmp_path / "frames.dump"
        pyorch.export(lone, values["initial"])
    elif kind == "arrays":
        values |= {"initial": (frame.positions, frame.orientations), "box": "12um"}
    else:
        values |= {"length": "0.003mm", "width": "0.0008mm"}
    write_deck(values, tmp_path / "next")
    units = RunDirectory(tmp_path / "next").settings.units
    row = (tmp_path / "next" / "start.data").read_text().split()[-11:]
    in_micrometres = units.length * (1000 if kind == "millimetres" else 1)
    np.testing.assert_allclose(
        np.array(row[2:4], float) * in_micrometres, frame.positions[0, :2], 1e-5
    )


def test_a_start_with_a_spread_of_lengths_keeps_each_particles_length(tmp_path):
    values = {"pe": 4, "phi": 0.2, "box": 20, "length_spread": 0.2, "time": 1e-3}
    first = run(values | {"sample_every": 1e-3}, tmp_path / "first")
    again = {"pe": 8, "initial": first.path, "time": 2e-5, "sample_every": 2e-5}
    old, new = pyorch.read(first)[-1], pyorch.read(run(again, tmp_path / "second"))[0]
    assert np.ptp(old.lengths) > 0.5
    np.testing.assert_array_equal(old.lengths, new.lengths)
    np.testing.assert_allclose(old.positions, new.positions, atol=0.1)
    with pytest.raises(SettingError, match="length_spread contradicts"):
        write_deck(again | {"length_spread": 0.1, "phi": 0.2}, tmp_path / "third")


@pytest.mark.parametrize(
    "system",
    [
        {"obstacles": "square:spacing=6,radius=1"},
        {"obstacles": "6,6,2; 2,2,0.5"},
        {"barriers": "2,2 2,9 8,9"},
        {"species": ["rod:tumble=0.5", "ball:kappa=1,diameter=1.5,propulsion=0"]},
    ],
    ids=str,
)
def test_a_start_from_a_run_in_reduced_units_keeps_its_geometry(system, tmp_path):
    values = {"pe": 4, "phi": 0.1, "box": 12, "time": 1e-3, "sample_every": 1e-3}
    first = run(values | system, tmp_path / "first")
    write_deck(CELLS | CLOCK | {"width": "1.5um", "initial": first.path}, tmp_path / "next")
    old, new = first.settings, RunDirectory(tmp_path / "next").settings
    assert (new.edges, new.free_space) == (old.edges, pytest.approx(old.free_space))
    assert (new.obstacles, new.barriers) == (old.obstacles, old.barriers)
    for one, other in zip(old.populations, new.populations, strict=True):
        assert (one.shape.a, one.tumble) == pytest.approx((other.shape.a, other.tumble))

"""One run, from its start to its last extension: who it is, where it stands, and its remedies."""

import re
import shlex
import shutil

import numpy as np
import pytest
from simulation.support import TINY, assert_same_frames, by_hand, script

import pyorch
from pyorch import PyorchError, PyorchWarning, RunDirectory, RunSettings, run, write_deck
from pyorch.simulation import (
    RunStatus,
    SettingError,
    drop_frames,
    estimate,
    run_status,
    start_digest,
)
from pyorch.simulation.deck.intervals import checkpoint_steps
from pyorch.simulation.inputs import settings_from
from pyorch.trajectory.store.records import time_text

pytestmark = pytest.mark.filterwarnings("error::pyorch.PyorchWarning")
MIXTURE = ["rod:kappa=3,propulsion=24,fraction=3", "ball:kappa=1"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(TINY, tmp_path_factory.mktemp("continuing") / "whole")


@pytest.fixture(scope="module")
def mixture(tmp_path_factory):
    return run(TINY.replace(species=MIXTURE), tmp_path_factory.mktemp("continuing") / "mixed").path


def follow(message, cli):
    """Run the command that a message gives."""
    return cli(*shlex.split(re.search(r"pyorch (run --out .*)", str(message))[1]))


def test_a_time_alone_extends_a_run_and_nothing_at_all_finishes_it(whole, cli, tmp_path):
    out = tmp_path / "my run"
    run(TINY.replace(time=0.01), out, until=0.004)
    status = run_status(out)
    assert (status.state, status.time, status.total_time, status.frames) == (
        "stopped",
        0.004,
        0.01,
        2,
    )
    follow(status, cli)
    assert str(run_status(out)).endswith("done, time 0.01 of 0.01 (100%), 5 frames.")
    assert_same_frames(run({"time": 0.02}, out), whole)


def test_settings_that_are_complete_or_differ_are_not_filled_in(tmp_path):
    with pytest.raises(SettingError, match="holds no run to continue"):
        run({"time": 1}, tmp_path)
    write_deck(TINY, tmp_path)
    assert run_status(tmp_path).state == "not started"
    for values, name in [({"pe": 4, "phi": 0.4}, "box"), ({"time": 1, "seed": 2}, "seed")]:
        with pytest.raises(SettingError, match=f"holds a run with {name} = "):
            run(values, tmp_path)


def test_status_tells_of_a_failure_and_of_a_run_that_is_going(tmp_path):
    out, seen = tmp_path / "run", []
    with pytest.raises(PyorchError):
        run(TINY, out, lmp=script(tmp_path / "broken", "echo 'ERROR: no luck'; exit 1"))
    assert run_status(out).state == "failed" and "no luck" in str(run_status(out))
    run(TINY, out, until=0.01, progress=lambda _: seen.append(run_status(out).state))
    assert set(seen) == {"running"} and run_status(out).state == "stopped"


@pytest.mark.parametrize("dt", [2e-5, "auto"])
@pytest.mark.parametrize(
    "system", [{"box": 16}, {"box": 256}, {"box": 24, "dimension": 3}], ids=str
)
def test_no_frame_waits_for_more_than_a_few_seconds_of_work(system, dt):
    settings = RunSettings(pe=32, phi=0.4, dt=dt, **system)
    interval = checkpoint_steps(settings)
    assert estimate(settings.replace(time=settings.time_at(interval))).core_seconds < 5


def test_a_long_run_that_is_nearly_done_does_not_look_done(tmp_path):
    assert "1000000 of 1000001 " in str(RunStatus(tmp_path, "running", 1e6, 1e6 + 1, 0))
    assert time_text(TINY, 1000000.5) == "1000000.5"


def test_a_script_sees_progress_unless_it_declines(tmp_path, capsys):
    run(TINY, tmp_path, until=0.01, progress=False)
    assert not capsys.readouterr().err
    run(TINY, tmp_path)
    assert "remaining" in capsys.readouterr().err


@pytest.mark.parametrize("spelling", ["./lmp", "sh ./lmp"])
def test_a_program_in_the_working_directory_is_the_one_that_runs(spelling, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script(tmp_path / "lmp", "echo 'ERROR: this one'; exit 1")
    with pytest.raises(PyorchError, match="this one"):
        run(TINY, "run", lmp=spelling)


def test_a_second_leg_with_the_same_seed_has_other_noise(tmp_path):
    """Far apart, particles turn by their noise alone."""
    gas = RunSettings(kt=1, propulsion=0, phi=0.005, box=200, time=0.002, sample_every=0.001)
    first = run(gas, tmp_path / "first")
    second = run(gas.replace(initial=first.path), tmp_path / "second")
    turns = [np.cross(*pyorch.read(leg).stack("orientations"))[:, 2] for leg in (first, second)]
    assert abs(np.corrcoef(*turns)[0, 1]) < 4 / np.sqrt(gas.particles)


def test_a_run_knows_its_copies_and_its_ancestors(whole, tmp_path):
    def origin(name, **changes):
        return RunDirectory(write_deck(TINY.replace(**changes), tmp_path / name).parent).origin

    assert origin("longer", time=1, sample_every=0.1) == whole.origin
    assert pyorch.read(whole).context.settings["origin"] == whole.origin
    hotter, reseeded = origin("hotter", pe=2), origin("reseeded", seed=2)
    assert hotter["start"] == whole.origin["start"] != reseeded["start"]
    children = [origin("a", initial=whole.path), origin("b", initial=pyorch.read(whole), seed=2)]
    assert children[0]["start"] == children[1]["start"]
    assert children[0]["start"] == start_digest(TINY.replace(initial=whole.path))
    assert len({each["path"] for each in (whole.origin, hotter, reseeded, *children)}) == 5
    run({}, tmp_path / "a")
    assert origin("c", initial=tmp_path / "a", initial_frame=0)["ancestors"] == [
        {"path": children[0]["path"], "time": 0.002},
        {"path": whole.origin["path"], "time": 0.02},
    ]


def test_a_start_is_known_by_its_content(whole, tmp_path):
    def repeat(project, source="source"):
        values = {"pe": 8, "initial": project / source, "time": 0.002, "sample_every": 0.002}
        return run(values, project / "run")

    old, new = tmp_path / "old", tmp_path / "new"
    shutil.copytree(whole.path, old / "source")
    repeat(old)
    old.rename(new)
    repeat(new)
    drop_frames(new / "source", run({"time": 0.03}, new / "source").step)
    repeat(new)
    run(TINY.replace(seed=2), new / "other")
    with pytest.raises(SettingError, match="holds a run with initial"):
        repeat(new, "other")
    shutil.rmtree(new / "source")
    with pytest.warns(PyorchWarning, match="cannot be read. It is taken for"):
        repeat(new)
    shutil.copytree(new / "other", old / "source")
    (new / "run").rename(old / "run")
    with pytest.warns(PyorchWarning, match="has changed since"):
        repeat(old)


def test_a_flag_that_a_species_of_the_start_overrides_is_pointed_out(mixture, tmp_path):
    values = {"pe": 4, "initial": mixture, "propulsion": 5}
    with pytest.warns(PyorchWarning, match="rod keeps the propulsion 24.*rod:propulsion=VALUE"):
        kept = settings_from(values)
    assert [kind.propulsion for kind in kept.populations] == [24, 5]
    for species in (["rod:propulsion=5"], ["ball", "rod:propulsion=5"], ["a:propulsion=5", "b"]):
        settings = settings_from(values | {"species": species})
        found = [(kind.shape.kappa, kind.count, kind.propulsion) for kind in settings.populations]
        assert found == [(kind.shape.kappa, kind.count, 5) for kind in kept.populations]
    write_deck(settings, tmp_path)
    assert settings_from(values | {"species": species}, out=tmp_path) == settings
    assert "propulsion 24" in dict(pyorch.read(mixture).facts())["own to rod"]


def spoil(file, offset):
    data = bytearray(file.read_bytes())
    data[offset : offset + 8] = b"\xff" * 8
    file.write_bytes(data)


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
@pytest.mark.parametrize(
    ("name", "offset"),
    [("energy.csv", None), ("energy.csv", 70), ("trajectory.bin", None), ("trajectory.bin", 70)],
)
def test_the_remedy_for_a_damaged_file_works(name, offset, whole, cli, tmp_path):
    out = shutil.copytree(whole.path, tmp_path / "my run")
    spoil(out / name, offset) if offset else (out / name).unlink()
    with pytest.raises(PyorchError) as damage:
        assert_same_frames(RunDirectory(out), whole)
    if "rename the file first" in str(damage.value):
        (out / name).rename(out / "kept")
    follow(damage.value, cli)
    assert_same_frames(RunDirectory(out), whole)
    if name == "energy.csv":  # no frame was touched
        assert not list(out.glob("*.to-step-*"))


def test_adopting_what_was_run_by_hand_keeps_the_users_files(tmp_path):
    write_deck(TINY, tmp_path)
    by_hand(tmp_path)
    (tmp_path / "output-from-0" / "notes.txt").write_text("mine")
    run({}, tmp_path)
    assert [file.name for file in tmp_path.glob("output-*/*")] == ["notes.txt"]

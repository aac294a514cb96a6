"""A sweep directory that is moved, damaged, read-only or large."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from sweep.studies import LEAN, POINT, SMALL, SMALL_TEXT, run_here, stored

import pyorch
from pyorch import PyorchError, PyorchWarning, RunSettings, Sweep
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.study.loading import load_study

DROPPING = SMALL | {"analysis": {"keep_trajectory": False}}


def test_results_outlive_their_ledger(tmp_path):
    before = run_here(DROPPING, tmp_path)
    ledger = tmp_path / "runs" / POINT / "1/analysis/state.json"
    ledger.write_text("{")
    with pytest.raises(PyorchError, match=r"state.json is damaged.*delete it and repeat"):
        run_here(DROPPING, tmp_path)
    ledger.unlink()
    assert Sweep(tmp_path).status()["status"].tolist() == ["waiting"]

    # Also those that the study has no use for at the moment.
    run_here(DROPPING | {"analysis": DROPPING["analysis"] | LEAN}, tmp_path)
    pd.testing.assert_frame_equal(run_here(DROPPING, tmp_path), before)
    assert Sweep(tmp_path).pairs(POINT).frames == 20


def test_numbers_outlive_their_state_and_frames(tmp_path):
    before = run_here(DROPPING, tmp_path).iloc[0]
    (state,) = tmp_path.rglob("*-order-*.npz")
    state.write_text("damaged")
    assert "Once that file is deleted" in run_here(DROPPING | {"time": 0.3}, tmp_path)["cause"][0]
    state.unlink()
    row = run_here(DROPPING | {"time": 0.3}, tmp_path).iloc[0]
    with pytest.warns(PyorchWarning, match="lacks the first 20 frames"):
        later = Sweep(tmp_path).order(POINT)["energy"]
    assert row["energy"] == pytest.approx((20 * before["energy"] + later.sum()) / 30)
    assert row["status"] == "done" and not row["energy_reliable"]
    next(tmp_path.rglob("state.json")).unlink()
    assert "are lost" in run_here(DROPPING | {"time": 0.3}, tmp_path)["energy_note"][0]


@pytest.mark.parametrize("loss", ["run.json", "checkpoints"])
def test_results_are_neither_deleted_for_other_settings_nor_taken_for_theirs(tmp_path, loss):
    study = SMALL | {"analysis": LEAN}
    run_here(study, tmp_path)
    before, run = stored(tmp_path), tmp_path / "runs" / POINT / "1"
    if loss == "run.json":
        (run / loss).unlink()
    else:
        shutil.rmtree(run / loss)
        with pytest.warns(PyorchWarning, match="Continuing from step 0"):
            pyorch.write_deck(pyorch.RunDirectory(run).settings.replace(time=1), run)
    with pytest.raises(PyorchError, match="box = 12"):
        run_here(study | {"box": 13}, tmp_path)
    assert stored(tmp_path) == before


def test_a_project_is_moved_and_continued_from_anywhere(tmp_path, monkeypatch):
    here, there = tmp_path / "here", tmp_path / "there"
    for seed in (1, 2):
        pyorch.run(SMALL | {"time": 0.02, "seed": seed}, here / f"start{seed}")
    (here / "mine.py").write_text("def height(frame): return frame.positions[:, 1].mean()")
    analysis = (
        '[analysis]\nstructure = false\nkeep_trajectory = false\nobservables = "mine.py:height"'
    )
    text = f'initial = ["start1", "start2"]\n{SMALL_TEXT}{analysis}'
    (here / "study.toml").write_text(text)
    monkeypatch.chdir(here)
    before = run_here("study.toml", here / "study")
    files = stored(here / "study")

    monkeypatch.chdir(tmp_path)
    here.rename(there)
    assert run_here("there/study.toml", there / "study")["height"].equals(before["height"])
    assert stored(there / "study") == files
    (there / "study.toml").write_text(text.replace("time = 0.2", "time = 0.3"))
    table = run_here("there/study.toml", there / "study")
    assert table["point"].equals(before["point"]) and table["frames"].tolist() == [30, 30]

    # The same path with another content is another start.
    shutil.rmtree(there / "start1")
    pyorch.run(SMALL | {"time": 0.02, "seed": 3}, there / "start1")
    with pytest.raises(PyorchError, match="initial"):
        run_here("there/study.toml", there / "study")


def test_a_pattern_is_stored_once(tmp_path):
    pattern = np.random.default_rng(1).uniform(10, 20, (128, 128))
    np.save(tmp_path / "light.npy", pattern)
    study = SMALL | {"pe": [4, 5, 6], "time": 0.02, "propulsion": str(tmp_path / "light.npy")}
    run_here(study | {"analysis": LEAN}, out := tmp_path / "out")
    assert sum(file.stat().st_size for file in out.rglob("*.json")) < pattern.size * 4
    # The values, and the table that LAMMPS reads. Each of the three runs has a link to both.
    assert len({file.stat().st_ino for file in out.rglob("arrays/*")}) == 2
    assert [file.stat().st_nlink for file in out.glob("arrays/*")] == [4, 4]
    np.testing.assert_allclose(Sweep(out).points[POINT].propulsion.values[0], pattern, rtol=1e-6)


def test_reading_a_sweep_checks_the_settings_of_one_point_only(tmp_path, monkeypatch):
    study = SMALL | {"pe": [4, 5, 6], "time": 0.02, "analysis": LEAN}
    run_here(study, tmp_path)
    checked, check = [], RunSettings.__init__
    monkeypatch.setattr(RunSettings, "__init__", lambda s, **v: checked.append(check(s, **v)))
    assert set(Sweep(tmp_path).status()["status"]) == {"done"} and len(checked) == 1


@pytest.mark.parametrize("command", ["sweep study.toml", "cancel study"])
def test_a_read_only_folder_is_named_with_the_remedy(tmp_path, command):
    (tmp_path / "study.toml").write_text(SMALL_TEXT)
    record_study(tmp_path / "study", load_study(tmp_path / "study.toml"))
    mount = "mount --bind study study && mount -o remount,bind,ro study"
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if subprocess.run([*inside, mount], cwd=tmp_path).returncode:
        pytest.skip("a read-only mount needs user namespaces")
    done = subprocess.run(
        [*inside, f"{mount} && pyorch {command}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and "Cannot write in study" in done.stderr
    assert "Copy the folder" in done.stderr and "Errno" not in done.stderr

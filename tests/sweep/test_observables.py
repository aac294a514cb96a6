"""What a sweep measures, what it measures again, and what it never loses."""

import math

import numpy as np
import pandas as pd
import pytest
from sweep.studies import LEAN, POINT, SMALL, SMALL_TEXT, finish_here, run_here, stored

import pyorch
from pyorch import PyorchError, PyorchWarning, Sweep
from pyorch.analysis.registry import resolve
from pyorch.simulation import RunDirectory
from pyorch.sweep.run import stages
from pyorch.sweep.store import folder
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study import analysis
from pyorch.sweep.study.loading import load_study

MINE = """\
def height(frame):
    return frame.positions[:, 1].mean()


def fragile(frame):
    return 1 / (frame.step < 6000)
"""
LIFT = 100.0


def lifted(frame):
    return LIFT + np.mean(frame.positions[:, 1]) / (frame.step < 20_000)


def mean_height(out):
    return np.mean(
        [frame.positions[:, 1].mean() for frame in pyorch.read(out / "runs" / POINT / "1")]
    )


@pytest.fixture
def study(tmp_path):
    """Writes the study file with these lines under [analysis]."""
    (tmp_path / "mine.py").write_text(MINE)

    def write(lines, top=SMALL_TEXT):
        (tmp_path / "study.toml").write_text(f"{top}[analysis]\n{lines}\n")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def short_stages(monkeypatch):
    monkeypatch.setattr(stages, "frames_per_stage", lambda _: 7)


def test_a_failing_function_names_its_line_and_spares_the_rest(study, cli, tmp_path):
    study('keep_trajectory = false\nobservables = ["mine.py:height", "mine.py:fragile"]')
    result = cli("sweep", "study.toml", fails=True)
    assert "mine.py, line 6, in fragile: ZeroDivisionError" in result.stderr
    out = tmp_path / "study"
    row = pd.read_csv(out / "table.csv").iloc[0]
    assert row["status"] == "failed" and "mine.py, line 6" in row["cause"]
    assert row["height"] == pytest.approx(mean_height(out))
    assert row["height_error"] > 0 and row["polar_local"] > 0 and row["frames"] == 20

    before = stored(out)
    (tmp_path / "mine.py").write_text("# Mended.\n" + MINE.replace("1 / (frame.step < 6000)", "2"))
    row = run_here(tmp_path / "study.toml", out).iloc[0]
    assert (row["status"], row["fragile"]) == ("done", 2)
    assert before.items() < stored(out).items()
    assert len(RunDirectory(out / "runs" / POINT / "1")) == 1


def test_only_what_changed_is_measured_again(study, tmp_path):
    out = tmp_path / "study"

    def rewritten(lines):
        before = stored(out)
        table = run_here(study(lines), out)
        new = stored(out).items() - before.items()
        return table.iloc[0], sorted(name.split("/")[-1].split("-")[1] for name, _ in new)

    first, _ = rewritten("")
    launch = (out / "runs" / POINT / "1" / "run.json").stat().st_mtime_ns
    assert rewritten('observables = ["mine.py:height"]')[1] == ["height"]
    (tmp_path / "mine.py").write_text(MINE.replace("mean()", "mean() + 1"))
    row, names = rewritten('observables = ["mine.py:height"]')
    assert names == ["height"] and row["height"] == pytest.approx(mean_height(out) + 1)
    assert len(stored(out, "*height*")) == 1
    assert rewritten("angle_bins = 12")[1] == ["pairdist"]
    row, names = rewritten('angle_bins = 12\nobservables = [{name = "clusters", gap = 1.0}]')
    assert names == ["clusters"] and row["mean_cluster_size"] > first["mean_cluster_size"]
    assert (out / "runs" / POINT / "1" / "run.json").stat().st_mtime_ns == launch


def test_a_new_version_or_a_deleted_state_is_measured_again(tmp_path, monkeypatch):
    study = SMALL | {"analysis": LEAN | {"observables": ["clusters"]}}
    before = run_here(study, tmp_path)
    order, clusters = stored(tmp_path, "*order*"), stored(tmp_path, "*clusters*")
    monkeypatch.setattr(resolve("clusters"), "version", 99)
    monkeypatch.setattr(analysis, "_key", analysis._key.__wrapped__)
    assert Sweep(tmp_path).table().loc[0, "clusters"] == before.loc[0, "clusters"]
    assert "earlier version" in Sweep(tmp_path).table().loc[0, "clusters_note"]
    run_here(study, tmp_path)
    (new,) = stored(tmp_path, "*clusters*")
    assert new not in clusters and stored(tmp_path, "*order*") == order

    (tmp_path / "runs" / new).write_text("damaged")
    assert "Once that file is deleted" in run_here(study | {"time": 0.3}, tmp_path).loc[0, "cause"]
    (tmp_path / "runs" / new).unlink()
    assert run_here(study | {"time": 0.3}, tmp_path).loc[0, "status"] == "done"
    assert len(Sweep(tmp_path).measurement(POINT, "clusters").result()[0]) == 6


def test_workers_use_the_code_as_it_was_when_the_sweep_began(study, tmp_path):
    out = tmp_path / "study"
    record_study(out, load_study(study('structure = false\nobservables = "mine.py:height"')))
    (tmp_path / "mine.py").write_text("def height(frame): half an edit")
    assert finish_here(out).loc[0, "height"] == pytest.approx(mean_height(out))
    assert len(Sweep(out).measurement(POINT, "height").result()) == 20


def test_a_function_given_in_python_runs_in_a_worker(tmp_path):
    study = SMALL | {"analysis": LEAN | {"observables": [lifted]}}
    assert pyorch.run_sweep(study, tmp_path).loc[0, "lifted"] == pytest.approx(
        LIFT + mean_height(tmp_path)
    )
    line = lifted.__code__.co_firstlineno + 1
    with np.errstate(divide="raise"):
        cause = run_here(study | {"time": 0.4}, tmp_path).loc[0, "cause"]
    assert f"test_observables.py, line {line}, in lifted" in cause
    with pytest.raises(PyorchError, match="Define it with def"):
        load_study(SMALL | {"analysis": {"observables": [lambda frame: 1]}})


def test_a_column_that_is_taken_is_not_overwritten(study, tmp_path):
    (tmp_path / "mine.py").write_text("def f(frame): return {'energy': -1, 'pe': -2, 'state': -3}")
    row = run_here(study('observables = ["mine.py:f"]'), tmp_path / "study").iloc[0]
    assert row["energy"] > 0 and row["pe"] == 4
    assert row[[f"{name}[mine.py:f]" for name in ("energy", "pe", "state")]].tolist() == [
        -1,
        -2,
        -3,
    ]


def test_results_depend_neither_on_stages_nor_on_extension(tmp_path, monkeypatch):
    study = SMALL | {"dt": "auto", "time": 6, "sample_every": 0.02}
    dropping = {"every": 3, "keep_trajectory": False}
    whole = run_here(study | {"analysis": {"every": 3}}, tmp_path / "whole")
    monkeypatch.setattr(stages, "frames_per_stage", lambda _: 110)
    run_here(study | {"time": 0.5, "analysis": dropping}, tmp_path / "staged")
    staged = run_here(study | {"analysis": dropping}, tmp_path / "staged")
    pd.testing.assert_frame_equal(staged, whole, rtol=1e-9)
    direct = pyorch.measure("dynamics", tmp_path / "whole" / "runs" / POINT / "1", stride=3)
    for name, scalar in direct.scalars().items():
        assert staged.loc[0, name] == pytest.approx(scalar.value, nan_ok=True)
    assert math.isfinite(staged.loc[0, "rotational_diffusion"])


def test_a_shorter_time_is_refused_and_a_short_run_is_called_unreliable(tmp_path):
    row = run_here(SMALL | {"analysis": LEAN}, tmp_path).iloc[0]
    averages = pyorch.time_averages(Sweep(tmp_path).order(POINT))
    assert not averages.loc["polar_local", "reliable"]
    assert not row["polar_local_reliable"] and row["polar_local_note"]
    with pytest.raises(PyorchError, match=r"up to time 0.2, so time cannot become 0.1"):
        run_here(SMALL | {"time": 0.1, "analysis": LEAN}, tmp_path)
    assert Sweep(tmp_path).table().loc[0, ["time", "frames"]].tolist() == [0.2, 20]


def test_a_new_axis_leaves_the_runs_in_their_folders(tmp_path):
    lean = SMALL | {"time": 0.05, "analysis": LEAN}
    alone = run_here(lean, tmp_path / "grown")
    before = stored(tmp_path / "grown")
    grown = run_here(lean | {"box": [12, 14]}, tmp_path / "grown")
    assert grown["point"].tolist() == [POINT, f"{POINT}_box14"]
    assert before.items() < stored(tmp_path / "grown").items()
    fresh = run_here(lean | {"box": [12, 14]}, tmp_path / "fresh")
    assert fresh["energy"].tolist() == grown["energy"].tolist()
    assert fresh.loc[0, "energy"] == alone.loc[0, "energy"]

    before = stored(tmp_path / "grown")
    assert run_here(lean | {"box": 14}, tmp_path / "grown")["point"].tolist() == [f"{POINT}_box14"]
    assert len(run_here(lean | {"box": [14, 12]}, tmp_path / "grown")) == 2
    assert stored(tmp_path / "grown") == before


@pytest.mark.usefixtures("short_stages")
def test_changing_the_analysis_under_a_running_job_loses_nothing(tmp_path):
    old, new = (
        load_study(SMALL | {"analysis": {"keep_trajectory": False, "angle_bins": bins}})
        for bins in (4, 8)
    )
    record_study(tmp_path, old)
    (run,) = runs_to_do(tmp_path, old)
    record_study(tmp_path, new)  # after the job has read the study
    assert stages.advance(run, old, old.engine, stop=lambda: False)
    assert not runs_to_do(tmp_path, new)
    pairs = Sweep(tmp_path).pairs(POINT)
    assert (pairs.frames, pairs.bins.phi1_bins) == (20, 8)

    # A change that slips past the check, just as the frames are dropped.
    before = stored(tmp_path)
    folder.save_study(tmp_path, old)
    with pytest.raises(PyorchError, match=r"angle_bins = 8.*still there"):
        stages.advance(run, old, old.engine, stop=lambda: False)
    assert stored(tmp_path) == before


def test_an_observable_added_after_the_frames_were_dropped_stays_empty(study, tmp_path):
    lean = "keep_trajectory = false\nstructure = false\n"
    before = run_here(study(lean), tmp_path / "study")
    wider = study(lean + 'observables = ["mine.py:height"]', SMALL_TEXT + "[[add]]\npe = 8\n")
    with pytest.warns(PyorchWarning, match=r"mine.py:height cannot be measured on 1 run"):
        table = run_here(wider, tmp_path / "study")
    assert table["status"].tolist() == ["done", "done"]
    assert table["height"].notna().tolist() == [False, True]
    assert "dropped" in table.loc[0, "height_note"]
    assert table.loc[0, "energy"] == before.loc[0, "energy"]


@pytest.mark.parametrize(
    ("file", "before", "after"),
    [
        ("mine.py", "configure(scale=3)", "configure(scale=100)"),
        ("tools.py", "OFFSET = 0", "OFFSET = 97"),
        ("extra.txt", "0", "97"),
    ],
)
def test_an_edit_anywhere_behind_an_observable_is_never_mixed_in(
    study, tmp_path, file, before, after
):
    (tmp_path / "tools.py").write_text("OFFSET = 0\n")
    (tmp_path / "extra.txt").write_text("0")
    (tmp_path / "mine.py").write_text(
        "from pathlib import Path\nimport tools\nOPTIONS = {}\n"
        "def configure(**given): OPTIONS.update(given)\nconfigure(scale=3)\n"
        "EXTRA = float((Path(__file__).parent / 'extra.txt').read_text())\n"
        "def level(frame): return OPTIONS['scale'] + tools.OFFSET + EXTRA\n"
    )
    out, lines = tmp_path / "study", 'structure = false\ng = false\nobservables = "mine.py:level"'
    record_study(out, load_study(study(lines)))
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(before, after))
    assert finish_here(out).loc[0, "level"] == 3
    longer = study(lines, SMALL_TEXT.replace("time = 0.2", "time = 0.3"))
    assert run_here(longer, out).loc[0, ["level", "frames"]].tolist() == [100, 30]


def test_the_stamp_of_a_point_follows_its_results_and_not_its_place(tmp_path):
    study, out = SMALL | {"pe": [4, 8], "time": 0.05, "analysis": LEAN}, tmp_path / "out"
    names = run_here(study, out)["point"]
    before = [Sweep(out).stamp(name) for name in names]
    run_here(study | {"override": {"pe": 8, "time": 0.06}}, out := out.rename(tmp_path / "moved"))
    after = [Sweep(out).stamp(name) for name in names]
    assert before[0] == after[0] and len({*before, *after}) == 3

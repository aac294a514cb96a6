"""Sweeps of real runs on this machine."""

import json
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from simulation.support import on_small_disk
from sweep.studies import (
    SMALL,
    SMALL_TEXT,
    processes_in,
    ranks_in,
    run_here,
    wait_until,
    workers_in,
)

import pyorch
from pyorch import PyorchError, Sweep, run_sweep
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.simulation import RunDirectory
from pyorch.sweep.run import workers
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study.loading import load_study

DROPPING = {"analysis": {"keep_trajectory": False}}


def launches(sweep):
    return {
        str(file.parent.relative_to(sweep / "runs")): file.stat().st_mtime_ns
        for file in sweep.glob("runs/*/*/run.json")
    }


def test_results_extension_and_refusals(tmp_path):
    out = tmp_path / "it's $HOME #1 <a>"
    table = run_sweep(SMALL | {"repeats": 2}, out)
    runs = sorted(out.glob("runs/*/*"))
    orders = [pyorch.order_parameters(run) for run in runs]
    assert not orders[0]["energy"].equals(orders[1]["energy"])
    assert table.loc[0, "polar_local"] == pytest.approx(pd.concat(orders)["polar_local"].mean())
    assert table.loc[0, "swim_speed"] == pytest.approx(
        pyorch.Sweep(out).table(per_run=True)["swim_speed"].mean()
    )
    assert table.loc[0, ["status", "frames", "repeats"]].tolist() == ["done", 40, 2]
    direct = pyorch.pair_distribution(*runs, bins=PairBins.uniform(3, 150, 36))
    assert np.array_equal(Sweep(out).pairs(table.loc[0, "point"]).counts, direct["counts"])

    before = launches(out)
    for change, name in (
        ({"box": 13}, "box = 12"),
        ({"dt": 1e-5}, "dt = 2e-05"),
        ({"seed": 5}, "seed"),
    ):
        with pytest.raises(PyorchError, match=name):
            run_sweep(SMALL | change, out)
    assert len(run_sweep(SMALL | {"pe": [4, 8]}, out)) == 2
    assert before.items() < launches(out).items()

    assert run_sweep(SMALL | {"time": 0.3} | DROPPING, out).loc[0, "frames"] == 30
    assert len(RunDirectory(runs[0])) == 1
    longer = Sweep(out).order(table.loc[0, "point"])
    assert longer["polar_local"][:20].to_numpy() == pytest.approx(
        orders[0]["polar_local"].to_numpy()
    )
    with pytest.raises(PyorchError, match=r"angle_bins = 36.*dropped"):
        run_sweep(SMALL | {"analysis": {"angle_bins": 12}}, out)


def test_one_failing_point_does_not_stop_the_rest(cli, tmp_path):
    (tmp_path / "a study.toml").write_text(SMALL_TEXT + "[[points]]\n[[points]]\npe = 2\ndt = 0.01")
    assert "1 of 2 points done" in cli("sweep", "a study.toml", fails=True).stdout
    shown = cli("status", "a study", "--out", "table.csv", fails=True).stdout
    assert "1 done, 1 failed" in shown
    assert "pe2_phi0.2_kappa2/1" in shown and "is too large" in shown
    assert pd.read_csv(tmp_path / "table.csv")["status"].tolist() == ["done", "failed"]

    (tmp_path / "a study.toml").write_text(SMALL_TEXT + "[[points]]\npe = [2, 4]")
    assert "2 of 2 points done" in cli("sweep", "a study.toml").stdout


def test_the_worker_of_a_killed_sweep_leaves_no_failure_for_the_next_one(tmp_path):
    gate = f"sh -c 'cd {tmp_path}; touch waits; until [ -e open ]; do sleep 0.1; done; exit 1'"
    study = record_study(tmp_path, load_study(SMALL | {"engine": {"launcher": gate}})).study
    worker = workers.start(*runs_to_do(tmp_path, study), None)
    wait_until((tmp_path / "waits").exists)
    worker.stdin.close()
    record_study(tmp_path, load_study(SMALL))
    (tmp_path / "open").touch()
    assert worker.wait() == workers.STOPPED and len(runs_to_do(tmp_path, study)) == 1


def test_status_of_a_single_run(cli, tmp_path):
    pyorch.run(SMALL, tmp_path / "run", until=0.1)
    assert "stopped, time 0.1 of 0.2" in cli("status", "run").stdout


def test_three_dimensions_mixtures_and_walls(tmp_path):
    species = [{"name": "=active", "kappa": 3}, {"name": "global", "kappa": 1, "propulsion": 0}]
    points = [
        {"pe": 3, "dimension": 3, "box": 6},
        {"pe": 4, "species": species},
        {"pe": 5, "walls": "cavity"},
    ]
    table = run_here(
        {key: SMALL[key] for key in SMALL if key != "pe"} | {"points": points}, tmp_path
    )
    assert table["status"].tolist() == ["done"] * 3
    assert table["polar_local[global]"].notna().tolist() == [False, True, False]
    assert table.loc[1, "nematic[global]"] != table.loc[1, "nematic_global"]
    sweep, (space, mixture, cavity) = Sweep(tmp_path), table["point"]
    assert sweep.pairs(space).counts.shape == (150,)
    names = [each["name"] for each in species]
    parts = [
        sweep.pairs(mixture, species=(first, second)).counts for first in names for second in names
    ]
    assert np.array_equal(sum(parts), sweep.pairs(mixture).counts)
    with pytest.raises(PyorchError, match="walls"):
        sweep.pairs(cavity)
    assert "rules were made for the paper" in pyorch.write_report(tmp_path).read_text()


def test_kills_of_every_process_lose_no_frame_and_count_none_twice(tmp_path):
    """6,000 frames are three stages, each dropped once it is analysed."""
    text = "pe = 4\nphi = 0.2\nbox = 12\ntime = 12\nsample_every = 0.002\n"
    (tmp_path / "study.toml").write_text(
        text + "[analysis]\nkeep_trajectory = false\nevery = 10\nstructure = false"
    )
    out = tmp_path / "study"
    # A shell's background jobs ignore SIGINT, and so would the sweep that they start.
    command = ["env", "--default-signal=INT", "pyorch", "sweep", "study.toml"]

    def analysed():
        states = [json.loads(file.read_text()) for file in out.glob("runs/*/*/analysis/state.json")]
        records = [each for state in states for each in state["ledger"]["records"].values()]
        return max((record["frames"] for record in records), default=0)

    def hold_lammps():
        """A stage is so short that it could be over before the blow falls."""
        with suppress(psutil.NoSuchProcess):
            return [rank.suspend() for rank in ranks_in(tmp_path)]

    find = {"lmp": ranks_in, "worker": workers_in}
    blows = [
        ("lmp", signal.SIGKILL, 0),
        ("driver", signal.SIGINT, 0),
        ("driver", signal.SIGTERM, 2000),
        ("worker", signal.SIGKILL, 2000),
        ("driver", signal.SIGKILL, 4000),
    ]
    for victim, blow, frames in blows:
        driver = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        wait_until(lambda frames=frames: analysed() >= frames and hold_lammps())
        if blow == signal.SIGINT:
            with pytest.raises(PyorchError, match="already running"):
                run_sweep(tmp_path / "study.toml")
        (driver if victim == "driver" else find[victim](tmp_path)[0]).send_signal(blow)
        for rank in ranks_in(tmp_path):
            with suppress(psutil.NoSuchProcess):
                rank.resume()
        assert driver.wait(120) != 0
        if blow != signal.SIGKILL:
            assert not processes_in(tmp_path)
        assert "Traceback" not in driver.communicate()[1]
        wait_until(lambda: not processes_in(tmp_path), 30)

    with subprocess.Popen([*command, "--out", "calm"], cwd=tmp_path) as calm:
        subprocess.run(command, cwd=tmp_path, check=True)
    assert calm.returncode == 0
    disturbed, undisturbed, name = Sweep(out), Sweep(tmp_path / "calm"), "pe4_phi0.2_kappa2"
    assert disturbed.order(name)["step"].tolist() == list(range(100, 600_001, 1000))
    assert disturbed.pairs(name).frames == 6000
    assert np.array_equal(disturbed.pairs(name).counts, undisturbed.pairs(name).counts)
    assert len(RunDirectory(out / "runs" / name / "1")) == 1


@pytest.mark.parametrize(("kilobytes", "unwritten"), [(12, ""), (140, ".npz")])
def test_a_full_disk_at_the_start_or_in_the_analysis(kilobytes, unwritten, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(SMALL_TEXT + "[analysis]\nkeep_trajectory = false\nangle_bins = 360")
    result = on_small_disk(tmp_path, kilobytes, "pyorch sweep study.toml --out disk/study")
    assert result.returncode == 1
    assert f"{unwritten}: No space left" in result.stderr
    assert "Traceback" not in result.stderr

    pd.testing.assert_frame_equal(run_sweep(study), run_sweep(study, tmp_path / "calm"))
    name = "pe4_phi0.2_kappa2"
    disturbed, calm = (Sweep(tmp_path / each).pairs(name) for each in ("study", "calm"))
    assert np.array_equal(disturbed.counts, calm.counts)

"""Sweeps that earlier releases wrote."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from simulation.support import FORMATS
from sweep.studies import POINT, run_here, stored

import pyorch
from pyorch import PyorchError, PyorchWarning, Sweep


@pytest.fixture(params=sorted(path.name for path in FORMATS.glob("sweep-*")))
def sample(request, tmp_path):
    """Its frames were dropped."""
    return shutil.copytree(FORMATS / request.param, tmp_path / "sweep")


def test_it_keeps_its_folders_seeds_and_numbers(sample):
    then, files = pd.read_csv(sample / "table.csv"), stored(sample, "*")
    numbers = then.select_dtypes("number").dropna(axis=1)
    for now in (Sweep(sample).table(), run_here(sample / "study-as-run.toml", sample)):
        pd.testing.assert_frame_equal(now[list(numbers)], numbers, check_dtype=False)
        assert now.loc[0, ["point", "status"]].tolist() == [POINT, "done"]
        assert not now.loc[0, "polar_local_reliable"]
    assert stored(sample, "*") == files
    sweep, run = Sweep(sample), pyorch.RunDirectory(sample / "runs" / POINT / "1")
    assert sweep.table(per_run=True).loc[0, "seed"] == run.settings.seed
    assert sweep.order(POINT)["polar_local"].mean() == pytest.approx(then.loc[0, "polar_local"])
    assert len(sweep.snapshot(POINT)[0].ids) == 29


@pytest.mark.parametrize("sample", ["sweep-1"], indirect=True)
def test_it_can_be_extended_in_time_and_along_a_new_axis(sample, tmp_path):
    text = (sample / "study-as-run.toml").read_text().replace("time = 0.05", "time = 0.08")
    study = tmp_path / "study.toml"
    study.write_text("torque = [0, 1]\n" + text)
    then = Sweep(sample).table()
    table, fresh = run_here(study, sample), run_here(study, tmp_path / "fresh")
    assert table["point"].tolist() == [POINT, f"{POINT}_torque1"]
    assert table["frames"].tolist() == [8, 8]
    for name in ("energy", "polar_local", "polar_local_error"):
        assert table[name].tolist() == pytest.approx(fresh[name].tolist(), rel=1e-4)
    counts = Sweep(tmp_path / "fresh").pairs(fresh.loc[0, "point"]).counts
    assert np.array_equal(Sweep(sample).pairs(POINT).counts, counts)
    # Clusters are taken from the first and the sixth frame, which stand for five and three frames.
    first, sixth = (
        Sweep(tmp_path / "fresh")
        .measurement(fresh.loc[0, "point"], "clusters")
        .result()[0]["mean_cluster_size"]
    )
    assert first == pytest.approx(then.loc[0, "mean_cluster_size"])
    assert table.loc[0, "mean_cluster_size"] == pytest.approx((5 * first + 3 * sixth) / 8)
    assert not table.loc[0, "mean_cluster_size_reliable"]


def test_counting_repeats_from_zero_does_not_pass_in_silence(sample):
    sweep = Sweep(sample)
    with pytest.warns(PyorchWarning, match="repeat 0 is taken to mean the first"):
        pd.testing.assert_frame_equal(sweep.order(POINT, 0), sweep.order(POINT, 1))
    with pytest.warns(PyorchWarning, match=r"repeats \[0\], so they are left out"):
        assert sweep.pairs(POINT, range(2)).frames == sweep.pairs(POINT, [1]).frames


def test_a_newer_format_is_refused(sample):
    (sample / "sweep.json").write_text('{"format": 99}')
    with pytest.raises(PyorchError, match="Upgrade"):
        Sweep(sample)


def test_a_released_mixture_keeps_its_seeds_and_the_results_of_its_own_observable(tmp_path):
    """The file has a call at its top, which did not count towards its key then."""
    project = shutil.copytree(FORMATS / "project-2", tmp_path / "project")
    study, out = project / "study.toml", project / "study"
    assert len(Sweep(out).measurement(POINT, "above").result()) == 5
    seed = pyorch.RunDirectory(out / "runs" / POINT / "1").settings.seed
    study.write_text(study.read_text().replace("0.05", "0.08").replace("= 3", "= [3, 4]"))
    assert run_here(study, out)["point"].tolist() == [POINT, f"{POINT}_kappa_a4"]
    seeds = Sweep(out).table(per_run=True)["seed"]
    assert seeds[0] == seed != seeds[1]
    assert len(Sweep(out).measurement(POINT, "above").result()) == 8

    (project / "mine.py").write_text((project / "mine.py").read_text().replace("=3", "=100"))
    with pytest.raises(PyorchError, match="take the earlier code from") as refusal:
        run_here(study, out)
    shutil.copy(re.search(r"from (\S+),", str(refusal.value))[1] + "/mine.py", project)
    assert set(run_here(study, out)["status"]) == {"done"}


def test_a_released_observable_counts_as_changed_if_a_file_that_it_imports_is_newer(tmp_path):
    project = shutil.copytree(FORMATS / "project-2", tmp_path / "project")
    for file in project.rglob("mine.py"):
        file.write_text("import helper\n" + file.read_text())
        os.utime(file, (0, 0))
    (project / "helper.py").write_text("EDITED = True\n")
    with pytest.raises(PyorchError, match="measured with other code"):
        run_here(project / "study.toml", project / "study")

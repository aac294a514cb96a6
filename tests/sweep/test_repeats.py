"""Whether the repeats of a point count as independent samples."""

import shutil

import numpy as np
import pytest
from sweep.studies import LEAN, POINT, SMALL, run_here

import pyorch
from pyorch import PyorchWarning, Sweep

SHORT = SMALL | {"time": 0.05, "repeats": 3, "analysis": LEAN}


@pytest.fixture
def few_repeats_suffice(monkeypatch):
    monkeypatch.setattr(pyorch.analysis.statistics, "FEWEST_INDEPENDENT_SAMPLES", 3)


@pytest.mark.usefixtures("few_repeats_suffice")
@pytest.mark.parametrize("initial", ["random", "aligned", "a run"])
def test_short_repeats_from_one_start_count_as_one(tmp_path, initial):
    if initial == "a run":
        initial = str(pyorch.run(SMALL, tmp_path / "start").path)
    study = SHORT | {"initial": initial, "analysis": {"structure": False}}
    row = run_here(study, tmp_path / "out").iloc[0]
    if initial == "random":
        assert row["polar_global_reliable"]
        return
    sweep = Sweep(tmp_path / "out")
    assert not row["polar_global_reliable"] and "share their start" in row["polar_global_note"]
    assert row["polar_global_error"] >= 0.999 * sweep.table(True)["polar_global_error"].mean()
    with pytest.warns(PyorchWarning, match="share their start"):
        sweep.pooled(POINT, "pairdist")


def test_a_copy_of_a_repeat_does_not_narrow_the_error(tmp_path):
    run_here(SHORT | {"repeats": 2}, tmp_path)
    first, second = (tmp_path / "runs" / POINT / repeat for repeat in "12")
    shutil.rmtree(second)
    shutil.copytree(first, second)
    row, alone = Sweep(tmp_path).table().iloc[0], Sweep(tmp_path).table(per_run=True).iloc[0]
    assert "identical" in row["energy_note"]
    np.testing.assert_allclose(row["energy_error"], alone["energy_error"])

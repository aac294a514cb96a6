import pandas as pd
import pytest

import pyorch
from pyorch.sweep import folder
from pyorch.sweep.stages import advance
from pyorch.sweep.study import load_study

STUDY = {
    "pe": [2, 3, 4, 6, 9],
    "phi": [0.1, 0.17, 0.24, 0.3],
    "box": 24,
    "time": 2.2,
    "equilibrate": 0.2,
    "sample_every": 0.005,
    "scheme": "lm",
    "dt": 5e-5,
    "analysis": {"every": 100, "structure": False, "r_bins": 75, "angle_bins": 20},
}


def test_fit_of_a_real_sweep_agrees_with_the_shipped_model(cli, tmp_path):
    # In this process, which spares the start of 20 workers.
    study = load_study(STUDY)
    folder.save_study(tmp_path / "sweep", study)
    for run in folder.runs_of(tmp_path / "sweep", study.points):
        assert advance(run, study.analysis, study.engine, stop=lambda: False)

    cli("fit", "sweep", "--all-points")
    fit = tmp_path / "sweep" / "fit"
    errors = pd.read_csv(fit / "errors.csv")
    assert (errors["model_relative"] < 1.2 * errors["noise"]).all()
    assert len(list(fit.glob("coefficients/*.png"))) == len(errors) == 20

    r, state = [1.0, 1.3, 2.0], {"pe": 4, "phi": 0.2}
    expected = pyorch.AnalyticG.load().fourier(r, **state)["coscos"].values
    own = pyorch.AnalyticG.load(fit / "model.h5").fourier(r, **state)["coscos"].values
    assert own == pytest.approx(expected, abs=0.15)
    paper, table = (
        pyorch.AnalyticG.load(fit / "paper-model.h5"),
        pyorch.AnalyticG.from_published(fit / "paper-table.csv"),
    )
    assert table(r, 1, 2, **state) == pytest.approx(paper(r, 1, 2, **state))

import pandas as pd
import pytest
from sweep.studies import run_here

import pyorch
from pyorch.sweep.fitting import _points_to_fit

STUDY = {
    "pe": [2, 3, 4, 6, 9],
    "phi": [0.1, 0.17, 0.24, 0.3],
    "box": 24,
    "time": 2.2,
    "equilibrate": 0.2,
    "sample_every": 0.005,
    "dt": "auto",
    "analysis": {"every": 100, "structure": False, "r_bins": 75, "angle_bins": 20},
}


def test_fit_of_a_real_sweep_agrees_with_the_shipped_model(cli, tmp_path):
    run_here(STUDY, tmp_path / "sweep")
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

    # The user's own label decides whether a point is fitted, in both directions.
    labels = {0.1: "flocks", 0.17: "undecided", 0.3: "disorder"}
    (tmp_path / "sweep" / "states.toml").write_text(
        "".join(f'[[override]]\npe = 9\nphi = {phi}\nstate = "{labels[phi]}"\n' for phi in labels)
    )
    fitted = _points_to_fit(pyorch.Sweep(tmp_path / "sweep"), None, all_points=False)
    assert [(9, phi, 2) in fitted for phi in labels] == [False, False, True]
    assert (2, 0.1, 2) in fitted

    # The same frames, counted by gap, give a model with integrals.
    by_gap = {"g": False, "observables": [{"name": "gap_pairs", "every": 2}]}
    run_here(STUDY | {"analysis": STUDY["analysis"] | by_gap}, tmp_path / "sweep")
    field = pyorch.fit_sweep(tmp_path / "sweep", tmp_path / "gap", all_points=True).mean_field(
        **state
    )
    # Each run's energy is good to 5 %, and the fit averages over about two of them.
    assert field["energy"] == pytest.approx(0.26188, rel=0.12)

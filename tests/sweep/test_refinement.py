from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sweep.studies import finish_here, run_here, stored

from pyorch.analysis.diagram.borders import LINE_COLUMNS
from pyorch.simulation import estimate
from pyorch.sweep.report.states import classify
from pyorch.sweep.run import refinement
from pyorch.sweep.store import folder
from pyorch.sweep.store.ledger import Ledger
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.store.progress import runs_to_do
from pyorch.sweep.study.loading import load_study

STUDY = {
    "pe": 4,
    "phi": [0.1, 0.25, 0.4, 0.55, 0.7],
    "box": 14,
    "dt": "auto",
    "time": 1.5,
    "equilibrate": 0.3,
    "sample_every": 0.05,
    "analysis": {"structure": False, "g": False},
}


@pytest.fixture(autouse=True)
def steady_machine(monkeypatch):
    """Every run costs twice its estimate, however busy this machine is."""
    commit = Ledger.commit

    def at_a_fixed_cost(ledger):
        ledger.core_seconds = 2 * estimate(ledger._run.settings).core_seconds
        commit(ledger)

    monkeypatch.setattr(Ledger, "commit", at_a_fixed_cost)


def with_bands(monkeypatch, *lines):
    """Stands in for the smooth surfaces, so that the widest band is known."""

    def classified(table, sweep):
        states, (diagram,) = classify(table, sweep)
        borders = replace(diagram.borders, lines=pd.DataFrame(lines, columns=LINE_COLUMNS))
        return states, [replace(diagram, borders=borders)]

    monkeypatch.setattr(refinement, "classify", classified)


def test_a_round_goes_to_the_widest_band_and_survives_reopening(tmp_path, monkeypatch):
    study = STUDY | {"refine": {"core_hours": 1, "rounds": 100}}
    monkeypatch.setattr(refinement, "_SECONDS_TO_START", 20)  # so a round affords one choice
    run_here(study, tmp_path)
    own = [point.name for point in folder.saved_study(tmp_path).points]
    with_bands(
        monkeypatch,
        ("flocks", "phi", 4, 0.62, 0, 0.61, 0.63),
        ("disorder", "phi", 4, 0.33, 0, 0.25, 0.41),
    )
    monkeypatch.setattr(refinement, "_LEAST_FLANK", 0.08 / 0.6)
    assert refinement.add_runs(tmp_path)
    left = runs_to_do(tmp_path, folder.saved_study(tmp_path))
    assert sorted((run.settings.phi, run.settings.time) for run in left) == [
        (0.25, 2.7),
        (0.4, 2.7),
    ]
    assert not refinement.add_runs(tmp_path)  # until those are done

    # As after a kill: the study file knows nothing of the round, and yet it is finished.
    assert run_here(study, tmp_path)["time"].tolist() == [1.5, 2.7, 2.7, 1.5, 1.5]
    with_bands(monkeypatch, ("flocks", "phi", 4, 0.62, 0, 0.5, np.nan))
    assert refinement.add_runs(tmp_path)
    table = run_here(STUDY, tmp_path)
    assert table["point"].tolist() == [*own, "pe4_phi0.62_kappa2"]
    assert set(table["status"]) == {"done"}


def test_the_budget_is_kept_and_can_be_raised(tmp_path):
    def used():
        runs = folder.runs_of(tmp_path, folder.saved_study(tmp_path).points)
        return sum(Ledger(run).core_seconds for run in runs)

    frames, before = run_here(STUDY, tmp_path)["frames"].sum(), used()
    assert not refinement.add_runs(tmp_path)
    budget = 15
    study = STUDY | {"refine": {"core_hours": budget / 3600, "rounds": 2}}
    record_study(tmp_path, load_study(study))
    while refinement.add_runs(tmp_path):
        table = finish_here(tmp_path)
    assert table["frames"].sum() > frames
    spent = folder.saved_study(tmp_path).refinements.core_seconds
    assert 0 < used() - before < spent < budget < 1.5 * spent

    files = stored(tmp_path)
    (tmp_path / "sweep.json").unlink()  # as advised if it is damaged
    assert run_here(study, tmp_path)["frames"].tolist() == table["frames"].tolist()
    assert not refinement.add_runs(tmp_path) and stored(tmp_path) == files
    record_study(tmp_path, load_study(STUDY | {"refine": {"core_hours": budget / 100}}))
    assert refinement.add_runs(tmp_path)

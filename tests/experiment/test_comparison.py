"""Films of real simulations, set against a simulation with another seed."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import pyorch
from pyorch import PyorchError
from pyorch.cli.main import app
from pyorch.experiment.camera import Camera
from pyorch.experiment.comparison import compare

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
STATE = {"pe": 10, "phi": 0.15, "box": 48, "time": 4, "equilibrate": 1, "sample_every": 0.02}
CAMERA = Camera(0.02, (40, 30), position_noise=0.08, angle_noise=0.05, gaps=0.05)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    kinds = {"model": {}, "alike": {}, "aligned": {"align": "nematic:strength=1,range=2.5"}}
    for seed, (name, more) in enumerate(kinds.items(), 1):
        settings = pyorch.RunSettings(**STATE, **more, dt=2e-4, scheme="lm", seed=seed)
        pyorch.run(settings, folder / name, progress=False)
    return folder


def test_it_is_quiet_where_the_model_is_right(runs):
    found = compare(runs / "model", CAMERA.film(runs / "alike"))
    assert found.differences == [] and (found.table["verdict"] == "agree").sum() >= 18
    # The simulation is seen with the film's gaps: 5 % fewer particles than it has.
    assert found.table.loc["phi", "a"] == pytest.approx(0.95 * 0.15, rel=0.07)
    assert found.sides[0].frames[0].box.lengths[:2].tolist() == [40, 30]


def test_it_notices_an_alignment_that_the_model_lacks(runs, tmp_path):
    table = CAMERA.film(runs / "aligned").to_dataframe()
    table.drop(columns=["time", "xu", "yu"]).to_csv(tmp_path / "<b>.csv")
    (tmp_path / "study.toml").write_text("# fitted: phi, length, speed\nversion = 1\n")
    words = ["compare", tmp_path / "<b>.csv", runs / "model", "--timestep", 2e-4]
    words += ["--out", tmp_path / "page.html", "--fit", tmp_path / "study.toml"]
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    verdicts = {line[:28].strip(): line[92:] for line in result.stdout.splitlines()}
    assert verdicts["neighbours' nematic alignmen"] == "differ"
    assert verdicts["packing density Φ"].startswith("agree, fitted")
    page = (tmp_path / "page.html").read_text()
    assert "They differ in" in page and page.count("data:image/png") == 9
    assert "<b>.csv" not in page and "&lt;b&gt;.csv" in page


def test_other_units_change_no_verdict(runs):
    def in_units(length, factor, time, seconds):
        source = pyorch.read(runs / "model", scale=f"{factor} {length}")[:24]
        context = replace(source.context, time_unit=time)
        return [replace(f, time=f.time * seconds, context=context) for f in source]

    micrometres = in_units("um", 2, "s", 1)
    for other in (in_units("mm", 0.002, "ms", 1000), pyorch.read(runs / "model")[:24]):
        table = compare(micrometres, other).table.query("verdict != 'unknown'")
        np.testing.assert_allclose(table["a"], table["b"], rtol=0.01, atol=1e-9)
        assert len(table) >= 18 and table.loc["speed", "unit"] == "µm/s"
    assert table.loc[["length", "speed"], "fitted"].all(), "they are what matched σ0 and τ"


def test_two_snapshots_of_one_system_do_not_differ_however_often_they_are_filmed(runs):
    def frozen(name):
        frame = pyorch.read(runs / name)[0]
        return [replace(frame, step=k, time=float(k)) for k in range(8)]

    assert compare(frozen("model"), frozen("alike")).differences == []


def test_what_a_film_cannot_show_is_unknown(runs):
    spots = CAMERA.film(pyorch.read(runs / "alike")[:24]).to_dataframe()[["time", "x", "y"]]
    table = compare(spots, pyorch.read(runs / "model")[:24]).table
    assert list(table.index[table["verdict"] != "unknown"]) == ["g"]
    assert "--shape" in table.loc["phi", "note"] and "same particle" in table.loc["msd", "note"]
    with pytest.raises(PyorchError, match=r"must end in \.html"):
        compare(spots, spots, "page.png")

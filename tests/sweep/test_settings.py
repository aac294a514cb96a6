"""Settings beyond the paper's as keys and axes of a study."""

import pytest
from sweep.studies import LEAN, SMALL_TEXT, run_here

from pyorch import PyorchError, RunDirectory, Sweep
from pyorch.sweep.study.loading import load_study

LABORATORY = {
    "length": "3um",
    "width": "1um",
    "speed": ["10um/s", "20um/s"],
    "rotational_diffusion": "0.4/s",
    "phi": 0.01,
    "box": "60um",
    "dt": "auto",
    "time": "1s",
    "sample_every": "0.05s",
}


def test_a_study_in_laboratory_units_gives_its_table_in_them(tmp_path):
    study = LABORATORY | {"analysis": {"r_max": "6um", "r_bins": 6, "angle_bins": 4}}
    table = run_here(study, tmp_path)
    units = table.attrs["units"]
    assert table["point"][0] == "length3_width1_speed10_phi0.01"
    assert table.attrs["settings"]["axes"] == ["speed"]
    assert table.loc[1, ["speed", "box", "time", "frames"]].tolist() == [20, 60, 1, 20]
    assert table["swim_speed"].tolist() == pytest.approx([10, 20], rel=0.1)
    assert [units[name] for name in ("speed", "swim_speed", "time")] == ["µm/s", "µm/s", "s"]
    run = Sweep(tmp_path).path / "runs" / table["point"][0] / "1"
    assert table["mean_dt"][0] * RunDirectory(run).stepping.steps == pytest.approx(1, rel=0.01)
    g = Sweep(tmp_path).pooled(table["point"][0], "pairdist").result()
    assert g["r"].values == pytest.approx([0.5, 1.5, 2.5, 3.5, 4.5, 5.5])

    with pytest.raises(PyorchError, match='Use time = "1 s" or more'):
        run_here(study | {"time": "0.5s"}, tmp_path)
    assert run_here(study | {"time": "1500ms"}, tmp_path)["frames"].tolist() == [30, 30]
    with pytest.raises(PyorchError, match="different units"):
        load_study(LABORATORY | {"length": ["3um", "0.004mm"]})


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("body", '["spheroid", "rod"]'),
        ("length_spread", "[0, 0.2]"),
        ("flow", '["1; 0", "0; sin(2*pi*x/Lx)"]'),
        ("align", '["polar:strength=1,range=2", "nematic:strength=1,range=2"]'),
        ("barriers", '["fence.txt", "2,2 2,9"]'),
        ("extra", '["pull.lmp", "push.lmp"]'),
    ],
)
def test_each_is_an_axis_and_its_files_lie_beside_the_study(tmp_path, axis, values):
    (tmp_path / "fence.txt").write_text("2 2\n9 2\n")
    for name, force in (("pull", -5), ("push", 5)):
        (tmp_path / f"{name}.lmp").write_text(f"fix own all addforce {force} 0 0\n")
    text = SMALL_TEXT.replace("time = 0.2", "time = 0.03") + f"{axis} = {values}\n[analysis]\n"
    (tmp_path / "study.toml").write_text(text + "".join(f"{key} = false\n" for key in LEAN))
    table = run_here(tmp_path / "study.toml", tmp_path / "study")
    assert table["status"].tolist() == ["done", "done"]
    assert table.attrs["settings"]["axes"] == [axis] and table[axis].nunique() == 2
    first, second = (Sweep(tmp_path / "study").snapshot(name)[0] for name in table["point"])
    assert first.positions.tolist() != second.positions.tolist()

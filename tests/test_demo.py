import pytest

import pyorch
from pyorch.demo import CLUSTERS, DISORDER


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_a_tiny_demo_simulates_analyses_and_draws(tmp_path):
    pictures, order = pyorch.run_demo(
        tmp_path / "my demo",
        disorder=DISORDER.replace(box=16, time=1.5),
        clusters=CLUSTERS.replace(box=16, time=0.2),
    )
    names = {"demo", "snapshot", "order", "g-plane", "g-angles", "fields", "defects"}
    assert {path.stem for path in pictures} == names
    assert all(path.stat().st_size > 5000 for path in pictures)
    assert order["energy"].mean() == pytest.approx(0.262, abs=0.08)


def test_an_unwritable_folder_is_refused_before_any_simulation(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "not a writable folder" in cli("demo", "--out", "taken", fails=True).stderr

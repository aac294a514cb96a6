"""Programs written against a release keep working: names, parameters, flags and columns remain."""

import inspect
import json
import pkgutil
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import pyorch
from pyorch.cli.main import app

RELEASES = [
    json.loads(file.read_text())
    for file in sorted(Path(__file__).parent.glob("data/released-surface-*.json"))
]
NAMES = [entry for release in RELEASES for entry in release["names"].items()]
FLAGS = [entry for release in RELEASES for entry in release["flags"].items()]
COLUMNS = [entry for release in RELEASES for entry in release.get("columns", {}).items()]
# What the manual of a release names besides.
DOCUMENTED = [
    "pyorch.AnalyticG.from_published",
    "pyorch.AnalyticG.load",
    "pyorch.Friction.perrin",
    "pyorch.PairBins.uniform",
    "pyorch.PairDistribution.add",
    "pyorch.PairDistribution.load",
    "pyorch.PairDistribution.result",
    "pyorch.PairDistribution.save",
    "pyorch.RadialDistribution.add",
    "pyorch.RadialDistribution.load",
    "pyorch.RadialDistribution.result",
    "pyorch.RadialDistribution.save",
    "pyorch.RunSettings.replace",
    "pyorch.Shape.from_kappa",
    "pyorch.figures.fields.plot_fields",
    "pyorch.figures.fields.plot_defects",
    "pyorch.figures.fields.draw_defects",
    "pyorch.figures.measurements.plot_cluster_sizes",
    "pyorch.figures.measurements.plot_dynamics",
    "pyorch.figures.measurements.plot_fluctuations",
    "pyorch.figures.pairs.plot_g_plane",
    "pyorch.figures.pairs.plot_g_angles",
    "pyorch.figures.pairs.plot_radial",
    "pyorch.figures.pairs.draw_g_plane",
    "pyorch.figures.pairs.draw_g_angles",
    "pyorch.figures.pairs.draw_radial",
    "pyorch.figures.series.plot_order",
    "pyorch.figures.snapshot.plot_snapshot",
    "pyorch.figures.snapshot.draw_colour_wheel",
    "pyorch.figures.style.PAGE",
    "pyorch.trajectory.Box.orthogonal",
]
BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
ANY_NUMBER = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


@pytest.mark.parametrize(("name", "released"), NAMES, ids=[name for name, _ in NAMES])
def test_a_released_call_still_binds(name, released):
    thing = pkgutil.resolve_name(name)
    assert callable(thing)
    if not released:
        return
    now = inspect.signature(thing).parameters
    named = {name: each for name, each in now.items() if each.kind not in ANY_NUMBER}
    assert set(released) <= set(now)
    added = [each for name, each in named.items() if name not in released]
    assert all(each.default is not each.empty for each in added)
    by_position = [name for name, each in named.items() if each.kind in BY_POSITION]
    kept = [name for name in released if name in by_position]
    assert by_position[: len(kept)] == kept


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_documented_name_still_imports(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize(("command", "released"), FLAGS, ids=[name for name, _ in FLAGS])
def test_a_released_command_keeps_its_flags(command, released):
    parameters = typer.main.get_command(app).commands[command].params
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    assert set(released) <= flags


STUDY = """
version = 1
pe = 4
phi = 0.3
box = 16
dt = "auto"
time = 1

[analysis]
observables = ["hexatic", "mine.py:height"]
"""


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A folder with the run and the sweep from which the released tables were written."""
    folder = tmp_path_factory.mktemp("released")
    pyorch.run(pyorch.RunSettings(pe=4, phi=0.3, box=16, dt="auto", time=1), folder / "plain")
    (folder / "mine.py").write_text("def height(frame):\n    return frame.positions[:, 1].mean()\n")
    (folder / "study.toml").write_text(STUDY)
    pyorch.run_sweep(folder / "study.toml", folder / "sweep")
    return folder


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
@pytest.mark.parametrize(("command", "released"), COLUMNS, ids=[name for name, _ in COLUMNS])
def test_a_released_table_keeps_its_columns(command, released, sources, tmp_path, monkeypatch):
    monkeypatch.chdir(sources)
    words = command.split() + ([] if command.endswith("--means") else ["--out"])
    result = CliRunner().invoke(app, [*words, str(tmp_path / "table.csv")], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    columns = pd.read_csv(tmp_path / "table.csv").columns
    assert [name for name in columns if name in released] == released

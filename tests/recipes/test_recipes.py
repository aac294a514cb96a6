"""The code of the tutorials and recipes runs, at a small size, and draws what their pages say."""

import hashlib
import os
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import pyorch

HERE = Path(__file__).parent
recipes = runpy.run_path(str(HERE.parents[1] / "docs" / "recipes.py"))
pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")


def assert_shows(panel, centres, directions, length, width):
    """Every particle at its place, angle and size. The other ellipses are images or obstacles."""
    drawn = panel.collections[0]
    apart = np.linalg.norm(centres[:, None, :2] - np.asarray(drawn.offsets), axis=2)
    own = apart.argmin(axis=1)
    assert apart.min(axis=1).max() < 1e-3
    assert_allclose(drawn.widths[own], length, rtol=1e-6)
    assert_allclose(drawn.heights[own], width, rtol=1e-6)
    if length != width:
        turned = np.radians(drawn.angles[own]) - np.arctan2(directions[:, 1], directions[:, 0])
        assert_allclose(np.cos(turned), 1, atol=1e-6)


def assert_shows_the_end_of(panel, run, kappa=2):
    last = pyorch.read(run)[-1]
    assert_shows(panel, last.positions, last.orientations, kappa ** (2 / 3), kappa ** (-1 / 3))


def check_swarm(panels):
    assert_shows_the_end_of(panels[0], "swarm")


def check_state_diagram(panels):
    table = pd.read_csv("study/table.csv")
    assert sorted(map(tuple, np.concatenate(panels[0].lines))) == [
        (pe, phi) for pe in (3, 50) for phi in (0.1, 0.3)
    ]
    for panel, name in zip(panels[1:], ("energy", "polar_local", "nematic"), strict=True):
        assert_allclose(
            panel.collections[0].array, table.pivot(index="phi", columns="pe", values=name)
        )


def check_tutorial(panels):
    *_, xs, ys, _, _, _, _, z, w = np.loadtxt(Path("rods.dump").read_text().splitlines()[-144:]).T
    centres, angles = np.column_stack([xs, ys]) % 1 * 12 / 0.1**0.5, 2 * np.arctan2(z, w)
    assert_shows(panels[0], centres, np.column_stack([np.cos(angles), np.sin(angles)]), 3, 1)


def check_tutorial_bacteria(panels):
    structure, motion = panels
    for r, g in map(np.transpose, structure.lines):
        assert not g[r < 0.6].any(), "the particles are 0.79 wide"
        assert g[r > 3].mean() == pytest.approx(1, abs=0.1)
    paths = pyorch.read("swimmers").stack("paths")
    first_lag = [0.02, np.mean(np.sum(np.diff(paths, axis=0) ** 2, axis=2))]
    simulation, table = (line[line[:, 0] > 0][0] for line in motion.lines)
    assert_allclose(simulation, first_lag, rtol=1e-4)
    assert_allclose(table, first_lag, rtol=0.1)


def check_hysteresis(panels):
    """The ramp takes Pe from 6 to 42 and back, in two times five frames."""
    run = pyorch.read("loop")
    pe = np.interp([frame.time for frame in run], [0, 0.5, 1], [6, 42, 6])
    table = pd.read_csv("loop.csv")
    names = ("largest_cluster_fraction", "polar_local", "polar_global")
    for panel, name in zip(panels, names, strict=True):
        frames = np.column_stack([pe, table[name]])
        assert_allclose(panel.named["rising"], frames[:5], rtol=1e-6)
        assert_allclose(panel.named["falling"], frames[5:][::-1], rtol=1e-6)


def check_own_observable(panels):
    heights = [(frame.time, frame.positions[:, 1].mean()) for frame in pyorch.read("run")]
    assert_allclose(panels[0].named["height"], heights, rtol=1e-6)
    assert heights[-1][1] < 6, "they have sunk from the middle of the box"


def check_slab(panels):
    assert_shows_the_end_of(panels[0], "band", kappa=1)
    x, phi = panels[1].lines[0].T
    assert (x[0], phi.mean()) == pytest.approx((-12, 0.65), abs=0.01)
    assert phi[abs(x) < 3].mean() > 0.65 > phi[abs(x) > 10].mean()


def check_pressure(panels):
    (panel,) = panels
    table = pd.read_csv("channel/table.csv")
    for bars, part in zip(panel.collections, ("wall", "bulk", "swim"), strict=False):
        assert_allclose(panel.named[part], table[["kappa", f"pressure_{part}"]])
        assert_allclose(np.ptp(bars.segments, axis=1)[:, 1] / 2, table[f"pressure_{part}_error"])
    parts = sum(panel.named[part][:, 1] for part in ("swim", "thermal", "virial"))
    assert_allclose(panel.named["bulk"][:, 1], parts)


def check_obstacles(panels):
    assert_shows_the_end_of(panels[0], "posts")
    drawn = panels[0].collections[0]
    (post,) = drawn.offsets[np.isclose(drawn.widths, 6) & np.isclose(drawn.heights, 6)]
    assert np.linalg.norm(drawn.offsets[drawn.widths < 2] - post, axis=1).min() > 3


def check_light_pattern(panels):
    plane, rings = panels
    run = pyorch.read("ring")
    assert plane.collections[0].array.sum() == len(run) * run[0].count
    r, slowness = rings.named["1/v"].T
    assert (r[slowness.argmax()], slowness.max()) == pytest.approx((0.25, 4), rel=0.05)
    distances = np.linalg.norm(run.stack("positions")[..., :2] / 16 - 0.5, axis=2)
    counts = np.array([np.sum(abs(distances - middle) < 1 / 120) for middle in r])
    expected = counts / r / np.mean((counts / r)[-5:])
    assert_allclose(rings.named["simulated"][:, 1], expected)


def check_growth_rates(panels):
    model = pyorch.AnalyticG.load()
    for pe in (6, 12, 20):
        k, rate = panels[0].named[f"Pe {pe}"].T
        assert_allclose(rate, model.linear_theory(pe=pe, phi=0.2).growth_rate(k), atol=1e-9)
    assert panels[0].named["Pe 6"][1:, 1].max() < 0 < panels[0].named["Pe 20"][:, 1].max()


@pytest.mark.parametrize("page", recipes["PAGES"], ids=lambda page: page.stem)
def test_a_recipe_runs_and_draws_the_pictures_of_its_page(page, tmp_path, monkeypatch):
    """Each picture needs a function above, named after its file."""
    notes = tmp_path / "notes"
    notes.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(HERE / "recorder"), prepend=os.pathsep)
    monkeypatch.setenv("DRAWN", str(notes))
    monkeypatch.chdir(tmp_path)
    pictures = recipes["run"](page, tmp_path, small=True)
    assert pictures
    for shown, drawn in pictures.items():
        with Image.open(shown) as expected, Image.open(drawn) as found:
            assert (found.format, found.size) == (expected.format, expected.size)
        note = notes / hashlib.sha256(drawn.read_bytes()).hexdigest()
        globals()["check_" + shown.stem.replace("-", "_")](pickle.loads(note.read_bytes()))

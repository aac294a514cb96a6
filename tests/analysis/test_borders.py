"""Borders of made-up diagrams, whose true ones are known."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyorch.analysis.diagram.borders import find_borders, narrow_states
from pyorch.analysis.diagram.states import Override, State, Thresholds, classify_states
from pyorch.figures.report.cuts import plot_cuts
from pyorch.figures.report.paper import plot_paper_figure
from pyorch.figures.state_diagram import plot_state_diagram

ROOT = Path(__file__).parents[2]
MADE_UP = runpy.run_path(str(ROOT / "validation" / "borders.py"))


@pytest.fixture(scope="module")
def made_up():
    random = np.random.default_rng(3)
    diagram = MADE_UP["Diagram"](random)
    points = diagram.sample("grid", 0.004, random).round({"phi": 6})
    return diagram, points.assign(point=points.index.astype(str)), find_borders(points)


def test_the_bands_hold_the_truth_as_often_as_they_claim():
    trials = [MADE_UP["trial"](seed, ("grid", "scattered")[seed % 2], 0.005) for seed in range(10)]
    lines = pd.concat(trials)
    assert set(lines["border"]) == {"disorder", "clusters", "flocks"}
    # Neighbouring places on a border are not independent, but the diagrams are.
    for name, claim in (("in_band", 0.954), ("within_error", 0.683)):
        shares = pd.Series([trial[name].mean() for trial in trials])
        assert abs(shares.mean() - claim) < 3 * shares.sem()
    assert lines["relative_width"].median() < 0.25


def test_points_on_a_minimum_get_the_state_that_is_true(made_up):
    diagram, points, borders = made_up
    before = classify_states(points)
    after = narrow_states(before, borders)
    decided = after[(before["state"] == "undecided") & (after["state"] != "undecided")]
    assert len(decided) >= 0.4 * (before["state"] == "undecided").sum() > 0
    for point in decided.itertuples():
        polar = diagram.polar_local(point.pe, point.phi)
        truth = (
            "clusters" if point.pe > diagram.border("clusters", "pe", point.phi) else "local_polar"
        )
        if (
            point.phi < diagram.border("disorder", "phi", point.pe)
            and polar * point.phi**0.5 < 0.25
        ):
            truth = "disorder"
        assert point.state == ("flocks" if polar > 0.7 else truth)
    kept = before["state"] != "undecided"
    assert after.loc[kept, "state"].equals(before.loc[kept, "state"])

    point = decided.iloc[0]
    own = Override(pe=point["pe"], phi=point["phi"], state="undecided")
    overridden = narrow_states(classify_states(points, overrides=[own]), borders)
    assert overridden.loc[point.name, "state"] == "undecided"


def test_a_surface_has_no_ripples_between_the_points():
    """In the kept diagram, the flocks' order rises and falls once along Φ."""
    borders = find_borders(pd.read_csv(ROOT / "results" / "state-diagram.csv").query("box == 128"))
    for pe in (64, 128, 256):
        middle = borders.along_cut("polar_local", "phi", pe)[1][borders.phi < 0.5]
        rise, fall = np.split(np.diff(middle), [middle.argmax()])
        assert (rise > -0.002).all() and (fall < 0.002).all()


def test_thresholds_move_the_borders(made_up):
    diagram, points, _ = made_up
    moved = find_borders(points, Thresholds(flock_level=0.8, sigmas=1))
    assert moved.confidence == pytest.approx(0.683, abs=1e-3)
    line = moved.lines.query("border == 'flocks' and along == 'pe' and phi < 0.4")
    assert diagram.polar_local(line["pe"], line["phi"]).median() == pytest.approx(0.8, abs=0.03)


def test_a_single_cut_gives_its_minimum_and_too_few_points_give_nothing():
    phi = np.linspace(0.1, 0.8, 8)
    cut = pd.DataFrame({"pe": 2.0, "phi": phi, "polar_local": 0.2 + 0.5 * (phi - 0.53) ** 2})
    borders = find_borders(cut.assign(polar_local_error=1e-4))
    (line,) = borders.lines.itertuples()
    assert (line.border, line.pe) == ("disorder", 2)
    assert line.low < 0.53 < line.high < line.low + 0.03
    chances = borders.probabilities(np.array([2.0, 2.0]), np.array([0.4, 0.7]))
    assert list(chances[State.DISORDER]) == [1, 0]
    assert chances.loc[1, State.CLUSTERS] == 0.5  # which only the energy along Pe can tell
    assert find_borders(cut[:4]) is None

    doubtful = find_borders(cut.assign(polar_local_error=5e-5, polar_local_reliable=False))
    pd.testing.assert_frame_equal(doubtful.lines, borders.lines)  # its errors count double


def drawn(axes, gid):
    return [each for each in axes.collections if each.get_gid() == gid]


def test_the_figures_draw_the_borders_where_the_table_has_them(made_up):
    _, points, borders = made_up
    states = narrow_states(classify_states(points), borders)
    axes = plot_state_diagram(states, borders).axes[0]
    vertices = np.concatenate([each.get_paths()[0].vertices for each in drawn(axes, "border")])
    for line in borders.lines[::7].itertuples():
        distances = np.hypot(
            np.log(vertices[:, 0] / line.pe) / 4.85, (vertices[:, 1] - line.phi) / 0.7
        )
        assert distances.min() < 0.025
    assert drawn(axes, "band")
    (flocks,) = drawn(axes, "flocks")[0].get_paths()
    assert flocks.contains_point((200, 0.2)) and not flocks.contains_point((4, 0.2))

    cut = plot_paper_figure(states, borders, {}).axes[5]
    assert cut.get_title("left").endswith("= 2")
    (marked,) = [line for line in cut.lines if line.get_gid() == "border"]
    assert marked.get_xdata()[0] == borders.lines.query("pe == 2 and along == 'phi'")["phi"].item()


@pytest.mark.parametrize("share", [0.6, 1.5])
def test_no_error_bar_is_clipped(made_up, share):
    points = made_up[1].assign(
        energy_error=lambda t: share * t["energy"],
        polar_local_error=lambda t: share * t["polar_local"],
    )
    figure = plot_cuts(points, 0.7)
    for axes, name in zip(figure.axes, ("polar_local", "energy", "polar_local"), strict=False):
        low, high = axes.get_ylim()
        assert low <= (points[name] - points[f"{name}_error"]).min()
        assert high >= (points[name] + points[f"{name}_error"]).max()

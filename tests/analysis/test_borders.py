"""Borders of made-up diagrams, whose true ones are known."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from pyorch.analysis.diagram.advice import advice_for_plane, advice_for_points
from pyorch.analysis.diagram.borders import decided_regions, find_borders, narrow_states
from pyorch.analysis.diagram.states import Override, State, Thresholds, classify_states
from pyorch.figures.report.cuts import plot_cuts
from pyorch.figures.report.paper import plot_paper_figure
from pyorch.figures.state_diagram import STATE_COLOURS, plot_state_diagram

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
        assert point.state == diagram.state(point.pe, point.phi)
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
    assert drawn(axes, "undecided")
    (flocks,) = drawn(axes, "flocks")[0].get_paths()
    assert flocks.contains_point((200, 0.2)) and not flocks.contains_point((4, 0.2))

    cut = plot_paper_figure(states, borders, {}).axes[5]
    assert cut.get_title("left").endswith("= 2")
    (marked,) = [line for line in cut.lines if line.get_gid() == "border"]
    assert marked.get_xdata()[0] == borders.lines.query("pe == 2 and along == 'phi'")["phi"].item()


def test_a_coloured_region_has_the_true_state_and_a_point_that_agrees(made_up):
    diagram, points, borders = made_up
    states = narrow_states(classify_states(points), borders)
    regions = decided_regions(states, borders)
    assert set(regions) == set(states["state"]) - {"undecided"}
    for state, field in regions.items():
        places = np.argwhere(field > 0)[::23]
        truth = [diagram.state(borders.pe[i], borders.phi[j]) for i, j in places]
        assert np.mean(np.array(truth) == state) > 0.95

    is_cluster = states["state"] == "clusters"
    none = states.assign(state=states["state"].mask(is_cluster, "undecided"))
    assert State.CLUSTERS not in decided_regions(none, borders)
    other = states[is_cluster].sort_values(["pe", "phi"]).iloc[-1]
    states.loc[other.name, "state"] = "local_polar"
    node = abs(borders.pe - other["pe"]).argmin(), abs(borders.phi - other["phi"]).argmin()
    assert (
        regions[State.CLUSTERS][node] > 0 > decided_regions(states, borders)[State.CLUSTERS][node]
    )


@pytest.fixture(scope="module")
def coarse():
    kept = pd.read_csv(ROOT / "results" / "state-diagram.csv")
    points = kept.query("box == 128 and pe in (2, 4, 16, 64, 256) and phi in (0.1, 0.3, 0.6)")
    borders = find_borders(points)
    return narrow_states(classify_states(points), borders), borders


def test_a_coarse_grid_is_drawn_as_cells_with_nothing_over_them(coarse):
    states, borders = coarse
    figure = plot_state_diagram(states, borders)
    (cells,) = figure.axes[0].collections
    expected = states.pivot(index="phi", columns="pe", values="state").map(STATE_COLOURS.get)
    assert [to_hex(colour) for colour in cells.to_rgba(cells.get_array().ravel())] == list(
        expected.to_numpy().ravel()
    )
    assert len(figure.axes[1].collections) == 1
    assert advice_for_plane(states) in figure.get_suptitle()


def test_an_undecided_point_asks_for_the_neighbours_that_it_lacks(coarse):
    states = coarse[0].assign(advice=advice_for_points(coarse[0])).set_index(["pe", "phi"])
    assert list(states["advice"] != "") == list(states["state"] == "undecided")
    # At Pe 2, polar_local still falls at the highest Φ, and its minimum lies near 0.69.
    assert "add Φ 0.45, 0.75" in states.loc[(2, 0.6), "advice"]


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

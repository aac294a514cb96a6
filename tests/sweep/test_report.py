import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from sweep.studies import SMALL, run_here

import pyorch
from pyorch.sweep.report import pictures
from pyorch.sweep.report import writing as report

LEAN = {"structure": False, "g": False}
NAME = '<img src=x onerror=alert(1)> & "$co"'


def height(frame):
    return frame.positions[:, 1].mean()


@pytest.fixture
def figures(monkeypatch):
    """The figures of a report by their file's name, without the cost of rendering them."""
    drawn = {}

    def save(figure, path, dpi):
        drawn[path.stem] = figure
        path.write_bytes(b"")

    monkeypatch.setattr(report, "save_figure", save)
    monkeypatch.setattr(pictures, "details_image", lambda *_: b"")
    return drawn


def panel(figure, title):
    (axes,) = [axes for axes in figure.axes if axes.get_title().startswith(title)]
    return axes


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Three points with results, and one that failed."""
    out = tmp_path_factory.mktemp("report") / NAME
    points = [{"pe": 4, "phi": [0.2, 0.4]}, {"pe": 64}, {"pe": 64, "phi": 0.4, "dt": 0.01}]
    run_here(SMALL | {"points": points, "analysis": {"observables": [height]}}, out)
    (out / "states.toml").write_text(
        '[[override]]\nPe = 64\nphi = 0.2\nstate = "flocks"\nnote = "<b>by eye</b>"'
    )
    return out


def test_the_page_works_offline_in_a_browser(sweep, cli, tmp_path):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    cli("report", sweep, "--out", "report")
    for figure in ("state-diagram", "cuts", "snapshots", "structure", "measurements"):
        assert (tmp_path / "report" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "report" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    states = pd.read_csv(tmp_path / "report" / "states.csv")
    assert states["energy"].to_numpy() == pytest.approx(
        pyorch.Sweep(sweep).table()["energy"].to_numpy(), nan_ok=True
    )
    if not browser_path:
        pytest.skip("needs a browser: apt-get install chromium")

    alone = shutil.move(tmp_path / "report" / "index.html", tmp_path / "alone.html")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser_path, args=quiet).new_page(
            offline=True
        )
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(alone.as_uri())
        assert page.inner_text("h1") == NAME

        cells = page.locator(".map").nth(1).locator('[data-point="pe64_phi0.2_kappa2"]')
        assert cells.count() == 4
        cells.nth(2).click()
        assert "Pe 64, Φ 0.2, κ 2: polar flocks" in page.inner_text("dialog")
        assert "<b>by eye</b>" in page.inner_text("dialog")
        assert page.locator("dialog img").count() == 2
        shown = page.locator("dialog dl div", has_text="height").inner_text()
        assert f"{states.loc[2, 'height']:.4g} ± {states.loc[2, 'height_error']:.2g} †" in shown
        assert states.loc[2, "height_note"] in shown
        page.wait_for_function("[...document.images].every(image => image.naturalWidth > 100)")
        page.keyboard.press("Escape")

        page.click('.grid [data-point="pe64_phi0.4_kappa2"]')
        assert "is too large" in page.inner_text("dialog")
    assert not errors
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('[[override]]\npe = 4\nphi = 0.2\nstate = "gas"', "line 4 .*'flocks'"),
        ('[[override]]\npe = 5\nphi = 0.2\nstate = "flocks"', "matches no state point"),
        ("[thresholds]\nsigma = 3", "line 2 .*'sigmas'"),
    ],
)
def test_mistakes_in_the_rules(sweep, tmp_path, rules, message):
    copy = shutil.copytree(sweep, tmp_path / "copy")
    (copy / "states.toml").write_text(rules)
    with pytest.raises(pyorch.PyorchError, match=message):
        pyorch.state_table(copy)


def test_two_axes_give_maps_with_the_users_own_observable(sweep, figures, tmp_path):
    pyorch.write_report(sweep, tmp_path)
    table = pyorch.Sweep(sweep).table()
    axes = panel(figures["measurements"], "height")
    expected = table.pivot(index="phi", columns="pe", values="height").to_numpy()
    drawn = axes.collections[0].get_array().filled(np.nan)
    assert drawn == pytest.approx(expected, nan_ok=True)
    marks = {line.get_label().split(":")[0]: line.get_xydata().tolist() for line in axes.lines}
    assert marks["no value"] == [[64, 0.4]]
    assert len(marks["error not reliable"]) == 3


def test_the_users_own_observable_comes_first(sweep, figures, tmp_path):
    page = pyorch.write_report(sweep, tmp_path).read_text()
    assert figures["measurements"].axes[0].get_title() == "height"
    assert page.index("<h2>Measurements") < page.index("<h2>State diagram")
    assert "<th>status</th><th>height</th>" in page


def test_cuts_mark_what_uncorrelated_particles_give(sweep, figures, tmp_path):
    pyorch.write_report(sweep, tmp_path)
    levels = [line for line in figures["cuts"].axes[0].lines if line.get_linestyle() == ":"]
    phi, level = levels[0].get_xydata().T
    assert level * np.sqrt(phi) == pytest.approx(0.126, rel=0.04)


def test_only_what_has_changed_is_drawn_again(figures, monkeypatch, tmp_path):
    drawn = []
    monkeypatch.setattr(pictures, "details_image", lambda order, _: drawn.append(len(order)) or b"")
    study = SMALL | {"phi": [0.1, 0.2], "analysis": LEAN}
    run_here(study, tmp_path)
    page = pyorch.write_report(tmp_path)
    frames, _ = drawn
    figures.clear()
    assert pyorch.write_report(tmp_path) == page and not figures

    page.with_name("cuts.pdf").unlink()
    pyorch.write_report(tmp_path)
    assert page.with_name("cuts.pdf").exists() and len(drawn) == 2

    run_here(study | {"override": [{"phi": 0.2, "time": 2 * SMALL["time"]}]}, tmp_path)
    pyorch.write_report(tmp_path)
    assert len(drawn) == 3 and drawn[2] > frames
    assert len(list(page.parent.glob("points/*.jpg"))) == 4


def test_one_axis_gives_curves_also_without_pe_and_from_the_table_alone(figures, tmp_path):
    study = {key: SMALL[key] for key in SMALL if key != "pe"} | {"kt": 1, "torque": [2, -1, 0]}
    table = run_here(study | {"analysis": LEAN}, tmp_path / "sweep").sort_values("torque")
    for source in (tmp_path / "sweep", tmp_path / "sweep" / "table.csv"):
        figures.clear()
        assert "kT 1, Φ 0.2, κ 2, torque -1" in pyorch.write_report(source).read_text()
        axes = panel(figures["measurements"], "energy")
        line, _, (bars,) = axes.containers[0]
        assert axes.get_xlabel() == "torque"
        assert line.get_xydata() == pytest.approx(table[["torque", "energy"]].to_numpy())
        lengths = [top[1] - bottom[1] for bottom, top in bars.get_segments()]
        assert lengths == pytest.approx(list(2 * table["energy_error"]))
        assert "state-diagram" not in figures


def binder_like(frame):
    return frame.count


def test_a_third_axis_gives_panels_and_box_sizes_are_compared(figures, tmp_path):
    axes = {"box": [10, 12], "walls": [None, "y"], "phi": [0.1, 0.2], "time": 0.03}
    table = run_here(SMALL | axes | {"analysis": LEAN | {"observables": [binder_like]}}, tmp_path)
    pyorch.write_report(tmp_path)
    maps = [panel(figures[f"measurements-walls{walls}"], "energy") for walls in ("none", "y")]
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in maps] == [(r"$\Phi$", "box")] * 2
    span = (table["energy"].min(), table["energy"].max())
    assert [axes.collections[0].get_clim() for axes in maps] == [span, span]
    curves = panel(figures["box-sizes-wallsy"], "binder_like").containers
    assert [list(curve[0].get_ydata()) for curve in curves] == [[10, 20], [15, 29]]


def test_fit_refuses_this_grid(sweep, cli):
    assert "at least 5 values of Pe" in cli("fit", sweep, fails=True).stderr


def test_in_the_kept_diagram_of_space_no_ordered_point_is_disorder(figures, tmp_path):
    pyorch.write_report(Path(__file__).parents[2] / "results" / "state-diagram-3d.csv", tmp_path)
    states = pd.read_csv(tmp_path / "states.csv")
    assert list(states["state"] == "flocks") == list(states["polar_global"] > 0.5)
    disordered = states[states["state"] == "disorder"]
    assert (
        (disordered["polar_local"] / disordered["polar_local_uncorrelated"]).between(0.97, 2).all()
    )
    assert len(disordered) > 5


def test_the_kept_crossover_is_drawn_with_gaps_where_nothing_coexists(figures, tmp_path):
    kept = Path(__file__).parents[2] / "results" / "crossover.csv"
    pyorch.write_report(kept, tmp_path)
    states = pd.read_csv(tmp_path / "states.csv")
    is_separated = states["state"] == "phase_separated"
    assert is_separated.iloc[0] and not is_separated.iloc[-1]
    densities = figures["crossover"].axes[0]
    dense = densities.containers[0][0].get_ydata(orig=False)
    assert dense == pytest.approx(states["phi_dense"].to_numpy(), nan_ok=True)
    assert np.isnan(dense).any()
    shaded = [patch.get_x() + 0.5 for patch in densities.patches]
    assert shaded == list(np.flatnonzero(is_separated))

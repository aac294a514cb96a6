import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from sweep.studies import SMALL

import pyorch

NAME = '<img src=x onerror=alert(1)> & "$co"'


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Three points with results, and one that failed."""
    out = tmp_path_factory.mktemp("report") / NAME
    points = [{"pe": 4, "phi": [0.2, 0.4]}, {"pe": 64}, {"pe": 64, "phi": 0.4, "dt": 0.01}]
    with pytest.warns(pyorch.PyorchWarning, match="1 of 4"):
        pyorch.run_sweep(SMALL | {"points": points}, out)
    (out / "states.toml").write_text(
        '[[override]]\nPe = 64\nphi = 0.2\nstate = "flocks"\nnote = "<b>by eye</b>"'
    )
    return out


def test_the_page_works_offline_in_a_browser(sweep, cli, tmp_path):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    cli("report", sweep, "--out", "report")
    for figure in ("state-diagram", "cuts", "snapshots", "structure"):
        assert (tmp_path / "report" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "report" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    states = pd.read_csv(tmp_path / "report" / "states.csv")
    assert states["energy"].to_numpy() == pytest.approx(
        pyorch.Sweep(sweep).table()["energy"].to_numpy(), nan_ok=True
    )
    if not browser_path:
        pytest.skip("chromium is not on the PATH")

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

        cells = page.locator(".map").first.locator('[data-point="pe64_phi0.2_kappa2"]')
        assert cells.count() == 4
        cells.nth(2).click()
        assert "Pe 64, Φ 0.2, κ 2: polar flocks" in page.inner_text("dialog")
        assert "<b>by eye</b>" in page.inner_text("dialog")
        assert page.locator("dialog img").count() == 2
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


def test_fit_refuses_this_grid(sweep, cli):
    assert "at least 5 values of Pe" in cli("fit", sweep, fails=True).stderr

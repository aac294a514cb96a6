import codecs
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from analytic.synthetic import GRID, known_coefficients
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pyorch import AnalyticG, PyorchError, PyorchWarning
from pyorch.analytic.paper_fit import fit_paper_form, require_enough_points
from pyorch.analytic.paper_form import PaperG
from pyorch.analytic.radial_forms import FORMS, Mode, emg

KNOWN = PaperG(known_coefficients())
R = np.arange(0.02, 5, 0.04)


@given(st.floats(0, 50), st.floats(0.5, 3), st.floats(1e-3, 3), st.floats(0.05, 500))
def test_emg_is_scipys_and_never_overflows(r, mu, sigma, rate):
    with np.errstate(over="raise", invalid="raise"):
        value = emg(r, mu, sigma, rate)
    assert value == pytest.approx(
        stats.exponnorm.pdf(r, 1 / (sigma * rate), mu, sigma), rel=1e-6, abs=1e-200
    )


def with_last_columns_swapped(text):
    rows = re.sub(r"(?m), ([^,}\n]+), ([^,}\n]+)$", r", \2, \1", text)
    return rows.replace("u_{1, 3}, u_{2, 3}", "u_{2, 3}, u_{1, 3}").encode()


RESAVED = {
    "columns swapped": with_last_columns_swapped,
    "as published": str.encode,
    "BOM, CRLF, no spaces": lambda text: (
        codecs.BOM_UTF8 + text.replace(", ", ",").replace("\n", "\r\n").encode()
    ),
    "semicolons, decimal commas": lambda text: text.replace(", ", ";").replace(".", ",").encode(),
    "tabs, UTF-16": lambda text: text.replace(", ", "\t").encode("utf-16"),
    "quoted, with empty columns": lambda text: (
        re.sub(r"[^,\s]+", r'"\g<0>"', text).replace("\n", ",,\n").encode()
    ),
    "sorted, with a title": lambda text: (
        "My table\n\n" + "\n".join(sorted(text.splitlines()))
    ).encode(),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_written_table_is_read_back_however_it_was_saved(tmp_path, form):
    coefficients = np.random.default_rng(1).normal(size=KNOWN.coefficients.shape)
    PaperG(coefficients).write_table(tmp_path / "table.csv")
    (tmp_path / "saved.csv").write_bytes(RESAVED[form]((tmp_path / "table.csv").read_text()))
    assert np.array_equal(
        AnalyticG.from_published(tmp_path / "saved.csv").coefficients, coefficients
    )


@pytest.mark.parametrize("digits", [17, 15])
def test_the_authors_table_gives_their_values(external_data, tmp_path, digits):
    text = (external_data / "published" / "Interpolation_parameters.csv").read_text()
    (tmp_path / "table.csv").write_text(
        re.sub(r"\d+\.\d+", lambda m: f"{float(m[0]):.{digits}g}", text)
    )
    points = pd.read_csv(external_data / "reference" / "published_g.csv")
    model = AnalyticG.from_published(tmp_path / "table.csv")
    values = model(points.r, points.phi1, points.phi2, pe=points.pe, phi=points.phi)
    assert values == pytest.approx(points.g.to_numpy(), abs=1e-9)
    for pe, phi in ((1, 0.2), (16, 0.5)):
        with pytest.raises(PyorchError, match="outside the region"):
            model(1, 0, 0, pe=pe, phi=phi)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:-1], "lacks 1 of"),
        (lambda lines: [], "lacks"),
        (lambda lines: [*lines[:3], lines[3].replace("0.0", "#####", 1)], "line 4: '#####' is not"),
        (lambda lines: [*lines[:2], lines[2][:40]], "line 3: it has"),
        (lambda lines: [*lines, lines[1].replace("0.6", "0.7")], "repeats"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, damage, message):
    file = tmp_path / "table.csv"
    KNOWN.write_table(file)
    file.write_text("\n".join(damage(file.read_text().splitlines())))
    with pytest.raises(PyorchError, match=message):
        AnalyticG.from_published(file)


def modes_of(model, pe, phi):
    values = {
        name: np.zeros((len(R), 4, 4))
        for name in ("coscos", "sinsin", "coscos_error", "sinsin_error")
    }
    for mode, form in FORMS.items():
        values[mode.kind][:, mode.h, mode.j] = form(R, model.parameters(mode, pe, phi))
    return xr.Dataset({name: (("r", "h", "j"), array) for name, array in values.items()}, {"r": R})


def test_the_fit_recovers_known_parameters_and_reports_what_it_cannot_follow():
    data = {state: modes_of(KNOWN, *state) for state in GRID}
    spoilt = Mode("coscos", 2, 3)
    data[GRID[0]]["coscos"][:, 2, 3] = np.sin(9 * R)
    with pytest.warns(PyorchWarning, match=f"1 of 500 radial fits failed, in the modes {spoilt}:"):
        model, fits = fit_paper_form(data)
    assert fits.loc[fits["failed"], ["pe", "phi"]].to_numpy().tolist() == [list(GRID[0])]
    for mode in set(FORMS) - {spoilt}:
        assert model.parameters(mode, 7, 0.17) == pytest.approx(
            KNOWN.parameters(mode, 7, 0.17), rel=1e-4
        ), mode


def test_fourier_gives_back_the_radial_forms():
    modes, expected = KNOWN.fourier(R[20:30], pe=4, phi=0.2), modes_of(KNOWN, 4, 0.2)
    for kind in ("coscos", "sinsin"):
        assert modes[kind].values == pytest.approx(expected[kind].values[20:30], abs=1e-12)


@pytest.mark.parametrize(
    "states", [[], GRID[:16], [(pe, phi) for pe in range(2, 12) for phi in (0.1, 0.2, 0.3)]]
)
def test_a_grid_that_leaves_h_open_is_refused(states):
    with pytest.raises(PyorchError, match="5 values of Pe with 4"):
        require_enough_points(states)


def test_format_1_still_opens():
    stored = AnalyticG.load(Path(__file__).parents[1] / "data" / "formats" / "analytic-paper-1.h5")
    assert stored(R, 1, 2, pe=4, phi=0.2) == pytest.approx(KNOWN(R, 1, 2, pe=4, phi=0.2))

from pathlib import Path

import h5py
import numpy as np
import pytest
from analytic.synthetic import GRID, averaged, contact, measured
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import pyorch
from pyorch import AnalyticG, PyorchError
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analytic.binned_fit import GapExpansion
from pyorch.analytic.scoring import SCORED_BINS, counting_noise
from pyorch.model.particle import PAPER_SHAPE

SHIPPED = Path(pyorch.__file__).parent / "analytic" / "shipped_model.h5"
angles = st.floats(-7, 7)


@pytest.fixture(scope="module")
def model():
    return AnalyticG.load()


@given(st.floats(0, 14), angles, angles, st.floats(2, 20), st.floats(0.05, 0.18))
def test_symmetries_and_sign(model, r, phi1, phi2, pe, phi):
    g = model(r, [phi1, -phi1, phi1 - phi2 + np.pi], [phi2, -phi2, -phi2], pe=pe, phi=phi)
    assert g[0] >= 0
    assert g == pytest.approx(g[0], abs=1e-9)


@given(angles, angles)
def test_zero_in_the_core_and_one_far_away(model, phi1, phi2):
    r = [0, contact(phi1, phi2, 2) - 0.31, 15, 1e9]
    assert model(r, phi1, phi2, pe=5, phi=0.3).tolist() == [0, 0, 1, 1]


def test_the_documented_formula_needs_none_of_our_code(model):
    r, phi1, phi2 = np.random.default_rng(1).random((3, 300)) * [[4], [7], [7]]
    page = (Path(__file__).parents[2] / "docs" / "explanation/analytic.md").read_text()
    code = next(block for block in page.split("```python\n")[1:] if "h5py" in block).split("```")[0]
    names = {"h5py": h5py, "BSpline": BSpline}
    exec(code.replace('"model.h5"', repr(str(SHIPPED))), names)
    expected = [
        names["g"](*point, 7, 0.21, 2, 7.937005 / 7) for point in zip(r, phi1, phi2, strict=True)
    ]
    assert model(r, phi1, phi2, pe=7, phi=0.21) == pytest.approx(expected, abs=1e-5)
    assert SHIPPED.stat().st_size < 3_000_000


def test_state_points_broadcast(model):
    table = model([[1.0], [1.4]], 0.5, 1.0, pe=[3, 6, 9], phi=[0.1, 0.2, 0.15])
    assert table.shape == (2, 3)
    assert table[1, 2] == pytest.approx(model(1.4, 0.5, 1.0, pe=9, phi=0.15))
    assert model([], 0, 0, pe=4, phi=0.2).shape == (0,)


@pytest.mark.parametrize(("pe", "phi"), [(1, 0.2), (30, 0.1), (16, 0.5), (4, 0.01), ([4, 40], 0.2)])
def test_outside_the_region_only_on_request(model, pe, phi):
    with pytest.raises(PyorchError, match="extrapolate=True"):
        model(1.2, 0, 0, pe=pe, phi=phi)
    assert np.all(model(1.2, 0, 0, pe=pe, phi=phi, extrapolate=True) >= 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"r": -1},
        {"r": np.nan},
        {"phi1": np.inf},
        {"pe": 0},
        {"phi": "a"},
        {"r": [1, 2], "phi2": [1, 2, 3]},
    ],
)
def test_bad_arguments(model, bad):
    with pytest.raises(PyorchError, match=next(iter(bad))):
        model(**{"r": 1, "phi1": 0, "phi2": 0, "pe": 4, "phi": 0.2} | bad)


def test_fourier_coefficients_sum_to_the_model(model):
    modes, orders = model.fourier([2.0], pe=4, phi=0.2, order=30), np.arange(31)
    total = sum(
        wave(0.7 * orders) @ modes[kind].values[0] @ wave(2.1 * orders)
        for kind, wave in (("coscos", np.cos), ("sinsin", np.sin))
    )
    assert total == pytest.approx(model(2.0, 0.7, 2.1, pe=4, phi=0.2), abs=2e-3)


def test_bin_averages_against_brute_force(model):
    bins = PairBins(np.linspace(0.9, 1.3, 21), 36, 35)
    brute = averaged(lambda *point: model(*point, pe=4, phi=0.2), bins)
    assert np.abs(model.bin_averages(bins, pe=4, phi=0.2) - brute).mean() < 2e-3


def test_the_shipped_model_on_an_independent_simulation(model, external_data):
    data = np.load(external_data / "reference" / "counts_pe4_phi0.2.npz")
    count = float(data["particles"])
    ideal = (
        data["frames"]
        * count
        * (count - 1)
        / np.ravel(data["box"])[0] ** 2
        * np.pi
        * np.diff(data["r_edges"] ** 2)
        / 36**2
    )
    g = measured(SCORED_BINS, data["counts"] / ideal[:, None, None])
    table = AnalyticG.from_published(external_data / "published" / "Interpolation_parameters.csv")
    ours, theirs = (
        pyorch.approximation_error(each, g, pe=4, phi=0.2)["relative"] for each in (model, table)
    )
    assert ours < theirs / 3
    assert ours < 1.2 * counting_noise(g)


def known_g(r, phi1, phi2, pe, phi):
    s = r - contact(phi1, phi2, 2)
    ahead = np.cos(phi1) - np.cos(phi1 - phi2)
    peak = np.exp(-((s / 0.15) ** 2)) * (1 + 0.2 * np.log(pe) * ahead + phi * np.cos(2 * phi2))
    return (1 + peak) / (1 + np.exp(-(s + 0.03) / 0.025))


def test_the_fit_recovers_a_known_function_between_its_state_points(tmp_path):
    bins = PairBins.uniform(3, 100, 20)
    expansion = GapExpansion(bins, PAPER_SHAPE)
    plain, by_pe, by_phi = (
        averaged(lambda *point, s=state: known_g(*point, *s), bins, 4)
        for state in ((1, 0), (np.e, 0), (1, 1))
    )
    data = {
        (pe, phi): plain + np.log(pe) * (by_pe - plain) + phi * (by_phi - plain) for pe, phi in GRID
    }
    expansion.interpolate({state: expansion.expand(g) for state, g in data.items()}).save(
        tmp_path / "model.h5"
    )
    points = np.random.default_rng(2).random((3, 5000)) * [[3], [7], [7]]
    error = AnalyticG.load(tmp_path)(*points, pe=7, phi=0.16) - known_g(*points, 7, 0.16)
    assert np.abs(error).mean() < 0.003
    assert np.abs(error).max() < 0.1  # a twentieth of the peak, on a wall narrower than the bins


def test_bins_too_coarse_to_fit_are_refused():
    with pytest.raises(PyorchError, match="cannot resolve"):
        GapExpansion(PairBins.uniform(3, 20, 36), PAPER_SHAPE)


def test_format_1_still_opens():
    """The sample is the second-order fit of known_g."""
    stored = AnalyticG.load(Path(__file__).parents[1] / "data" / "formats" / "analytic-gap-1.h5")
    assert stored(1.3, 0.4, 2.0, pe=7, phi=0.16) == pytest.approx(
        known_g(1.3, 0.4, 2.0, 7, 0.16), abs=0.1
    )

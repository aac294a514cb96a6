"""The fit to pairs counted by gap, on a g that is known at every Pe, Φ and κ."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from analytic.synthetic import contact

from pyorch import AnalyticG, PyorchError, PyorchWarning, Shape, pair_energy
from pyorch.analysis.observables.gap_pairs import S_EDGES
from pyorch.analytic.gap_fit import GapModes, ModelState, fit_gap_form, require_spread
from pyorch.analytic.gap_form import Wall
from pyorch.model.mean_field import Swimmer

FORMATS = Path(__file__).parents[1] / "data" / "formats"
ANGLES = (np.arange(30) + 0.5) * 2 * np.pi / 30
STATES = [
    ModelState(*x)
    for x in itertools.product([2, 3, 5, 8, 13, 20], [0.05, 0.2, 0.35], [1, 1.5, 2.2, 3])
]


def known_g(s, theta1, theta2, pe, phi, kappa):
    """A Boltzmann factor, with more pairs head-on."""
    rho = np.clip(1 + s, 0.6, 2 ** (1 / 6))
    energy = 4 * (rho**-12 - rho**-6) + 1
    kt = Swimmer.of(kappa).temperature_at_unit_pe / pe
    ahead = np.log(pe) * (np.cos(theta1) + np.cos(theta2)) / 8
    shape = 1 + ahead + phi * np.log(kappa) * np.cos(2 * theta1 - 2 * theta2) / 2
    return np.exp(-energy / (kt + 0.5)) * (1 + np.exp(-((s / 0.4) ** 2)) * shape)


def shells(state):
    s = (S_EDGES[1:] + S_EDGES[:-1])[:, None, None] / 2
    # Two Gauss points a bin average the few low modes well enough.
    offsets = itertools.product(np.array([-1, 1]) * np.pi / 30 / 3**0.5, repeat=2)
    g = np.mean([known_g(s, ANGLES[:, None] + x, ANGLES + y, *state) for x, y in offsets], axis=0)
    return GapModes.of(
        xr.Dataset({"g": (("s", "theta1", "theta2"), g)}, {"theta1": ANGLES, "s_edges": S_EDGES})
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "model.h5"
    powers = [p for p in itertools.product(range(5), range(2), range(4)) if sum(p) <= 4]
    fit_gap_form({x: shells(x) for x in STATES}, Wall(24, None), np.array(powers)).save(path)
    return AnalyticG.load(path)


@pytest.mark.parametrize("state", [(4, 0.1, 1.2), (16, 0.3, 1.9), (2.4, 0.25, 2.7)])
def test_g_and_its_energy_come_back_between_the_fitted_states(model, state):
    pe, phi, kappa = state
    s, phi1, phi2 = np.meshgrid(np.arange(-0.3, 0.2, 0.004), ANGLES, ANGLES, indexing="ij")
    r, expected = s + contact(phi1, phi2, kappa), known_g(s, phi1, phi1 - phi2 + np.pi, *state)
    assert np.abs(model(r, phi1, phi2, pe=pe, phi=phi, kappa=kappa) - expected).max() < 0.02

    shape, axis = Shape.from_kappa(kappa), np.stack([np.cos(phi2), np.sin(phi2)], axis=-1)
    energies = pair_energy(np.stack([r * np.cos(phi1), r * np.sin(phi1)], -1), (1, 0), axis, shape)
    energy = phi / shape.measure(2) * np.pi * 0.004 * (r * energies * expected).mean((1, 2)).sum()
    assert model.mean_field(pe=pe, phi=phi, kappa=kappa)["energy"] == pytest.approx(
        energy, rel=5e-3
    )


def test_kappa_broadcasts_and_is_not_extrapolated(model):
    table = model([[1.0], [1.4]], 0.5, 1.0, pe=[3, 6, 9], phi=0.2, kappa=[1, 2.5, 2.5])
    assert table[1, 2] == pytest.approx(model(1.4, 0.5, 1.0, pe=9, phi=0.2, kappa=2.5))
    assert model(1.2, 0, 1, pe=3, phi=0.2) == model(1.2, 0, 1, pe=3, phi=0.2, kappa=2)
    with pytest.raises(PyorchError, match=r"does not cover kappa 3\.5"):
        model(1, 0, 0, pe=3, phi=0.2, kappa=3.5, extrapolate=True)


def test_points_on_a_line_are_refused():
    with pytest.raises(PyorchError, match="spread in both Pe and Φ"):
        require_spread([ModelState(4, 0.02 * k, 2) for k in range(1, 20)])


def test_all_stored_versions_open_and_the_first_does_not_vouch_for_its_integrals():
    """The samples of versions 2 and 3 are a fit of known_g, of first degree in the state."""
    second = AnalyticG.load(FORMATS / "analytic-gap-2.h5")
    s = 1.3 - contact(0.4, 2.0, 1.5)
    expected = known_g(s, 0.4, 0.4 - 2.0 + np.pi, 6, 0.2, 1.5)
    assert second(1.3, 0.4, 2.0, pe=6, phi=0.2, kappa=1.5) == pytest.approx(expected, abs=0.05)
    third = AnalyticG.load(FORMATS / "analytic-gap-3.h5")
    assert third(1.3, 0.4, 2.0, pe=6, phi=0.2, kappa=1.5) == pytest.approx(expected, abs=0.05)
    with pytest.warns(PyorchWarning, match="outside the region"):
        third(1.3, 0.4, 2.0, pe=6, phi=0.33, kappa=3)
    with pytest.warns(PyorchWarning, match="several percent off"):
        AnalyticG.load(FORMATS / "analytic-gap-1.h5").mean_field(pe=6, phi=0.2)
    with pytest.raises(PyorchError, match="diverge"):
        AnalyticG.load(FORMATS / "analytic-paper-1.h5").mean_field(pe=6, phi=0.2, extrapolate=True)

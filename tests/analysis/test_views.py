"""Round and polygonal fields of view, and correlations where the box is not periodic."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import PAPER, all_ordered_pairs, frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box
from pyorch.model.view import View

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
CIRCLE = View.circle(33, 25, 30)
CORNER = View.polygon([(3, -5), (3, 55), (30, 55), (28, 22), (63, 25), (63, -5)])
OPEN = Box.orthogonal(60, 60, 20, periodic=(False,) * 3, origin=(3, -5, 0))


def seen(frame, view):
    frame = replace(frame, context=replace(PAPER, field_of_view=True, view=view))
    return frame.select(view.contains(frame.positions)) if view else frame


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("view", [CIRCLE, CORNER], ids=["circle", "polygon"])
def test_an_ideal_gas_is_one_in_any_view(view, dimension):
    frames = [seen(ideal_gas(k, 2500, OPEN, dimension=dimension, step=k), view) for k in range(30)]
    names = ["fluctuations", "structure_factor", "radial", "density"]
    found = pyorch.measure(names, frames, r_bins=5, k_max=1, reach=4)
    exponent = found["fluctuations"].scalars()["number_fluctuation_exponent"]
    assert exponent.value == pytest.approx(0.5, abs=4 * exponent.error) and exponent.error < 0.03
    windows = found["fluctuations"].result()
    assert (abs(windows["variance"] - windows["mean"]) < 5 * windows["variance_error"]).all()
    spectra = found["structure_factor"].result()
    for name in ("S", "S_polar"):
        assert (abs(spectra[name] - 1) < 5 / np.sqrt(spectra["vectors"] * 30 / 4)).all()
    g = found["radial"].result()
    np.testing.assert_array_less(np.abs(g["g"] - 1), 0.005 + 4 * np.sqrt(2 / g["counts"]))
    assert not g.attrs["caveats"]
    local = found["density"].result()
    assert 0.02 * local["phi"] @ local["probability"] == pytest.approx(frames[0].phi, rel=0.1)


def test_a_small_dish_gives_an_exponent_and_a_wrong_view_a_doubt():
    frames = [seen(ideal_gas(k, 500, OPEN, step=k), CIRCLE) for k in range(60)]
    frames = [each.select(np.arange(each.count) < 320) for each in frames]
    (exponent,) = pyorch.measure("fluctuations", frames).scalars().values()
    assert exponent.value == pytest.approx(0.5, abs=3 * exponent.error)
    unfilled = replace(frames[0].context, view=None, assumptions={"view": "It is half empty."})
    found = pyorch.measure("structure_factor", [each.with_context(unfilled) for each in frames])
    assert "does not fill" in found.scalars()["S_longest_wave"].note


def test_local_order_keeps_away_from_the_outline():
    frames = [seen(ideal_gas(k, 1500, OPEN, step=k), CIRCLE) for k in range(12)]
    order = pyorch.measure("order", frames)
    found = order.scalars()["polar_local"]
    assert found.value == pytest.approx(order.uncorrelated()["polar_local"], abs=4 * found.error)


@pytest.mark.parametrize("system", ["rectangle", "circle", "polygon", "channel"])
def test_correlations_match_the_direct_sum_over_pairs(system):
    gas = ideal_gas(1, 1500, OPEN)
    x, y = gas.positions[:, :2].T
    gas = replace(gas, orientations=unit_vectors(3 * np.sin(x * np.pi / 15) + y / 6))
    if system == "channel":
        frame = replace(gas, box=replace(OPEN, periodic=(True, False, True)))
    else:
        frame = seen(gas, {"circle": CIRCLE, "polygon": CORNER}.get(system))
    table = pyorch.measure("order_correlation", [frame]).result().query("2 < r < 18")
    i, j, separations = all_ordered_pairs(frame, 22)
    deviations = frame.orientations - frame.orientations.mean(axis=0)
    products = np.vecdot(deviations[i], deviations[j]) / np.mean(np.vecdot(deviations, deviations))
    distances = np.linalg.norm(separations, axis=1)
    for r, value in zip(table["r"], table["polar"], strict=True):
        weights = np.exp(-((distances - r) ** 2) / (2 * 0.39**2))
        assert value == pytest.approx(weights @ products / weights.sum(), abs=0.015)

    before = replace(frame, step=-1, positions=frame.positions - 0.01 * frame.orientations)
    moves = pyorch.measure("velocity_correlation", [before, frame]).result()
    np.testing.assert_allclose(moves["velocity"][table.index], table["polar"], atol=1e-6)


def test_a_source_with_its_own_length_has_no_time_in_tau():
    context = replace(PAPER, length_unit="µm")
    frames = [
        frame_of([(k, 1)], unit_vectors([0]), OPEN, step=k, time=k, context=context)
        for k in range(4)
    ]
    assert pyorch.measure("dynamics", frames).scalars()["swim_speed"].unit == "µm/time_unit"

"""The observables that AMEP has too, on a frame of polar clusters."""

import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from analysis.configurations import DATA, PAPER, frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box, Context, Shape

BOUNDS = np.array([[0, 64], [0, 64], [-0.5, 0.5]])


@pytest.fixture(scope="module")
def amep():
    """Importing it changes settings of the whole process, which other tests must not see."""
    start_method = multiprocessing.get_start_method(allow_none=True)
    with mpl.rc_context(), warnings.catch_warnings():
        module = pytest.importorskip("amep", reason="AMEP is missing: pip install amep")
    multiprocessing.set_start_method(start_method, force=True)
    with pytest.MonkeyPatch.context() as patch:  # it would start a process for each call
        patch.setattr(module.utils, "ProcessPoolExecutor", ThreadPoolExecutor)
        yield module


@pytest.fixture(scope="module")
def frame():
    return pyorch.read(DATA / "clusters.dump")[0].with_context(PAPER)


def test_the_distribution_of_the_local_packing_fraction(amep, frame):
    """AMEP counts within a disc. At 0.766 reaches, its area is the weight's (∫f)²/∫f²."""
    spheres = frame.with_context(Context(default_shape=Shape(1, 1)))
    table = pyorch.measure("density", [spheres], reach=4).result()
    probes = np.indices((48, 48, 1)).reshape(3, -1).T * 64 / 48
    phi = amep.order.local_packing_fraction(
        probes, BOUNDS, 0.5, other_coords=frame.positions, rmax=0.766 * 4, enforce_nd=2
    )
    mean = np.average(table["phi"], weights=table["probability"])
    spread = np.average((table["phi"] - mean) ** 2, weights=table["probability"]) ** 0.5
    assert (mean, spread) == pytest.approx((phi.mean(), phi.std()), rel=0.03)
    below = [np.mean(phi < edge) for edge in table["phi"] + 0.01]
    assert np.cumsum(0.02 * table["probability"]).tolist() == pytest.approx(below, abs=0.03)


def test_the_correlations_of_velocity_and_of_polar_and_nematic_order(amep, frame):
    u = frame.orientations
    moves = 0.2 * u + np.random.default_rng(1).normal(0, 0.1, u.shape) * [1, 1, 0]
    before = replace(frame, step=frame.step - 1, positions=frame.box.wrap(frame.positions - moves))
    velocity = pyorch.measure("velocity_correlation", [before, frame]).result()
    order = pyorch.measure("order_correlation", [frame]).result()
    doubled = unit_vectors(2 * np.arctan2(u[:, 1], u[:, 0]))
    # AMEP divides by its first bin, which here holds only each particle with itself.
    edges = np.r_[0, 1e-3, np.arange(2.0, 16)]
    for table, name, values in (
        (velocity, "velocity", moves),
        (order, "polar", u),
        (order, "nematic", doubled),
    ):
        expected, r = amep.spatialcor.spatialcor(
            frame.positions, BOUNDS, values - values.mean(axis=0), dbin_edges=edges
        )
        found = np.interp(r[2:], table["r"], table[name])
        assert expected[2] > 0.05, "five times the tolerance"
        assert found == pytest.approx(expected[2:], abs=0.01), name


def test_the_structure_factor_in_the_plane(amep, frame):
    table = pyorch.measure("structure_factor", [frame], k_max=1.5).result()
    expected, *k = amep.spatialcor.sf2d(frame.positions, BOUNDS, qmax=1.6)
    shell = np.rint(np.hypot(*k) / (2 * np.pi / 64 / 4))
    # AMEP leaves out the wave vectors along the axes, which lie in every fourth shell.
    table["shell"] = np.rint(table["k"] / (2 * np.pi / 64 / 4))
    table = table[table["shell"] % 4 > 0]
    assert len(table) > 30
    assert table["vectors"].tolist() == [np.sum(shell == n) for n in table["shell"]]
    np.testing.assert_allclose(
        table["S"], [expected[shell == n].mean() for n in table["shell"]], rtol=1e-3
    )


def test_hexatic_order(amep, frame):
    """Between walls, since AMEP does not take the nearest image of a bond."""
    walled = frame_of(frame.positions, None, Box.orthogonal(64, 64, periodic=(False, False, True)))
    psi = amep.order.psi_k(frame.positions, BOUNDS, k=6, pbc=False)
    found = pyorch.measure("hexatic", [walled]).scalars()
    assert found["hexatic_local"].value == pytest.approx(np.abs(psi).mean())
    assert found["hexatic_global"].value == pytest.approx(abs(psi.mean()))


def test_the_binder_cumulant(amep):
    """AMEP takes moments about the mean, so it is given each value with both signs."""
    frames = [ideal_gas(seed, 20, Box.orthogonal(20, 20)) for seed in range(30)]
    m = np.array([np.linalg.norm(each.orientations.mean(axis=0)) for each in frames])
    found = pyorch.measure("global_order", frames).scalars()["polar_binder"]
    assert found.value == pytest.approx(amep.statistics.binder_cumulant(np.r_[m, -m]))

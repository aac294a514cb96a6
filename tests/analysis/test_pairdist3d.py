"""g in space: against brute force, an ideal gas, the Boltzmann factor and the direct energy."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import PAPER, all_ordered_pairs, ideal_gas, tilted_box

import pyorch
from pyorch import Box, NotApplicable, PyorchError, RunSettings, Shape

AXES = ("r", "cos1", "cos2", "psi")
CUBE = Box.orthogonal(9, 9, 9)


def g_of(source, **options):
    return pyorch.measure("pairdist3d", source, **options).result()


@pytest.mark.parametrize(("seed", "species"), [(1, {}), (2, {"species": 1, "partner": 2})])
def test_counts_match_brute_force(seed, species):
    frame = ideal_gas(seed, 250, tilted_box(9), dimension=3, species=2)
    found = g_of([frame], r_max=3, r_bins=7, angle_bins=5, psi_bins=6, **species)
    i, j, d = all_ordered_pairs(frame, 3)
    r, u, v = np.linalg.norm(d, axis=1), frame.orientations[i], frame.orientations[j]
    along = d / r[:, None]
    normals = [np.cross(along, each) for each in (u, v)]
    twist = np.vecdot(*normals) / np.prod(np.linalg.norm(normals, axis=2), axis=0)
    rows = np.column_stack([r, np.vecdot(along, u), np.vecdot(along, v), np.arccos(twist)])
    rows = rows[(frame.types[i] == 1) & (frame.types[j] == 2)] if species else rows
    assert found["g"].dims == AXES
    expected = np.histogramdd(rows, [found[f"{axis}_edges"] for axis in AXES])[0]
    np.testing.assert_array_equal(found["counts"], expected)


@pytest.mark.parametrize("in_view", [False, True])
def test_an_ideal_gas_has_g_of_one(in_view):
    box = replace(CUBE, periodic=(not in_view,) * 3)
    more = {"dimension": 3, "context": replace(PAPER, field_of_view=in_view)}
    frames = [ideal_gas(k, 500, box, **more) for k in range(30)]
    found = g_of(frames, r_bins=3, angle_bins=4).isel(r=slice(1, None))
    assert 0.8 < ((found["g"] - 1) * np.sqrt(found["counts"])).std() < 1.4
    assert float(found["g"].mean()) == pytest.approx(1, abs=0.012)


def test_the_signs_of_rods_without_a_head_change_nothing():
    frame = ideal_gas(1, 200, CUBE, dimension=3, context=replace(PAPER, has_head=False))
    signs = np.random.default_rng(0).choice([-1, 1], (200, 1))
    one, other = (
        g_of([replace(frame, orientations=each * frame.orientations)], r_bins=4, angle_bins=5)["g"]
        for each in (1, signs)
    )
    np.testing.assert_allclose(one, other)


def energies(r, cos1, cos2, psi):
    sin1, sin2 = np.sqrt(1 - cos1**2), np.sqrt(1 - cos2**2)
    zero = np.zeros_like(r)
    u, v = [cos1, sin1, zero], [cos2, sin2 * np.cos(psi), sin2 * np.sin(psi)]
    vectors = (np.stack(each, axis=-1) for each in ([r, zero, zero], u, v))
    return pyorch.pair_energy(*vectors, Shape.from_kappa(2))


@pytest.fixture(scope="module")
def passive(tmp_path_factory):
    fluid = {"kt": 1, "propulsion": 0, "phi": 0.01, "box": 36, "dimension": 3, "dt": "auto"}
    settings = RunSettings(**fluid, time=30.5, equilibrate=0.5, sample_every=0.05)
    return pyorch.run(settings, tmp_path_factory.mktemp("passive"), progress=False).path


def test_a_dilute_passive_fluid_has_the_boltzmann_factor(passive):
    found, rng = (
        g_of(passive, r_max=2, r_bins=10, angle_bins=4, psi_bins=2),
        np.random.default_rng(1),
    )
    edges = [found[f"{axis}_edges"].values for axis in AXES]
    points = rng.uniform((0, -1, -1, 0), (2, 1, 1, np.pi), (300_000, 4))
    volumes = points[:, 0] ** 2
    weighted, total = (
        np.histogramdd(points, edges, weights=volumes * each)[0]
        for each in (np.exp(-energies(*points.T)), 1)
    )
    expected, g, counts = weighted / total, found["g"].values, found["counts"].values
    assert not counts[:3].any() and np.ptp(expected[5]) > 0.6  # the angles matter
    # A third particle raises g by about 3 % at this density, and successive frames share pairs.
    allowed = 0.05 + 5 * np.maximum(g, expected) / np.sqrt(np.maximum(counts, 1))
    np.testing.assert_array_less(np.abs(g - expected), allowed)
    assert g[4:].mean() == pytest.approx(expected[4:].mean(), rel=0.04)


def test_the_integral_of_the_energy_is_the_direct_sum(passive):
    found = g_of(passive, r_max=1.75, r_bins=175, angle_bins=80, psi_bins=10)
    cells = np.nonzero(found["counts"].values)
    centres = [found[axis].values[index] for axis, index in zip(AXES, cells, strict=True)]
    volumes = 4 / 3 * np.pi * np.diff(found["r_edges"] ** 3)[cells[0]] / (80 * 80 * 10)
    frames = pyorch.read(passive)
    density = (frames[0].count - 1) / 36**3
    integral = density / 2 * np.sum(found["g"].values[cells] * energies(*centres) * volumes)
    # The potential is steep and convex, so its value at the centres of the bins is a little high.
    assert integral == pytest.approx(frames.stack("energy_per_particle").mean(), rel=0.04)


def test_the_pictures_show_where_partners_are(passive):
    found = g_of(passive)
    around = pyorch.plot(found, kind="g-space").axes[0].collections[0].get_array()
    shell = around[np.searchsorted(found["r"], 1.1)]
    assert shell[0] < 0.3 and shell[len(shell) // 4] > 0.5  # behind the tail, and by the side
    assert len(pyorch.plot(found, kind="g-cosines", r=[1.2]).axes) == 3 + 1
    with pytest.raises(PyorchError, match="known up to"):
        pyorch.plot(found, kind="g-cosines", r=[9])


def test_a_plane_and_too_many_bins_are_refused():
    with pytest.raises(NotApplicable, match="3 dimensions"):
        g_of([ideal_gas(1, 10, CUBE)])
    with pytest.raises(PyorchError, match="fewer radial or angle bins"):
        g_of([ideal_gas(1, 10, CUBE, dimension=3)], angle_bins=500)

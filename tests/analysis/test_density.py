from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import DATA, frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box, Context, Shape

SPHERES = Context(default_shape=Shape(1, 1))
BOX = Box.orthogonal(120, 60)


def two_phases(seed, is_inside, aligned=False):
    """A lattice at Φ 0.8 in some region, which moves from frame to frame, and a gas at 0.1."""
    rng = np.random.default_rng(seed)
    spacing = np.sqrt(np.pi / 4 / 0.8)
    sites = (np.indices((121, 60)).reshape(2, -1).T + 0.5) * spacing * [1, 60 / (60 * spacing)]
    gas = rng.random((rng.poisson(0.1 * 7200 / (np.pi / 4)), 2)) * [120, 60]
    points = np.vstack([sites[is_inside(sites)], gas[~is_inside(gas)]]) + rng.random(2) * [120, 60]
    angles = rng.random(len(points)) * 2 * np.pi * (not aligned)
    return frame_of(points, unit_vectors(angles), BOX, context=SPHERES)


DENSE = np.pi / 4 / np.sqrt(np.pi / 4 / 0.8)  # the rows of that lattice are 1 apart


def drop(points):
    return np.hypot(*(points - [60, 30]).T) < 24


def slab(points):
    return np.abs(points[:, 0] - 60) < 25


@pytest.mark.parametrize(("region", "options"), [(drop, {}), (slab, {}), (slab, {"slab": "x"})])
def test_coexisting_densities(region, options):
    measured = pyorch.measure(
        "density", [two_phases(seed, region) for seed in range(20)], **options
    )
    dilute, dense, polarisation = measured.scalars().values()
    assert dilute.value == pytest.approx(0.1, abs=4 * dilute.error)
    assert dilute.error < 0.002
    assert dense.value == pytest.approx(DENSE, abs=0.002)
    assert polarisation.value < 0.2
    if options:
        profile = measured.result().profile
        at = np.interp([-45, 0, 25], profile["position"], profile["phi"])
        assert at == pytest.approx([0.1, DENSE, (0.1 + DENSE) / 2], abs=0.04)


def test_the_profile_of_a_slab_is_drawn_beside_the_distribution(tmp_path):
    frames = [replace(two_phases(seed, slab), step=seed) for seed in range(5)]
    pyorch.save_result(pyorch.measure("density", frames, slab="x"), tmp_path / "density.csv")
    both = pyorch.plot(frames, tmp_path, ["density-profile", "density"], formats=["png"]).figures
    saved = pyorch.plot(tmp_path / "density.csv", kinds="density-profile")
    for figure in (both["density-profile"], saved):
        at = np.interp([-45, 0], *figure.axes[0].lines[0].get_data())
        assert at == pytest.approx([0.1, DENSE], abs=0.04)
    alone = pyorch.plot(frames, kinds="density")
    outlines = [each.axes[0].collections[0].get_paths()[0] for each in (both["density"], alone)]
    np.testing.assert_array_equal(outlines[0].vertices, outlines[1].vertices)


def test_an_aligned_dense_phase_is_polarised_and_spheres_need_no_axes():
    frame = two_phases(1, drop, aligned=True)
    assert pyorch.measure("density", [frame]).scalars()[
        "dense_polarisation"
    ].value == pytest.approx(1)
    found = pyorch.measure("density", [replace(frame, orientations=None)]).scalars()
    assert found["phi_dense"].value == pytest.approx(DENSE, abs=0.002)
    assert "orientation" in found["dense_polarisation"].note


@pytest.mark.parametrize("phi", [0.01, 0.05, 0.3, 0.7])
@pytest.mark.parametrize("periodic", [(True, True, True), (True, False, True)])
def test_a_gas_has_one_density_and_the_right_mean(phi, periodic):
    box, count = Box.orthogonal(60, 60, periodic=periodic), round(phi * 3600 / 0.98954)
    measured = pyorch.measure("density", [ideal_gas(seed, count, box) for seed in range(6)])
    assert "single peak" in measured.scalars()["phi_dense"].note
    table = measured.result()
    assert 0.02 * table["probability"].sum() == pytest.approx(1)
    assert np.average(table["phi"], weights=table["probability"]) == pytest.approx(phi, abs=0.012)


def test_freud_gives_the_same_distribution():
    """A sphere's weight is a stack of discs, and freud counts the particles in each."""
    frame, reach = pyorch.read(DATA / "clusters.dump")[0].with_context(SPHERES), 4
    table = pyorch.measure("density", [frame], reach=reach).result()

    system = (freud.Box.square(64), frame.positions - [32, 32, 0])
    grid = np.indices((96, 96, 1)).reshape(3, -1).T * reach / 6 - [32, 32, 0]
    radii = (np.arange(20) + 0.5) / 20
    shares = -np.diff(np.exp(-1 / (1 - np.linspace(0, 1 - 1e-9, 21) ** 2))) * radii**2
    discs = [freud.density.LocalDensity(reach * r, 0.2).compute(system, grid) for r in radii]
    phi = np.pi / 4 * np.average([disc.density for disc in discs], axis=0, weights=shares)

    assert phi.std() > 0.1
    expected = np.histogram(phi, np.linspace(0, 2, 101))[0] / len(phi)
    assert np.cumsum(0.02 * table["probability"]).tolist() == pytest.approx(
        np.cumsum(expected), abs=0.003
    )


def test_freuds_voronoi_cells_give_the_same_coexisting_densities():
    frames, areas = [two_phases(seed, slab) for seed in range(6)], []
    for frame in frames:
        box = freud.Box(120, 60, is2D=True)
        areas += [*freud.locality.Voronoi().compute((box, box.wrap(frame.positions))).volumes]
    found, areas = pyorch.measure("density", frames).scalars(), np.array(areas)
    assert found["phi_dense"].value == pytest.approx(np.pi / 4 / np.median(areas), abs=0.002)
    # The lattice's cells have an area of 1, and the gas's of 8 on average.
    assert found["phi_dilute"].value == pytest.approx(np.pi / 4 / areas[areas > 2].mean(), abs=0.01)

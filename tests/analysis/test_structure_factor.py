import itertools
from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import PAPER, frame_of, ideal_gas, tilted_box, unit_vectors

import pyorch
from pyorch import Box


def spectra(frames, **options):
    return pyorch.measure("structure_factor", frames, **options).result()


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_sums_are_those_of_brute_force_in_a_tilted_box(dimension):
    frame = ideal_gas(1, 60, tilted_box(9), dimension=dimension)
    table = spectra([frame], k_max=2)
    whole = np.indices([11] * dimension).reshape(dimension, -1).T - 5
    k = whole @ (2 * np.pi * np.linalg.inv(frame.box.vectors[:dimension, :dimension])).T
    lengths = np.linalg.norm(k, axis=1)
    k = k[np.argsort(lengths)[1 : 1 + int(table["vectors"].sum())]]
    waves, u = np.exp(1j * k @ frame.positions[:, :dimension].T), frame.orientations[:, :dimension]
    tensors = np.einsum("ja,jb->jab", u, u) - np.eye(dimension) / dimension
    fields = {
        "S": np.ones((60, 1)),
        "S_polar": u,
        "S_nematic": tensors.reshape(60, -1) * np.sqrt(dimension / (dimension - 1)),
    }
    starts = np.r_[0, table["vectors"].cumsum()[:-1]].astype(int)
    for name, field in fields.items():
        each = np.sum(np.abs(waves @ field) ** 2, axis=1) / 60
        expected = np.add.reduceat(each, starts) / table["vectors"]
        np.testing.assert_allclose(table[name], expected, rtol=1e-4)


def test_a_square_lattice_has_its_bragg_peak_and_nothing_before_it():
    sites = np.indices((10, 10)).reshape(2, -1).T * 2.0
    table = spectra([frame_of(sites, unit_vectors(np.zeros(100)), Box.orthogonal(20, 20))])
    assert table["k"][:2].tolist() == pytest.approx([np.pi / 10, np.pi / 10 * 2**0.5])
    peak = table.loc[(table["k"] - np.pi).abs().idxmin()]
    assert peak["S"] * peak["vectors"] == pytest.approx(4 * 100)
    assert table.loc[table["k"] < 3.1, "S"].max() < 1e-8


def test_freud_agrees_in_three_dimensions():
    """freud takes the wave vectors of one octant, so the points are mirrored into all eight."""
    octant = np.random.default_rng(3).random((40, 3)) * 5
    points = np.vstack([octant * signs for signs in itertools.product((1, -1), repeat=3)])
    table = spectra([frame_of(points, None, Box.orthogonal(10, 10, 10), dimension=3)], k_max=2)
    for k, found in table[["k", "S"]].to_numpy()[:5]:
        peer = freud.diffraction.StaticStructureFactorDirect(1, 1.03 * k, 0.97 * k)
        assert found == pytest.approx(peer.compute((freud.Box.cube(10), points)).S_k[0], rel=1e-3)


def test_rods_without_a_head_have_no_polar_spectrum():
    frame = ideal_gas(1, 400, Box.orthogonal(30, 20), context=replace(PAPER, has_head=False))
    table = spectra([frame])
    assert table["S_polar"].isna().all()
    error = np.sqrt(2 / table["vectors"].sum())
    for name in ("S", "S_nematic"):
        assert np.average(table[name], weights=table["vectors"]) == pytest.approx(1, abs=4 * error)

from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import all_ordered_pairs, ideal_gas, tilted_box

from pyorch import PyorchError, RadialDistribution, radial_distribution
from pyorch.model.box import Box

EDGES = np.linspace(1, 4, 7)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("species", [None, (1, 2)])
def test_counts_and_correlations_match_brute_force(dimension, species):
    frame = ideal_gas(1, 150, tilted_box(10), dimension=dimension, species=2)
    i, j, separations = all_ordered_pairs(frame, 4)
    wanted = (species is None) | (frame.types[i] == 1) & (frame.types[j] == 2)
    r = np.linalg.norm(separations, axis=1)[wanted]
    c = np.sum(frame.orientations[i] * frame.orientations[j], axis=1)[wanted]
    second = np.cos(2 * np.arccos(c)) if dimension == 2 else np.polynomial.Legendre.basis(2)(c)
    counts, polar, nematic = (np.histogram(r, EDGES, weights=w)[0] for w in (None, c, second))

    result = radial_distribution([frame], r_edges=EDGES, species=species)

    np.testing.assert_array_equal(result.counts, counts)
    np.testing.assert_allclose(result.polar, polar / counts, atol=1e-12)
    np.testing.assert_allclose(result.nematic, nematic / counts, atol=1e-12)


def test_g_in_three_dimensions_matches_freud_and_needs_no_orientations():
    frame = ideal_gas(2, 500, Box.orthogonal(10, 10, 10), dimension=3)
    peer = freud.density.RDF(6, r_max=4, r_min=1, normalization_mode="finite_size")
    peer.compute((freud.Box.cube(10), frame.positions - 5))
    result = radial_distribution([replace(frame, orientations=None)], r_edges=EDGES)
    np.testing.assert_allclose(result.g, peer.rdf, rtol=1e-3)
    assert result.polar.isnull().all()


def test_sums_survive_a_file_and_keep_their_dimension(tmp_path):
    solid = ideal_gas(2, 200, Box.orthogonal(10, 10, 10), dimension=3)
    total = RadialDistribution(EDGES)
    total.add(solid)
    total.save(tmp_path / "sums.h5")
    doubled = RadialDistribution.load(tmp_path / "sums.h5") + total
    for name in ("g", "polar", "nematic"):
        np.testing.assert_allclose(doubled.result()[name], total.result()[name])
    with pytest.raises(PyorchError, match="two and three"):
        doubled.add(replace(solid, dimension=2))

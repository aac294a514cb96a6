import pickle
import warnings
from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import (
    DATA,
    all_ordered_pairs,
    frame_of,
    ideal_gas,
    tilted_box,
    unit_vectors,
)
from hypothesis import given
from hypothesis import strategies as st

import pyorch
from pyorch import PairDistribution, PyorchError, PyorchWarning
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.model.box import Box
from pyorch.model.frame import Context

BOX = Box.orthogonal(24, 24)
COARSE = PairBins.uniform(4, 8, 6)


def accumulated(frames, bins=COARSE, **options):
    total = PairDistribution(bins, **options)
    for frame in frames:
        total.add(frame)
    return total


def angles_of(vectors):
    return np.arctan2(vectors[:, 1], vectors[:, 0])


def test_one_asymmetric_pair_across_the_boundary_lands_in_the_papers_bins():
    direction, first, second = np.radians([65, 20, 131])
    positions = np.array([23.5, 23.5]) + 1.5025 * unit_vectors([0, direction])[:, :2] * [[0], [1]]
    frame = frame_of(positions % 24, unit_vectors([first, second]), BOX)
    counts = accumulated([frame], None).counts
    assert counts.shape == (740, 180, 180)
    # From the first: φ1 = 45°, φ2 = 111°. From the second: φ1 = 114°, φ2 = 249°.
    assert np.argwhere(counts[300]).tolist() == [[22, 55], [57, 124]]
    assert counts.sum() == 2


@given(
    seed=st.integers(0, 2**32),
    tilted=st.booleans(),
    edges=st.lists(st.floats(0, 4), min_size=2, max_size=30, unique=True).filter(
        lambda edges: max(edges) > 0.1
    ),
    angle_bins=st.tuples(st.integers(1, 50), st.integers(1, 50)),
    species=st.tuples(st.sampled_from([None, 1, 2]), st.sampled_from([None, 1, 2])),
)
def test_counts_match_brute_force(seed, tilted, edges, angle_bins, species):
    box = tilted_box(10) if tilted else Box.orthogonal(8, 11)
    frame = ideal_gas(seed, 80, box, species=2)
    bins = PairBins(sorted(edges), *angle_bins)
    i, j, separations = all_ordered_pairs(frame, 4)
    angles = angles_of(frame.orientations)
    phi1 = (angles_of(separations) - angles[i]) % (2 * np.pi)
    phi2 = (angles[j] - angles[i]) % (2 * np.pi)
    wanted = np.ones(len(i), dtype=bool)
    for kind, index in zip(species, (i, j), strict=True):
        wanted &= kind is None or frame.types[index] == kind
    samples = np.column_stack([np.linalg.norm(separations, axis=1), phi1, phi2])[wanted]
    expected, _ = np.histogramdd(samples, (bins.r_edges, bins.phi1_edges, bins.phi2_edges))
    np.testing.assert_array_equal(accumulated([frame], bins, species=species).counts, expected)


def test_a_lattice_on_the_bin_edges_goes_to_the_bins_above():
    sites = np.indices((6, 6)).reshape(2, -1).T * 2.0
    frame = frame_of(sites, unit_vectors(np.full(36, np.pi / 6)), Box.orthogonal(12, 12))
    counts = accumulated([frame], PairBins([0, 1, 2, 2.5], 12)).counts
    assert np.argwhere(counts).tolist() == [[2, 2, 0], [2, 5, 0], [2, 8, 0], [2, 11, 0]]
    assert counts.sum() == 4 * 36


@pytest.mark.parametrize("species", [None, 1, (1, 2), (2, None)])
def test_an_ideal_gas_has_g_of_one_also_when_box_and_count_change(species):
    frames = [ideal_gas(k, 300 + k, tilted_box(12 + k % 5), species=2) for k in range(60)]
    with warnings.catch_warnings(action="error"):
        result = accumulated(frames, species=species).result()
    deviations = (result.g - 1) * np.sqrt(result.counts)
    assert 0.7 < deviations.std() < 1.3
    assert float(result.g.weighted(result.r).mean()) == pytest.approx(1, abs=0.006)


def test_two_particles_are_normalised_by_n_times_n_minus_one():
    frame = frame_of([[1, 1], [2.5, 1]], unit_vectors([1, 2]), BOX)
    g = accumulated([frame], PairBins([1, 2], 1)).result().g
    assert g.item() == pytest.approx(24**2 / (3 * np.pi))


def test_agrees_with_freud():
    frame = pyorch.read(DATA / "clusters.dump")[0]
    points, angles = frame.positions - [32, 32, 0], angles_of(frame.orientations)
    n = 12
    peer = freud.pmft.PMFTR12(r_max=5, bins=(25, n, n))
    peer.compute((freud.Box.square(64), points), angles % (2 * np.pi))
    theirs = peer.bin_counts.astype(int)
    ours = accumulated([frame], PairBins.uniform(5, 25, n)).counts

    # freud measures from the line that arrives at a particle, so each θ is π − φ1. Its single
    # precision moves a few pairs to the next bin.
    phi1_of = (n // 2 - 1 - np.arange(n)) % n
    for axis in (1, 2):
        assert np.abs(theirs.sum(axis)[:, phi1_of] - ours.sum(2)).sum() <= 8

    # φ2 = θ1 − θ2 + π mixes freud's bins, except for orientations that differ by whole bins.
    snapped = np.round(angles * n / (2 * np.pi)) * 2 * np.pi / n
    peer.compute((freud.Box.square(64), points), snapped % (2 * np.pi))
    r, t1, t2 = np.indices(theirs.shape)
    converted = np.zeros_like(theirs)
    converted[r, phi1_of[t2], (t1 - t2 + n // 2) % n] = peer.bin_counts
    turned = replace(frame, orientations=unit_vectors(snapped))
    ours = accumulated([turned], PairBins.uniform(5, 25, n)).counts
    assert ours.sum() > 40_000
    assert np.abs(converted - ours).sum() <= 8


def test_runs_add_up_and_a_saved_sum_continues(tmp_path):
    frames = [ideal_gas(k, 100, BOX, step=k) for k in range(4)]
    whole = accumulated(frames).result()
    first = accumulated(frames[:1])
    first.save(tmp_path / "sums.h5")
    continued = PairDistribution.load(tmp_path / "sums.h5")
    continued.add(frames[1])
    for result in (
        (continued + accumulated(frames[2:])).result(),
        (PairDistribution(COARSE) + first + accumulated(frames[1:])).result(),
        pyorch.pair_distribution(frames[:3], frames[3:], bins=COARSE),
    ):
        np.testing.assert_array_equal(result.counts, whole.counts)
        np.testing.assert_allclose(result.g, whole.g, rtol=1e-14)
        assert result.frames == 4
    assert (first.frames, continued.frames) == (1, 2)


def test_a_result_does_not_change_when_more_frames_are_added():
    total = accumulated([ideal_gas(1, 100, BOX)])
    result, pairs = total.result(), total.counts.sum()
    total.add(ideal_gas(2, 100, BOX))
    assert result.counts.sum() == pairs


def test_unlike_sums_are_not_added():
    with pytest.raises(PyorchError, match="bins"):
        PairDistribution(COARSE) + PairDistribution(PairBins.uniform(5, 8, 6))
    with pytest.raises(PyorchError, match="species"):
        PairDistribution(COARSE) + PairDistribution(COARSE, species=1)


def test_coarsening_equals_counting_on_the_coarse_bins():
    frames = [ideal_gas(1, 200, BOX)]
    fine = accumulated(frames, PairBins.uniform(5, 50, 18))
    np.testing.assert_array_equal(fine.coarsened(COARSE).result().g, accumulated(frames).result().g)
    for bins in (PairBins.uniform(4, 7, 6), PairBins.uniform(4, 8, 4), PairBins.uniform(6, 6, 6)):
        with pytest.raises(PyorchError, match="whole number"):
            fine.coarsened(bins)


def test_half_the_box_cuts_the_default_bins_and_refuses_chosen_ones():
    frame = ideal_gas(1, 4, Box.orthogonal(1, 30))
    with pytest.warns(PyorchWarning, match="end at r = 0.5"):
        assert accumulated([frame], None).result().g.shape == (100, 180, 180)
    with pytest.raises(PyorchError, match=r"at most 0\.5"):
        accumulated([frame])


def test_confined_and_three_dimensional_systems_are_refused():
    gas = ideal_gas(1, 10, BOX)
    with pytest.raises(PyorchError, match="not periodic along y,"):
        accumulated([replace(gas, box=replace(BOX, periodic=(True, False, False)))])
    with pytest.raises(PyorchError, match="cavity"):
        accumulated([gas], context=Context(cavity_radius=12))
    with pytest.raises(PyorchError, match="pairdist3d or radial"):
        accumulated([replace(gas, dimension=3)])
    assert accumulated([replace(gas, box=replace(BOX, periodic=(True, True, False)))]).frames == 1


@pytest.mark.parametrize("count", [0, 1])
def test_g_needs_a_pair(count):
    with pytest.raises(PyorchError, match="at least two particles"):
        accumulated([ideal_gas(1, count, BOX)]).result()


def test_a_sum_survives_a_refused_first_frame_and_pickling():
    frame, total = ideal_gas(1, 50, Box.orthogonal(12, 12)), PairDistribution(COARSE)
    with pytest.raises(PyorchError):
        total.add(replace(frame, dimension=3))
    total.add(frame)
    copy = pickle.loads(pickle.dumps(total))
    assert (copy.dimension, copy.has_head, copy.bins) == (2, True, COARSE)
    assert ((copy + total).counts == 2 * accumulated([frame]).counts).all()


def test_lengths_in_different_units_are_not_pooled():
    frame = ideal_gas(1, 50, Box.orthogonal(12, 12))
    other = frame.with_context(replace(frame.context, length_unit="µm"))
    with pytest.raises(PyorchError, match="sigma0 with lengths in µm"):
        pyorch.measure("radial", [frame], [other]).result()

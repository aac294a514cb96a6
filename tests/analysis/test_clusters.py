from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, tilted_box, unit_vectors

import pyorch
from pyorch import PyorchError, Shape
from pyorch.analysis.observables.clusters import cluster_labels
from pyorch.model.box import Box
from pyorch.model.frame import Context


def constructed(box=None):
    """A raft of four across the y boundary, a head-on pair across x, and two near misses."""
    raft = [(5, y) for y in (18.8, 19.6, 0.4, 1.2)]
    positions = [*raft, (19.3, 10), (0.8, 10), (10, 10), (10, 11.2)]
    angles = [0, 0, 0, np.pi, 0, np.pi, 0, 0]
    return frame_of(positions, unit_vectors(angles), box or Box.orthogonal(20, 20))


def test_sizes_fraction_and_polarisation_of_a_constructed_frame():
    frame = constructed()
    found = pyorch.find_clusters([frame, replace(frame, step=1)])
    assert cluster_labels(frame).tolist() == [0, 0, 0, 0, 1, 1, 2, 3]
    assert found.frames.iloc[0].to_dict() == pytest.approx(
        {
            "step": 0,
            "clusters": 2,
            "largest_cluster_fraction": 0.5,
            "mean_cluster_size": (16 + 4 + 1 + 1) / 8,
            "largest_cluster_polarisation": 0.5,
            "cluster_polarisation": 2 / 6,
        }
    )
    columns = ["size", "count", "per_frame", "particle_fraction", "polarisation"]
    expected = [[1, 4, 2, 0.25, 1], [2, 2, 1, 0.25, 0], [4, 2, 1, 0.5, 0.5]]
    np.testing.assert_allclose(found.sizes[columns], expected, atol=1e-12)
    listed = found.clusters[["step", "size", "polarisation_x"]]
    np.testing.assert_allclose(listed, [[0, 4, 0.5], [0, 2, 0], [1, 4, 0.5], [1, 2, 0]], atol=1e-12)


def test_particles_that_do_not_touch_are_no_polarised_cluster():
    apart = frame_of([(5, 5), (10, 10)], unit_vectors([0, 1]), Box.orthogonal(20, 20))
    found = pyorch.measure("clusters", [apart]).scalars()
    for name in ("largest_cluster_polarisation", "cluster_polarisation"):
        assert str(found[name]) == "unknown: no two particles touch"
    both = pyorch.measure("clusters", [apart, replace(constructed(), step=1)]).scalars()
    assert both["largest_cluster_polarisation"].value == pytest.approx(0.5)


def test_nothing_touches_through_a_wall():
    walled = replace(Box.orthogonal(20, 20), periodic=(True, False, True))
    assert np.bincount(cluster_labels(constructed(walled))).tolist() == [2, 2, 2, 1, 1]


@pytest.mark.parametrize(("dimension", "size"), [(2, 30), (3, 13)])
def test_spheres_in_a_tilted_box_agree_with_freud(dimension, size):
    frame = ideal_gas(1, 700, tilted_box(size), dimension=dimension)
    vectors = frame.box.vectors.copy()
    vectors[dimension:] = 0
    box = freud.Box.from_matrix(vectors.T, dimensions=dimension)
    peer = freud.cluster.Cluster().compute(
        (box, box.wrap(frame.positions)), neighbors={"r_max": 1.1}
    )
    spheres = Context(default_shape=Shape(1, 1))
    labels = cluster_labels(replace(frame, orientations=None), spheres, gap=0.1)
    assert 20 < peer.num_clusters < 600
    assert (
        len(set(zip(labels, peer.cluster_idx, strict=True)))
        == peer.num_clusters
        == labels.max() + 1
    )


def test_each_species_has_its_own_shape_and_clusters():
    context = Context(shapes={1: Shape(4, 1), 2: Shape(1, 1)}, species={1: "rod", 2: "ball"})
    positions = [(5, 5, 5), (5, 5, 7.5), (5, 5, 2.5), (7.5, 5, 5)]
    along_z = np.tile([0.0, 0, 1], (4, 1))
    frame = frame_of(
        positions, along_z, Box.orthogonal(20, 20, 20), types=[1, 2, 2, 2], dimension=3
    )
    source = pyorch.read([frame], context=context)
    assert pyorch.find_clusters(source).clusters[
        ["size", "polarisation_z"]
    ].to_numpy().tolist() == [[3, 1]]
    assert pyorch.find_clusters(source, species="ball").sizes["size"].tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 0}, "min_size"),
        ({"species": 7}, "no species"),
        ({"start": 5}, "no frames"),
        ({"stride": 0}, "stride"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(PyorchError, match=message):
        pyorch.find_clusters([constructed()], **options)


def test_ellipses_need_orientations():
    with pytest.raises(PyorchError, match="no orientations"):
        pyorch.find_clusters([replace(constructed(), orientations=None)])


@pytest.mark.parametrize(("sigma0", "width"), [(1, 1), (2.5, 2.5), ("width", 2 ** (-1 / 3))])
def test_the_default_gap_is_the_range_of_the_runs_own_repulsion(sigma0, width):
    context = pyorch.RunSettings(pe=4, phi=0.2, sigma0=sigma0).context()
    reach = 2 ** (-1 / 3) + (2 ** (1 / 6) - 1) * width
    places = [(5, 2), (5, 2 + 0.999 * reach), (5, 2 + 2 * reach)]
    frame = frame_of(places, unit_vectors([0, 0, 0]), pyorch.Box.orthogonal(20, 20))
    assert list(cluster_labels(frame, context)) == [0, 0, 1]

"""What the pictures of the recipes with walls and fields show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from recipes.snapshots import assert_shows_the_end_of

import pyorch


def check_obstacles(panels):
    assert_shows_the_end_of(panels[0], "posts")
    drawn = panels[0].collections[0]
    (post,) = drawn.offsets[np.isclose(drawn.widths, 6) & np.isclose(drawn.heights, 6)]
    assert np.linalg.norm(drawn.offsets[drawn.widths < 2] - post, axis=1).min() > 3


def check_light_pattern(panels):
    plane, rings = panels
    run = pyorch.read("ring")
    assert plane.collections[0].array.sum() == len(run) * run[0].count
    r, slowness = rings.named["1/v"].T
    assert (r[slowness.argmax()], slowness.max()) == pytest.approx((0.25, 4), rel=0.05)
    distances = np.linalg.norm(run.stack("positions")[..., :2] / 16 - 0.5, axis=2)
    counts = np.array([np.sum(abs(distances - middle) < 1 / 120) for middle in r])
    expected = counts / r / np.mean((counts / r)[-5:])
    assert_allclose(rings.named["simulated"][:, 1], expected)


def check_channel_flow(panels):
    heights = pyorch.read("channel").stack("positions")[..., 1]
    y, density = panels[0].lines[0].T
    assert_allclose(density, [np.mean(abs(heights - middle) < 0.5) for middle in y])
    assert density.sum() == pytest.approx(1)


def check_ratchet(panels):
    assert_shows_the_end_of(panels[0], "ratchet")
    drawn = [
        line.tolist() for each in panels[0].collections for line in getattr(each, "segments", [])
    ]
    assert [[22, 1.2], [27, 6], [22, 10.8]] in drawn


def check_flocking(panels):
    assert_shows_the_end_of(panels[0], "flock")

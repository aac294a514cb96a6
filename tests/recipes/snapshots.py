"""Whether a recorded panel shows the particles of a frame."""

import numpy as np
from numpy.testing import assert_allclose

import pyorch


def assert_shows(panel, centres, directions, length, width):
    """Every particle at its place, angle and size. The other ellipses are images or obstacles."""
    drawn = panel.collections[0]
    apart = np.linalg.norm(centres[:, None, :2] - np.asarray(drawn.offsets), axis=2)
    own = apart.argmin(axis=1)
    assert apart.min(axis=1).max() < 1e-3
    assert_allclose(drawn.widths[own], length, rtol=1e-6)
    assert_allclose(drawn.heights[own], width, rtol=1e-6)
    if length != width:
        turned = np.radians(drawn.angles[own]) - np.arctan2(directions[:, 1], directions[:, 0])
        assert_allclose(np.cos(turned), 1, atol=1e-6)


def assert_shows_the_end_of(panel, run, kappa=2):
    last = pyorch.read(run)[-1]
    assert_shows(panel, last.positions, last.orientations, kappa ** (2 / 3), kappa ** (-1 / 3))

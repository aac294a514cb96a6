"""What the pictures of the second tutorial show."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from recipes.snapshots import assert_shows

import pyorch


def check_tutorial(panels):
    *_, xs, ys, _, _, _, _, z, w = np.loadtxt(Path("rods.dump").read_text().splitlines()[-144:]).T
    centres, angles = np.column_stack([xs, ys]) % 1 * 12 / 0.1**0.5, 2 * np.arctan2(z, w)
    assert_shows(panels[0], centres, np.column_stack([np.cos(angles), np.sin(angles)]), 3, 1)


def check_tutorial_bacteria(panels):
    structure, motion = panels
    for r, g in map(np.transpose, structure.lines):
        assert not g[r < 0.6].any(), "the particles are 0.79 wide"
        assert g[r > 3].mean() == pytest.approx(1, abs=0.1)
    paths = pyorch.read("swimmers").stack("paths")
    first_lag = [0.02, np.mean(np.sum(np.diff(paths, axis=0) ** 2, axis=2))]
    simulation, table = (line[line[:, 0] > 0][0] for line in motion.lines)
    assert_allclose(simulation, first_lag, rtol=1e-4)
    assert_allclose(table, first_lag, rtol=0.1)

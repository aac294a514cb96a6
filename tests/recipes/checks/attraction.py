"""What the picture of the recipe for an attraction shows."""

import numpy as np
from recipes.snapshots import assert_shows_the_end_of

import pyorch


def check_attraction(panels):
    assert_shows_the_end_of(panels[0], "sticky")
    last = pyorch.read("sticky")[-1]
    i, j = np.triu_indices(last.count, 1)
    distances = np.linalg.norm(
        last.box.nearest_image(last.positions[i] - last.positions[j]), axis=1
    )
    neighbours, in_a_gas = 2 * np.sum(distances < 2) / last.count, 0.2 * np.pi * 2**2
    assert neighbours > 1.5 * in_a_gas and last.energy_per_particle < 0

"""What the pictures of the recipes on rods and on laboratory units show."""

from recipes.snapshots import assert_shows, assert_shows_the_end_of

import pyorch


def check_rods(panels):
    last, width = pyorch.read("rod")[-1], 7 ** (-1 / 3)
    assert_shows(panels[0], last.positions, last.orientations, 5 * width, width)


def check_spheroids(panels):
    assert_shows_the_end_of(panels[0], "spheroid", kappa=5)


def check_cells(panels):
    last = pyorch.read("cells")[-1]
    assert_shows(panels[0], last.positions, last.orientations, 3, 0.8)

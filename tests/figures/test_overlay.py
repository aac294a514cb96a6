"""A frame over its image: the outlines must lie on the bright rods."""

import numpy as np
import pytest
from matplotlib.path import Path
from PIL import Image
from trajectory.test_programs import picture, regions

import pyorch
from pyorch.figures.overlay import plot_reading


def test_the_outlines_cover_the_rods_in_the_right_picture_of_a_stack(tmp_path):
    rods = Image.fromarray(np.uint16(picture(is_rod=True) > 0) * 4000)
    blank = Image.fromarray(np.zeros((290, 360), np.uint16))
    blank.save(tmp_path / "film.tif", save_all=True, append_images=[blank, rods, blank])
    film = pyorch.read(regions(is_rod=True).assign(frame=2), body="rod", scale="0.1um")
    axes = plot_reading(film, image=tmp_path / "film.tif").axes[0]
    pixels, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    y, x = (np.indices(pixels.shape).reshape(2, -1) + 0.5) / np.c_[list(pixels.shape)]
    centres = np.column_stack([left + x * (right - left), top + y * (bottom - top)])
    covered = Path.make_compound_path(*axes.collections[0].get_paths()).contains_points(centres)
    assert np.sum(covered != (pixels.ravel() > 0)) < 0.04 * covered.sum()
    assert axes.yaxis_inverted()


def test_an_image_that_cannot_be_placed_is_refused(tmp_path):
    Image.new("L", (9, 9)).save(tmp_path / "a.png")
    table = regions().assign(frame=0).rename(columns={"centroid-1": "centroid-1 (µm)"})
    with pytest.raises(pyorch.PyorchError, match="--pixel-size"):
        plot_reading(table, image=tmp_path / "a.png")
    with pytest.raises(pyorch.PyorchError, match="as an image"):
        plot_reading(table, image=__file__, pixel_size=1)

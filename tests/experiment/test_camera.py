"""Filming free swimmers, whose true frames are at hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import directions, swimmers

import pyorch
from pyorch import Box, Context, Frame, PyorchError, Shape
from pyorch.experiment.camera import Camera
from pyorch.model.view import View

PATHS, ANGLES = swimmers(300, 120, edge=100, speed=10)
BOX, IDS = Box.orthogonal(100, 100), np.arange(300)
PLACES, AXES = BOX.wrap(np.pad(PATHS, [(0, 0), (0, 0), (0, 1)])), directions(ANGLES)
CONTEXT = Context({1: Shape(0.6, 0.2)})
FRAMES = [
    Frame(k, IDS, PLACES[k], AXES[k], BOX, 0 * IDS + 1, time=k / 20, context=CONTEXT)
    for k in range(120)
]


def test_the_picture_holds_what_is_within_its_outline():
    film = Camera(0.1, (60, 60), View.circle(30, 30, 30)).film(FRAMES)
    assert len(film) == 60 and film[1].accessible_measure == pytest.approx(np.pi * 900)
    true = PLACES[2, np.hypot(*(PLACES[2, :, :2] - 50).T) < 30]
    assert_allclose(np.sort(film[1].positions, axis=0), np.sort(true, axis=0))


def test_a_particle_that_crosses_the_box_comes_back_as_another():
    film = Camera(extent=(500, 500)).film(FRAMES)
    crossings = np.any(np.diff(PATHS // 100, axis=0), axis=2).sum()
    assert len(film.stack("ids")) == 300 + crossings and film[0].box.lengths[0] == 100
    assert np.nanmax(np.abs(np.diff(film.stack("positions"), axis=0))) <= 0.5


def test_the_noise_has_its_size():
    """36,000 samples give a standard deviation to 0.4 %."""
    film = Camera(position_noise=0.1, angle_noise=0.05, has_head=False).film(FRAMES)
    cosines = (film.stack("orientations") * AXES).sum(axis=2)
    assert_allclose((film.stack("positions") - PLACES).std(axis=(0, 1)), [0.1, 0.1, 0], rtol=0.02)
    assert np.sqrt(np.mean(np.arccos(np.abs(cosines)) ** 2)) == pytest.approx(0.05, rel=0.02)
    assert abs(cosines.mean()) < 0.02 and not film.context.has_head


def test_a_film_gives_its_camera_back():
    camera = Camera(0.05, (80.0, 70.0), position_noise=0.1, gaps=0.05, heads_from_motion=True)
    found = Camera.of(camera.film(pyorch.read(FRAMES)))
    assert found.interval == pytest.approx(0.05) and found.extent == (80, 70)
    assert found.gaps == pytest.approx(0.05, abs=0.008) and found.heads_from_motion
    assert found.position_noise == pytest.approx(0.1, rel=0.1)
    with pytest.raises(PyorchError, match=r"--sample-every 0\.07"):
        Camera(0.07).film(FRAMES)

import math

import numpy as np
import pytest

from pyorch.model.settings.caveats import caveats
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.placement import built_in_start
from pyorch.model.validation import SettingError

LENS = 2 * 9 * math.acos(1 / 2) - 1.5 * math.sqrt(27)  # of two circles of radius 3, 3 apart


def state(**values):
    return StatePoint(**{"pe": 4, "phi": 0.3, "box": 24, **values})


@pytest.mark.parametrize(
    ("values", "free", "tolerance"),
    [
        ({"obstacles": "square:spacing=8,radius=2"}, 576 - 36 * math.pi, 1e-9),
        ({"obstacles": "0,0,3; 12,12,1"}, 576 - 10 * math.pi, 1e-9),
        ({"obstacles": [12, 12, 12, 3], "dimension": 3}, 24**3 - 36 * math.pi, 1e-9),
        ({"obstacles": [[23, 9, 3], [2, 9, 3]]}, 576 - 18 * math.pi + LENS, 0.2),
        ({"obstacles": [[12, 0, 4]], "walls": "y"}, 576 - 8 * math.pi, 0.2),
        ({"obstacles": "12,12,4; 0,0,2", "walls": "cavity"}, (144 - 16) * math.pi, 0.2),
    ],
)
def test_phi_refers_to_the_space_that_obstacles_leave(values, free, tolerance):
    point = state(**values)
    assert point.free_space == pytest.approx(free, abs=tolerance)
    assert (
        abs(point.particles - 0.3 * free / point.populations[0].shape.measure(point.dimension))
        < 0.6
    )


def test_a_hexagonal_lattice_has_six_neighbours_across_the_boundaries():
    point = state(box=(24, 24 * math.sqrt(3) / 2), obstacles="hexagonal: radius=1, spacing=6")
    centres = point.placed_obstacles.centres
    distances = np.linalg.norm(point.cell.nearest_image(centres[:, None] - centres), axis=-1)
    assert np.isclose(distances, 6).sum(axis=1).tolist() == [6] * 16
    assert caveats(point) == []
    assert "stretched by up to 15%" in caveats(point.replace(box=24))[0]


def test_the_same_obstacles_are_the_same_setting():
    assert state(obstacles=np.array([[4, 5, 1]])) == state(obstacles=" 4, 5.0, 1;")


@pytest.mark.parametrize("initial", [None, "aligned", "slab"])
def test_starts_keep_clear_of_obstacles(initial):
    point = state(box="32x16", phi=0.5, obstacles="square:spacing=8,radius=2.5", initial=initial)
    positions, orientations = built_in_start(point, seed=2)
    offsets = positions % 8 - 4
    distances = np.linalg.norm(offsets, axis=1)
    cosines = np.sum(offsets * orientations, axis=1) / distances
    extents = 2 ** (-1 / 3) * np.sqrt(1 + 3 * cosines**2) / 2
    assert -0.1 < np.min(distances - 2.5 - extents) < 0.1


@pytest.mark.parametrize(
    ("obstacles", "message"),
    [
        ("4,4", "needs 3 numbers"),
        ("4,4,1; 5,5", "Cannot read"),
        ("30,4,1", "centre in the box"),
        ("4,4,-1", "radius above 0"),
        ("4,4,nan", "radius above 0"),
        ("12,12,11.9", "too small for these obstacles"),
        ("square:spacing=2,radius=2", "fill the box"),
        ("square:spacing=1e-300,radius=1", "the limit is"),
        ("square:spacing=8", "radius is missing"),
        ("round:spacing=8,radius=1", "hexagonal"),
    ],
)
def test_bad_obstacles_are_explained(obstacles, message):
    with pytest.raises(SettingError, match=message):
        state(obstacles=obstacles)


@pytest.mark.parametrize(
    ("other", "contact", "expected"),
    [
        ("diameter=10", "gaussian", ["29%"]),
        ("diameter=10", "additive", []),
        ("diameter=2", "gaussian", []),
    ],
)
def test_a_contact_that_is_far_off_is_pointed_out(other, contact, expected):
    found = caveats(state(box=64, kappa=1, contact=contact, species=["a", f"b:{other}"]))
    assert len(found) == len(expected)
    assert all(share in text for share, text in zip(expected, found, strict=True))


def test_long_tumblers_are_warned_of_their_dependence_on_the_step():
    assert caveats(state(tumble=2)) == caveats(state(kappa=5)) == []
    assert "depends on the timestep" in caveats(state(kappa=5, tumble=2))[0]

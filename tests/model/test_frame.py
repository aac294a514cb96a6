import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from pyorch import Box, Frame, Shape
from pyorch.model.frame import Context, RoundObstacles


def three_particles(**more):
    ids, types = np.arange(1, 4), np.array([5, 2, 5])
    return Frame(0, ids, np.zeros((3, 3)), None, Box.orthogonal(10, 10), types, **more)


def test_sizes_come_from_the_type_unless_particles_have_their_own():
    frame = three_particles(context=Context({2: Shape(4, 1)}, Shape(2, 2)))
    assert (frame.lengths.tolist(), frame.widths.tolist()) == ([2, 4, 2], [2, 1, 2])
    assert frame.phi == pytest.approx(3 * math.pi / 100)
    own = replace(frame, sizes=np.array([[3.0, 1], [5, 1], [7, 4]]))
    assert own.typical_shape == Shape(5, 2)
    assert own.select(own.types == 5).lengths.tolist() == [3, 7]


def test_phi_allows_for_a_cavity_and_obstacles():
    obstacles = RoundObstacles(np.zeros((2, 3)), np.array([1.0, 2.0]))
    context = Context(default_shape=Shape(2, 2), cavity_radius=5, obstacles=obstacles)
    assert three_particles(context=context).phi == pytest.approx(3 / (25 - 1 - 4))


def test_only_a_shape_that_nobody_stated_counts_as_assumed():
    assert "of the particles" in pickle.loads(pickle.dumps(three_particles())).assumptions["shape"]
    assert "type 5" in three_particles(context=Context({2: Shape(4, 1)})).assumptions["shape"]
    assert not three_particles(context=Context(default_shape=Shape.from_kappa(2))).assumptions
    assert Context().default_shape == Shape.from_kappa(2) == Context().default_shape


def test_a_frame_gives_a_table_and_a_dataset():
    positions, axes = np.array([[1.0, 2, 0], [3, 4, 0]]), np.array([[1.0, 0, 0], [0, 1, 0]])
    context = Context(
        shapes={1: Shape(3, 1), 2: Shape(2, 2)}, species={1: "cell"}, length_unit="µm"
    )
    ids, types = np.array([7, 9]), np.array([1, 2])
    frame = Frame(5, ids, positions, axes, Box.orthogonal(8, 6), types, time=0.5, context=context)
    table, dataset = frame.to_dataframe(), frame.to_dataset()
    assert list(table) == ["type", "species", "x", "y", "ux", "uy", "length", "width"]
    assert table.loc[7].tolist() == [1, "cell", 1, 2, 1, 0, 3, 1]
    assert dataset["position"].sel(id=9, axis="y") == 4
    assert dataset["box"].values.tolist() == [8, 6]
    assert dataset.attrs == {"step": 5, "time": 0.5, "body": "spheroid", "length_unit": "µm"}

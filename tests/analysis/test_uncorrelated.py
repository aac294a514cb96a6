"""The levels that observables state for uncorrelated particles, against an ideal gas."""

import numpy as np
import pytest
from analysis.configurations import ideal_gas

import pyorch
from pyorch import Box, Context, Shape
from pyorch.analysis.geometry.uncorrelated import local_levels, mean_resultant
from pyorch.figures.style import new_figure

MIXTURE = Context({1: Shape(3, 1), 2: Shape(0.8, 0.8)})


def test_short_random_walks_have_their_closed_forms():
    assert mean_resultant([1, 2], 2) == pytest.approx([1, 2 / np.pi], abs=1e-3)
    assert mean_resultant([1, 2, 3], 3) == pytest.approx([1, 2 / 3, 13 / 24], abs=1e-3)
    assert mean_resultant(10**6, 2) == pytest.approx(np.sqrt(np.pi / 4e6), rel=1e-3)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("more", [{}, {"species": 2, "context": MIXTURE}], ids=["one", "mixture"])
def test_an_ideal_gas_gives_the_stated_levels(dimension, more):
    box = Box.orthogonal(*[{2: 50, 3: 18}[dimension]] * 3)
    frames = [ideal_gas(k, 400, box, dimension=dimension, step=k, **more) for k in range(80)]
    names = ["order", "global_order", "clusters", "structure_factor"] + ["hexatic"] * (
        dimension == 2
    )
    for name, found in pyorch.measure(names, frames, reach=4).items():
        levels, scalars = found.uncorrelated(), found.scalars()
        assert levels.keys() & scalars.keys(), name
        for key in levels.keys() & scalars.keys():
            # In a periodic box the number of particles is fixed, which lowers the local order.
            allowed = 4 * scalars[key].error + 0.005 * levels[key]
            assert scalars[key].value == pytest.approx(levels[key], abs=allowed), key


def test_the_picture_marks_the_levels():
    frame = ideal_gas(1, 200, Box.orthogonal(30, 30))
    order, axes = pyorch.measure("order", [frame]), new_figure().subplots()
    order.draw(axes)
    dotted = [line.get_ydata()[0] for line in axes.lines[:-1] if line.get_linestyle() == ":"]
    assert dotted[::2] == pytest.approx(local_levels(frame.typical_shape, frame.phi, 2))

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyorch
from pyorch import Box, Context, Frame, PyorchError, Shape


def frame(step, gap, values):
    """Four spheres in a row, which touch if the gap is 0."""
    positions = np.array([[1 + n * (1 + gap), 1, 0] for n in range(4)], float)
    along_x, ids, context = np.tile([1.0, 0, 0], (4, 1)), np.arange(4), Context({1: Shape(1, 1)})
    box = Box.orthogonal(16, 16)
    return Frame(step, ids, positions, along_x, box, ids * 0 + 1, context=context, values=values)


def test_the_two_branches_are_told_apart_and_drawn():
    schedule = [(10, 1), (10, 1), (20, 1), (20, 0), (30, 0), (20, 0), (20, 0), (10, 1)]
    frames = [
        frame(n, gap, {"kt": 1 / pe, "pe": pe, "dt": 1}) for n, (pe, gap) in enumerate(schedule)
    ]
    loop = pyorch.measure("hysteresis", frames)
    assert loop.result()["direction"].tolist() == [1] * 5 + [-1] * 3
    loop.draw(axes := Figure().subplots())
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert lines["rising"] == [[10, 0.25], [20, 0.625], [30, 1]]
    assert lines["falling"] == [[10, 0.25], [20, 1]]
    assert "Pe" in axes.get_xlabel()


def test_it_needs_a_schedule():
    with pytest.raises(PyorchError, match="ramp"):
        pyorch.measure("hysteresis", [frame(0, 1, {"dt": 1})])

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import ideal_gas

import pyorch
from pyorch.analysis.scalars import UNITS, structure_scalars
from pyorch.model.box import Box
from pyorch.model.frame import Context

DEFECTS = {"nematic_defect_density", "polar_defect_density"}
MOTION = {"swim_speed", "rotational_diffusion", "diffusion"}


def straight_swimmers(count, dimension=2, periodic=(True, True, True)):
    box = replace(Box.orthogonal(*[30 if dimension == 2 else 12] * 3), periodic=periodic)
    start = ideal_gas(0, 700, box, dimension=dimension)
    for step in range(count):
        moved = start.positions + 0.2 * step * start.orientations
        yield replace(start, step=step, time=0.1 * step, positions=moved)


def test_the_values_are_those_of_the_full_analyses():
    scalars = structure_scalars(straight_swimmers(6), Context(), every=2)
    frames = list(straight_swimmers(6))
    means = {
        **pyorch.find_clusters(frames, stride=2).frames.mean(),
        **pyorch.find_defects(frames, stride=2).frames.mean(),
        "swim_speed": 2,
        "rotational_diffusion": 0,
    }
    shared = set(UNITS) & set(means)
    assert len(shared) == 7
    assert {n: scalars[n] for n in shared} == pytest.approx({n: means[n] for n in shared}, abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "missing"),
    [
        ((0,), set(UNITS)),
        ((1,), MOTION),
        ((3,), {"diffusion"}),
        ((3, 3), {"diffusion", *DEFECTS}),
        ((3, 2, (True, False, True)), {"diffusion", "number_fluctuation_exponent"}),
    ],
)
def test_what_does_not_apply_is_nan(arguments, missing):
    scalars = structure_scalars(straight_swimmers(*arguments), Context())
    assert list(scalars) == list(UNITS)
    assert {name for name, value in scalars.items() if np.isnan(value)} == missing

"""What the pictures of the recipes that measure something show."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recipes.snapshots import assert_shows_the_end_of

import pyorch


def check_hysteresis(panels):
    """The ramp takes Pe from 6 to 42 and back, in two times five frames."""
    run = pyorch.read("loop")
    pe = np.interp([frame.time for frame in run], [0, 0.5, 1], [6, 42, 6])
    table = pd.read_csv("loop.csv")
    names = ("largest_cluster_fraction", "polar_local", "polar_global")
    for panel, name in zip(panels, names, strict=True):
        frames = np.column_stack([pe, table[name]])
        assert_allclose(panel.named["rising"], frames[:5], rtol=1e-6)
        assert_allclose(panel.named["falling"], frames[5:][::-1], rtol=1e-6)


def check_own_observable(panels):
    heights = [(frame.time, frame.positions[:, 1].mean()) for frame in pyorch.read("run")]
    assert_allclose(panels[0].named["height"], heights, rtol=1e-6)
    assert heights[-1][1] < 6, "they have sunk from the middle of the box"


def check_slab(panels):
    assert_shows_the_end_of(panels[0], "band", kappa=1)
    x, phi = panels[1].lines[0].T
    assert (x[0], phi.mean()) == pytest.approx((-12, 0.65), abs=0.01)
    assert phi[abs(x) < 3].mean() > 0.65 > phi[abs(x) > 10].mean()


def check_pressure(panels):
    (panel,) = panels
    table = pd.read_csv("channel/table.csv")
    for bars, part in zip(panel.collections, ("wall", "bulk", "swim"), strict=False):
        assert_allclose(panel.named[part], table[["kappa", f"pressure_{part}"]])
        assert_allclose(np.ptp(bars.segments, axis=1)[:, 1] / 2, table[f"pressure_{part}_error"])
    parts = sum(panel.named[part][:, 1] for part in ("swim", "thermal", "virial"))
    assert_allclose(panel.named["bulk"][:, 1], parts)

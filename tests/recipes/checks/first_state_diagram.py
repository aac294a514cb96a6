"""What the pictures of the first tutorial show."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from recipes.snapshots import assert_shows_the_end_of


def check_swarm(panels):
    assert_shows_the_end_of(panels[0], "swarm")


def check_state_diagram(panels):
    table = pd.read_csv("study/table.csv")
    assert sorted(map(tuple, np.concatenate(panels[0].lines))) == [
        (pe, phi) for pe in (3, 50) for phi in (0.1, 0.3)
    ]
    for panel, name in zip(panels[1:], ("energy", "polar_local", "nematic"), strict=True):
        assert_allclose(
            panel.collections[0].array, table.pivot(index="phi", columns="pe", values=name)
        )

"""What the pictures of the recipe for the field theory show."""

from numpy.testing import assert_allclose

import pyorch


def check_growth_rates(panels):
    model = pyorch.AnalyticG.load()
    for pe in (6, 12, 20):
        k, rate = panels[0].named[f"Pe {pe}"].T
        assert_allclose(rate, model.linear_theory(pe=pe, phi=0.2).growth_rate(k), atol=1e-9)
    assert panels[0].named["Pe 6"][1:, 1].max() < 0 < panels[0].named["Pe 20"][:, 1].max()

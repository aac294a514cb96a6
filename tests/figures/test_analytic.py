"""The pictures that `pyorch fit` draws."""

import numpy as np
import pandas as pd
import pytest
from analysis.configurations import DATA

from pyorch import AnalyticG
from pyorch.figures.analytic import plot_error_maps, plot_modes


def test_each_panel_has_its_own_mode_as_points_and_as_a_curve():
    """The points are a projection of the model, so the curves must pass through them."""
    model, state = AnalyticG.load(DATA / "formats" / "analytic-paper-1.h5"), {"pe": 6, "phi": 0.2}
    modes = model.fourier(np.linspace(0.5, 3, 400)[::21], **state, extrapolate=True)
    panels = np.reshape(plot_modes(modes, model, **state).axes, (4, 4))
    for (h, j), axes in np.ndenumerate(panels):
        kinds = ["coscos", "sinsin"] if h and j else ["coscos"]
        assert axes.get_title() == f"$h = {h}$, $j = {j}$"
        for kind, points, curve in zip(kinds, axes.lines[::2], axes.lines[1::2], strict=True):
            assert points.get_ydata() == pytest.approx(modes[kind][:, h, j].values)
            assert curve.get_xydata()[::21] == pytest.approx(points.get_xydata(), abs=1e-9)


def test_each_error_map_has_its_own_column():
    names = ["mean_g", "paper_absolute", "paper_relative", "model_relative"]
    errors = pd.DataFrame(np.arange(12).reshape(3, 4), columns=names)
    errors = errors.assign(pe=[2, 4, 9], phi=[0.3, 0.1, 0.2])
    for axes, name in zip(plot_error_maps(errors).axes, names, strict=False):
        (dots,) = axes.collections
        assert dots.get_offsets().tolist() == errors[["pe", "phi"]].to_numpy().tolist()
        assert dots.get_array().tolist() == errors[name].tolist()

import numpy as np
import pytest

from pyorch import RunSettings
from pyorch.model.surroundings.modulation import Pattern
from pyorch.simulation.deck.styles import style_lines
from pyorch.simulation.deck.surroundings import side_files
from pyorch.simulation.deck.tabulation import fastest_form

WAVES = "24 + 9*sin(2*pi*x/Lx) + 5*cos(4*pi*y/Ly)"


@pytest.mark.parametrize("box", ["40x20", "40x20x6"])
def test_a_costly_smooth_formula_becomes_a_table_within_a_thousandth(box):
    settings = RunSettings(pe=4, phi=0.2, box=box, walls="y", propulsion=WAVES)
    table = fastest_form(settings.propulsion, settings)
    points = np.random.default_rng(1).uniform([0, 0.3, 0], [40, 19.7, 0.5], (5000, 3))
    exact = 24 + 9 * np.sin(points[:, 0] * np.pi / 20) + 5 * np.cos(points[:, 1] * np.pi / 5)
    np.testing.assert_allclose(table.at(points, settings.cell), exact, atol=0.038)
    (name,) = side_files(settings)
    assert f"pattern {name} linear" in style_lines(settings)


@pytest.mark.parametrize(
    "formula",
    [
        "24 + cos(2*pi*x/Lx)",
        f"{WAVES} + sin(t)",
        f"{WAVES} + ux",
        f"{WAVES} + x/4",  # jumps at the periodic face
        f"{WAVES} + (hypot(x - 7, y - 7) < 0.5)",
    ],
)
def test_what_is_cheap_or_has_edges_or_changes_stays_exact(formula):
    settings = RunSettings(pe=4, phi=0.2, box="20x10", propulsion=formula)
    assert not isinstance(fastest_form(settings.propulsion, settings), Pattern)

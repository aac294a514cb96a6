from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, tilted_box
from pyorch.analysis.fluctuations import fluctuation_exponent

import pyorch
from pyorch import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context

BOX = Box.orthogonal(40, 40)


@pytest.mark.parametrize(
    ("box", "dimension"), [(Box.orthogonal(80, 20), 2), (tilted_box(30), 2), (tilted_box(12), 3)]
)
def test_an_ideal_gas_has_poisson_variance_in_every_window(box, dimension):
    frames = [ideal_gas(i, 2000, box, dimension=dimension, step=i) for i in range(150)]
    table = pyorch.number_fluctuations(frames)
    standard_error = np.sqrt((2 + 1 / table["mean"]) / (table["windows"] - 1) / len(frames))
    assert np.all(np.abs(table["variance"] / table["mean"] - 1) < 4 * standard_error)
    assert np.median(table["variance_error"] / table["mean"] / standard_error) == pytest.approx(
        1, abs=0.2
    )
    np.testing.assert_allclose(
        table["edge"] ** dimension * table["windows"], box.measure(dimension)
    )
    assert fluctuation_exponent(table) == pytest.approx(0.5, abs=0.015)


def test_phase_separation_is_giant():
    """A window is full or empty, so ΔN = ⟨N⟩ where the tiling fits the half."""
    half = np.mgrid[0.125:20:0.25, 0.125:40:0.25].reshape(2, -1).T
    table = pyorch.number_fluctuations([frame_of(half - 80, None, BOX)])
    row = table.set_index("windows").loc[16]
    assert row["variance"] == pytest.approx(row["mean"] ** 2 * 16 / 15)
    assert fluctuation_exponent(table) == pytest.approx(1, abs=0.03)


def test_few_particles_give_no_exponent_or_no_table():
    assert np.isnan(fluctuation_exponent(pyorch.number_fluctuations([ideal_gas(0, 30, BOX)])))
    with pytest.raises(PyorchError, match="at least 8"):
        pyorch.number_fluctuations([ideal_gas(0, 3, BOX)])


def test_confined_systems_are_refused():
    walled = ideal_gas(0, 99, replace(BOX, periodic=(True, False, True)))
    cavity = pyorch.read([ideal_gas(0, 99, BOX)], context=Context(cavity_radius=20))
    for source in ([walled], cavity):
        with pytest.raises(PyorchError, match="needs a periodic system"):
            pyorch.number_fluctuations(source)


def test_the_error_of_the_exponent_is_its_scatter():
    runs = [[ideal_gas(60 * run + i, 600, BOX) for i in range(60)] for run in range(12)]
    found = [pyorch.measure("fluctuations", run).scalars().popitem()[1] for run in runs]
    misses = [(each.value - 0.5) / each.error for each in found]
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.5


def test_a_crossover_has_no_exponent():
    """Scattered clumps give giant fluctuations up to their own size, and normal ones beyond."""
    rng = np.random.default_rng(0)
    clumps = (rng.uniform(0, 40, (100, 2)).repeat(100, axis=0) for _ in range(20))
    frames = [frame_of(each + rng.normal(0, 0.8, each.shape), None, BOX) for each in clumps]
    (found,) = pyorch.measure("fluctuations", frames).scalars().values()
    assert np.isnan(found.value) and "no single power law" in found.note

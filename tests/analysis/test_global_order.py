import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box

BOX = Box.orthogonal(20, 20)


def test_random_directions_give_the_values_of_a_gaussian_vector():
    found = pyorch.measure("global_order", [ideal_gas(seed, 200, BOX) for seed in range(1500)])
    for name, scalar in found.scalars().items():
        expected = 1 / 3 if "binder" in name else 1 - np.pi / 4
        assert scalar.value == pytest.approx(expected, abs=4 * scalar.error)
        assert scalar.reliable
        assert 0.003 < scalar.error < 0.03


def test_two_levels_of_order():
    """Frames alternate between m = 1 and m = 1/2, and their axes are always parallel."""
    angles = [np.zeros(4), np.array([0, 0, 0, np.pi])] * 10
    frames = [frame_of(np.eye(4, 2), unit_vectors(each), BOX) for each in angles]
    found = {name: x.value for name, x in pyorch.measure("global_order", frames).scalars().items()}
    assert found == pytest.approx(
        {
            "polar_susceptibility": 4 / 16,
            "polar_binder": 1 - (17 / 32) / (3 * (5 / 8) ** 2),
            "nematic_susceptibility": 0,
            "nematic_binder": 2 / 3,
        }
    )
    assert "10 frames" in pyorch.measure("global_order", frames[:3]).scalars()["polar_binder"].note

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import DATA, ideal_gas, unit_vectors

import pyorch
from pyorch import PairDistribution, PyorchWarning
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.model.box import Box

BINS = PairBins.uniform(2, 2, 2)
GAS = ideal_gas(1, 1000, Box.orthogonal(64, 64))


def caveats(frame):
    total = PairDistribution(BINS)
    total.add(frame)
    return " ".join(total.caveats())


@pytest.mark.parametrize("count", [2, 10, 60, 100, 400, 3000])
def test_a_single_frame_of_ideal_gas_passes(count):
    assert not any(caveats(ideal_gas(seed, count, GAS.box)) for seed in range(30))


def test_each_kind_of_order_is_named():
    assert "density" in caveats(replace(GAS, positions=GAS.positions * [0.5, 1, 1]))
    assert "polar order is 1.00" in caveats(replace(GAS, orientations=unit_vectors(np.ones(1000))))
    opposed = caveats(replace(GAS, orientations=unit_vectors(np.arange(1000) * np.pi)))
    assert opposed == "its global nematic order is 1.00"


def test_polar_clusters_warn():
    with pytest.warns(PyorchWarning, match="not homogeneous and isotropic"):
        result = pyorch.pair_distribution(DATA / "clusters.dump", bins=BINS)
    assert "its global polar order is 0.21" in result.attrs["caveats"]

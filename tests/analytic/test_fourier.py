import numpy as np
import pytest
from analytic.synthetic import averaged, measured

import pyorch
from pyorch.analysis.pair_counts.bins import PairBins

BINS = PairBins.uniform(3, 3, 24)


def test_known_waves_are_recovered_from_bin_averages():
    def g(r, a, b):
        return (
            0 * r
            + 2
            + 0.5 * np.cos(5 * a) * np.cos(b)
            - 0.3 * np.sin(a) * np.sin(2 * b)
            + 0.2 * np.cos(3 * b)
        )

    modes = pyorch.fourier_coefficients(measured(BINS, averaged(g, BINS, points=20)), order=6)
    coscos, sinsin = np.zeros((2, 7, 7))
    coscos[0, 0], coscos[5, 1], coscos[0, 3], sinsin[1, 2] = 2, 0.5, 0.2, -0.3
    assert modes["coscos"][1].values == pytest.approx(coscos, abs=2e-4)
    assert modes["sinsin"][1].values == pytest.approx(sinsin, abs=2e-4)


def test_errors_match_the_scatter_of_an_ideal_gas():
    from pyorch.model.box import Box
    from pyorch.model.frame import Frame

    rng, ids, frames = np.random.default_rng(1), np.arange(600), []
    for step in range(60):
        angle = rng.uniform(0, 2 * np.pi, 600)
        u = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        frames.append(
            Frame(
                step,
                ids,
                rng.random((600, 3)) * [60, 60, 0],
                u,
                Box.orthogonal(60, 60),
                0 * ids + 1,
            )
        )
    modes = pyorch.fourier_coefficients(
        pyorch.pair_distribution(frames, bins=PairBins.uniform(3, 200, 72))
    )
    # Exchange symmetry doubles the variance of the first two, but not of the last.
    for h, j, expected in ((0, 0, 1), (0, 2, 0), (2, 1, 0)):
        z = (modes["coscos"][20:, h, j] - expected) / modes["coscos_error"][20:, h, j]
        assert float(z.std()) == pytest.approx(1, abs=3.5 / np.sqrt(2 * len(z)))
    assert modes.attrs["mixed_terms"] == pytest.approx(1, abs=0.1)


def test_a_chiral_g_gets_a_warning():
    chiral = measured(BINS, averaged(lambda r, a, b: 1 + 0 * r + 0.3 * np.sin(a) * np.cos(b), BINS))
    with pytest.warns(pyorch.PyorchWarning, match="mirror"):
        pyorch.fourier_coefficients(chiral)


def test_an_order_that_the_bins_cannot_resolve_is_refused():
    with pytest.raises(pyorch.PyorchError, match="0 to 11"):
        pyorch.fourier_coefficients(measured(BINS, np.ones(BINS.shape)), order=12)

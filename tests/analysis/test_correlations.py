"""Correlations of order and of velocity, on fields whose correlation is known."""

from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box

EDGE, COUNT = 120, 3000
BOX = Box.orthogonal(EDGE, EDGE)


def domains(rng, length):
    """Points, and an angle for each cell between random lines: C(r) is exp(−r/length)."""
    points = rng.random((COUNT, 2)) * EDGE
    # Lines parallel to the axes are crossed at the rate |dx| + |dy|, whose mean is 4r/π.
    cuts = [np.sort(rng.random(rng.poisson(EDGE / length * np.pi / 4))) * EDGE for _ in "xy"]
    cell = [np.searchsorted(at, x) % len(at) for at, x in zip(cuts, points.T, strict=True)]
    return points, (rng.random([len(at) for at in cuts]) * 2 * np.pi)[tuple(cell)]


def test_the_length_of_patches_of_order():
    rng = np.random.default_rng(1)
    frames = [
        frame_of(x, unit_vectors(angles), BOX) for x, angles in (domains(rng, 4) for _ in range(40))
    ]
    for length in pyorch.measure("order_correlation", frames).scalars().values():
        # The blur rounds off the cusp at r = 0, which adds about a tenth of the spacing.
        assert length.value == pytest.approx(4 + 0.2, abs=4 * length.error)
        assert length.error < 0.2


def test_freud_gives_the_same_curve():
    points, angles = domains(np.random.default_rng(2), 6)
    table = pyorch.measure(
        "order_correlation", [frame_of(points, unit_vectors(angles), BOX)]
    ).result()
    values = np.exp(1j * angles) - np.exp(1j * angles).mean()
    peer = freud.density.CorrelationFunction(15, 15)
    centred = np.column_stack([points - EDGE / 2, np.zeros(COUNT)])
    peer.compute((freud.Box.square(EDGE), centred), values / values.std())
    ours = np.interp(peer.bin_centers[2:], table["r"], table["polar"])
    assert ours == pytest.approx(peer.correlation.real[2:], abs=0.015)


def test_patches_that_move_together_across_the_boundary():
    rng = np.random.default_rng(3)
    points, angles = domains(rng, 5)
    moves, frames = 0.3 * unit_vectors(angles)[:, :2], []
    for step, positions in enumerate((points - moves - 0.2, points)):  # with a common drift
        frames.append(frame_of(positions % EDGE, unit_vectors(angles), BOX, step=step))
    velocity = pyorch.measure("velocity_correlation", frames).result()["velocity"]
    polar = pyorch.measure("order_correlation", frames[1:]).result()["polar"]
    assert velocity.max() > 0.8
    np.testing.assert_allclose(velocity, polar, atol=1e-6)


def test_a_length_that_cannot_be_known_is_not_given():
    gas = [ideal_gas(seed, 800, Box.orthogonal(50, 50)) for seed in range(5)]
    twisted = [
        replace(f, orientations=unit_vectors(f.positions[:, 0] * 2 * np.pi / 50)) for f in gas
    ]
    aligned = [replace(f, orientations=unit_vectors(np.ones(800))) for f in gas]
    for frames, reason in ((gas, "noise"), (twisted, "sixth of the box"), (aligned, "same value")):
        length = pyorch.measure("order_correlation", frames).scalars()["polar_correlation_length"]
        assert np.isnan(length.value)
        assert reason in length.note

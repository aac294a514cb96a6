"""Direct sums over pairs, and the same pairs counted by their gap."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analysis import configurations
from analysis.configurations import DATA, PAPER, unit_vectors
from analytic.synthetic import contact

import pyorch
from pyorch import Box, NotApplicable, PyorchWarning, RunSettings, Shape
from pyorch.model.mean_field import QUANTITIES


def frame_of(positions, angles, box):
    return configurations.frame_of(positions, unit_vectors(angles), Box.orthogonal(box, box))


def test_separate_pairs_give_the_sums_of_their_reference_values():
    pairs = pd.read_csv(DATA / "pairs.csv").query(
        "1.58 < a < 1.59 and nu == epsilon == sigma0 == 1 and mu == 0"
    )
    centres = np.column_stack([np.arange(len(pairs)) * 5.0, np.zeros(len(pairs))])
    d, force = pairs[["dx", "dy"]].to_numpy(), pairs[["fx_i", "fy_i"]].to_numpy()
    box, count = 5.0 * len(pairs), 2 * len(pairs)
    frame = frame_of(np.vstack([centres, centres + d]), np.r_[pairs.phi_i, pairs.phi_j], box)
    with pytest.warns(PyorchWarning, match="assumes pyorch's potential"):
        found = pyorch.mean_field([frame])

    turn, twist = pairs.phi_j - pairs.phi_i, (pairs.torque_i - pairs.torque_j) / 0.5016421 / count
    u_i, u_j = (np.column_stack([np.cos(x), np.sin(x)]) for x in (pairs.phi_i, pairs.phi_j))
    expected = {
        "energy": pairs.energy.sum() / count,
        "swim_speed": (24 + np.sum(force * (u_i - u_j)) / count) / 0.9555686,
        "pressure": -np.sum(d * force) / (2 * box**2),
        "polar_coupling": np.sum(twist * np.sin(turn)),
        "nematic_coupling": np.sum(twist * np.sin(2 * turn)),
    }
    assert len(pairs) > 5
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_a_run_agrees_with_the_reference_and_with_its_own_energy(tmp_path):
    settings = RunSettings(
        pe=4, phi=0.2, kappa=3, box=48, dt="auto", time=16, equilibrate=1, sample_every=0.04
    )
    run = pyorch.run(settings, tmp_path)
    found = pyorch.mean_field(tmp_path)
    reference = pd.read_csv(DATA / "mean_field.csv").query("kappa == 3").iloc[0]
    for name in QUANTITIES:
        error = np.hypot(found[f"{name}_error"], reference[f"{name}_error"])
        assert found[name] == pytest.approx(reference[name], abs=4 * error)
        assert error < 0.08 * reference[name]
    assert found["energy"] == pytest.approx(run.columns()["energy_per_particle"].mean(), rel=2e-3)
    rate = pyorch.LinearTheory(found).coefficients()["a_P"]
    assert rate == pytest.approx(found["polar_coupling"] - found["rotational_diffusion"])


def test_gaps_are_counted_as_by_brute_force():
    random = np.random.default_rng(1)
    positions, angles = random.random((150, 2)) * 18, random.random(150) * 2 * np.pi
    counted = pyorch.measure("gap_pairs", [frame_of(positions, angles, 18)]).result()

    i, j = np.nonzero(~np.eye(150, dtype=bool))
    d = (positions[j] - positions[i] + 9) % 18 - 9
    phi1, phi2 = np.arctan2(d[:, 1], d[:, 0]) - angles[i], angles[j] - angles[i]
    s = np.hypot(*d.T) - contact(phi1, phi2, 2)
    turn = np.linspace(0, 2 * np.pi, 61)
    points = np.column_stack([s, phi1 % (2 * np.pi), (phi1 - phi2 + np.pi) % (2 * np.pi)])
    expected = np.histogramdd(points, [counted["s_edges"].values, turn, turn])[0]
    # σ comes from a table, so a pair may fall into the next shell.
    moved = np.abs(np.cumsum(counted["counts"].values - expected, axis=0)).sum()
    assert moved < 0.04 * expected.sum()


def test_an_ideal_gas_has_g_of_one_at_every_gap():
    random = np.random.default_rng(2)
    frames = [
        frame_of(random.random((800, 2)) * 20, random.random(800) * 2 * np.pi, 20) for _ in range(8)
    ]
    counted = pyorch.measure("gap_pairs", frames).result().sel(s=slice(0.2, None))
    g, counts = (counted[name].mean(("theta1", "theta2")) for name in ("g", "counts"))
    assert np.abs((g - 1) * np.sqrt(counts * 60**2 / 2)).max() < 4


@pytest.mark.parametrize("name", ["mean_field", "gap_pairs"])
def test_systems_that_the_theory_does_not_describe_are_refused(name):
    frame = frame_of([[1, 1], [4, 4]], [0, 1], 12)
    mixture = replace(PAPER, shapes={1: Shape(2, 1), 2: Shape(1, 1)})
    for changed, cause in (
        (replace(frame, dimension=3), "2 dimensions"),
        (replace(frame, types=np.array([1, 2]), context=mixture), "one shape"),
        (replace(frame, context=replace(PAPER, has_head=False)), "no head"),
        (replace(frame, box=Box.orthogonal(12, 12, periodic=(True, False, True))), "periodic"),
    ):
        with pytest.raises(NotApplicable, match=cause):
            pyorch.measure(name, [changed])

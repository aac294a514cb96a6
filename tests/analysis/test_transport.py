"""A speed or diffusion constant is right within its error, or there is none and a reason."""

import math
from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import PAPER, frame_of, unit_vectors
from pyorch.analysis.dynamics import transport_coefficients

import pyorch
from pyorch.model.box import Box

BOX = Box.orthogonal(50, 50)
EXACT = replace(PAPER, exact_paths=True)
FILM = replace(PAPER, field_of_view=True)
SPEED, PASSIVE = 2.0, 0.1
TRUTH = {"swim_speed": SPEED, "rotational_diffusion": 1, "diffusion": PASSIVE + SPEED**2 / 2}


def swimmers(seed, times, count=100, omega=0.0, speed=SPEED, dt=0.01):
    """Paths (frames, particles, 2) and angles of free swimmers with D_R = 1."""
    rng, chosen = np.random.default_rng(seed), np.rint(np.asarray(times) / dt).astype(int)
    turns = omega * dt + math.sqrt(2 * dt) * rng.normal(size=(chosen[-1] + 1, count))
    angles = rng.uniform(0, 2 * np.pi, count) + np.cumsum(turns, axis=0)
    heads = np.exp(1j * angles)
    swum = speed * dt * (np.cumsum(heads, axis=0) - heads / 2)[chosen]
    kicks = np.sqrt(2 * PASSIVE * np.diff(chosen * dt, prepend=0))[:, None, None]
    noise = np.cumsum(kicks * rng.normal(size=(len(chosen), count, 2)), axis=0)
    paths = rng.uniform(0, 50, (count, 2)) + np.stack([swum.real, swum.imag], axis=-1) + noise
    return chosen * dt, paths, angles[chosen]


def frames_of(times, paths, angles=None, context=EXACT):
    return [
        frame_of(
            BOX.wrap(path),
            None if angles is None else unit_vectors(angles[step]),
            BOX,
            step=step,
            time=time,
            unwrapped=np.pad(path, [(0, 0), (0, 1)]),
            context=context,
        )
        for step, (time, path) in enumerate(zip(times, paths, strict=True))
    ]


def scalars(*motion, **more):
    return pyorch.measure("dynamics", frames_of(*motion, **more)).scalars()


def assert_right(found, truth=TRUTH, precision=0.15):
    for name, value in truth.items():
        assert abs(found[name].value - value) < 3 * found[name].error < 3 * precision * value, name


def test_errors_cover_the_truth_and_are_not_wasteful():
    found = [scalars(*swimmers(seed, np.arange(0, 24, 0.3), 60, dt=0.03)) for seed in range(24)]
    for name, truth in TRUTH.items():
        misses = np.array([(each[name].value - truth) / each[name].error for each in found])
        assert np.sum(np.abs(misses) < 2) >= 20, name
        assert np.sqrt(np.nanmean(misses**2)) > 0.5, name


@pytest.mark.parametrize(
    "times",
    [
        np.unique(np.random.default_rng(1).integers(0, 4000, 200)) / 100,
        np.unique(np.rint(np.geomspace(1, 6000, 60))) / 100,
        (5 * np.arange(10)[:, None] + 0.02 * 2 ** np.arange(8)).ravel(),
    ],
    ids=["random", "logarithmic", "logarithmic cycles"],
)
def test_any_spacing_of_frames(times):
    assert_right(scalars(*swimmers(2, times, 200)))


def test_without_orientations_diffusion_waits_for_the_linear_regime():
    times, paths, _ = swimmers(3, np.arange(0, 14, 0.04), 200, speed=10)
    assert_right(scalars(times, paths), {"diffusion": 50.1})
    assert "linearly" in scalars(times[:80], paths[:80])["diffusion"].note


def test_a_torque_is_not_taken_for_noise_nor_a_circle_for_diffusion():
    found = scalars(*swimmers(4, np.arange(0, 3, 0.02), omega=40, speed=25, dt=0.002))
    assert_right(found, {"swim_speed": 25, "rotational_diffusion": 1})
    assert math.isnan(found["diffusion"].value) and "direction" in found["diffusion"].note


def test_turning_both_ways_is_no_rotational_diffusion():
    torques = np.resize([10, -10], 100)
    found = scalars(*swimmers(5, np.arange(0, 2, 0.05), omega=torques))["rotational_diffusion"]
    assert math.isnan(found.value) and "depends on the lag" in found.note


@pytest.mark.parametrize("exponent", [0.5, 0.8, 1.25, 2])
def test_anomalous_diffusion_has_no_constant(exponent):
    """Fractional Brownian motion, whose displacement grows as t^exponent."""
    times = np.arange(1, 129.0)
    powers = times**exponent
    covariance = powers + powers[:, None] - np.abs(times - times[:, None]) ** exponent
    values, vectors = np.linalg.eigh(covariance)
    noise = np.random.default_rng(6).normal(size=(128, 1000, 2))
    paths = np.tensordot(vectors * np.sqrt(values.clip(0)), noise, 1)
    assert math.isnan(scalars(times, paths)["diffusion"].value)


def test_frames_far_apart_give_diffusion_alone():
    found = scalars(*swimmers(7, np.arange(0, 200, 5.0), dt=0.05))
    assert_right(found, {"diffusion": TRUTH["diffusion"]})
    for name in ("swim_speed", "rotational_diffusion"):
        assert math.isnan(found[name].value) and "closer in time" in found[name].note


def test_one_long_path_is_enough():
    assert_right(scalars(*swimmers(8, np.arange(0, 600, 0.5), 1, dt=0.05)), precision=0.2)


def test_rods_without_a_head_give_no_polar_quantity():
    times, paths, angles = swimmers(9, np.arange(0, 16, 0.1))
    frames = frames_of(times, paths, angles % np.pi, replace(EXACT, has_head=False))
    measurement = pyorch.measure("dynamics", frames)
    found, table = measurement.scalars(), measurement.result()
    assert_right(found, {name: TRUTH[name] for name in ("rotational_diffusion", "diffusion")})
    assert "--head motion" in found["swim_speed"].note
    assert table[["orientation_correlation", "swim_speed"]].isna().all(axis=None)
    assert table["nematic_correlation"][0] == pytest.approx(math.exp(-0.4), abs=0.01)


def test_particles_count_while_they_are_there():
    frames = frames_of(*swimmers(10, np.arange(0, 24, 0.2), 200), PAPER)
    born = np.random.default_rng(0).integers(-80, 120, 200)
    frames = [each.select((born <= each.step) & (each.step < born + 80)) for each in frames]
    with pytest.warns(pyorch.PyorchWarning, match="come or go"):
        assert_right(pyorch.measure("dynamics", frames).scalars())


def test_a_field_of_view_does_not_favour_those_that_stay():
    frames = frames_of(*swimmers(11, np.arange(0, 12, 0.2), 3000, dt=0.05))
    whole = pyorch.measure_dynamics(frames)
    with pytest.warns(pyorch.PyorchWarning) as caught:
        seen = pyorch.measure_dynamics(pyorch.read(frames, view=(30, 30)))
    assert any("centre of the field of view" in str(each.message) for each in caught)
    assert 8 <= len(seen) < len(whole)
    np.testing.assert_array_less(
        np.abs(seen["msd"] - whole["msd"][: len(seen)]), 4 * seen["msd_error"]
    )


def test_the_coefficients_of_a_table_survive_its_file(tmp_path):
    measurement = pyorch.measure("dynamics", frames_of(*swimmers(12, np.arange(0, 30, 0.2))))
    pyorch.save_result(measurement, tmp_path / "d.csv")
    table = pyorch.load_result(tmp_path / "d.csv")
    found = transport_coefficients(table)
    assert found == {name: scalar.value for name, scalar in measurement.scalars().items()}
    del table.attrs["scalars"]  # as the first release stored it
    assert transport_coefficients(table) == pytest.approx(TRUTH, rel=0.1)


def filmed(seed, position_noise=0.03, angle_noise=0.1, context=FILM, count=150):
    """With 5 % of the sightings missing."""
    times, paths, angles = swimmers(seed, np.arange(0, 3, 0.05), count)
    rng = np.random.default_rng(seed + 1000)
    noisy = rng.normal(paths, position_noise), rng.normal(angles, angle_noise)
    frames = frames_of(times, *noisy, context)
    if context.field_of_view:
        view = Box.orthogonal(200, 200, periodic=(False,) * 3, origin=(-75, -75, 0))
        frames = [replace(x, positions=x.unwrapped, unwrapped=None, box=view) for x in frames]
        frames = [each.select(rng.random(count) > 0.05) for each in frames]
    return pyorch.measure("dynamics", frames).scalars()


NOISY = {
    "swim_speed": SPEED,
    "rotational_diffusion": 1,  # the uncorrected rate is 1.2
    "angle_noise": 0.1,
    "position_noise": 0.03,
    "short_time_diffusion": PASSIVE,
}


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_the_noise_of_a_film_is_measured_and_allowed_for():
    found = [filmed(seed) for seed in range(16)]
    for name, truth in NOISY.items():
        values, errors = np.array([each[name][:2] for each in found]).T
        assert np.sum(np.abs(values - truth) < 2.5 * errors) >= 14, name
        assert abs(values.mean() - truth) < errors.mean() < 0.5 * truth, name


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_other_sources_are_corrected_only_for_plain_noise():
    assert filmed(1, 0, 0, PAPER).keys() == TRUTH.keys()
    assert_right(
        filmed(1, 0.1, 0.3, PAPER, 400), NOISY | {"angle_noise": 0.3, "position_noise": 0.1}, 0.3
    )
    headless = filmed(2, context=replace(FILM, has_head=False), count=400)
    assert_right(headless, {name: NOISY[name] for name in ("rotational_diffusion", "angle_noise")})

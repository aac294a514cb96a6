import subprocess
import tracemalloc
from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, tilted_box, unit_vectors
from pyorch.analysis.dynamics import transport_coefficients

import pyorch
from pyorch import PyorchError
from pyorch.model.box import Box

BOX = Box.orthogonal(10, 10)


def circling(count, speed=3.0, omega=2.0, box=BOX, interval=0.1):
    """Noiseless circle swimmers; each of `speed` and `omega` may differ by particle."""
    start = ideal_gas(0, 6, box)
    for step in range(count):
        angles = np.arange(6) + omega * step * interval
        path = start.positions + np.reshape(speed / omega, (-1, 1)) * unit_vectors(
            angles - np.pi / 2
        )
        yield frame_of(box.wrap(path), unit_vectors(angles), box, step=step, time=step * interval)


@pytest.mark.parametrize("box", [BOX, tilted_box(4)])
def test_circle_swimmers_from_wrapped_coordinates(box):
    table = pyorch.measure_dynamics(list(circling(70, box=box)))
    lag = table["lag"]
    np.testing.assert_allclose(table["msd"], (3 * np.sin(lag)) ** 2, atol=1e-9)
    np.testing.assert_allclose(table["orientation_correlation"], np.cos(2 * lag), atol=1e-9)
    np.testing.assert_allclose(table["swim_speed"][:7], 3)
    assert table["swim_speed"][7:].isna().all()


def test_freud_gives_the_same_displacement():
    paths = np.random.default_rng(1).normal(0, 0.5, (30, 50, 3)).cumsum(axis=0) * [1, 1, 0]
    frames = [frame_of(BOX.wrap(path), None, BOX, step=n) for n, path in enumerate(paths)]
    expected = freud.msd.MSD(mode="window").compute(paths).msd
    # Up to a lag of 8 frames, both take every frame as an origin.
    np.testing.assert_allclose(pyorch.measure_dynamics(frames)["msd"][:8], expected[1:9], rtol=1e-5)


def test_lags_and_their_origins():
    table = pyorch.measure_dynamics(list(circling(41)))
    lags = [*range(1, 9), 10, 12, 14, 16, 20, 24, 28, 32, 40]
    spacing = [1] * 8 + [2] * 4 + [4] * 4 + [8]
    np.testing.assert_allclose(table["lag"], np.array(lags) / 10)
    assert table["origins"].tolist() == [
        (40 - n) // s + 1 for n, s in zip(lags, spacing, strict=True)
    ]


def test_each_species_is_corrected_for_its_own_turning():
    types = np.array([2, 1, 1, 2, 1, 1])
    swimmers = circling(5, np.where(types == 1, 3.0, 6.0), np.where(types == 1, 1.0, -12.0))
    frames = [replace(frame, types=types) for frame in swimmers]
    assert pyorch.measure_dynamics(frames)["swim_speed"][0] == pytest.approx(4)
    assert pyorch.measure_dynamics(frames, species=2)["swim_speed"][0] == pytest.approx(6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_free_particles_in_lammps_follow_the_closed_forms(tmp_path, dimension):
    kt, force, (parallel, perpendicular, rotational) = 1.3, 5.0, (0.8, 1.7, 0.45)
    particles, friction = 1000, f"{parallel} {perpendicular} {rotational}"
    deck = f"""
        dimension {dimension}
        atom_style hybrid sphere dipole
        region box block 0 30 0 30 {"-0.5 0.5" if dimension == 2 else "0 30"}
        create_box 1 box
        create_atoms 1 random {particles} 1 box
        mass 1 1
        set type 1 dipole/random 2 1
        atom_modify sort 0 0
        neighbor 3 bin
        fix move all brownian/ellipsoid {kt} 3 {friction} propel {force}
        timestep 1e-3
        dump frames all custom 100 free.dump id type x y z ix iy iz mux muy muz
        dump_modify frames time yes
        run 12000
    """
    subprocess.run(["lmp"], input=deck, text=True, cwd=tmp_path, check=True, timeout=120)
    table = pyorch.measure_dynamics(tmp_path / "free.dump")

    speed, rate = force / parallel, (dimension - 1) * kt / rotational
    passive = kt * (1 / parallel + (dimension - 1) / perpendicular)
    t = table["lag"]
    msd = 2 * passive * t + 2 * (speed / rate) ** 2 * (rate * t - 1 + np.exp(-rate * t))
    # Four standard errors, counting only the time windows that do not overlap.
    noise = 4 / np.sqrt(particles * np.maximum(1, 12 // t))
    assert np.all(np.abs(table["msd"] / msd - 1) < noise)
    assert np.all(np.abs(table["orientation_correlation"] - np.exp(-rate * t)) < noise)
    found = transport_coefficients(table)
    assert found["swim_speed"] == pytest.approx(speed, rel=0.015)
    assert found["rotational_diffusion"] == pytest.approx(kt / rotational, rel=0.02)
    assert found["diffusion"] == pytest.approx((passive + speed**2 / rate) / dimension, rel=0.06)


@pytest.mark.parametrize("orientations", [None, np.zeros((1, 3))])
def test_without_time_or_orientations_there_is_still_a_displacement(orientations):
    frames = [frame_of([(9 + 2 * i, 1)], orientations, BOX, step=50 * i) for i in range(4)]
    table = pyorch.measure_dynamics(frames)
    assert table[["lag", "msd"]].to_numpy().tolist() == [[50, 4], [100, 16], [150, 36]]
    assert table.attrs["units"]["lag"] == "step"
    assert table["swim_speed"].isna().all()


def test_long_moves_need_image_flags_unless_there_are_walls():
    frames = [frame_of([(x, 1)], None, BOX, step=i) for i, x in enumerate([1, 6.5])]
    with pytest.raises(PyorchError, match="image flags"):
        pyorch.measure_dynamics(frames)
    unwrapped = [replace(f, unwrapped=f.positions + np.array([20 * f.step, 0, 0])) for f in frames]
    assert pyorch.measure_dynamics(unwrapped)["msd"][0] == 25.5**2
    walled = [replace(f, box=replace(BOX, periodic=(False, True, True))) for f in frames]
    assert pyorch.measure_dynamics(walled)["msd"][0] == 5.5**2


def test_frames_that_cannot_be_followed():
    first, second = circling(2)
    for frames, message in [
        ([first], "two frames"),
        ([first, replace(second, unwrapped=second.positions * np.nan)], "blown up"),
    ]:
        with pytest.raises(PyorchError, match=message):
            pyorch.measure_dynamics([replace(frames[0], unwrapped=first.positions), *frames[1:]])


def test_memory_holds_few_of_the_frames():
    frame, dynamics = ideal_gas(0, 2000, BOX), pyorch.Measurement("dynamics")
    tracemalloc.start()
    for step in range(256):
        dynamics.add(replace(frame, step=step))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 40 * 2000 * 8 * 8

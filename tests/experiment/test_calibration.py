"""Films whose truth is known: of free swimmers that the test moves itself, and of a crowd."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest

import pyorch
from pyorch import PyorchError, PyorchWarning
from pyorch.experiment.calibration import calibrate
from pyorch.experiment.camera import Camera

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
FREE = {"speed": 18, "rotational_diffusion": 0.4, "diffusion": 0.2}
READING = {"scale": "1um", "timestep": "0.05s", "view": "-200:800x-200:800"}


def swimmers(file, frames=80, tumble=0, reverse=0, drift=0, speed=18, axial=False, drop=()):
    """They diffuse alike along and across, so Perrin's ratio makes `diffusion` 13 % more."""
    random, count, dt, rows = np.random.default_rng(5), 200, 0.005, []
    place = random.uniform(0, 600, count) + 1j * random.uniform(0, 600, count)
    angle = random.uniform(0, 2 * np.pi, count)
    lengths = 3 * random.lognormal(0, 0.2, count)
    for step in range(10 * frames):
        kicks = random.standard_normal((3, count))
        place += (speed * np.exp(1j * angle) + drift) * dt
        place += math.sqrt(2 * 0.2 / 1.13 * dt) * (kicks[0] + 1j * kicks[1])
        angle += math.sqrt(2 * 0.4 * dt) * kicks[2] + np.pi * (random.random(count) < reverse * dt)
        angle += random.uniform(0, 2 * np.pi, count) * (random.random(count) < tumble * dt)
        if step % 10 == 0:
            x, y, turn, stretch = random.standard_normal((4, count))
            row = {"frame": step // 10, "particle": range(count), "width": 0.8}
            row |= {"x": place.real + 0.08 * x, "y": place.imag + 0.08 * y}
            row["angle"] = (angle + 0.05 * turn) % (np.pi if axial else 2 * np.pi)
            row["length"] = lengths + 0.3 * stretch
            rows.append(pd.DataFrame(row)[random.random(count) > 0.05])
    pd.concat(rows).drop(columns=list(drop)).to_csv(file, index=False)
    return lengths


def assert_recovers(found, truth, within=3.5):
    for name, value in truth.items():
        assert abs(found[name].value - value) < within * found[name].error, (name, found[name])
        assert found[name].reliable


@pytest.mark.parametrize(
    "film",
    [{"drift": 3}, {"tumble": 1, "reverse": 0.5, "axial": True}],
    ids=["in a current", "tumbling and reversing, without heads"],
)
def test_free_swimmers(film, tmp_path):
    lengths = swimmers(tmp_path / "film.csv", **film)
    head = "none" if film.get("axial") else "given"
    found = calibrate(tmp_path / "film.csv", "rod", head=head, **READING)
    rates = {name: film.get(name, 0) for name in ("tumble", "reverse")}
    assert_recovers(found, FREE | rates | {"position_noise": 0.08, "angle_noise": 0.05})
    assert found["speed"].error < 0.4 and found["rotational_diffusion"].error < 0.04
    assert found["length"].value == pytest.approx(lengths.mean(), rel=3e-3)
    assert found["length_spread"].value == pytest.approx(lengths.std() / lengths.mean(), rel=0.02)
    area = np.sum((lengths - 0.8) * 0.8 + np.pi * 0.16)
    assert found["phi"].value == pytest.approx(area / 1000**2, rel=0.01)
    assert {name for name in rates if name in found.study} == {n for n in rates if rates[n]}
    assert (found["speed"].unit, found["diffusion"].unit) == ("µm/s", "µm^2/s")


def test_a_crowd_gives_the_free_motion_and_a_study_that_runs(cli, tmp_path):
    settings = {"length": "3um", "width": "0.8um", "speed": "18um/s", "diffusion": "0.2um^2/s"}
    settings |= {"rotational_diffusion": "0.4/s", "body": "rod", "phi": 0.3, "box": "60um"}
    settings |= {"equilibrate": "3s", "time": "11s", "sample_every": "0.05s", "dt": "auto"}
    camera = Camera(extent=(55, 55), position_noise=0.08, angle_noise=0.05, gaps=0.05)
    film = camera.film(pyorch.run(settings, tmp_path / "run"))
    assert pyorch.measure("dynamics", film).scalars()["swim_speed"].value < 0.9 * 18
    found = calibrate(film, out=tmp_path / "study.toml")
    assert_recovers(found, FREE | {"phi": 0.3, "tumble": 0})
    assert found["speed"].error < 0.02 * 18 and found["rotational_diffusion"].error < 0.15 * 0.4

    text = (tmp_path / "study.toml").read_text()
    assert "# fitted: length, width, phi, speed, rotational_diffusion" in text
    assert tomllib.loads(text) == {"version": 1, **found.study}
    short = found.settings.replace(equilibrate="0s", time="0.1s")
    again = pyorch.read(pyorch.run(short, tmp_path / "again"))
    assert again[0].phi == pytest.approx(found["phi"].value, rel=0.01)
    assert (again[0].time, again[0].box.lengths[0]) == pytest.approx((0.05, 55))


@pytest.mark.parametrize(
    ("film", "unknown"),
    [
        ({"frames": 2}, {"speed", "rotational_diffusion", "diffusion", "tumble", "reverse"}),
        ({"frames": 20, "drop": ["width"]}, {"width", "phi"}),
        ({"frames": 20, "drop": ["width", "length"]}, {"length", "width", "phi"}),
        ({"frames": 20, "speed": 0, "axial": True}, {"speed", "reverse"}),
    ],
    ids=["two frames", "no widths", "no sizes", "passive without heads"],
)
def test_what_a_film_cannot_show_is_unknown(film, unknown, tmp_path):
    swimmers(tmp_path / "film.csv", **film)
    head = "none" if film.get("axial") else "given"
    with pytest.warns(PyorchWarning, match="does not determine"):
        found = calibrate(tmp_path / "film.csv", head=head, out=tmp_path / "a.toml", **READING)
    missing = {name for name in found if math.isnan(found[name].value) and found[name].note}
    assert unknown <= missing <= unknown | {"position_noise", "angle_noise", "length_spread"}
    assert "A STAND-IN, unknown" in (tmp_path / "a.toml").read_text()
    assert "length" not in unknown or not found["speed"].reliable


def test_the_command_prints_the_table_and_spares_the_film(cli, tmp_path):
    swimmers(tmp_path / "film.csv", frames=10)
    command = "calibrate", "film.csv", "--scale", "0.1um", "--timestep", "50ms", "--out"
    assert "is the film itself" in cli(*command, "film.csv", fails=True).stderr
    result = cli(*command, "study.toml")
    assert "0.08 ± " in result.stdout and "measuring the film" in result.stderr
    assert tomllib.loads((tmp_path / "study.toml").read_text())["width"] == "0.08 µm"


def test_particles_that_no_run_can_have_are_measured_but_not_written(tmp_path):
    swimmers(tmp_path / "film.csv", frames=10)
    found = calibrate(tmp_path / "film.csv", shape="30x1", **READING)
    assert "not corrected for collisions" in found["speed"].note
    with pytest.raises(PyorchError, match="No run can have"):
        found.save(tmp_path / "study.toml")


def test_a_width_that_is_given_stays_and_axes_from_the_motion_are_doubted(tmp_path):
    swimmers(tmp_path / "film.csv", frames=12, drop=["angle", "width"])
    found = calibrate(tmp_path / "film.csv", width=1.0, head="motion", **READING)
    assert found["width"].value == pytest.approx(1)
    assert found["speed"].note == "the axes are taken from the motion"
    assert math.isnan(found["angle_noise"].value)

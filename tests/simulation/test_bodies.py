"""Runs of rods and of mixed lengths, against energies recomputed from their frames."""

import itertools

import numpy as np
import pytest

import pyorch
from pyorch import RunSettings, Shape

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")


@pytest.mark.parametrize(
    "options",
    [
        {"body": "rod", "taper": 0.1, "phi": 0.5, "box": 12},
        {"body": "spheroid", "phi": 0.5, "box": 12},
        {"body": "rod", "phi": 0.06, "box": 8, "dimension": 3},
    ],
)
def test_a_run_has_the_energy_of_the_particles_that_its_frames_show(options, tmp_path):
    shared = {"kappa": 5, "length_spread": 0.2, "epsilon": 2, "sigma0": "width", "walls": "y"}
    settings = RunSettings(pe=20, dt="auto", time=0.2, tumble=1, **shared | options)
    frame = pyorch.read(pyorch.run(settings, tmp_path / "run"))[-1]
    shapes = [Shape(*sizes, frame.context.body) for sizes in frame.sizes]
    potential = {"epsilon": 2, "sigma0": shapes[0].b, "taper": options.get("taper")}
    r, u, energy = frame.positions, frame.orientations, 0
    for i, j in itertools.combinations(range(frame.count), 2):
        if np.linalg.norm(d := frame.box.nearest_image(r[j] - r[i])) < 4:
            energy += pyorch.pair_energy(d, u[i], u[j], shapes[i], shapes[j], **potential)
    for y, axis, shape in zip(r[:, 1], u, shapes, strict=True):
        distances, normals = [y, options["box"] - y], [[0, -1, 0], [0, 1, 0]]
        energy += pyorch.wall_interaction(distances, normals, axis, shape, **potential).energy.sum()
    assert frame.energy_per_particle == pytest.approx(energy / frame.count, rel=1e-3)
    assert (set(frame.types), frame.phi) == ({1}, pytest.approx(settings.actual_phi))


def test_rods_of_all_lengths_swim_equally_fast_and_turn_by_their_own_friction(tmp_path):
    settings = RunSettings(
        body="rod", kappa=6, length_spread=0.3, pe=100, phi=1e-4, box=2500, dt=1e-4, time=0.2,
        propulsion="24 + 0*t",
    )  # fmt: skip
    first, last = pyorch.read(pyorch.run(settings, tmp_path / "run"))
    speeds = np.sum((last.unwrapped - first.unwrapped) * first.orientations, axis=1) / 0.1
    turns = np.cross(first.orientations, last.orientations)[:, 2]
    for length in np.unique(first.lengths)[[0, -1]]:
        own = first.lengths == length
        friction = pyorch.Friction.perrin(Shape(length, first.widths[0]))
        free_speed = 24 / pyorch.Friction.perrin(settings.shape).parallel
        assert np.median(speeds[own]) == pytest.approx(free_speed, rel=0.04)
        expected = 2 * settings.temperature / friction.rotational * 0.1
        assert np.mean(turns[own] ** 2) == pytest.approx(expected, rel=4 * np.sqrt(2 / own.sum()))

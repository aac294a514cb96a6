"""The settings of common experiments, from Python through the deck to the frames."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator
from simulation.support import assert_same_frames

import pyorch
from pyorch import RunSettings

LIGHT = np.array([[5, 10, 30, 20], [40, 15, 5, 25]], float)
EVERYTHING = RunSettings(
    pe="ramp(0:4, 0.05:40, 0.1:4)",
    phi=0.35,
    box="32x12",
    walls="y",
    initial="slab",
    obstacles="0,6,2; 16,0,1.5; 17,1,1.5",
    contact="additive",
    tumble=30,
    species=[
        {"name": "lit", "propulsion": LIGHT, "kappa": 3},
        {"name": "steered", "propulsion": "12*(2 + cos(theta)) + x*t", "reverse": 20},
        {"name": "large", "fraction": 0.1, "diameter": 3, "propulsion": "steps(0:24, 0.04:0)"},
    ],
    time=0.1,
    sample_every=0.02,
)


@pytest.mark.parametrize("dt", [2e-5, pytest.param("auto", marks=pytest.mark.every_lammps)])
def test_all_at_once_is_the_same_in_stages_and_on_two_ranks(dt, tmp_path):
    settings = EVERYTHING.replace(dt=dt)
    whole = pyorch.run(settings, tmp_path / "whole")
    pyorch.run(settings, tmp_path / "split", ranks=2, until=0.05)
    assert_same_frames(whole, pyorch.run(settings, tmp_path / "split"))
    frames = pyorch.read(whole)
    assert frames.stack("pe") == pytest.approx([18.4, 32.8, 32.8, 18.4, 4])
    assert frames.stack("propulsion_3").tolist() == [24, 24, 0, 0, 0]
    assert frames[-1].phi == pytest.approx(0.35, abs=0.01)


def light_at(x, y):
    """LIGHT on a periodic box of 40 × 20, by scipy."""
    centres = np.arange(-1, 3) * 10 + 5, np.arange(-1, 5) * 10 + 5
    return RegularGridInterpolator(centres, np.pad(LIGHT, 1, "wrap"))([y % 20, x % 40])[0]


def test_lone_swimmers_follow_their_formula_or_array(tmp_path):
    forces = {
        "10 + x/2 + 10*y/Ly": lambda x, y, angle, t: 10 + x % 40 / 2 + y / 2,
        "20 + 8*uy + 3*theta + 9*t": lambda x, y, angle, t: (
            20 + 8 * np.sin(angle) + 3 * angle + 9 * t
        ),
        "ramp(0:0, 0.3:30)": lambda x, y, angle, t: min(100 * t, 30),
        "array": lambda x, y, angle, t: light_at(x, y),
    }
    start, angles = np.array([[36, 1], [2, 6], [30, 12], [3, 15]], float), [0.1, 0.4, 3, -0.2]
    settings = {
        "kt": 0,
        "kappa": 1,
        "box": "40x20",
        "species": [
            {"name": text, "propulsion": LIGHT if text == "array" else text} for text in forces
        ],
        "initial": (start, angles, [1, 2, 3, 4]),
        "dt": "auto",
        "time": 0.5,
    }
    ends = pyorch.read(pyorch.run(settings, tmp_path / "run"))[-1].unwrapped[:, :2]
    for force, first, angle, end in zip(forces.values(), start, angles, ends, strict=True):
        u = np.array([np.cos(angle), np.sin(angle)])
        path = solve_ivp(
            lambda t, r: force(*r, angle, t) * u,  # noqa: B023
            (0, 0.5),
            first,
            rtol=1e-7,
        )
        assert np.linalg.norm(end - first) > 3
        np.testing.assert_allclose(end, path.y[:, -1], atol=0.02)


def test_free_particles_lose_their_direction_by_schedule_tumbles_and_reversals(tmp_path):
    rates = {"tumble": 3, "reverse": 1}
    settings = RunSettings(
        pe="steps(0:32, 0.1:2)", phi=0.002, box="2000x1000", dt="auto", time=0.2, **rates
    )
    u = pyorch.read(pyorch.run(settings.replace(initial="aligned"), tmp_path)).stack("orientations")
    for pe, cosines in ((32, u[0, :, 0]), (2, np.sum(u[0] * u[1], axis=1))):
        exact = np.exp(-(25.11594 / 2 ** (2 / 3) / pe + 3 + 2 * 1) * 0.1)
        assert cosines.mean() == pytest.approx(exact, abs=4 * cosines.std() / len(cosines) ** 0.5)


def test_a_study_sweeps_boxes_patterns_and_obstacles_from_a_start(tmp_path):
    np.save(tmp_path / "light.npy", LIGHT)
    (tmp_path / "study.toml").write_text("""
        pe = 4
        time = 0.04
        sample_every = 0.02
        initial = "slab"
        tumble = 2
        [[points]]
        phi = 0.3
        box = "24x8"
        propulsion = ["light.npy", "24*x/Lx"]
        [[points]]
        phi = 0.3
        box = 12
        walls = "y"
        obstacles = [[2, 6, 1.5]]
        [analysis]
        observables = ["pressure"]
        structure = false
    """)
    table = pyorch.run_sweep(tmp_path / "study.toml", tmp_path / "sweep", cores=1)
    assert len(table) == 3
    assert (table["pressure_virial"] > 0).sum() == 2 and table["pressure_wall"].notna().sum() == 1

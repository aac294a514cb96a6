"""Formulas, flows, alignment, obstacles and barriers, from the settings to the frames."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator
from simulation.support import assert_same_frames

import pyorch
from pyorch import RunSettings
from pyorch.model.surroundings.flow import flow_at, flow_spin_at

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


@pytest.mark.parametrize(
    "values",
    [
        {"body": "rod", "kappa": 4, "length_spread": 0.2, "phi": 0.3, "box": "24x12", "dt": "auto"},
        {"phi": 0.12, "box": "24x12x6", "dt": "auto"},
        {"body": "rod", "kappa": 3, "phi": 0.1, "box": "24x12x6", "dt": 5e-5},
    ],
)
def test_flow_alignment_sensing_and_barriers_on_two_ranks_and_in_stages(values, tmp_path):
    settings = RunSettings(
        pe=10,
        walls="y",
        flow="poiseuille:speed=20*cos(9*t)",
        align="nematic:strength=2,range=2",
        propulsion="30*exp(-density)",
        sensing=2.5,
        rotational_diffusion=3,
        barriers="22,3 26,4 25,8 22,3; 10,0 13,5 11,8",
        time=0.09,
        sample_every=0.03,
        **values,
    )
    with pytest.warns(pyorch.PyorchWarning, match="does not go around"):
        whole = pyorch.run(settings, tmp_path / "whole")
        pyorch.run(settings, tmp_path / "split", ranks=2, until=0.04)
    assert_same_frames(whole, pyorch.run(settings, tmp_path / "split"))
    last = pyorch.read(whole)[-1]
    assert last.phi == pytest.approx(values["phi"], abs=0.01)
    assert last.context.barriers.blocked == pytest.approx(8.5)


def test_two_particles_align_as_the_closed_form_says(tmp_path):
    """Their angle Δ obeys tan(nΔ/2) ∝ exp(−2nKt/γR)."""
    shared = {"kt": 0, "propulsion": 0, "box": 12, "dt": "auto", "time": 0.2}
    shared["initial"] = ([[1, 6], [10, 6]], [0.1, 1.3])
    for n, kind in ((1, "polar"), (2, "nematic")):
        run = pyorch.run(shared | {"align": f"{kind}:strength=1,range=3.5"}, tmp_path / kind)
        first, second = np.arctan2(*pyorch.read(run)[-1].orientations[:, 1::-1].T)
        expected = np.tan(n * 0.6) * np.exp(-2 * n * 0.2 / 0.5016421)
        assert np.tan(n * (second - first) / 2) == pytest.approx(expected, rel=0.01)


def test_a_frame_in_laboratory_units_knows_the_flow_that_moved_it(tmp_path):
    values = {"length": "3um", "width": "1um", "speed": "2um/s", "diffusion": "1e-8um^2/s"}
    values |= {"box": "40um", "walls": "y", "phi": 0.005, "flow": "poiseuille:speed=30um/s"}
    values |= {"time": "0.02s", "sample_every": "0.01s", "dt": "0.00001s"}
    first, second = pyorch.read(pyorch.run(values, tmp_path / "run"))
    y = first.positions[:, 1]
    assert flow_at(first)[:, 0] == pytest.approx(30 * y * (40 - y) / 400)
    velocities = (second.unwrapped - first.unwrapped) / 0.01
    assert velocities == pytest.approx(flow_at(first) + 2 * first.orientations, abs=0.06)
    turns = np.cross(first.orientations, second.orientations) / 0.01
    assert turns == pytest.approx(flow_spin_at(first), abs=0.05)
    assert np.abs(turns).max() > 0.3


def test_a_study_sweeps_flows_alignments_and_barriers(tmp_path):
    (tmp_path / "wedge.csv").write_text("x,y\n2,2\n6,4\n2,6\n2,2\n")
    (tmp_path / "study.toml").write_text("""
        pe = 4
        box = 12
        time = 0.02
        sample_every = 0.01
        [[points]]
        phi = 0.2
        walls = "y"
        flow = ["couette:rate=2", "3*y; 0"]
        align = "polar:strength=1,range=2"
        [[points]]
        phi = 0.2
        barriers = "wedge.csv"
        free_region = ["outside", "inside"]
        [[points]]
        phi = 0.2
        barriers = [[[2, 2], [6, 4]], [[8, 1], [9, 5], [8, 9]]]
        [analysis]
        observables = ["global_order"]
        structure = false
    """)
    table = pyorch.run_sweep(tmp_path / "study.toml", tmp_path / "sweep", cores=1)
    assert sorted(table["particles"]) == [2, 27, 29, 29, 29]


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("depletion_in_a_channel", {"count": 600, "time": 18}),
        ("onset_of_order", {"time": 4, "ratios": (2,)}),  # below the onset it takes far longer
        ("onset_of_clustering", {"samples": 200}),
        ("funnels", {"time": 40}),
    ],
)
def test_short_forms_of_the_exact_results(name, size, tmp_path, monkeypatch):
    folder = Path(__file__).parents[2] / "validation"
    monkeypatch.syspath_prepend(folder)
    checks = list(runpy.run_path(str(folder / "exact_results.py"))[name](tmp_path, **size))
    assert checks
    assert [check for check in checks if not check.passes] == []


@pytest.mark.parametrize(
    ("more", "area"),
    [
        ([[10, 10, 5, 5], [20, 20, 25, 25]], 100),
        ([[20, 10, 30, 10], [30, 10, 30, 20], [30, 20, 20, 20]], 200),
    ],
)
def test_a_post_stays_solid_where_other_segments_join_it(more, area):
    square = [[10, 10, 20, 10], [20, 10, 20, 20], [20, 20, 10, 20], [10, 20, 10, 10]]
    settings = pyorch.RunSettings(pe=4, phi=0.1, box=40, barriers=np.array(square + more))
    assert settings.placed_barriers.blocked == pytest.approx(area)


def test_a_run_with_a_flow_cannot_be_given_another_box(tmp_path):
    flow = "3*sin(2*pi*y/Ly); 0"
    pyorch.run(pyorch.RunSettings(pe=4, phi=0.1, box=12, flow=flow, time=0.1), tmp_path)
    with pytest.raises(pyorch.PyorchError, match="Leave out --view"):
        pyorch.read(tmp_path, view="2:8x2:8")

import json
import time

import numpy as np
import pytest
from simulation.support import MIXTURE, TINY, assert_same_frames, by_hand

from pyorch import PyorchError, PyorchWarning
from pyorch.model.particle import PAPER_SHAPE, contact_distance
from pyorch.simulation import RunDirectory, SettingError, drop_frames, estimate, run, write_deck

SYSTEMS = {
    "paper": {},
    "odd box": {"box": 12.3},
    "lm": {"scheme": "lm"},
    "3d": {"dimension": 3, "box": 6},
    "mixture": {"species": MIXTURE},
    "walls and fields": {"walls": "y", "force": (3, -10), "torque": 2},
    "cavity": {"walls": "cavity"},
    "3d cavity mixture": {"dimension": 3, "box": 7, "walls": "cavity", "species": MIXTURE},
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_ranks_and_restarts_do_not_change_the_trajectory(system, tmp_path):
    settings = TINY.replace(**SYSTEMS[system])
    run(settings, tmp_path / "split", ranks=2, until=70 * TINY.dt)
    run(settings, tmp_path / "split", until=0.01, checkpoint_every=0.003)
    assert_same_frames(run(settings, tmp_path / "split"), run(settings, tmp_path / "whole"))


@pytest.mark.parametrize(
    "system",
    [
        {"box": 24},
        {"box": 24, "kappa": 10, "walls": "cavity"},
        {"box": 20, "kappa": 5, "walls": "xy"},
        {"box": 12, "species": [*MIXTURE, {"name": "small", "diameter": 0.4}]},
        {"box": 5, "dimension": 3},
        {"box": 5, "dimension": 3, "kappa": 1, "walls": "cavity"},
    ],
    ids=str,
)
def test_the_start_is_safe_at_phi_08(system, tmp_path):
    settings = TINY.replace(phi=0.8, time=0.004, **system)
    energies = run(settings, tmp_path).energies()[1]
    assert np.all((energies > 1) & (energies < 60))


def test_long_particles_that_jam_start_aligned_and_say_so(tmp_path):
    settings = TINY.replace(phi=0.8, box=6.2, dimension=3, kappa=5, time=0.002)
    with pytest.warns(PyorchWarning, match="start parallel to x"):
        frame = next(run(settings, tmp_path).frames())
    along_x = frame.orientations[:, 0]
    assert np.abs(along_x).mean() > 0.9 and abs(along_x.mean()) < 0.2


def test_the_stored_energy_is_that_of_the_stored_frame(tmp_path):
    for frame in run(TINY, tmp_path).frames(stride=4):
        i, j = np.triu_indices(TINY.particles, 1)
        r = frame.positions[j] - frame.positions[i]
        r -= TINY.box * np.round(r / TINY.box)
        distance = np.linalg.norm(r, axis=1)
        u, v = frame.orientations[i], frame.orientations[j]
        p, q, c = (r * u).sum(1) / distance, (r * v).sum(1) / distance, (u * v).sum(1)
        rho = distance - contact_distance(p, q, c, PAPER_SHAPE, PAPER_SHAPE) + 1
        energy = (4 * (rho**-12 - rho**-6) + 1) / np.sqrt(1 - 0.36 * c**2)
        expected = energy[rho < 2 ** (1 / 6)].sum() / TINY.particles
        assert frame.energy_per_particle == pytest.approx(expected, rel=1e-4)


def lone_swimmer(**changes):
    return TINY.replace(pe=None, kt=0, phi=0.06, box=4, friction=(2, 3, 5), **changes)


@pytest.mark.parametrize("is_by_hand", [False, True])
def test_positions_unwrap_beyond_the_512_crossings_that_lammps_counts(is_by_hand, tmp_path):
    settings = lone_swimmer(dt=0.01, time=500, sample_every=10)
    write_deck(settings, tmp_path, checkpoint_every=70)
    by_hand(tmp_path) if is_by_hand else run(settings, tmp_path, checkpoint_every=70)
    first, last = RunDirectory(tmp_path).frames(stride=49)
    moved = last.positions - first.positions + 4 * (last.images - first.images)
    assert np.abs(last.images).max() > 1024
    np.testing.assert_allclose(moved, 12 * 490 * first.orientations, atol=0.01)


def test_torque_and_force_reach_the_particles(tmp_path):
    settings = lone_swimmer(torque=20, dt=1e-4, time=2, sample_every=0.1)
    frames = list(run(settings, tmp_path / "circle").frames())
    radius = (24 / 2) / (20 / 5)
    centres = [
        f.positions + 4 * f.images + radius * np.cross([0, 0, 1], f.orientations) for f in frames
    ]
    assert np.ptp(centres, axis=0).max() < 2e-3

    settings = lone_swimmer(propulsion=0, force=(0, -6), dt=1e-3, time=2, sample_every=1)
    first, last = run(settings, tmp_path / "fall").frames()
    force, u = np.array([0, -6, 0]), first.orientations[0]
    velocity = force @ u * u / 2 + (force - force @ u * u) / 3
    moved = last.positions - first.positions + 4 * (last.images - first.images)
    np.testing.assert_allclose(moved[0], velocity, atol=1e-5)


def test_the_directory_records_what_was_run(tmp_path):
    settings = TINY.replace(equilibrate=0.01, seed=2**63 - 1)
    directory = run(settings, tmp_path)
    assert [frame.step for frame in directory.frames()] == [600, 700, 800, 900, 1000]
    assert [frame.time for frame in directory.frames(1, 4, 2)] == [0.014, 0.018]
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["settings"]["seed"] == 2**63 - 1
    assert record["derived"]["phi"] == pytest.approx(58 * 0.989540 / 144)
    assert record["launches"][0].keys() >= {"pyorch", "lammps", "plugin", "kernels"}
    assert (tmp_path / "trajectory.bin").stat().st_size == estimate(settings).trajectory_bytes


def test_a_longer_time_computes_only_what_is_new_and_a_shorter_one_nothing(tmp_path):
    out, steps = tmp_path / "extended", []
    run(TINY.replace(time=0.011), out)
    extended = run(TINY, out, progress=lambda progress: steps.append(progress.step))
    assert (steps[0], steps[-1]) == (550, 1000)
    assert_same_frames(extended, run(TINY, tmp_path / "whole"))
    assert_same_frames(run(TINY.replace(time=0.004), out, lmp="false"), extended)


@pytest.mark.parametrize(
    "change",
    [{"pe": 5}, {"dt": 1e-5}, {"seed": 2}, {"sample_every": 0.004}, {"species": MIXTURE}],
    ids=str,
)
def test_changed_physics_is_refused_by_name(change, tmp_path):
    run(TINY, tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    with pytest.raises(SettingError, match=f"holds a run with {next(iter(change))} = "):
        run(TINY.replace(**change), tmp_path)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}


def test_a_strangers_files_are_not_overwritten(tmp_path):
    (tmp_path / "in.lammps").write_text("mine")
    with pytest.raises(PyorchError, match="would be overwritten"):
        run(TINY, tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_stages_with_dropped_frames_see_every_frame_once(tmp_path):
    out, seen, last = tmp_path / "staged", [], 0
    for until in (0.001, 0.007, 0.008, 0.02):
        stage = run(TINY, out, until=until)
        seen += [frame.positions for frame in stage.frames() if frame.step > last]
        last = stage.step
        drop_frames(out, last)
        assert (out / "trajectory.bin").stat().st_size <= estimate(TINY).frame_bytes
    whole = run(TINY, tmp_path / "whole")
    np.testing.assert_array_equal(seen, [frame.positions for frame in whole.frames()])
    assert list(RunDirectory(out).frame_steps) == [1000]
    np.testing.assert_allclose(RunDirectory(out).energies(), whole.energies())


def test_a_deadline_or_a_request_stops_at_a_fresh_checkpoint(tmp_path):
    settings, reports = TINY.replace(time=5000, sample_every=1), []
    assert run(settings, tmp_path, deadline=time.time()).step == 0

    def report(progress):
        reports.append((progress, RunDirectory(tmp_path).is_running))

    def has_an_estimate():
        return any(progress.seconds_left for progress, _ in reports)

    stopped = run(settings, tmp_path, progress=report, stop=has_an_estimate)
    assert stopped.step == max(progress.step for progress, _ in reports) > 0
    assert all(was_running for _, was_running in reports)
    assert not stopped.is_complete and not stopped.is_running
    assert not run(settings, tmp_path, deadline=time.time() + 0.3).is_complete


def test_too_large_a_step_is_explained(tmp_path):
    with pytest.raises(PyorchError, match=r"(?s)smaller.*--dt.*log\.lammps"):
        run(TINY.replace(dt=2e-3, time=1), tmp_path)

"""`dt auto`: the step adapts, and the path still depends on nothing but the settings."""

import json
import os
import signal

import numpy as np
import pytest
from simulation.support import (
    MIXTURE,
    assert_continues_as_if_undisturbed,
    assert_same_frames,
    by_hand,
    script,
    started,
    step_of,
    wait_for,
)

import pyorch
from pyorch import PyorchError, PyorchWarning
from pyorch.simulation import RunDirectory, RunSettings, SettingError, estimate, run, write_deck
from pyorch.simulation.cost import auto_hint
from pyorch.simulation.deck.auto_deck import unit_and_window

# Dense enough to refuse the first step, and long enough for several windows.
CROWD = RunSettings(pe=32, phi=0.8, box=14, time=4, dt="auto")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(CROWD, tmp_path_factory.mktemp("auto") / "whole")


def assert_same_run(first, second):
    assert_same_frames(first, second)
    assert first.stepping == second.stepping
    np.testing.assert_array_equal(first.columns()["dt"], second.columns()["dt"])


def test_it_goes_back_and_records_what_it_did(whole):
    stepping, columns = whole.stepping, whole.columns()
    assert stepping.repeats > 0 and stepping.largest_dt < CROWD.largest_dt
    assert 0 < stepping.capped_share < 1.1e-4
    assert [frame.time for frame in whole.frames()] == [k / 10 for k in range(1, 41)]
    assert stepping.steps == round(np.sum(0.1 / columns["dt"])) < 4 / 2e-5 / 3
    assert columns["capped_share"][-1] == pytest.approx(stepping.capped_share)
    assert pyorch.read(whole)[-1].values["dt"] == columns["dt"][-1]
    derived = json.loads((whole.path / "run.json").read_text())["derived"]
    assert (derived["steps"], derived["capped_share"]) == (stepping.steps, stepping.capped_share)


def test_stages_ranks_checkpoints_and_a_longer_time_leave_the_path_alone(whole, tmp_path):
    assert run(CROWD.replace(time=0.25), tmp_path, ranks=2).frame_steps == whole.frame_steps[:2]
    assert run(CROWD, tmp_path, until=0.27).step == CROWD.steps_in(0.27)
    run(CROWD, tmp_path, until=2.6, checkpoint_every=0.05)
    run(CROWD, tmp_path, until=3, ranks=2)
    assert_same_run(run(CROWD, tmp_path), whole)


@pytest.mark.every_lammps
def test_a_deck_run_by_hand_takes_the_same_path(whole, tmp_path):
    write_deck(CROWD, tmp_path)
    assert by_hand(tmp_path, "-var", "last_step", 75_000).returncode == 0
    by_hand(
        tmp_path, "-var", "checkpoint", "output-from-0/75000.restart", "-var", "last_step", 150_000
    )
    assert RunDirectory(tmp_path).stepping.steps == round(np.sum(0.1 / whole.columns()["dt"][:30]))
    assert_same_run(run(CROWD, tmp_path), whole)


@pytest.mark.parametrize(
    "system",
    [
        {"dimension": 3, "box": 6, "phi": 0.5, "walls": "z", "equilibrate": 0.35},
        {"species": MIXTURE, "walls": "cavity", "phi": 0.5, "sample_every": 0.003},
        {"pe": "ramp(0:4, 1:64)", "phi": 0.4, "box": (16.3, 8.1), "sample_every": 0.7},
    ],
    ids=["3D", "mixture with many frames", "schedule with few frames"],
)
def test_other_systems_in_stages(system, tmp_path):
    settings = CROWD.replace(time=1.5, **system)
    run(settings, tmp_path / "staged", until=0.55)
    assert_same_run(run(settings, tmp_path / "staged"), run(settings, tmp_path / "whole"))


def test_kills_leave_the_path_alone(tmp_path):
    out = tmp_path / "killed"
    for _ in range(2):
        earlier = step_of(out)
        options = "--dt", "auto", "--phi", 0.8, "--sample-every", 0.1, "--checkpoint-every", 0.1
        with started(out, *options) as driver:
            wait_for(lambda: step_of(out) > earlier)  # noqa: B023
            os.killpg(driver.pid, signal.SIGKILL)
    assert_continues_as_if_undisturbed(out)


def test_a_request_stops_it_at_the_end_of_a_window(tmp_path):
    settings = CROWD.replace(time=5000)
    stopped = run(settings, tmp_path, stop=lambda: (tmp_path / ".progress.json").exists())
    assert 0 < stopped.step < settings.steps
    assert stopped.step % unit_and_window(settings)[1] == 0


def test_a_damaged_state_leads_back_to_the_checkpoint_before(whole, tmp_path):
    run(CROWD, tmp_path, until=0.5)
    run(CROWD, tmp_path, until=0.7)
    state = tmp_path / "checkpoints/35000.restart.auto"
    state.write_text(state.read_text().replace("wanted_dt equal 0.0", "wanted_dt equal 0.00"))
    with pytest.warns(PyorchWarning, match="Continuing from step 25000"):
        assert_same_run(run(CROWD, tmp_path), whole)


@pytest.mark.parametrize("sample_every", [0.0371, 3.3])
def test_frames_lie_on_the_requested_times(sample_every, tmp_path):
    """A noiseless swimmer is a clock."""
    lone = {"kt": 0, "phi": 0.06, "box": 4, "friction": (2, 3, 5), "dt": "auto"}
    frames = pyorch.read(run({**lone, "time": 7, "sample_every": sample_every}, tmp_path))
    times = sample_every * np.arange(1, 7 // sample_every + 1)
    np.testing.assert_allclose([frame.time for frame in frames], times, rtol=1e-12)
    moved = [np.linalg.norm(frame.unwrapped - frames[0].unwrapped) for frame in frames]
    np.testing.assert_allclose(moved, 12 * (times - times[0]), atol=2e-5)


def squeeze_start(out, factor):
    """Move the particles of start.data towards a corner, so that they overlap."""
    head, rows = (out / "start.data").read_text().split("Atoms # hybrid\n")
    table = np.loadtxt(rows.splitlines())
    table[:, 2:4] *= factor
    np.savetxt(out / "start.data", table, "%.10g", header=head + "Atoms # hybrid\n", comments="")


def test_a_stiff_start_does_not_slow_the_rest(tmp_path):
    settings = RunSettings(pe=8, phi=0.2, box=40, time=10, dt="auto")
    write_deck(settings, tmp_path)
    squeeze_start(tmp_path, 0.7)
    steps = run(settings, tmp_path).columns()["dt"]
    assert steps[0] < 0.5 * settings.largest_dt < 0.7 * steps[-1]


def test_an_overlap_that_stops_lammps_halves_the_step(tmp_path):
    wrapper = script(
        tmp_path / "wrapper",
        'case "$*" in *"failures 2"*) exec lmp "$@";; esac\n'
        "echo 'ERROR: Atoms 1 and 2 overlap at step 7'; exit 1",
    )
    settings = CROWD.replace(phi=0.1, time=0.1)
    stepping = run(settings, tmp_path / "run", lmp=wrapper).stepping
    assert stepping.repeats == 2
    assert stepping.mean_dt == pytest.approx(settings.largest_dt / 4, rel=0.01)


def test_a_start_that_no_step_can_cure_is_an_error(tmp_path):
    write_deck(CROWD, tmp_path)
    squeeze_start(tmp_path, 0.1)
    with pytest.raises(PyorchError, match="overlap"):
        run(CROWD, tmp_path)


def test_auto_chooses_the_scheme():
    assert (CROWD.scheme, CROWD.replace(dt=1e-5).scheme) == ("lm", "euler")
    assert RunSettings(**CROWD.model_dump(mode="json")).model_dump() == CROWD.model_dump()
    with pytest.raises(SettingError, match="Leave out scheme"):
        CROWD.replace(scheme="euler")
    with pytest.raises(SettingError, match="a number or auto"):
        CROWD.replace(dt="fast")


def test_frequent_tumbles_shorten_the_step_of_long_particles_only():
    assert CROWD.replace(tumble=50).largest_dt < CROWD.largest_dt / 50
    assert CROWD.replace(tumble=50, kappa=1).largest_dt == CROWD.replace(kappa=1).largest_dt


def test_only_a_long_run_without_auto_gets_a_hint():
    paper = RunSettings(pe=4, phi=0.2, box=128, time=500)
    assert "minutes on one core. With --dt auto" in auto_hint(paper)
    assert 5 < estimate(paper).core_seconds / estimate(paper.replace(dt="auto")).core_seconds < 16
    for changes in ({"dt": "auto"}, {"time": 1}, {"dt": 2.5e-4}):
        assert auto_hint(paper.replace(**changes)) is None

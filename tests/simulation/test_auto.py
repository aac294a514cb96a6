"""`dt auto`: the step adapts, and the path still depends on nothing but the settings."""

import json
import os
import shutil
import signal

import numpy as np
import pytest
from simulation.support import (
    FORMATS,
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
from pyorch.simulation.deck.intervals import unit_steps

# Dense enough for the step to change, and for memory.
CROWD = RunSettings(pe=32, phi=0.8, box=14, time=4, dt="auto")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(CROWD, tmp_path_factory.mktemp("auto") / "whole")


def assert_same_run(first, second):
    assert_same_frames(first, second)
    assert first.stepping == second.stepping
    for name in ("dt", "memory", "capped_share"):
        np.testing.assert_array_equal(first.columns()[name], second.columns()[name])


def test_it_records_what_it_did(whole):
    stepping, columns = whole.stepping, whole.columns()
    assert stepping.smallest_dt <= columns["dt"].min() < columns["dt"].max() <= stepping.largest_dt
    assert 0 < stepping.capped_share < 3e-4
    assert 0 < columns["memory"].max() < 1
    assert [frame.time for frame in whole.frames()] == [k / 10 for k in range(1, 41)]
    assert stepping.steps == pytest.approx(np.sum(0.1 / columns["dt"]), rel=0.15)
    assert stepping.steps < 4 / 2e-5 / 3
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
    assert RunDirectory(tmp_path).stepping == run(CROWD, tmp_path / "part", until=3).stepping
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


@pytest.mark.parametrize("sample_every", [0.1, 50])
def test_a_request_stops_it_between_two_checkpoints_and_leaves_the_path(sample_every, tmp_path):
    settings, out = CROWD.replace(time=5000, sample_every=sample_every), tmp_path / "run"
    stopped = run(settings, out, checkpoint_every=4000, stop=(out / ".progress.json").exists)
    assert 0 < stopped.step < settings.steps_in(4000)
    assert stopped.step % unit_steps(settings) == 0
    until = settings.time_at(stopped.step) + 0.5
    for folder in (out, tmp_path / "whole"):
        run(settings, folder, until=until)
    assert RunDirectory(out).stepping == RunDirectory(tmp_path / "whole").stepping
    assert len(list(RunDirectory(out).frames())) == int(until / sample_every + 1e-9)


def test_a_damaged_state_leads_back_to_the_checkpoint_before(whole, tmp_path):
    run(CROWD, tmp_path, until=0.5)
    run(CROWD, tmp_path, until=0.7)
    state = tmp_path / "checkpoints/35000.restart.auto"
    state.write_text(state.read_text().replace("from equal 35", "from equal 36"))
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
    squeezed, plain = run(settings, tmp_path), run(settings, tmp_path / "plain")
    assert squeezed.stepping.smallest_dt < plain.stepping.smallest_dt
    assert squeezed.columns()["dt"][-20:].mean() > 0.8 * plain.columns()["dt"][-20:].mean()


def test_an_overlap_that_stops_lammps_halves_the_step_there(tmp_path):
    wrapper = script(
        tmp_path / "wrapper",
        '[ "$(grep -c "^fix_modify .* slow 0.5" in.lammps)" = 2 ] && exec lmp "$@"\n'
        "echo 'ERROR: Atoms 1 and 2 overlap at step 7 (at time 0.35)'; exit 1",
    )
    settings = CROWD.replace(phi=0.1, time=0.6)
    run(settings, tmp_path / "run", lmp=wrapper, until=0.2)
    slowed = run(settings, tmp_path / "run")
    assert slowed.stepping.repeats == 2
    ratios = slowed.columns()["dt"] / run(settings, tmp_path / "plain").columns()["dt"]
    np.testing.assert_allclose(ratios[:5], [1, 1, 1, 0.25, 1], rtol=0.05)


def test_a_released_run_goes_on_under_the_fix_and_says_so(tmp_path):
    out = shutil.copytree(FORMATS / "run-auto-2", tmp_path / "run")
    before, frames = RunDirectory(out), (out / "trajectory.bin").read_bytes()
    old = before.columns()
    run({"time": 0.3}, out)
    after = run({"time": 0.6}, out)
    assert (out / "trajectory.bin").read_bytes().startswith(frames)
    changes = [(each["from_step"], each["controller"]) for each in after.record["launches"]]
    assert changes == [(0, "script"), (12500, "dt/ellipsoid")]
    columns = after.columns()
    assert {name: list(columns[name][:2]) for name in old} == {n: list(old[n]) for n in old}
    assert columns["memory"][:2].tolist() == [0, 0] and np.isfinite(columns["memory"]).all()
    assert after.stepping.mean_dt * after.stepping.steps == pytest.approx(0.6)
    assert after.stepping.steps == pytest.approx(np.sum(0.1 / columns["dt"]), rel=0.2)
    # It swims 2.5 from frame to frame, so it has neither skipped nor repeated any time.
    moves = np.linalg.norm(np.diff(pyorch.read(out).stack("paths"), axis=0), axis=2)
    assert np.all((moves.max(axis=1) > 1.5) & (moves.max(axis=1) < 4.5))


def test_a_start_that_no_step_can_cure_is_an_error(tmp_path):
    write_deck(CROWD, tmp_path)
    squeeze_start(tmp_path, 0.1)
    with pytest.raises(PyorchError, match="overlap"):
        run(CROWD, tmp_path)
    assert not RunDirectory(tmp_path).record["slowdowns"]


def test_auto_chooses_the_scheme():
    assert (CROWD.scheme, CROWD.replace(dt=1e-5).scheme) == ("lm", "euler")
    assert RunSettings(**CROWD.model_dump(mode="json")).model_dump() == CROWD.model_dump()
    with pytest.raises(SettingError, match="Leave out scheme"):
        CROWD.replace(scheme="euler")
    with pytest.raises(SettingError, match="a number or auto"):
        CROWD.replace(dt="fast")


def test_only_a_long_run_without_auto_gets_a_hint():
    paper = RunSettings(pe=4, phi=0.2, box=128, time=500)
    assert "minutes on one core. With --dt auto" in auto_hint(paper)
    assert 5 < estimate(paper).core_seconds / estimate(paper.replace(dt="auto")).core_seconds < 16
    for changes in ({"dt": "auto"}, {"time": 1}, {"dt": 2.5e-4}):
        assert auto_hint(paper.replace(**changes)) is None

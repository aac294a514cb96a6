"""Real processes are killed and real files are damaged; the result must be the undisturbed run."""

import os
import random
import resource
import shlex
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from simulation.support import (
    ENDLESS,
    TINY,
    assert_continues_as_if_undisturbed,
    assert_same_frames,
    on_small_disk,
    processes_in,
    script,
    started,
    step_of,
    wait_for,
)

from pyorch import PyorchError, PyorchWarning
from pyorch.simulation import RunBusy, RunDirectory, drop_frames, run

OFTEN = ("--checkpoint-every", 0.003)


@pytest.fixture
def out(tmp_path):
    yield tmp_path / "run"
    wait_for(lambda: not processes_in(tmp_path / "run"), seconds=20)


def kill(process):
    with suppress(psutil.NoSuchProcess):
        process.kill()


def ranks_in(out):
    with suppress(psutil.NoSuchProcess):
        return [process for process in processes_in(out) if process.name() == "lmp"]
    return []


def test_fifty_kills_at_random_times(out):
    chance = random.Random(7)
    for _ in range(50):
        ranks = chance.choice([1, 1, 1, 1, 2])
        with started(out, *OFTEN, "--ranks", ranks) as driver:
            if chance.random() < 0.2:  # while it starts up or recovers
                time.sleep(chance.uniform(0.1, 0.5))
            else:
                earlier = step_of(out)
                wait_for(lambda: processes_in(out) if ranks > 1 else step_of(out) > earlier)  # noqa: B023
                time.sleep(chance.uniform(0, 0.05 * ranks**2))
            pyorch = psutil.Process(driver.pid)
            everyone = [pyorch, *pyorch.children(recursive=True)]
            # On a busy machine, a rank of the launch before may still be dying.
            own_ranks = [rank for rank in ranks_in(out) if rank in everyone]
            victims = chance.choice([[pyorch], everyone, own_ranks[-1:] or [pyorch]])
            for victim in victims:
                kill(victim)
            if pyorch not in victims:
                # A rank that dies while MPI starts makes pyorch launch LAMMPS again.
                wait_for(lambda: driver.poll() is not None or set(ranks_in(out)) - set(everyone))  # noqa: B023
                if driver.poll() is None:
                    kill(pyorch)
            assert driver.wait(60) != 0
            assert "Traceback" not in driver.stderr.read()
        if RunDirectory.exists(out):
            directory = RunDirectory(out)  # readable at any moment
            assert [frame.step for frame in directory.frames(-3)] == list(
                directory.frame_steps[-3:]
            )
    assert step_of(out) > 30 * 150
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15), (signal.SIGHUP, -1)]
)
def test_a_signal_ends_the_run_at_a_fresh_checkpoint(number, status, out):
    def hear_signals():  # the tests may be running under nohup, or in the background
        signal.signal(number, signal.SIG_DFL)

    with started(out, "--checkpoint-every", 1000, preexec_fn=hear_signals) as driver:
        wait_for(lambda: (out / ".progress.json").exists())
        assert RunDirectory(out).progress.updated > 0
        os.killpg(driver.pid, number)
        assert driver.wait(60) == status
        assert "Traceback" not in driver.stderr.read()
    assert not processes_in(out)
    assert step_of(out) > 0
    assert_continues_as_if_undisturbed(out)


@pytest.mark.every_lammps
@pytest.mark.parametrize("dt", [2e-5, "auto"])
def test_two_ranks_stop_together_when_asked(dt, out):
    # With this many particles LAMMPS looks for the request every few hundred steps.
    settings, reports = (
        TINY.replace(box=220, time=100, sample_every=0.002, equilibrate=99, dt=dt),
        [],
    )
    stopped = run(settings, out, ranks=2, progress=reports.append, stop=lambda: len(reports) > 1)
    assert 0 < stopped.step < 20_000


def test_a_scheduler_that_terminates_every_process_is_not_a_failure(out):
    with started(out, *OFTEN) as driver:
        wait_for(lambda: step_of(out))
        for process in [driver, *processes_in(out)]:
            process.terminate()
        assert driver.wait(60) == -signal.SIGTERM
        assert "error" not in driver.stderr.read()
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize("victim", ["lmp", "hydra_pmi_proxy", "mpiexec", "pyorch"])
def test_no_rank_survives_the_death_of_any_process(victim, out):
    with started(out, *OFTEN, "--ranks", 2) as driver:
        wait_for(lambda: (out / ".progress.json").exists())
        family = [psutil.Process(driver.pid), *processes_in(out)]
        kill([process for process in family if process.name().startswith(victim)][-1])
        assert driver.wait(60) != 0
        assert victim == "pyorch" or "error: LAMMPS" in driver.stderr.read()
    wait_for(lambda: not processes_in(out), seconds=20)
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize("ranks", [1, 2])
def test_killed_ranks_leave_no_shared_memory_for_a_later_launch_to_find(ranks, out):
    with started(out, *OFTEN, "--ranks", ranks) as driver:
        wait_for(lambda: step_of(out))
        victims = ranks_in(out)
        assert len(victims) == ranks
        mapped = {region.path for rank in victims for region in rank.memory_maps()}
        for victim in victims:
            kill(victim)
        assert driver.wait(60) != 0
    assert not mapped & set(map(str, Path("/dev/shm").iterdir()))


def test_a_wrapped_lmp_that_ignores_sigterm_does_not_survive(out, tmp_path):
    wrapper = script(tmp_path / "wrapper", 'trap "" TERM PIPE\nlmp "$@"')
    with started(out, "--lmp", wrapper) as driver:
        wait_for(lambda: (out / ".progress.json").exists())
        driver.kill()
    wait_for(lambda: not processes_in(out), seconds=20)
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize("failures", [2, 3])
def test_mpi_that_fails_to_start_is_tried_three_times(failures, out, tmp_path):
    tries = tmp_path / "tries"
    wrapper = script(
        tmp_path / "wrapper",
        f'echo >> "{tries}"\n'
        f'[ "$(wc -l < "{tries}")" -le {failures} ] || exec lmp "$@"\n'
        "echo 'Abort(1) on node 0: Fatal error in internal_Init: Message truncated'\n"
        "exec sleep 600",
    )
    if failures == 3:
        with pytest.raises(PyorchError, match="could not start MPI"):
            run(TINY, out, lmp=wrapper)
    else:
        assert run(TINY, out, lmp=wrapper).is_complete
    assert tries.read_text() == "\n" * 3
    assert not processes_in(out)


def test_a_second_writer_is_refused(out):
    with started(out, *OFTEN) as driver:
        wait_for(lambda: step_of(out))
        with pytest.raises(RunBusy):
            run(TINY, out)
        assert driver.poll() is None
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize("limit", [8000, 100_000], ids=["hits LAMMPS", "hits pyorch"])
def test_a_quota(limit, out):
    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with started(out, *OFTEN, preexec_fn=restrict) as driver:
        assert driver.wait(60) == 1
        assert "File" in driver.stderr.read().partition("error:")[2]
    assert_continues_as_if_undisturbed(out)


@pytest.mark.parametrize("kilobytes", [12, 40, 300])
def test_a_full_disk(kilobytes, out, tmp_path):
    options = shlex.join(map(str, [*ENDLESS, *OFTEN]))
    result = on_small_disk(tmp_path, kilobytes, f"pyorch run {options} --out disk/run")
    assert "disk" in result.stderr.partition("error:")[2].replace("disk/run", "")
    assert_continues_as_if_undisturbed(out)


def cut(file):
    file.write_bytes(file.read_bytes()[:-5])


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[-500] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("checkpoints/600.restart", cut),
        ("checkpoints/600.restart", flip_a_bit),
        ("checkpoints/600.restart", os.remove),
        ("trajectory.bin", cut),
        ("trajectory.bin", flip_a_bit),
        ("energy.csv", cut),
    ],
)
def test_damage_leads_back_to_the_checkpoint_before(name, damage, out, tmp_path):
    run(TINY, out, until=0.006)
    run(TINY, out, until=0.012)
    damage(out / name)
    with pytest.warns(PyorchWarning, match="Continuing from step 300"):
        assert_same_frames(run(TINY, out), run(TINY, tmp_path / "whole"))


def test_falling_back_to_before_dropped_frames(out, tmp_path):
    run(TINY, out, until=0.006)
    run(TINY, out, until=0.012)
    drop_frames(out, 600)
    cut(out / "checkpoints/600.restart")
    with pytest.warns(PyorchWarning, match="Continuing from step 300"):
        frames = list(run(TINY, out).frames())
    assert [frame.step for frame in frames] == list(range(400, 1001, 100))
    assert (frames[-1].positions == next(run(TINY, tmp_path / "whole").frames(-1)).positions).all()


def test_without_any_checkpoint_it_starts_over_and_keeps_the_old_frames(out, tmp_path):
    run(TINY, out, until=0.012)
    frames = (out / "trajectory.bin").read_bytes()
    cut(out / "checkpoints/600.restart")
    with pytest.warns(PyorchWarning, match="Continuing from step 0"):
        assert_same_frames(run(TINY, out), run(TINY, tmp_path / "whole"))
    assert (out / "trajectory.bin.to-step-600").read_bytes() == frames


def test_a_damaged_frame_is_never_returned(out):
    run(TINY, out)
    flip_a_bit(out / "trajectory.bin")
    with pytest.raises(PyorchError, match="no intact frame for step 1000"):
        list(RunDirectory(out).frames())

"""Job arrays on a real one-node Slurm."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from simulation.support import step_of
from sweep.studies import SMALL, processes_in, ranks_in, wait_until

from pyorch import PyorchError, Sweep, submit_sweep

SCRIPT = Path(__file__).parents[2] / ".ci" / "slurm"
ENDLESS = SMALL | {"box": 128, "time": 1e4, "sample_every": 1, "engine": {"ranks": 2}}


@pytest.fixture
def slurm(monkeypatch):
    path = f"{os.environ['PATH']}:/usr/sbin"
    if os.geteuid() != 0 or not all(
        shutil.which(name, path=path) for name in ("slurmctld", "slurmd", "munged", "sbatch")
    ):
        pytest.skip("a private Slurm needs root, and slurmctld, slurmd, slurm-client and munge")
    # Short, because it holds sockets.
    with tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True) as state:
        try:
            subprocess.run([SCRIPT, "start", state], check=True)
            monkeypatch.setenv("SLURM_CONF", f"{state}/slurm.conf")
            yield
        finally:
            subprocess.run([SCRIPT, "stop", state], check=True)


def queue(*options):
    return subprocess.check_output(["squeue", "--noheader", "--array", *options], text=True).split()


def test_arrays_respect_the_limits_and_report_failures(slurm, tmp_path):
    out = tmp_path / "it's $(touch hacked) #1 <a>"
    options = {
        "partition": "test",
        "account": "physics",
        "array_limit": 1,
        "setup": "echo set up as $SLURM_JOB_ACCOUNT",
    }
    study = SMALL | {"points": [{"pe": [4, 8]}, {"pe": 2, "dt": 0.01}], "slurm": options}
    with pytest.raises(PyorchError, match=r"(?s)invalid partition.*Check the study"):
        submit_sweep(study | {"slurm": {"partition": "absent"}}, out)

    assert len(submit_sweep(study, out)) == 2  # this Slurm's arrays hold two tasks
    assert submit_sweep(study, out) == []
    assert "queued" in set(Sweep(out).status()["status"])

    def is_empty():
        states = queue("--format=%T")
        assert states.count("RUNNING") <= 1
        return not states

    wait_until(is_empty)
    status = Sweep(out).status()
    assert status["status"].tolist() == ["done", "done", "failed"]
    assert "too large" in status["cause"][2]
    assert all("set up as physics" in log.read_text() for log in out.glob("slurm/*.log"))
    assert not list(tmp_path.rglob("hacked"))


def test_a_job_on_two_ranks_checkpoints_requeues_itself_and_survives_scancel(slurm, tmp_path):
    submit_sweep(ENDLESS | {"slurm": {"wall_time": "0:20", "setup": "echo start"}}, tmp_path)
    log = wait_until(lambda: next(tmp_path.glob("slurm/*.log"), None))
    wait_until(lambda: queue("--format=%T") == ["PENDING"])
    first = Sweep(tmp_path).status()
    assert first["status"][0] == "queued" and first["fraction"][0] > 0

    wait_until(lambda: log.read_text().count("start") == 2)
    wait_until(lambda: len(ranks_in(tmp_path)) == 2)
    wait_until(lambda: Sweep(tmp_path).status()["fraction"][0] > first["fraction"][0])
    subprocess.run(["scancel", "--partition=test"], check=True)
    wait_until(lambda: not queue() and not processes_in(tmp_path))
    last = Sweep(tmp_path).status()
    assert last["status"][0] == "failed" and log.name in last["cause"][0]
    assert last["fraction"][0] >= first["fraction"][0]


def test_a_job_continues_after_pre_emption_and_after_a_dead_rank(slurm, tmp_path):
    def step():
        return max((step_of(file.parent) for file in tmp_path.rglob("run.json")), default=0)

    def wait_for_a_checkpoint():
        wait_until(lambda: len(ranks_in(tmp_path)) == 2)
        earlier = step()
        wait_until(lambda: step() > earlier)

    (job,) = submit_sweep(ENDLESS, tmp_path)
    wait_for_a_checkpoint()
    # The ranks die at once, and come back on the same node under the same job and step id.
    subprocess.run(["scontrol", "requeue", f"{job}_0"], check=True)
    wait_until(lambda: not processes_in(tmp_path))
    wait_for_a_checkpoint()
    (log,) = tmp_path.rglob("log.lammps")
    assert "Fatal error" not in log.read_text()

    ranks_in(tmp_path)[-1].kill()
    wait_until(lambda: not queue() and not processes_in(tmp_path))
    status = Sweep(tmp_path).status()
    assert status["status"][0] == "failed" and "Killed" in status["cause"][0]

    assert len(submit_sweep(ENDLESS, tmp_path)) == 1
    wait_for_a_checkpoint()


def test_without_slurm_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PyorchError, match="login node"):
        submit_sweep(SMALL, tmp_path / "out")

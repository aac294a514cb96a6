"""Sweeps on a real Slurm. Jobs that only have to be in the queue sleep in their set-up."""

import fcntl
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from simulation.support import FORMATS, assert_same_frames, step_of
from sweep.cluster import FAR_CLUSTER, private_slurm, queue, slurm, stand_in, until
from sweep.studies import SMALL, processes_in, ranks_in, wait_until, workers_in

from pyorch import PyorchError, PyorchWarning, Sweep, estimate_sweep, run_sweep, submit_sweep
from pyorch.simulation import RunDirectory, run
from pyorch.sweep import cancel_sweep
from pyorch.sweep.store.folder import saved_study
from pyorch.sweep.store.jobs import JobList

QUICK = SMALL | {"analysis": {"structure": False, "g": False}}
# No checkpoint comes by itself while a test looks on.
ENDLESS = QUICK | {"box": 24, "time": 1e4, "sample_every": 1}
TWO_RANKS = ENDLESS | {"engine": {"ranks": 2}}
SLEEP = "exec sleep 600"


@pytest.fixture(scope="module")
def daemons():
    with private_slurm() as state:
        yield state


@pytest.fixture
def cluster(daemons):
    yield daemons
    slurm("scancel", "--user=root")
    until(lambda: not queue())


def status(sweep):
    return Sweep(sweep).status()


def only(sweep):
    """The status and the cause of a sweep's one run."""
    ((state, cause),) = status(sweep)[["status", "cause"]].to_numpy()
    return state, cause


def steps(sweep):
    return [step_of(folder) for folder in sorted(sweep.glob("runs/*/*"))]


def stepping(sweep, ranks=1):
    """The LAMMPS processes, once that many of them are past their start."""
    until(lambda: list(sweep.rglob(".progress.json")) and len(ranks_in(sweep)) == ranks)
    return ranks_in(sweep)


def test_one_job_finishes_a_sweep_under_a_limit_on_queued_jobs(cluster, tmp_path):
    out = tmp_path / "it's $(touch hacked) 50%a\n#1 <a>"
    setup = ["set -euo pipefail", "echo set up as $SLURM_JOB_ACCOUNT"]
    options = {"account": "physics", "wall_time": "4:0:0", "setup": setup, "options": "--qos=two"}
    (tmp_path / "mine.py").write_text("def share(frame):\n    return 1 / (len(frame.ids) - 29)\n")
    analysis = QUICK["analysis"] | {"observables": [f"{tmp_path}/mine.py:share"]}
    study = QUICK | {"phi": [0.4, 0.2], "analysis": analysis, "slurm": options}
    with pytest.raises(PyorchError, match=r"(?s)invalid partition.*Check the study"):
        submit_sweep(study | {"slurm": {"partition": "absent"}}, out)
    others = [slurm("sbatch", "--parsable", "--qos=two", "-H", "--wrap=:")[0] for _ in range(2)]
    with pytest.raises(PyorchError, match="MaxSubmitJobPerUser"):
        submit_sweep(study, out)

    slurm("scancel", others[0])
    (array,) = submit_sweep(study, out)
    assert submit_sweep(study, out) == []
    slurm("scancel", others[1])
    until(lambda: not queue())
    table = pd.read_csv(out / "table.csv")
    assert table["status"].tolist() == ["done", "failed"]
    assert table["share"][0] == pytest.approx(1 / (table["particles"][0] - 29))
    assert "mine.py, line 2" in table["cause"][1]
    assert "set up as physics" in (out / f"slurm/{array}_0.log").read_text()
    assert not list(tmp_path.rglob("hacked"))


def test_how_many_jobs_a_sweep_gets_and_where(cluster, tmp_path):
    def jobs(name, ranks=1, **options):
        options |= {"options": ["--hold", *options.get("options", ())]}
        study = QUICK | {"repeats": 5, "engine": {"ranks": ranks}, "slurm": options}
        arrays = submit_sweep(study, tmp_path / name)
        found = [line.split(",") for line in queue("%F,%C,%D") if line.split(",")[0] in arrays]
        return len(arrays), [f"{cpus} on {nodes}" for _, cpus, nodes in found]

    assert jobs("a", wall_time="UNLIMITED") == (3, ["1 on 1"] * 5)  # arrays of two at most
    assert jobs("b", array_limit=2) == (1, ["1 on 1"] * 2)
    assert jobs("c", runs_per_job=2) == (2, ["2 on 1"] * 3)
    assert len(jobs("d", partition="whole")[1]) == len(jobs("e", options=["--exclusive"])[1]) == 3
    assert jobs("f", 2, array_limit=1, options=["-N2"])[1] == ["2 on 2"]
    assert "--nodes=1\n" in estimate_sweep(TWO_RANKS, tmp_path / "g").slurm_script
    with pytest.warns(PyorchWarning, match="spread over 2 nodes"):
        assert jobs("h", 3, array_limit=1)[1] == ["3 on 2"]
    with pytest.raises(PyorchError, match="largest node has 2"):
        jobs("i", runs_per_job=3)
    assert "scontrol release" in status(tmp_path / "a")["cause"][0]


def test_a_whole_node_is_filled_kept_from_a_local_sweep_and_cancelled(
    cluster, tmp_path, monkeypatch, cli
):
    out = tmp_path / "out"
    study = ENDLESS | {"repeats": 2, "slurm": {"partition": "whole"}}
    (array,) = submit_sweep(study, out)
    assert queue("%i") == [f"{array}_0"]
    ranks = stepping(out, 2)
    until(lambda: status(out)["fraction"].all())
    for rank in ranks:
        rank.suspend()

    with monkeypatch.context() as login_node:
        login_node.setattr(fcntl, "flock", lambda *_: None)
        login_node.setattr(socket, "gethostname", lambda: "login")
        with pytest.warns(PyorchWarning, match="did not finish"):
            assert run_sweep(study, out)["status"].tolist() == ["running"]

        # A suspended job falls silent, and keeps its runs all the same.
        slurm("scontrol", "suspend", array)
        until(lambda: all(each.status() == psutil.STATUS_STOPPED for each in workers_in(out)))
        for sign in out.rglob(".held*"):
            os.utime(sign, (0, 0))
        with pytest.warns(PyorchWarning, match="did not finish"):
            assert "is suspended" in run_sweep(study, out)["cause"][0]
    assert set(ranks_in(out)) == set(ranks)

    before = steps(out)
    slurm("scontrol", "resume", array)
    until(lambda: all(each.status() != psutil.STATUS_STOPPED for each in ranks))
    assert "checkpoint: 2" in cli("cancel", out).stdout
    assert not queue() and not processes_in(out)
    assert all(now > then for now, then in zip(steps(out), before, strict=True))
    assert "2 waiting: The sweep was cancelled" in cli("status", out).stdout


def test_a_running_job_follows_a_longer_time_and_another_analysis(cluster, tmp_path):
    # LAMMPS waits at a gate, so that the study changes while its worker has the old one.
    gate = f"sh -c 'touch {tmp_path}/waits; until [ -e {tmp_path}/open ]; do sleep 0.1; done; "
    study = QUICK | {"engine": {"launcher": gate + 'exec "$@"\' gate'}}
    analysis = {"structure": False, "keep_trajectory": False}
    out = tmp_path / "out"
    submit_sweep(study | {"analysis": analysis | {"angle_bins": 12}}, out)
    until((tmp_path / "waits").exists)
    assert submit_sweep(study | {"time": 0.3, "analysis": analysis | {"angle_bins": 8}}, out) == []
    until(lambda: list(out.rglob(".launch-*/stop")))
    (tmp_path / "open").touch()
    until(lambda: not queue())
    table = pd.read_csv(out / "table.csv")
    assert table.loc[0, ["status", "time", "frames"]].tolist() == ["done", 0.3, 30]
    pairs = Sweep(out).pairs(table["point"][0])
    assert (pairs.frames, pairs.counts.shape[1:]) == (30, (8, 8))


def test_the_last_job_starts_the_next_round_of_refinement(cluster, tmp_path):
    # A budget that no load on this machine exhausts, and a round that affords one addition.
    study = QUICK | {"refine": {"core_hours": 0.05, "rounds": 100}}
    submit_sweep(study, tmp_path)
    until(lambda: saved_study(tmp_path).refinements.started)
    assert submit_sweep(QUICK, tmp_path) == []  # without [refine], that round is the last
    until(lambda: not queue())
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["status"].tolist() == ["done"] and table["frames"][0] > 20


def test_two_ranks_from_inside_srun_outlive_pre_emption_but_not_a_dead_rank(cluster, tmp_path):
    options = {"partition": "requeued", "setup": "set -euo pipefail", "options": "--export=NONE"}
    (tmp_path / "study.json").write_text(json.dumps(TWO_RANKS | {"slurm": options}))
    submit = "import json, pyorch; pyorch.submit_sweep(json.load(open('study.json')), 'out')"
    inside_srun = ["srun", "--ntasks=1", "--cpu-bind=threads", sys.executable, "-c", submit]
    subprocess.run(inside_srun, cwd=tmp_path, check=True)
    out = tmp_path / "out"
    cpus = [rank.cpu_affinity() for rank in stepping(out, 2)]
    assert cpus[0] != cpus[1] or len(os.sched_getaffinity(0)) == 1

    # The grace time is ten minutes, and its SIGTERM reaches only the ranks.
    urgent = ["--partition=urgent", "--nodelist=shared1", "-N1", "-n2", "--output=/dev/null"]
    (other,) = slurm("sbatch", "--parsable", *urgent, "--wrap=sleep 600")
    until(lambda: sorted(queue("%P:%T")) == ["requeued:PENDING", "urgent:RUNNING"])
    state, cause = only(out)
    assert state == "queued" and "was pre-empted, and was requeued" in cause

    slurm("scancel", other)
    stepping(out, 2)[-1].kill()
    until(lambda: not queue() and not processes_in(out))
    state, cause = only(out)
    assert state == "failed" and "Killed" in cause and "--mem" in cause
    assert "Fatal error" not in next(out.rglob("log.lammps")).read_text().split("LAMMPS (")[1]


def test_a_run_on_two_nodes_outlives_one_of_them(cluster, tmp_path):
    study = TWO_RANKS | {"box": 64, "sample_every": 0.001}
    study["slurm"] = {"partition": "pair", "options": "--nodes=2"}
    submit_sweep(study, tmp_path)
    ranks = {rank.environ()["SLURMD_NODENAME"]: rank for rank in stepping(tmp_path, 2)}
    assert set(ranks) == {"pair1", "pair2"}

    # The second node stops answering and its rank dies, while Slurm still takes it to be up.
    psutil.Process(int((cluster / "pair2.pid").read_text())).kill()
    ranks["pair2"].kill()
    until(lambda: not processes_in(tmp_path))
    slurm("scontrol", "update", "NodeName=pair2", "State=DOWN", "Reason=test")
    until(lambda: queue() == ["PENDING"])
    state, cause = only(tmp_path)
    assert state == "queued" and "node failure, and was requeued" in cause

    # Few steps, since both nodes use the first CPU of this machine.
    assert submit_sweep(study | {"time": 0.002}, tmp_path) == []
    # Slurm kills a job that starts again within the second in which it was requeued.
    time.sleep(1)
    subprocess.run([shutil.which("slurmd", path="/usr/sbin"), "-N", "pair2"], check=True)
    until(lambda: not queue())
    assert only(tmp_path) == ("done", "")
    spread = RunDirectory(next(tmp_path.glob("runs/*/1")))
    assert_same_frames(spread, run(spread.settings, tmp_path / "on one core"))


def test_jobs_that_may_not_requeue_and_fill_the_queue_get_a_successor_when_time_is_up(
    cluster, tmp_path, monkeypatch
):
    # The jobs go by what squeue says of their time. Here it is up as soon as both runs step.
    late = """
if [[ $* == *TimeUsed* ]]; then
  [ -e asked-$PPID ] || { touch asked-$PPID; echo '1:00|0:44'; exit; }
  for _ in $(seq 500); do [ -e late ] && break; sleep 0.2; done
  echo '1:00|0:50'
else
  exec $real "$@"
fi"""
    # And the controller is away just then.
    away = """[ ! -e late ] || [ -e back ] || { touch back; echo Unable to contact >&2; exit 1; }"""
    stand_in(tmp_path, monkeypatch, squeue=late, sbatch=away + '\nexec $real "$@"')
    options = {"setup": f"[ ! -e late ] || {SLEEP}", "options": ["--qos=two", "--no-requeue"]}
    out = tmp_path / "out"
    (first,) = submit_sweep(ENDLESS | {"repeats": 2, "slurm": options}, out)
    until(lambda: len(list(out.rglob(".progress.json"))) == 2)
    (out / "late").touch()
    until(lambda: first not in queue("%F"))
    assert queue() and set(status(out)["status"]) == {"queued"} and all(steps(out))


def test_a_job_that_overruns_its_time_says_so(cluster, tmp_path):
    (late,) = submit_sweep(QUICK | {"slurm": {"setup": SLEEP}}, tmp_path)
    until(lambda: queue() == ["RUNNING"])
    slurm("scontrol", "update", f"JobId={late}_0", "EndTime=now+2")
    until(lambda: not queue())
    assert "reached its time limit" in only(tmp_path)[1]


def test_status_says_why_a_job_waits_and_a_correction_replaces_it(cluster, tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, **FAR_CLUSTER)
    monkeypatch.setenv("SQUEUE_PARTITION", "test")
    monkeypatch.setenv("SCANCEL_PARTITION", "test")
    out = tmp_path / "out"

    def submit(**options):
        options = {"partition": "short", "setup": SLEEP, "options": "--clusters=far"} | options
        return submit_sweep(QUICK | {"slurm": options}, out)

    (stuck,) = submit(wall_time="1:00:00")
    until(lambda: "PartitionTimeLimit" in only(out)[1])
    assert only(out)[0] == "queued" and "lower wall_time" in only(out)[1]
    assert submit(wall_time="1:00:00") == [] and queue("%F") == [stuck]

    (corrected,) = submit(wall_time="5:00")
    until(lambda: queue("%F:%T") == [f"{corrected}:RUNNING"])
    assert cancel_sweep(shutil.copytree(out, tmp_path / "copy")) == [] and queue() == ["RUNNING"]
    assert cancel_sweep(out) == [] and not queue()


def test_status_says_why_a_job_ended_also_when_the_queue_has_forgotten(
    cluster, tmp_path, monkeypatch
):
    hog = f"{sys.executable} -c 'import time; held = b\"x\" * 10**8; time.sleep(600)'"
    cases = {
        "ran out of memory": {"setup": hog, "options": "--mem=30M"},
        "was pre-empted": {"partition": "cancelled"},
        "node failure": {"partition": "short", "wall_time": 5, "options": "--no-requeue"},
        "was cancelled": {},
        "before any progress": {"wall_time": "0:01", "setup": "sleep 1"},
        "no_such_module: command not found": {"setup": ["set -e", "no_such_module"]},
    }
    folders = {cause: tmp_path / str(number) for number, cause in enumerate(cases)}
    folders["node failure"] = tmp_path / "back\\slash"
    jobs = {
        cause: submit_sweep(QUICK | {"slurm": {"setup": SLEEP} | options}, folders[cause])[0]
        for cause, options in cases.items()
    }
    until(lambda: all(list(folder.glob("slurm/*.log")) for folder in folders.values()))
    slurm("srun", "--partition=urgent", "--nodelist=shared2", "-N1", "--ntasks=2", "/bin/true")
    slurm("scontrol", "update", "NodeName=short", "State=DOWN", "Reason=test")
    slurm("scancel", jobs["was cancelled"])
    until(lambda: not queue())
    subprocess.run(["scontrol", "update", "NodeName=short", "State=RESUME"])  # unless it is back

    def assert_causes():
        for cause, folder in folders.items():
            state, said = only(folder)
            assert state == "failed" and cause in said and "epeat the sweep command" in said

    assert_causes()
    stand_in(tmp_path, monkeypatch, squeue="echo Invalid job id specified >&2; exit 1")
    until(lambda: "node failure" in only(folders["node failure"])[1])  # from the accounts
    assert_causes()
    stand_in(tmp_path, monkeypatch, sacct="exit 1")
    del folders["node failure"]  # a dead node writes no log
    assert_causes()


def held(**options):
    """A study of six runs whose jobs wait, although they could start."""
    options["options"] = ["--begin=now+1days", *options.get("options", ())]
    return QUICK | {"repeats": 6, "slurm": options}


@pytest.mark.parametrize("qos", ["strict", "lenient"])
def test_a_time_above_the_limit_leaves_the_queue_as_it_was(cluster, tmp_path, qos):
    # Slurm judges a job only once it may begin, so these wait for a partition that is down.
    slurm("scontrol", "update", "PartitionName=whole", "State=DOWN")
    options = {"partition": "whole", "wall_time": 5, "array_limit": 2, "options": f"--qos={qos}"}
    try:
        submit_sweep(QUICK | {"repeats": 4, "slurm": options}, tmp_path)
        before, longer = queue("%i"), options | {"partition": "test", "wall_time": 20}
        with pytest.raises(PyorchError, match=r"(?s)QOSMaxWall.*lower wall_time"):
            submit_sweep(QUICK | {"repeats": 4, "slurm": longer}, tmp_path)
        assert queue("%i") == before and saved_study(tmp_path).slurm.wall_time == "5"
    finally:
        slurm("scancel", "--user=root")
        slurm("scontrol", "update", "PartitionName=whole", "State=UP")


def test_in_a_full_queue_jobs_are_replaced_only_by_ones_that_slurm_takes(cluster, tmp_path):
    submit_sweep(held(wall_time=5, options=["--qos=two"]), tmp_path)
    assert queue("%l") == ["5:00"] * 2
    # Slurm names the full queue first, and the memory only once there is room.
    with pytest.raises(PyorchError, match="Memory specification"):
        submit_sweep(held(wall_time=6, options=["--qos=two", "--mem=900G"]), tmp_path)
    assert queue("%l") == ["5:00"] * 2
    submit_sweep(held(wall_time=6, options=["--qos=two"]), tmp_path)
    assert queue("%l") == ["6:00"] * 2


def test_the_study_wins_over_the_environment_and_sets_the_number_of_jobs(
    cluster, tmp_path, monkeypatch
):
    given = {"ACCOUNT": "other", "TIMELIMIT": "7", "PARTITION": "whole", "QOS": "strict"}
    for name, value in (given | {"MEM_PER_NODE": "900G", "WCKEY": "mine"}).items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    options = ["-q lenient", "--mem-per-cpu=1G"]
    asked = {"account": "physics", "wall_time": 9, "partition": "test", "options": options}
    out = tmp_path / "two\nlines"
    arrays = submit_sweep(held(**asked), out)
    assert queue("%a,%l,%P,%q,%m,%w") == ["physics,9:00,test,lenient,1G,mine"] * 6

    assert submit_sweep(held(**asked, array_limit=3), out) == []
    assert sorted(queue("%F")) == sorted([arrays[0], *arrays[:2]])
    first = queue("%i")
    (out / "slurm/jobs.json").unlink()  # as advised if it is damaged
    assert submit_sweep(held(**asked, array_limit=3), out) == [] and queue("%i") == first
    cancel_sweep(out)
    assert not queue()


def broken_on(folder, nodes):
    """An [engine] whose LAMMPS does not start on these nodes."""
    script = folder / "launch"
    script.write_text(
        f'#!/bin/sh\ncase $SLURMD_NODENAME in {nodes}) echo "libmpi: no such file"; exit 127; esac'
        '\nexec "$@"\n'
    )
    script.chmod(0o755)
    return {"engine": {"launcher": str(script)}}


def test_a_node_where_lammps_cannot_start_is_named_and_left(cluster, tmp_path, cli):
    study = QUICK | broken_on(tmp_path, "test1") | {"repeats": 2, "slurm": {"array_limit": 1}}
    submit_sweep(study, tmp_path / "out")
    until(lambda: not queue())
    assert pd.read_csv(tmp_path / "out/table.csv")["status"].tolist() == ["done"]
    assert "could not run on test1" in cli("status", "out").stdout

    # With no other node the sweep ends, and the advice brings it back.
    study = QUICK | broken_on(tmp_path, "whole") | {"slurm": {"partition": "whole"}}
    submit_sweep(study, tmp_path / "alone")
    until(lambda: not queue())
    state, cause = only(tmp_path / "alone")
    assert state == "failed" and "on whole" in cause and "libmpi: no such file" in cause
    submit_sweep(study | {"engine": {}}, tmp_path / "alone")
    until(lambda: not queue())
    assert only(tmp_path / "alone") == ("done", "")


def test_what_befell_an_earlier_attempt_is_not_why_a_job_ended(cluster, tmp_path, monkeypatch):
    setup = f"echo interrupted DUE TO NODE FAILURE; touch said; {SLEEP}"
    (array,) = submit_sweep(QUICK | {"slurm": {"setup": setup}}, tmp_path)
    until((tmp_path / "said").exists)
    slurm("scontrol", "requeuehold", f"{array}_0")
    until(lambda: queue() == ["PENDING"])
    assert "node failure, and was requeued" in only(tmp_path)[1]
    slurm("scancel", array)
    until(lambda: not queue())
    assert "was cancelled (CANCELLED)" in only(tmp_path)[1]

    # This is how a job ends whose node refuses to launch it.
    stand_in(tmp_path, monkeypatch, squeue='$real "$@" | sed s/CANCELLED/FAILED/')
    assert "could not start it again (FAILED)" in only(tmp_path)[1]


def test_a_job_that_the_first_release_queued_is_found_and_finishes(cluster, tmp_path):
    out = shutil.copytree(FORMATS / "queued-1", tmp_path / "sweep")
    script, record = out / "slurm/array-1.sh", out / "slurm/jobs.json"
    script.write_text(
        script.read_text().replace("PYTHON", sys.executable).replace("SWEEP", str(out))
    )
    (job,) = slurm("env", "-C", out, "sbatch", "--parsable", "--hold", "slurm/array-1.sh")
    record.write_text(record.read_text().replace("1_0", f"{job}_0"))

    assert only(out)[0] == "queued"
    assert submit_sweep(out / "study-as-run.toml", out) == []
    slurm("scontrol", "release", job)
    until(lambda: not queue())
    assert pd.read_csv(out / "table.csv")["status"].tolist() == ["done"]


def test_version_2_of_the_list_of_jobs(tmp_path, monkeypatch):
    out = shutil.copytree(FORMATS / "queued-1", tmp_path / "sweep")
    shutil.copy(FORMATS / "jobs-2.json", out / "slurm/jobs.json")
    jobs = "4711_0|RUNNING|0|None|slurm/array-1.sh\n4711_1|PENDING|0|Priority|slurm/array-1.sh"
    stand_in(tmp_path, monkeypatch, squeue=f"[ $1 = --clusters=far ] && echo '{jobs}'")
    assert [job.id for job in JobList(out).serving()] == ["4711_1"]

    (out / "slurm/jobs.json").write_text('{"format": 99}')
    assert only(out)[0] == "waiting" and "Upgrade" in only(out)[1]


def test_cancel_stops_a_sweep_on_this_machine(tmp_path):
    with ThreadPoolExecutor() as threads, pytest.warns(PyorchWarning, match="did not finish"):
        sweep = threads.submit(run_sweep, ENDLESS | {"repeats": 2}, tmp_path, cores=1)
        wait_until(lambda: list(tmp_path.rglob(".progress.json")))
        assert cancel_sweep(tmp_path) == ["pe4_phi0.2_kappa2/1"]
        assert sweep.result()["status"].tolist() == ["waiting"]
    assert (status(tmp_path)["fraction"] > 0).tolist() == [True, False]


def test_without_slurm_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PyorchError, match="login node"):
        submit_sweep(SMALL, tmp_path / "out")

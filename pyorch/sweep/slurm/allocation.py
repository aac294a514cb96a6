"""The job that this process runs in."""

import math
import os
import socket
import subprocess
from contextlib import suppress
from dataclasses import dataclass

import psutil

from pyorch.errors import PyorchError
from pyorch.sweep.slurm.commands import call, seconds_of
from pyorch.sweep.slurm.queue import query

_SECONDS_FOR_NODES_TO_ANSWER = 30


@dataclass(frozen=True)
class Allocation:
    id: str
    attempt: str  # as `Job.attempt`

    @classmethod
    def current(cls) -> "Allocation":
        """Outside a job it has an empty id, one task and no time limit."""
        array, task = (os.environ.get(f"SLURM_ARRAY_{name}_ID") for name in ("JOB", "TASK"))
        job = f"{array}_{task}" if array else os.environ.get("SLURM_JOB_ID", "")
        return cls(job, job and f"{job}.{_count('SLURM_RESTART_COUNT', 0)}")

    @property
    def nodes(self) -> str:
        return os.environ.get("SLURM_JOB_NODELIST") or socket.gethostname()

    def launches(self, ranks: int, fill: bool) -> int:
        """How many launches of `ranks` ranks fit. With `fill`, a whole node takes one per core."""
        asked = max(1, _count("SLURM_NTASKS") // ranks)
        here = _count("SLURM_CPUS_ON_NODE") // _count("SLURM_CPUS_PER_TASK")
        if _count("SLURM_JOB_NUM_NODES") > 1:
            return asked if ranks > 1 else max(1, min(asked, here))
        if not fill or self._ask("OverSubscribe") not in (["NO"], ["EXCLUSIVE"]):
            return asked
        threads = (os.cpu_count() or 1) // (psutil.cpu_count(logical=False) or math.inf) or 1
        return max(asked, int(here // threads // ranks))

    def launcher(self, pmi2: bool, one_of_several: bool) -> str:
        words = ["srun", "--kill-on-bad-exit", "-n", "{ranks}"]
        if pmi2:
            words.append("--mpi=pmi2")
        if one_of_several:  # a launch would otherwise keep all CPUs and memory from the others
            words += ["--exact", "--mem=0"]
        return " ".join(words)

    def times(self) -> tuple[float, float] | None:
        """The job's real time limit and the seconds that it has used, if Slurm answers."""
        limit, used = map(seconds_of, self._ask("TimeLimit", "TimeUsed") or ("", ""))
        return None if limit is None or used is None else (limit, used)

    def interruption(self) -> str:
        """Why the job is being taken away, in the words of Slurm's logs, or nothing.

        The ranks feel it first: Slurm signals them before us, and notices a dead node only after
        minutes.
        """
        state, preempted = self._ask("State", "PreemptTime") or ("RUNNING", "")
        if preempted[:1].isdigit():
            return "DUE TO PREEMPTION"
        if state != "RUNNING":
            return f"in a job that is {state}"
        nodes, here = _count("SLURM_JOB_NUM_NODES"), os.environ.get("SLURMD_NODENAME")
        if nodes > 1 and not _answer(nodes) and _answer(1, f"--nodelist={here}"):
            return "DUE TO NODE FAILURE"
        return ""

    def is_over(self) -> bool:
        """Whether Slurm has cancelled or requeued it already."""
        return self._ask("State") not in (None, ["RUNNING"])

    def requeue(self, avoiding: str = "") -> bool:
        """False if the site does not allow it. A job that was cancelled stays so."""
        try:
            call("scontrol", "requeue", "Incomplete", self.id)
        except PyorchError:
            return False
        with suppress(PyorchError):
            if avoiding:
                call("scontrol", "update", f"JobId={self.id}", f"ExcNodeList={avoiding}")
        return True

    def _ask(self, *fields: str) -> list[str] | None:
        with suppress(PyorchError):
            if self.id:
                return next(iter(query(self.id, ":|,".join(fields) + ":")), None)
        return None


def _count(variable: str, default: int = 1) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdigit() else default


def _answer(nodes: int, *options: str) -> bool:
    command = ["srun", "--overlap", f"--nodes={nodes}", f"--ntasks={nodes}", *options, "/bin/true"]
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_FOR_NODES_TO_ANSWER,
        )
        return done.returncode == 0
    return False

"""Putting job arrays into the queue, finding them there, and taking them out."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pyorch.errors import PyorchError
from pyorch.sweep.slurm import reasons
from pyorch.sweep.slurm.commands import Refusal, call, rows
from pyorch.sweep.slurm.request import LOG_NAME, LOGS, overruled_variables

_FIELDS = "JobArrayID:|,State:|,RestartCnt:|,Reason:|,Command:"
_ENDED = (
    *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY"),
    *("NODE_FAIL", "PREEMPTED", "BOOT_FAIL", "DEADLINE", "REVOKED"),
)
_STARTED = ("RUNNING", "SUSPENDED", "STOPPED", "CONFIGURING", "RESIZING", "SIGNALING")
# Every refusal by a limit also says "job submit limit", so only the limit's own name tells.
_TOO_MANY = re.compile(r"(Max|Grp)Submit", re.IGNORECASE)
_SHARED_LOG = "jobs.log"
_IDS_PER_CALL = 500


class QueueFull(PyorchError):
    """The user may not queue that many jobs."""


@dataclass(frozen=True)
class Array:
    id: str
    cluster: str = ""  # empty for the one that Slurm's programs address by default


@dataclass(frozen=True)
class Job:
    """A job that is in the queue."""

    id: str
    array: Array
    phase: Literal["waiting", "started", "ending"]
    attempt: str  # its id, and how often it has been requeued
    script: Path
    is_judged: bool = True  # false until the scheduler has looked at it
    is_stuck: bool = False  # it will never start as it is
    note: str = ""  # why it does not run


def submit(script: Path, folder: Path, *options: str) -> Array:
    """Queue a script whose jobs work in `folder`, and write their logs there."""
    answer = _sbatch(script, folder, *options)
    if not (found := re.search(r"(?m)^(\d+)(?:;(\S+))?$", answer)):
        raise PyorchError(f"sbatch named no job. It said {answer.strip()!r}. Check its options.")
    return Array(found[1], found[2] or "")


def try_out(script: Path, folder: Path) -> None:
    """Raise what `submit` would, and queue nothing."""
    _sbatch(script, folder, "--test-only")


def _sbatch(script: Path, folder: Path, *options: str) -> str:
    logs = str(folder.absolute() / LOGS)
    # Slurm looks for patterns such as %a in the whole path of a log, unless it has a backslash.
    output = []
    if "\\" in logs:
        output = ["--output=" + logs.replace("\\", "\\\\") + f"/{_SHARED_LOG}"]
    elif "%" in logs:
        output = [f"--output={logs.replace('%', '%%')}/{LOG_NAME}"]
    overruled = overruled_variables(script.read_text(errors="replace"))
    arguments = ["--parsable", *output, *options, str(script.absolute())]
    try:
        return call("sbatch", *arguments, cwd=folder, without=overruled)
    except Refusal as refusal:
        kind = QueueFull if _TOO_MANY.search(str(refusal)) else PyorchError
        raise kind(f"{refusal}. {reasons.why_refused(str(refusal))}") from None


def jobs(arrays: Iterable[Array] | None, folder: Path) -> list[Job]:
    """Those of some arrays, or with None all that this user has queued for `folder`."""
    found = []
    for array, script, (job, state, restarts, reason) in _listed(arrays, folder):
        attempt = f"{job}.{restarts}"
        if state in _STARTED:
            note = f"Slurm job {job} is suspended, and goes on by itself." * (state == "SUSPENDED")
            found.append(Job(job, array, "started", attempt, script, note=note))
        elif state in ("COMPLETING", "STAGE_OUT"):
            found.append(Job(job, array, "ending", attempt, script))
        elif state not in _ENDED:
            is_stuck, text = reasons.why_waiting(reason)
            before = reasons.why_requeued(log_of(job, folder)) if restarts != "0" else ""
            note, is_judged = f"Slurm job {job} {before}{text}", reason != "None"
            found.append(Job(job, array, "waiting", attempt, script, is_judged, is_stuck, note))
    return found


def endings(arrays: list[Array], folder: Path) -> dict[str, str]:
    """Why each job that has left the queue did so, with the remedy, oldest array first.

    The queue remembers a job for some minutes. After that the accounts tell, or else the log.
    """
    states = {log.stem: "" for array in arrays for log in (folder / LOGS).glob(f"{array.id}_*.log")}
    for cluster, ids in _by_cluster(arrays):
        with suppress(PyorchError):  # many clusters keep no accounts
            form = ("--allocations", "--noheader", "--parsable2", "--format=JobID,State")
            accounts = rows(call("sacct", f"--jobs={ids}", *form, cluster=cluster), 2)
            states |= {job: state.partition(" ")[0] for job, state in accounts}
    restarts = defaultdict[str, str](str)
    for _, _, (job, state, count, _) in _listed(arrays, folder):
        states[job], restarts[job] = state, count
    return {
        job: f"Slurm job {job} {reasons.why_ended(state, restarts[job], log_of(job, folder))}"
        for array in arrays
        for job, state in sorted(states.items(), key=lambda each: each[1] not in ("", "COMPLETED"))
        if job.startswith(f"{array.id}_") and state in ("", *_ENDED)
    }


def cancel(unwanted: Iterable[Job]) -> None:
    """By their ids alone: with a filter such as --state, scancel ends all of a waiting array."""
    by_cluster: dict[str, list[str]] = {}
    for job in unwanted:
        by_cluster.setdefault(job.array.cluster, []).append(job.id)
    for cluster, ids in by_cluster.items():
        for first in range(0, len(ids), _IDS_PER_CALL):
            call("scancel", "--quiet", *ids[first : first + _IDS_PER_CALL], cluster=cluster)


def keep_off(nodes: str, waiting: Iterable[Job]) -> None:
    """Have waiting jobs avoid some nodes, and keep their places in the queue."""
    for array in {job.array for job in waiting}:
        with suppress(PyorchError):  # the jobs of the array that have started cannot be changed
            change = (f"JobId={array.id}", f"ExcNodeList={nodes}")
            call("scontrol", "update", *change, cluster=array.cluster)


def log_of(job: str, folder: Path) -> Path:
    return folder / LOGS / (_SHARED_LOG if "\\" in str(folder.absolute()) else f"{job}.log")


def query(ids: str | None, fields: str, cluster: str = "") -> list[list[str]]:
    """Fields of these jobs, or of all this user's, as long as Slurm remembers them."""
    options = ("--all", "--array", "--noheader", "--states=all", f"--Format={fields}")
    try:
        chosen = f"--jobs={ids}" if ids else f"--user={os.getuid()}"
        output = call("squeue", chosen, *options, cluster=cluster)
    except Refusal as refusal:
        if "Invalid job id" in str(refusal):
            return []
        raise PyorchError(f"Slurm cannot list its jobs: {refusal}. Try again later.") from None
    return rows(output, fields.count(",") + 1)


def _listed(
    arrays: Iterable[Array] | None, folder: Path
) -> Iterator[tuple[Array, Path, list[str]]]:
    # A copy of the folder lists the original's jobs, and on another cluster strangers' ids.
    scripts = (folder / LOGS).resolve()
    for cluster, ids in [("", None)] if arrays is None else _by_cluster(arrays):
        for *fields, command in query(ids, _FIELDS, cluster):
            # Only the sweep's list of jobs can vouch for a relative path.
            script = folder / command if ids else Path("/", command)
            if script.name.startswith("array-") and script.parent.resolve() == scripts:
                yield Array(fields[0].partition("_")[0], cluster), script, fields


def _by_cluster(arrays: Iterable[Array]) -> list[tuple[str, str]]:
    ids: dict[str, list[str]] = {}
    for array in arrays:
        ids.setdefault(array.cluster, []).append(array.id)
    return [(cluster, ",".join(each)) for cluster, each in ids.items()]

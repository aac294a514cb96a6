"""Why a job waits or has ended, and what the user can do about it."""

import re
from pathlib import Path

from pyorch.sweep.slurm.request import NEW_ATTEMPT

_REPEAT = "Repeat the sweep command to continue from the checkpoints."
_CORRECT = "in [slurm], and repeat the sweep command."
MORE_MEMORY = f'Ask for more with options = ["--mem-per-cpu=4G"], or lower runs_per_job, {_CORRECT}'

# Patterns of squeue's reason, whether the job will never start as it is, and the explanation.
_WAITS = (
    (
        "PartitionTimeLimit|MaxWall|AssociationTimeLimit|QOSTimeLimit",
        True,
        f"its time is above the limit. A job need not cover a run: lower wall_time {_CORRECT}",
    ),
    ("MaxMem", True, f"it asks for too much memory. Correct options {_CORRECT}"),
    (
        "MinutesPerJob",
        True,
        f"its time on all its CPUs is above the limit. Lower wall_time or runs_per_job {_CORRECT}",
    ),
    (
        "PartitionNodeLimit|PartitionConfig|BadConstraints|PerJob|QOSMin",
        True,
        "its size or time is not allowed there. Correct partition, wall_time, runs_per_job or "
        f"options {_CORRECT}",
    ),
    (
        "InvalidAccount|InvalidQOS|AccountNotAllowed|QOSNotAllowed",
        True,
        f"its account or QOS is not allowed there. Correct account or options {_CORRECT}",
    ),
    ("DependencyNeverSatisfied", True, f"it waits for a job that failed. Correct it {_CORRECT}"),
    ("(?i)held|JobHold", False, "it is held. `scontrol release` with its id frees it."),
    (
        "PartitionDown|PartitionInactive|ReqNodeNotAvail|NodeDown|DOWN|Reserv",
        False,
        f"its nodes are down or reserved. Wait, or change partition or wall_time {_CORRECT}",
    ),
    (
        "Minutes",
        False,
        f"the account is short of computing time. Wait, or change wall_time or account {_CORRECT}",
    ),
    ("Assoc|QOS|JobArrayTaskLimit", False, "a limit on your jobs is reached. It starts in turn."),
    ("", False, "it waits for its turn. There is nothing to do."),
)

# Slurm's state, its words for the same in a job's log, the cause, and the remedy.
_ENDS = {
    "OUT_OF_MEMORY": (
        r"oom.kill|[Ee]xceeded (job )?memory limit|Out Of Memory",
        "ran out of memory",
        MORE_MEMORY,
    ),
    "TIMEOUT": (
        "DUE TO TIME LIMIT",
        "reached its time limit before it could requeue itself",
        f"If this happens again, raise wall_time. {_REPEAT}",
    ),
    "NODE_FAIL": ("DUE TO NODE FAILURE", "was ended by a node failure", _REPEAT),
    "PREEMPTED": (
        "DUE TO PREEMPTION",
        "was pre-empted",
        f"{_REPEAT} Another partition or QOS may be safe from pre-emption.",
    ),
    "BOOT_FAIL": ("", "got a node that did not boot", _REPEAT),
    "DEADLINE": ("", "could not finish before its --deadline", f"Correct options {_CORRECT}"),
    "CANCELLED": (r"\*\*\* JOB .* CANCELLED AT \S+ \*\*\*", "was cancelled", _REPEAT),
}
_UNSPECIFIC = ("CANCELLED",)  # Slurm also cancels a job to enforce a limit
_LOG_BYTES = 20_000


def why_waiting(reason: str) -> tuple[bool, str]:
    """Whether a job with this reason will never start, and the explanation."""
    is_stuck, text = next(entry[1:] for entry in _WAITS if re.search(entry[0], reason))
    return is_stuck, f"is pending{f' ({reason})' * (reason != 'None')}: {text}"


def why_refused(refusal: str) -> str:
    """The remedy for an error of sbatch, which names a limit as squeue would."""
    is_stuck, text = next(entry[1:] for entry in _WAITS if re.search(entry[0], refusal))
    if is_stuck:
        return f"Slurm refuses the job, because {text}"
    return (
        "Check the study's [slurm] section, and your limits and other jobs; the same command then "
        "submits what is missing."
    )


def why_requeued(log: Path) -> str:
    """What befell the last attempt of a job that waits again, or nothing."""
    _, words = _last_attempt(log)
    state = _state_in(words)
    return f"{_ENDS[state][1]}, and was requeued. It " if state in _ENDS else ""


def why_ended(state: str, restarts: str, log: Path) -> str:
    """`state` and `restarts` are empty where Slurm has forgotten them."""
    logged_restarts, words = _last_attempt(log)
    if restarts and logged_restarts not in ("", restarts):  # the log tells of an earlier attempt
        if state not in _ENDS:
            return f"was requeued, and Slurm could not start it again ({state}). {_REPEAT}"
        words = ""
    if state not in _ENDS or state in _UNSPECIFIC:
        state = _state_in(words) or state
    see = f" See {log}." if log.is_file() else ""
    if state in _ENDS:
        _, cause, remedy = _ENDS[state]
        return f"{cause} ({state}). {remedy}{see}"
    last_words = words.strip().splitlines()[-1:]
    said = f' Its last words were "{last_words[0][:300]}".' if last_words else ""
    return (
        f"ended early{f' ({state})' * bool(state)}.{said} Correct the cause, which may be one of "
        f"the setup lines, and repeat the sweep command.{see}"
    )


def _state_in(words: str) -> str:
    found = (state for state, (sign, _, _) in _ENDS.items() if sign and re.search(sign, words))
    return next(found, "")


def _last_attempt(log: Path) -> tuple[str, str]:
    """How often the job had been requeued before it, if the log says, and what it wrote."""
    try:
        with log.open("rb") as stream:
            stream.seek(max(0, log.stat().st_size - _LOG_BYTES))
            text = stream.read().decode(errors="replace")
    except OSError:
        return "", ""
    *_, restarts, words = "", *re.split(rf"{NEW_ATTEMPT}.*?(?:, restart (\d+))?\n", text)
    return restarts or "", words

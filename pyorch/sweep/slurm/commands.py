"""Calling Slurm's programs, and reading the times that they print."""

import math
import os
import re
import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path

from pyorch.errors import PyorchError

_SECONDS_TO_ANSWER = 120
_TIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,6})(?::(\d{1,6}))?(?::(\d{1,6}))?")

# Defaults from a user's profile that would hide jobs, or break the requeueing and the logs.
_MISLEADING = re.compile(
    r"(SQUEUE|SINFO|SACCT|SCANCEL|SCONTROL)_.*|SLURM_(TIME_FORMAT|CPU_BIND.*)"
    r"|SBATCH_(ARRAY_INX|WAIT|NO_REQUEUE|OUTPUT|ERROR|OPEN_MODE)"
)
# Inside a job these describe that job, and a job submitted from it would take them for its own.
_OF_THIS_JOB = re.compile(r"(?!SLURM_(CONF|CONF_SERVER|JWT|CLUSTERS|MPI_TYPE)$)SLURMD?_.*|PMIX?_.*")


class Refusal(PyorchError):
    """One of Slurm's programs has answered with an error."""


class NoAnswer(PyorchError):
    """Slurm's controller is busy or restarting."""


def is_available() -> bool:
    return shutil.which("squeue") is not None


def call(
    program: str,
    *arguments: str,
    cluster: str = "",
    cwd: Path | None = None,
    without: Collection[str] = (),
) -> str:
    """The output of a program that addresses `cluster`, or the local one.

    `without` names variables of the environment that the program must not see.
    """
    is_in_a_job = "SLURM_JOB_ID" in os.environ
    environment = {
        name: value
        for name, value in os.environ.items()
        if not (name in without or _MISLEADING.fullmatch(name))
        and not (is_in_a_job and _OF_THIS_JOB.fullmatch(name))
    }
    if program != "sbatch":
        environment.pop("SLURM_CLUSTERS", None)
    # Naming a cluster takes the accounting database, which compute nodes may not reach.
    if cluster and not (is_in_a_job and cluster == os.environ.get("SLURM_CLUSTER_NAME")):
        arguments = (f"--clusters={cluster}", *arguments)
    try:
        done = subprocess.run(
            [program, *arguments],
            cwd=cwd,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_TO_ANSWER,
        )
    except FileNotFoundError:
        raise PyorchError(
            f"Slurm's {program} was not found. Run this on the cluster's login node, or leave "
            "out --slurm."
        ) from None
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"Slurm's {program} did not answer. Try again later.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        if re.search("Unable to contact|Socket timed out", said):
            raise NoAnswer(f"Slurm's {program} got no answer: {said}. Try again later.")
        raise Refusal(said or f"Slurm's {program} failed")
    return os.fsdecode(done.stdout)


def rows(output: str, columns: int) -> list[list[str]]:
    """The lines with fields between bars. The last field may hold bars and line breaks itself."""
    found: list[list[str]] = []
    for line in output.split("\n"):
        if len(fields := line.split("|", columns - 1)) == columns:
            found.append(fields)
        elif found and not line.startswith("CLUSTER: "):
            found[-1][-1] += "\n" + line
    return [[field.strip() for field in row] for row in found]


def seconds_of(text: str) -> float | None:
    """Read M, M:S, H:M:S, D-H, D-H:M, D-H:M:S or UNLIMITED. None if it is none of these."""
    if text.upper() in ("UNLIMITED", "INFINITE", "-1"):
        return math.inf
    if not (match := _TIME.fullmatch(text)):
        return None
    days, *fields = match.groups()
    units = (3600, 60, 1) if days or fields[2] else (60, 1, 0)
    seconds = sum(int(field or 0) * unit for field, unit in zip(fields, units, strict=True))
    return 86400 * int(days or 0) + seconds

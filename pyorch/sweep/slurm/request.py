"""What a job asks for, what the cluster offers, and the job script."""

import os
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass

from pyorch.errors import PyorchError
from pyorch.sweep.slurm.commands import call, rows

LOGS = "slurm"
LOG_NAME = "%A_%a.log"
NEW_ATTEMPT = "pyorch: the job begins on"

_SCRIPT = """\
#!/bin/bash
{directives}

# Written by pyorch. Each job works on runs that no other job has, until none is left or its time
# is nearly up. Then it writes checkpoints and goes back into the queue.
echo "{new_attempt} $SLURMD_NODENAME, $(date), restart ${{SLURM_RESTART_COUNT:-0}}"

{setup}

# On scancel or pre-emption, wait for the checkpoints.
trap : TERM
{command}
"""

# With one of these, the user has said where the tasks go.
_PLACEMENT = (
    *("--nodes", "-N", "--nodelist", "-w", "--nodefile", "-F"),
    *("--ntasks-per-node", "--spread-job"),
)

_LONG_NAMES = {
    "-A": "--account", "-C": "--constraint", "-G": "--gpus", "-J": "--job-name", "-M": "--clusters",
    "-m": "--distribution", "-p": "--partition", "-q": "--qos", "-S": "--core-spec", "-t": "--time",
}  # fmt: skip
# sbatch lets the environment override a script. The variable of --some-option is
# SBATCH_SOME_OPTION, and these options have other or further ones.
_MEMORY = ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")
_VARIABLES = {
    **dict.fromkeys(("--mem", "--mem-per-cpu", "--mem-per-gpu"), _MEMORY),
    **dict.fromkeys(("--cluster", "--clusters"), ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")),
    **dict.fromkeys(("--oversubscribe", "-s"), ("SBATCH_EXCLUSIVE",)),
    "--time": ("SBATCH_TIMELIMIT",),
    "--hint": ("SLURM_HINT",),
    "--bb": ("SBATCH_BURST_BUFFER",),
    "--cpu-freq": ("SBATCH_CPU_FREQ_REQ",),
    "--switches": ("SBATCH_REQ_SWITCH", "SBATCH_WAIT4SWITCH"),
}


@dataclass(frozen=True)
class Request:
    """One job. `options` are lines for sbatch as the user wrote them, and have the last word."""

    name: str
    command: tuple[str, ...]
    wall_time: str
    tasks: int = 1
    nodes: int = 1
    partition: str | None = None
    account: str | None = None
    setup: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    bad_nodes: tuple[str, ...] = ()

    @property
    def excluded(self) -> str:
        """The bad nodes, and those that the user excludes."""
        return ",".join(filter(None, (self.option("--exclude", "-x"), *self.bad_nodes)))

    @property
    def places_its_tasks(self) -> bool:
        return self.option(*_PLACEMENT) is not None

    def option(self, *names: str) -> str | None:
        """The last value given under one of these names. Empty for a bare flag."""
        words = [word for line in self.options for word in shlex.split(line, comments=True)]
        found = None
        for word, following in zip(words, [*words[1:], "-"], strict=False):
            name, _, value = word.partition("=") if word[:2] == "--" else (word[:2], "", word[2:])
            if name in names:
                found = value or ("" if following.startswith("-") else following)
        return found


@dataclass(frozen=True)
class Site:
    """What the partition of a request offers. The defaults stand where Slurm does not say."""

    array_size: int = 1000
    cpus_per_node: int = 0  # of the largest node
    cores_of_a_whole_node: int = 0  # of the smallest, if a job gets its node to itself


def site(request: Request) -> Site:
    overruled = overruled_variables(script(request, 1))
    setting = {name: value for name, value in os.environ.items() if name not in overruled}.get
    clusters = setting("SBATCH_CLUSTERS") or setting("SLURM_CLUSTERS")
    cluster = (clusters or request.option("--clusters", "--cluster", "-M") or "").split(",")[0]
    wanted = setting("SBATCH_PARTITION") or request.option("--partition", "-p")
    names = (wanted or request.partition or "").split(",")

    configuration = partitions = ""
    with suppress(PyorchError):
        configuration = call("scontrol", "show", "config", cluster=cluster)
    with suppress(PyorchError):
        form = "--format=%P|%h|%c|%z"
        partitions = call("sinfo", "--all", "--exact", "--noheader", form, cluster=cluster)
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", configuration)
    nodes = [
        (sharing, int(cpus), int(cpus) // _threads_per_core(layout))
        for name, sharing, cpus, layout in rows(partitions, 4)
        if cpus.isdigit() and (name.rstrip("*") in names or (names == [""] and name[-1:] == "*"))
    ]
    is_whole = (
        request.option("--exclusive") == ""
        or setting("SBATCH_EXCLUSIVE") in ("", "exclusive")
        or "select/linear" in configuration
        or all(sharing == "EXCLUSIVE" for sharing, _, _ in nodes)
    )
    return Site(
        array_size=min(map(int, limits), default=Site.array_size),
        cpus_per_node=max((cpus for _, cpus, _ in nodes), default=0),
        cores_of_a_whole_node=is_whole * min((cores for _, _, cores in nodes), default=0),
    )


def script(request: Request, jobs: int) -> str:
    """The script of an array of `jobs` equal jobs."""
    directives = [
        "--job-name=" + re.sub(r"[^A-Za-z0-9_.-]", "_", request.name)[:60],
        f"--array=0-{jobs - 1}",
        *([] if request.places_its_tasks else [f"--nodes={request.nodes}"]),
        f"--ntasks={request.tasks}",
        f"--time={request.wall_time}",
        *([f"--partition={request.partition}"] if request.partition else []),
        *([f"--account={request.account}"] if request.account else []),
        "--requeue",
        f"--output={LOGS}/{LOG_NAME}",
        "--open-mode=append",
        *request.options,
        *([f"--exclude={request.excluded}"] if request.bad_nodes else []),
    ]
    return _SCRIPT.format(
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        new_attempt=NEW_ATTEMPT,
        setup="\n".join(("# Set-up lines from the study file", *request.setup)),
        command=shlex.join(request.command),
    )


def overruled_variables(text: str) -> set[str]:
    """The variables of the environment that would override what a job script asks for."""
    names = set()
    for line in re.findall(r"(?m)^#SBATCH (.*)", text.partition("\n\n")[0]):
        for word in shlex.split(line, comments=True):
            option = word.partition("=")[0] if word[:2] == "--" else word[:2]
            option = _LONG_NAMES.get(option, option)
            names |= {"SBATCH_" + option[2:].upper().replace("-", "_"), *_VARIABLES.get(option, ())}
    return names


def _threads_per_core(layout: str) -> int:
    """From sockets:cores:threads."""
    threads = layout.rpartition(":")[2]
    return max(1, int(threads)) if threads.isdigit() else 1

"""The private Slurm of .ci/slurm, and stand-ins for what it cannot show."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / ".ci" / "slurm"


@contextmanager
def private_slurm():
    path = f"{os.environ['PATH']}:/usr/sbin"
    programs = ("slurmctld", "slurmd", "slurmdbd", "munged", "sbatch", "mariadbd", "mariadb")
    if os.geteuid() != 0 or not all(shutil.which(name, path=path) for name in programs):
        pytest.skip("a private Slurm needs root, and the packages that .ci/slurm names")
    # Short, because it holds sockets.
    with (
        tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True) as state,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("SLURM_CONF", f"{state}/slurm.conf")
        try:
            subprocess.run([SCRIPT, "start", state], check=True)
            yield Path(state)
        finally:
            subprocess.run([SCRIPT, "stop", state], check=True)


def slurm(*command):
    """Call the real program, whatever stand-ins and defaults a test has set up."""
    environment = {"SLURM_CONF": os.environ["SLURM_CONF"], "PATH": os.defpath}
    return subprocess.check_output(command, env=environment, text=True).split()


def queue(form="%T"):
    return slurm("squeue", "--noheader", "--array", f"--format={form}")


def until(condition, seconds=240):
    """Wait without keeping a core busy."""
    limit = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < limit, f"timed out; the queue has {queue('%i:%T:%r')}"
        time.sleep(0.25)
    return result


def stand_in(folder, monkeypatch, **scripts):
    """Put shell scripts before Slurm's programs on the PATH. They find the real one in $real."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    for program, lines in scripts.items():
        (folder / program).write_text(f"#!/bin/bash\nreal={shutil.which(program)}\n{lines}\n")
        (folder / program).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


_ONLY_WITH_CLUSTER = """
[ "$1" = --clusters=far ] || exit 0
[[ $real != *squeue ]] || echo "CLUSTER: far"
exec $real "${@:2}"
"""
# A login node whose own cluster has no jobs, and which reaches the real one as "far".
FAR_CLUSTER = dict.fromkeys(("squeue", "scancel", "sinfo", "scontrol"), _ONLY_WITH_CLUSTER) | {
    "sbatch": 'sed -i /--clusters=far/d "${@: -1}"; echo "$($real "$@");far"'
}

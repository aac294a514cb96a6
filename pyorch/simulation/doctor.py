"""Checks an installation by using it."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.model.settings import RunSettings
from pyorch.simulation.launch.programs import find_programs
from pyorch.simulation.runner import run
from pyorch.trajectory.store.directory import RunDirectory

_SECONDS_PER_CHECK = 60
_TRIAL = RunSettings(pe=4, phi=0.5, box=12, time=0.002, sample_every=0.002)


class Finding(NamedTuple):
    subject: str
    ok: bool
    text: str

    def __str__(self) -> str:
        return f"{'ok' if self.ok else 'FAILED':<7} {self.subject:<8} {self.text}"


def diagnose(
    *, lmp: PathLike | None = None, launcher: str | None = None, plugin: PathLike | None = None
) -> list[Finding]:
    """Try LAMMPS, the plugin, two MPI ranks and mpi4py. A failure says what to do about it.

    A check that depends on a failed one is left out.
    """
    # Not in /tmp, which a cluster's other nodes cannot see.
    shared = Path.cwd() if launcher else None
    with tempfile.TemporaryDirectory(prefix=".pyorch-doctor-", dir=shared) as folder:
        trials = _Trials(Path(folder), {"lmp": lmp, "launcher": launcher, "plugin": plugin})
        findings = []
        for subject, check in {
            "LAMMPS": trials.lammps,
            "plugin": trials.one_rank,
            "MPI": trials.two_ranks,
        }.items():
            findings.append(_attempt(subject, check))
            if not findings[-1].ok:
                break
    return [*findings, _attempt("mpi4py", _check_mpi4py)]


def _attempt(subject: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(subject, True, check())
    except PyorchError as error:
        # The trial's directory, and the log that the message points to, are about to vanish.
        return Finding(subject, False, str(error).partition("\nThe whole output")[0])


def _output_of(command: list[str], remedy: str, environment: dict[str, str] | None = None) -> str:
    try:
        result = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_PER_CHECK,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise PyorchError(f"{error}. {remedy}") from None
    if result.returncode:
        last_words = (result.stdout + result.stderr).strip().rpartition("\n")[2]
        raise PyorchError(f"{command[0]} failed: {last_words or 'no message'}. {remedy}")
    return result.stdout


def describe_lammps(**choice: Any) -> tuple[str, str]:
    """Its version and path, and all that `lmp -h` prints. Refuses one that lacks a package."""
    programs = find_programs(**choice)
    remedy = "Check --lmp and --launcher, and load the modules that LAMMPS was built with."
    text = _output_of([*programs.command, "-h"], remedy, programs.environment)
    version = text.partition("Massively Parallel Simulator - ")[2].partition("\n")[0]
    if not version:
        raise PyorchError(f"{programs.command[-1]} does not answer like LAMMPS. {remedy}")
    if missing := [name for name in ("DIPOLE", "PLUGIN") if name not in text.split()]:
        options = " ".join(f"-DPKG_{name}=on" for name in missing)
        raise PyorchError(f"LAMMPS {version} lacks a package. Rebuild it with {options}.")
    return f"{version}, {programs.command[-1]}", text


def _check_mpi4py() -> str:
    code = "from mpi4py import MPI; print(*MPI.get_vendor())"
    remedy = "Only analysis under mpiexec needs it: install active-ellipsoids again with pip."
    return _output_of([sys.executable, "-c", code], remedy).strip()


class _Trials:
    def __init__(self, folder: Path, programs: dict[str, Any]) -> None:
        self._folder, self._programs = folder, programs

    def lammps(self) -> str:
        return describe_lammps(**self._programs)[0]

    def one_rank(self) -> str:
        launch = self._run(1).record["launches"][0]
        return f"version {launch.get('plugin', 'unknown')}, {launch['kernels']} kernels"

    def two_ranks(self) -> str:
        parallel = self._run(2)
        if parallel.record["launches"][0].get("grid") == "1 by 1 by 1":
            raise PyorchError("The launcher started one rank, not two. Put {ranks} in --launcher.")
        one, two = (next(trial.frames()) for trial in (RunDirectory(self._folder / "1"), parallel))
        if not np.allclose(one.orientations, two.orientations, atol=1e-4):
            raise PyorchError("Two ranks differ from one. Rebuild the plugin for this LAMMPS.")
        return "two ranks give the same trajectory as one"

    def _run(self, ranks: int) -> RunDirectory:
        deadline = time.time() + _SECONDS_PER_CHECK
        out = self._folder / str(ranks)
        trial = run(_TRIAL, out, ranks=ranks, deadline=deadline, progress=False, **self._programs)
        if not trial.is_complete:
            raise PyorchError("LAMMPS hangs. Is the launcher waiting for an allocation?")
        return trial

"""Times LAMMPS on the deck that `pyorch run` writes, from the end of a relaxed run."""

import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import pyorch
from pyorch.simulation import RunDirectory, RunSettings
from pyorch.simulation.deck import deck_text
from pyorch.simulation.programs import find_programs
from pyorch.trajectory.store import layout

# Relaxed runs are kept here and used again.
RUNS = Path(__file__).parents[1] / "runs" / "benchmarks"

CASES = {
    "dilute": RunSettings(pe=4, phi=0.2, box=128, time=2),
    "dense": RunSettings(pe=32, phi=0.6, box=128, time=2),
    "3D": RunSettings(pe=8, phi=0.2, box=24, time=1, dimension=3),
}


def relaxed(name: str, settings: RunSettings) -> RunDirectory:
    return pyorch.run(settings, RUNS / name)


def nanoseconds(deck: str, folder: Path, ranks: int = 1, *options: object) -> float:
    """Wall time per particle and step in the deck's last run, as LAMMPS reports it."""
    programs = find_programs(ranks)
    (folder / "in.timed").write_text(deck)
    command = [*programs.command, "-in", "in.timed", "-log", "none", *map(str, options)]
    command += ["-var", "plugin", str(programs.plugin)]
    done = subprocess.run(
        command, cwd=folder, env=programs.environment, capture_output=True, text=True
    )
    loops = re.findall(r"Loop time of (\S+) on \d+ procs for (\d+) steps with (\d+)", done.stdout)
    if done.returncode or not loops:
        raise SystemExit(done.stdout[-2000:] + done.stderr)
    seconds, steps, particles = map(float, loops[-1])
    return 1e9 * seconds / steps / particles


def ours(
    run: RunDirectory, work: float = 6e7, ranks: int = 1, edit: Callable[[str], str] = str
) -> float:
    """Continue `run` for about `work` particle-steps, and throw the output away."""
    last_step = run.step + max(200, round(work / run.settings.particles))
    variables = {
        "checkpoint": layout.checkpoint(run.step),
        "last_step": last_step,
        "checkpoint_steps": last_step,
        "output": "timed",
    }
    options = [word for name, value in variables.items() for word in ("-var", name, value)]
    try:
        return nanoseconds(edit(deck_text(run.settings)), run.path, ranks, *options)
    finally:
        shutil.rmtree(run.path / "timed", ignore_errors=True)

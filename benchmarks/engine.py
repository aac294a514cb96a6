"""Times LAMMPS on the deck that `pyorch run` writes, from the end of a relaxed run."""

import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pyorch
from pyorch.simulation import RunDirectory, RunSettings
from pyorch.simulation.deck.intervals import expected_dt
from pyorch.simulation.deck.text import deck_text
from pyorch.simulation.launch.programs import find_programs
from pyorch.trajectory.store import layout

# Relaxed runs are kept here and used again.
RUNS = Path(__file__).parents[1] / "runs" / "benchmarks"

CASES = {
    "dilute": RunSettings(pe=4, phi=0.2, box=128, time=2),
    "dense": RunSettings(pe=32, phi=0.6, box=128, time=2),
    "3D": RunSettings(pe=8, phi=0.2, box=24, time=1, dimension=3),
}
# Long enough for the clusters and the flock to form.
AUTO_CASES = {
    "dilute": RunSettings(pe=4, phi=0.2, box=128, time=5, sample_every=1, dt="auto"),
    "dense": RunSettings(pe=32, phi=0.6, box=128, time=6, sample_every=1, dt="auto"),
    "flock": RunSettings(pe=128, phi=0.2, box=128, time=60, sample_every=1, dt="auto"),
}

_TIMED_DECK = """\
variable began timer
{deck}
variable ended timer
print "The deck took $(v_ended-v_began)"
"""


@dataclass(frozen=True)
class Launch:
    """What LAMMPS printed."""

    output: str

    @property
    def seconds(self) -> float:
        """Wall time of the whole deck: reading, set-ups, output and checkpoints too."""
        return float(re.findall(r"^The deck took (\S+)", self.output, re.MULTILINE)[-1])

    @property
    def loops(self) -> list[tuple[float, int]]:
        """The seconds and particle-steps of each run command."""
        pattern = r"Loop time of (\S+) on \d+ procs for (\d+) steps with (\d+)"
        return [(float(t), int(n) * int(count)) for t, n, count in re.findall(pattern, self.output)]

    @property
    def work(self) -> int:
        return sum(work for _, work in self.loops)

    @property
    def nanoseconds(self) -> float:
        """Wall time per particle and step, inside the run commands."""
        return 1e9 * sum(seconds for seconds, _ in self.loops) / self.work

    @property
    def cpu_nanoseconds(self) -> float:
        """The same without the time that other programs took. It needs `run` with `post yes`."""
        return self.nanoseconds * float(re.findall(r"(\S+)% CPU use", self.output)[-1]) / 100


def relaxed(name: str, settings: RunSettings) -> RunDirectory:
    return pyorch.run(settings, RUNS / name)


def relaxed_auto(name: str) -> RunDirectory:
    return relaxed(f"{name}-auto", AUTO_CASES[name])


def replaced(deck: str, pattern: str, text: str) -> str:
    """An edit that found nothing would have a benchmark compare a deck with itself."""
    edited, count = re.subn(pattern, text, deck, flags=re.MULTILINE)
    if not count:
        raise SystemExit(f"pyorch's deck has no {pattern!r}. Bring the benchmark up to date.")
    return edited


def in_double(deck: str) -> str:
    return replaced(deck, "precision mixed", "precision double")


def launch(
    deck: str, folder: Path, ranks: int = 1, instruction_set: str = "", **variables: object
) -> Launch:
    """Run `deck` in `folder`, and throw the files that it writes away."""
    programs = find_programs(ranks)
    (folder / "in.timed").write_text(_TIMED_DECK.format(deck=deck))
    command = [*programs.command, "-in", "in.timed", "-log", "none"]
    for name, value in ({"plugin": programs.plugin, "output": "timed"} | variables).items():
        command += ["-var", name, str(value)]
    chosen = {"ACTIVE_ELLIPSOIDS_ISA": instruction_set} if instruction_set else {}
    done = subprocess.run(
        command, cwd=folder, env=programs.environment | chosen, capture_output=True, text=True
    )
    shutil.rmtree(folder / "timed", ignore_errors=True)
    if done.returncode or "Loop time" not in done.stdout:
        raise SystemExit(done.stdout[-2000:] + done.stderr)
    return Launch(done.stdout)


def nanoseconds(deck: str, folder: Path) -> float:
    """Wall time per particle and step in the deck's last run."""
    seconds, work = launch(deck, folder).loops[-1]
    return 1e9 * seconds / work


def time_for(work: float, settings: RunSettings) -> float:
    """The simulated time that takes about `work` particle-steps; under auto, in whole frames."""
    if not settings.is_auto:
        return max(200, round(work / settings.particles)) * settings.tick
    time = work / settings.particles * expected_dt(settings)
    return max(1, round(time / settings.sample_every)) * settings.sample_every


def continued(
    run: RunDirectory,
    time: float,
    ranks: int = 1,
    edit: Callable[[str], str] = str,
    instruction_set: str = "",
) -> Launch:
    """Continue `run` for this much simulated time."""
    last_step = run.step + run.settings.steps_in(time)
    return launch(
        edit(deck_text(run.settings)),
        run.path,
        ranks,
        instruction_set,
        checkpoint=layout.checkpoint(run.step),
        last_step=last_step,
        checkpoint_steps=last_step,
    )


def ours(
    run: RunDirectory,
    work: float = 6e7,
    ranks: int = 1,
    edit: Callable[[str], str] = str,
    instruction_set: str = "",
) -> float:
    """Nanoseconds per particle and step, over about `work` particle-steps."""
    return continued(run, time_for(work, run.settings), ranks, edit, instruction_set).nanoseconds

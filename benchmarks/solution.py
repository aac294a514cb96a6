"""Time to solution: what `--dt auto` gains over the paper's step, and which part is the kernels.

    python benchmarks/solution.py [--baseline OTHER_VENV]

Everything starts from one steady configuration. The baseline is the default run, at the paper's
step, of this installation or of the one in another virtual environment.
"""

import argparse
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from engine import RUNS, continued, launch, relaxed_auto
from timing import alternate, processor, ratios, spread

import pyorch
from pyorch.simulation import RunDirectory
from pyorch.trajectory.store import layout

PAPER_DT = 2e-5
# The simulated time of one timing. The flock's is long, as its step falls whenever it jams.
SPANS = {"dilute": 6, "dense": 1, "flock": 30}
WORK_AT_PAPER_DT = 3e7  # particle-steps


def default_deck(run: RunDirectory, venv: Path, name: str) -> Path:
    """The deck that the installation in `venv` writes by default, at the run's last frame."""
    settings, folder, start = run.settings, RUNS / name, RUNS / f"{name}-start"
    for old in (folder, start):
        shutil.rmtree(old, ignore_errors=True)
    flags = {"pe": settings.pe, "phi": settings.phi, "box": settings.box, "time": 10, "out": folder}
    command = [venv / "bin" / "pyorch", "deck", *(f"--{flag}={x}" for flag, x in flags.items())]
    subprocess.run(command, check=True, capture_output=True)
    pyorch.write_deck(settings.replace(initial=run), start)
    shutil.copy(start / layout.START, folder)
    return folder / layout.DECK


def default_cost(deck: Path, plugin: Path, steps: int) -> float:
    """Seconds per unit of simulated time, leaving out the reading of the start."""
    done = launch(deck.read_text(), deck.parent, last_step=steps, plugin=plugin)
    return sum(seconds for seconds, _ in done.loops) / (steps * PAPER_DT)


def auto_cost(run: RunDirectory, span: float) -> float:
    """Seconds per unit of simulated time, with all that the deck does between its runs."""
    return continued(run, span).seconds / span


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, default=Path(sys.prefix))
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    own = Path(sys.prefix)

    print(f"{processor()}. Seconds per unit of time: median (range) of {options.rounds}.\n")
    head = ["Case", "Baseline", "Paper's step", "`auto`", "Gain", "Step", "Cost of a step"]
    print(f"| {' | '.join(head)} |\n" + "| --- " * len(head) + "|")
    for name, span in SPANS.items():
        run = relaxed_auto(name)
        steps = round(WORK_AT_PAPER_DT / run.settings.particles)
        contenders = {"auto": partial(auto_cost, run, span)}
        for role, venv in (("baseline", options.baseline), ("default", own)):
            plugin = next(venv.glob("lib*/python*/site-packages/pyorch/lib/*plugin.so"))
            deck = default_deck(run, venv, f"{name}-{role}")
            contenders[role] = partial(default_cost, deck, plugin, steps)
        costs = alternate(contenders, options.rounds)

        taken = continued(run, span).work / run.settings.particles
        longer = span / taken / PAPER_DT
        gains = ratios(costs["baseline"], costs["auto"])
        cells = [spread(costs[role]) for role in ("baseline", "default", "auto")]
        cells += [spread(gains), f"{longer:.1f} ×", spread([longer / gain for gain in gains])]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

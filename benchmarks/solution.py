"""Time to solution: `--dt auto` against stock LAMMPS at the paper's step, in a box of 128.

    python benchmarks/solution.py [dilute] [dense] [flock]

Each stretch is long enough to hold the state's jams, and is timed as `pyorch run` does it, with
frames and checkpoints. Stock LAMMPS would take hours, so its cost of a step is measured on the
first and the last configuration of the stretch. All times are CPU seconds on one core.
"""

import argparse
import os
import shutil

from engine import RUNS
from speed import stock
from timing import processor, write_table

import pyorch
from pyorch import RunSettings
from pyorch.model.settings.timestep import PAPER_DT

# Pe, Φ, and the stretch of simulated time. The flock's is a whole run, but for its first frame.
CASES = {"dilute": (4, 0.2, 5, 30), "dense": (32, 0.6, 10, 25), "flock": (128, 0.2, 1, 150)}


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def measure(name: str) -> dict[str, object]:
    pe, phi, begin, end = CASES[name]
    settings = RunSettings(pe=pe, phi=phi, box=128, time=end, sample_every=1, dt="auto")
    folder = RUNS / f"{name}-solution"
    shutil.rmtree(folder, ignore_errors=True)

    run = pyorch.run(settings, folder, until=begin, progress=False)
    assert run.stepping
    steps_before, stock_before = run.stepping.steps, stock(run)
    started = cpu_seconds()
    run = pyorch.run(settings, folder, progress=False)
    seconds = cpu_seconds() - started
    assert run.stepping

    steps, stock_step = run.stepping.steps - steps_before, (stock_before + stock(run)) / 2
    stock_seconds = 1e-9 * stock_step * settings.particles * (end - begin) / PAPER_DT
    return {
        "case": name,
        "time": f"{begin} to {end}",
        "mean step": f"{(end - begin) / steps:.2e}",
        "mean memory": f"{run.columns()['memory'][begin:].mean():.2f}",
        "ns per particle and step": f"{1e9 * seconds / steps / settings.particles:.1f}",
        "stock's": f"{stock_step:.0f}",
        "seconds": f"{seconds:.1f}",
        "stock's seconds": f"{stock_seconds:.0f}",
        "gain": f"{stock_seconds / seconds:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases
    if unknown := set(names) - set(CASES):
        parser.error(f"no case is named {unknown.pop()!r}. Choose from: {', '.join(CASES)}")
    print(f"{processor()}\n")
    write_table("-".join(["solution", *names]), [measure(name) for name in names or CASES])


if __name__ == "__main__":
    main()

"""The profile: where the time of a step goes, in nanoseconds per particle.

    python benchmarks/breakdown.py [RUN_DIRECTORY ...] [--ranks N]

Without directories it profiles the benchmark's cases under `--dt auto`. A directory is copied, and
continued from its last checkpoint.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

from engine import AUTO_CASES, Launch, continued, relaxed_auto, replaced, time_for
from timing import processor, write_table

from pyorch.simulation import RunDirectory
from pyorch.trajectory.store import layout


def with_timers(deck: str) -> str:
    return replaced(deck, "^timer .*", "timer full").replace(" post no", "")


def profile(done: Launch, particles: int) -> dict[str, float]:
    def total(pattern: str) -> float:
        return sum(map(float, re.findall(pattern, done.output, re.MULTILINE)))

    def section(name: str) -> float:
        return total(rf"^{name} *\|[^|]*\| *(\S+)")

    stages = ("poses", "search", "pruning", "forces", "waiting")
    own = {name: total(rf"^\w+/wca {name}: (\S+)") for name in stages}
    seconds = {
        "Moves, noise and other fixes": section("Modify") + section("Pair") - sum(own.values()),
        "Forces": own["forces"],
        "Copying positions and orientations": own["poses"],
        "Pruning": own["pruning"],
        "Searching for pairs": own["search"],
        "Ghosts, and rebuilding them": section("Comm") + section("Neigh"),
        "Waiting for other ranks": own["waiting"],
    }
    seconds["Clearing forces, output, set-up"] = done.seconds - sum(seconds.values())
    seconds["In all"] = done.seconds
    steps = done.work / particles
    return {name: 1e9 * value / done.work for name, value in seconds.items()} | {
        f"Steps per {stage}": steps / total(rf"^\w+/wca {stage}: .* in (\d+)")
        for stage in ("pruning", "search")
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directories", nargs="*", type=Path)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--work", type=float, default=8e7, help="particle-steps in one profile")
    options = parser.parse_args()
    sources = {str(path): path for path in options.directories}
    sources = sources or {name: relaxed_auto(name).path for name in AUTO_CASES}

    columns = {}
    for name, path in sources.items():
        step = RunDirectory(path).step
        if step == 0:
            raise SystemExit(f"{path} has no checkpoint yet. Run it for a while first")
        with tempfile.TemporaryDirectory() as scratch:
            skipped = shutil.ignore_patterns(layout.TRAJECTORY, f"{layout.LAUNCH}*")
            run = RunDirectory(shutil.copytree(path, Path(scratch) / "run", ignore=skipped))
            done = continued(run, time_for(options.work, run.settings), options.ranks, with_timers)
            columns[name] = profile(done, run.settings.particles)

    kernels = re.findall(r"\w+/wca: (\w+) kernels", done.output)[0]
    print(f"{processor()}, {kernels} kernels. ns of wall time per particle and step.\n")
    rows = [
        {"task": task} | {name: f"{column[task]:.1f}" for name, column in columns.items()}
        for task in next(iter(columns.values()))
    ]
    write_table("breakdown", rows)


if __name__ == "__main__":
    main()

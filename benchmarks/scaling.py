"""Two ranks, more particles, load balancing, and the cost of `scheme lm`. Needs two idle cores."""

import argparse
import re
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from engine import CASES, ours, relaxed
from timing import alternate, processor, ratios, spread

from pyorch.simulation import RunDirectory, RunSettings

# A flock needs a long time to form; the larger step gets there sooner.
FLOCK = RunSettings(pe=256, phi=0.2, box=128, time=80, sample_every=10, scheme="lm", dt=8e-5)
SEDIMENT = RunSettings(pe=2, phi=0.2, box=128, time=12, walls="x", force=(-8, 0), sample_every=1)


def without_balancing(deck: str) -> str:
    return re.sub(r'"fix share all balance .*"', '"log none"', deck)


def weighted_by_neighbours(deck: str) -> str:
    return re.sub(r'"(fix share all balance .*)"', r'"\1 weight neigh 1"', deck)


def with_leimkuhler_matthews(deck: str) -> str:
    return deck.replace(" propel ", " scheme lm propel ")


def side_by_side(run: RunDirectory) -> float:
    """Two copies at once, one on each core: the most that two ranks could gain."""
    copy = shutil.copytree(run.path, run.path.with_name("copy"), dirs_exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(ours, [run, RunDirectory(copy)])) / 2


def compare(
    name: str, before: Callable[[], float], after: Callable[[], float], rounds: int
) -> None:
    times = alternate({"before": before, "after": after}, rounds)
    columns = [times["before"], times["after"], ratios(times["before"], times["after"])]
    print(f"| {name} | {' | '.join(map(spread, columns))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--prepare", action="store_true", help="only make the relaxed runs")
    options = parser.parse_args()

    dilute, dense = (relaxed(name, CASES[name]) for name in ("dilute", "dense"))
    flock, sediment = relaxed("flock", FLOCK), relaxed("sediment", SEDIMENT)
    # Large runs cannot be relaxed for as long, so each is compared with a small one of its age.
    sizes = []
    for name, box, time in (("dilute", 405, 0.2), ("dense", 405, 0.2), ("dilute", 2225, 0.01)):
        young = CASES[name].replace(time=time, sample_every=time)
        sizes.append(
            [relaxed(f"{name}-{edge}-{time}", young.replace(box=edge)) for edge in (128, box)]
        )
    if options.prepare:
        return

    print(f"{processor()}. ns of wall time per particle and step.\n")
    print("| Change | Before | After | Speed-up |\n" + "| --- " * 4 + "|")
    row = partial(compare, rounds=options.rounds)
    for name, run in (("dilute", dilute), ("dense", dense), ("flock", flock)):
        row(f"{name}: 1 → 2 ranks", partial(ours, run), partial(ours, run, 1.2e8, ranks=2))
    row("dense: 1 → 2 separate runs", partial(ours, dense), partial(side_by_side, dense))
    for name, run in (("dense", dense), ("flock", flock), ("sediment", sediment)):
        on_two = partial(ours, run, 2e8, ranks=2)
        row(f"{name}, 2 ranks: balancing off → on", partial(on_two, edit=without_balancing), on_two)
    on_two = partial(ours, dense, 2e8, ranks=2)
    row("dense, 2 ranks: → weight neigh", on_two, partial(on_two, edit=weighted_by_neighbours))
    on_one = partial(ours, dense)
    row("dense: euler → lm", on_one, partial(on_one, edit=with_leimkuhler_matthews))
    for small, large in sizes:
        counts = " → ".join(f"{run.settings.particles:,}" for run in (small, large))
        name = f"Φ {small.settings.phi}: {counts} particles"
        row(name, partial(ours, small), partial(ours, large))


if __name__ == "__main__":
    main()

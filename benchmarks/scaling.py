"""Two ranks, more particles, load balancing, and the cost of `scheme lm`. Needs two idle cores."""

import argparse
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from engine import AUTO_CASES, CASES, ours, relaxed, relaxed_auto, replaced
from timing import alternate, processor, ratios, spread

from pyorch.simulation import RunDirectory, RunSettings

SEDIMENT = RunSettings(
    pe=2, phi=0.2, box=128, time=12, walls="x", force=(-8, 0), sample_every=1, dt="auto"
)
Timer = Callable[[], float]
Row = Callable[[str, Timer, Timer], None]


def without_balancing(deck: str) -> str:
    return replaced(deck, '"fix share all balance .*"', '"log none"')


def with_leimkuhler_matthews(deck: str) -> str:
    return replaced(deck, " propel ", " scheme lm propel ")


def side_by_side(run: RunDirectory) -> float:
    """Two copies at once, one on each core: the most that two ranks could gain."""
    copy = shutil.copytree(run.path, run.path.with_name("copy"), dirs_exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(ours, [run, RunDirectory(copy)])) / 2


def compare(name: str, before: Timer, after: Timer, rounds: int) -> None:
    times = alternate({"before": before, "after": after}, rounds)
    columns = [times["before"], times["after"], ratios(times["before"], times["after"])]
    print(f"| {name} | {' | '.join(map(spread, columns))} |", flush=True)


def ranks(row: Row) -> None:
    runs = {name: relaxed(name, CASES[name]) for name in ("dilute", "dense")}
    runs |= {f"{name}, `auto`": relaxed_auto(name) for name in AUTO_CASES}
    for name, run in runs.items():
        row(f"{name}: 1 → 2 ranks", partial(ours, run), partial(ours, run, ranks=2))
    dense = runs["dense"]
    row("dense: 1 → 2 separate runs", partial(ours, dense), partial(side_by_side, dense))


def balancing(row: Row) -> None:
    runs = {"flock": relaxed_auto("flock"), "sediment": relaxed("sediment-auto", SEDIMENT)}
    for name, run in runs.items():
        on_two = partial(ours, run, ranks=2)
        before = partial(on_two, edit=without_balancing)
        row(f"{name}, `auto`, 2 ranks: balancing off → on", before, on_two)


def scheme(row: Row) -> None:
    euler = partial(ours, relaxed("dense", CASES["dense"]))
    row("dense: euler → lm", euler, partial(euler, edit=with_leimkuhler_matthews))


def sizes(row: Row) -> None:
    # Large runs cannot be relaxed for as long, so each is compared with a small one of its age.
    for name, box, time in (("dilute", 405, 0.2), ("dense", 405, 0.2), ("dilute", 2225, 0.01)):
        young = CASES[name].replace(time=time, sample_every=time)
        small, large = (
            relaxed(f"{name}-{edge}-{time}", young.replace(box=edge)) for edge in (128, box)
        )
        counts = " → ".join(f"{run.settings.particles:,}" for run in (small, large))
        row(f"Φ {young.phi}: {counts} particles", partial(ours, small), partial(ours, large))


def main() -> None:
    parts = {part.__name__: part for part in (ranks, balancing, scheme, sizes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    print(f"{processor()}. ns of wall time per particle and step.\n")
    print("| Change | Before | After | Speed-up |\n" + "| --- " * 4 + "|")
    for name in options.only:
        parts[name](partial(compare, rounds=options.rounds))


if __name__ == "__main__":
    main()

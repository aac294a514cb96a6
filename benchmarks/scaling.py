"""Two ranks, more particles and load balancing. Needs two idle cores."""

import argparse
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from engine import AUTO_CASES, CASES, ours, relaxed, relaxed_auto, replaced
from timing import alternate, processor, ratios, spread, write_table

from pyorch.simulation import RunDirectory, RunSettings

SEDIMENT = RunSettings(
    pe=2, phi=0.2, box=128, time=12, walls="x", force=(-8, 0), sample_every=1, dt="auto"
)
Timer = Callable[[], float]
Changes = Iterator[tuple[str, Timer, Timer]]  # a name, and the timers before and after


def without_balancing(deck: str) -> str:
    return replaced(deck, '"fix share all balance .*"', '"log none"')


def side_by_side(run: RunDirectory) -> float:
    """Two copies at once, one on each core: the most that two ranks could gain."""
    copy = shutil.copytree(run.path, run.path.with_name("copy"), dirs_exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(ours, [run, RunDirectory(copy)])) / 2


def compare(name: str, before: Timer, after: Timer, rounds: int) -> dict[str, str]:
    times = alternate({"before": before, "after": after}, rounds)
    times["after / before"] = ratios(times["after"], times["before"])
    return {"change": name} | {column: spread(values) for column, values in times.items()}


def ranks() -> Changes:
    runs = {name: relaxed(name, CASES[name]) for name in ("dilute", "dense")}
    runs |= {f"{name}, `auto`": relaxed_auto(name) for name in AUTO_CASES}
    for name, run in runs.items():
        yield f"{name}: 1 → 2 ranks", partial(ours, run), partial(ours, run, ranks=2)
    dense = runs["dense"]
    yield "dense: 1 → 2 separate runs", partial(ours, dense), partial(side_by_side, dense)


def balancing() -> Changes:
    runs = {"flock": relaxed_auto("flock"), "sediment": relaxed("sediment-auto", SEDIMENT)}
    for name, run in runs.items():
        on_two = partial(ours, run, ranks=2)
        before = partial(on_two, edit=without_balancing)
        yield f"{name}, `auto`, 2 ranks: balancing off → on", before, on_two


def sizes() -> Changes:
    # Large runs cannot be relaxed for as long, so each is compared with a small one of its age.
    for name, box, time in (("dilute", 405, 0.2), ("dense", 405, 0.2), ("dilute", 2225, 0.01)):
        young = CASES[name].replace(time=time, sample_every=time)
        small, large = (
            relaxed(f"{name}-{edge}-{time}", young.replace(box=edge)) for edge in (128, box)
        )
        counts = " → ".join(f"{run.settings.particles:,}" for run in (small, large))
        yield f"Φ {young.phi}: {counts} particles", partial(ours, small), partial(ours, large)


def main() -> None:
    parts = {part.__name__: part for part in (ranks, balancing, sizes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    print(f"{processor()}. ns of wall time per particle and step.\n")
    changes = (change for name in options.only for change in parts[name]())
    write_table("scaling", [compare(*change, options.rounds) for change in changes])


if __name__ == "__main__":
    main()

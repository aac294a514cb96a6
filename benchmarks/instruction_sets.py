"""The cost of a step with each instruction set named, at the paper's step.

python benchmarks/instruction_sets.py avx512 avx2 portable
"""

import argparse
from functools import partial

from engine import CASES, in_double, ours, relaxed
from timing import alternate, processor, spread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    print(f"{processor()}. ns per particle and step: median (range) of {options.rounds}.\n")
    print(f"| Case | {' | '.join(options.sets)} |\n" + "| --- " * (len(options.sets) + 1) + "|")
    for name, settings in CASES.items():
        run = relaxed(name, settings)
        for precision, edit in (("mixed", str), ("double", in_double)):
            timer = partial(ours, run, 5e6, 1, edit)
            times = alternate({isa: partial(timer, isa) for isa in options.sets}, options.rounds)
            print(
                f"| {name}, {precision} | {' | '.join(map(spread, times.values()))} |", flush=True
            )


if __name__ == "__main__":
    main()

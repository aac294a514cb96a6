"""The cost of a step with each instruction set named, at the paper's step."""

import argparse
from functools import partial

from engine import CASES, in_double, ours, relaxed
from timing import alternate, processor, spread, write_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=["avx512", "avx2", "portable"])
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(f"{processor()}. ns per particle and step: median (range) of {options.rounds}.\n")
    rows = []
    for name, settings in CASES.items():
        run = relaxed(name, settings)
        for precision, edit in (("mixed", str), ("double", in_double)):
            timer = partial(ours, run, 5e6, 1, edit)
            times = alternate({isa: partial(timer, isa) for isa in options.sets}, options.rounds)
            costs = {isa: spread(values) for isa, values in times.items()}
            rows.append({"case": name, "precision": precision} | costs)
    write_table("instruction_sets", rows)


if __name__ == "__main__":
    main()

"""Whether the box, the time or the definition of polar_local moves its minima at Pe 2 and 16.

python validation/minima.py SWEEP    # of inputs/state-diagram.toml
"""

import sys

import pandas as pd

import pyorch
from pyorch.analysis.diagram.borders import find_borders
from pyorch.analysis.diagram.states import Thresholds
from pyorch.analysis.statistics import mean_with_error

# Pe, the box, and the densities about the minimum.
CUTS = [(2, box, 0.55, 0.8) for box in (128, 64)] + [(16, box, 0.1, 0.35) for box in (128, 64)]
# The weight reaches 4.92. Read as the paper prints it, with its support ending at τ = r_c, it
# reaches 4.23; with the printed focal distance as well, 2.51.
REACHES = (4.23, 2.51)


def minimum(pe: float, series: dict[float, pd.Series]) -> str:
    averages = {phi: mean_with_error(values) for phi, values in series.items()}
    rows = [(pe, phi, each.mean, each.error, each.reliable) for phi, each in averages.items()]
    names = ["pe", "phi", "polar_local", "polar_local_error", "polar_local_reliable"]
    any_level = Thresholds(disorder_ceiling=1)  # a shorter reach raises polar_local
    borders = find_borders(pd.DataFrame(rows, columns=names), any_level)
    lines = borders.lines.query("border == 'disorder'")
    found = (f"{line.phi:.3f} ± {line.error:.3f}" for line in lines.itertuples())
    lowest = min(averages, key=lambda phi: averages[phi].mean)
    return next(found, f"not enclosed; the lowest point is at {lowest:g}")


def main(path: str) -> None:
    sweep = pyorch.Sweep(path)
    table = sweep.table()
    for pe, box, low, high in CUTS:
        rows = table[(table["pe"] == pe) & (table["box"] == box) & table["phi"].between(low, high)]
        names = dict(zip(rows["phi"], rows["point"], strict=True))
        whole = {phi: sweep.order(name)["polar_local"] for phi, name in names.items()}
        ways = {
            "all frames": whole,
            "first half": {phi: each[: len(each) // 2] for phi, each in whole.items()},
            "second half": {phi: each[len(each) // 2 :] for phi, each in whole.items()},
        }
        for reach in REACHES if box == 128 else ():
            runs = {phi: sweep.path / "runs" / name / "1" for phi, name in names.items()}
            ways[f"reach {reach}"] = {
                phi: pyorch.order_parameters(run, reach=reach)["polar_local"]
                for phi, run in runs.items()
            }
        for way, series in ways.items():
            print(f"Pe {pe}, box {box}, {way}: {minimum(pe, series)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])

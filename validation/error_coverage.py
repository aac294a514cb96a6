"""How often the true mean lies within two stated errors, over many seeds of the same run.

    python validation/error_coverage.py FOLDER [--seeds 40]

Each seed's time series is kept in FOLDER, so a repeated command simulates only what is missing.
The truth for one seed is the mean of all the others. Besides the whole runs, their halves, quarters
and so on are judged too, since short runs are where errors come out too small.
"""

import argparse
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pyorch
from pyorch.analysis.statistics import mean_with_error
from pyorch.files import write_csv

POINTS = {
    "dilute": {"pe": 4, "phi": 0.2, "box": 20, "dt": 1.25e-4, "time": 68, "sample_every": 0.05},
    "dense": {"pe": 2, "phi": 0.6, "box": 16, "dt": 4e-5, "time": 36, "sample_every": 0.025},
}
QUANTITIES = ("energy", "polar_local", "polar_global", "nematic", "nematic_global")
PIECES = (1, 2, 4, 8, 16, 32)
TARGET = 0.9
TABLE = Path(__file__).parents[1] / "results" / "validation" / "error_coverage.csv"


def series(folder: Path, point: str, seed: int) -> pd.DataFrame:
    file, run = folder / f"{point}-{seed}.csv", folder / f"{point}-{seed}"
    if not file.exists():
        pyorch.run(pyorch.RunSettings(**POINTS[point], scheme="lm", equilibrate=4, seed=seed), run)
        pyorch.save_result(pyorch.measure("order", run), file)
        shutil.rmtree(run)
    return pyorch.load_result(file)


def verdicts(runs: list[pd.DataFrame]) -> pd.DataFrame:
    """A row for each quantity of each piece of each run."""
    rows = []
    for quantity in QUANTITIES:
        values = np.array([run[quantity] for run in runs])
        for seed, own in enumerate(values):
            truth = np.delete(values, seed, axis=0).mean()
            for pieces in PIECES:
                for piece in own[: len(own) // pieces * pieces].reshape(pieces, -1):
                    found = mean_with_error(piece)
                    covered = abs(found.mean - truth) <= 2 * found.error
                    rows.append((quantity, len(piece), found.reliable, covered))
    return pd.DataFrame(rows, columns=["quantity", "frames", "reliable", "covered"])


def summary(table: pd.DataFrame, by: str) -> pd.DataFrame:
    everything, reliable = table.groupby(by), table[table["reliable"]].groupby(by)
    return pd.DataFrame(
        {
            "means": everything.size(),
            "covered": everything["covered"].mean(),
            "called reliable": everything["reliable"].sum(),
            "covered of those": reliable["covered"].mean(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=40)
    options = parser.parse_args()
    shares, tables = [], {}
    for point, settings in POINTS.items():
        runs = [series(options.folder, point, seed) for seed in range(1, options.seeds + 1)]
        table = verdicts(runs)
        shares.append(table.loc[table["reliable"], "covered"].mean())
        print(f"\n{point}: {settings}, {options.seeds} seeds")
        for by in ("frames", "quantity"):
            tables[point, by] = summary(table, by)
            print(tables[point, by].to_string(float_format="{:.3f}".format))
        print(f"Within two errors, of all called reliable: {shares[-1]:.3f} (target {TARGET})")
    write_csv(TABLE, pd.concat(tables, names=["point", "by", "group"]).round(4).reset_index())
    sys.exit(not all(share >= TARGET for share in shares))


if __name__ == "__main__":
    main()

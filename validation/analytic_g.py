"""Score the shipped analytic g, and the authors' table, on state points left out of the fit.

pyorch sweep inputs/analytic-test.toml --out runs/analytic-test
python validation/analytic_g.py runs/analytic-test Interpolation_parameters.csv
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyorch
from pyorch.analytic.scoring import SCORED_BINS, mean_within
from pyorch.figures.style import COLOURS, PAGE, letter_panels, new_figure, paper_style, save_figure

LARGEST_ERROR = 0.10
LARGEST_SHARE = 1 / 3
SHOWN = (10, 0.2)


def score(sweep: pyorch.Sweep, name: str, models: dict[str, pyorch.AnalyticG]) -> dict[str, float]:
    state = {"pe": sweep.points[name].pe, "phi": sweep.points[name].phi}
    g, first, second = (sweep.pairs(name, repeats).result() for repeats in (None, [1], [2]))
    half_difference = np.abs(first["g"].values - second["g"].values) / 2
    noise = mean_within(half_difference, SCORED_BINS) / mean_within(g["g"].values, SCORED_BINS)
    errors = {
        key: pyorch.approximation_error(model, g, **state)["relative"]
        for key, model in models.items()
    }
    return state | errors | {"noise": noise}


@paper_style()
def draw(
    table: pd.DataFrame, sweep: pyorch.Sweep, models: dict[str, pyorch.AnalyticG], path: Path
) -> None:
    figure = new_figure(PAGE, 2.7)
    bars, cut = figure.subplots(1, 2, width_ratios=[3, 2])
    names = {"table": "authors' table", "ours": "pyorch", "noise": "counting noise"}
    colours = {"table": COLOURS[1], "ours": COLOURS[0], "noise": "grey"}
    for shift, (column, name) in enumerate(names.items(), start=-1):
        bars.bar(table.index + 0.27 * shift, table[column], 0.27, label=name, color=colours[column])
    bars.set_xticks(table.index, [f"{row.pe:g}\n{row.phi:g}" for row in table.itertuples()])
    bars.set(xlabel="Pe and Φ", ylabel="mean relative error")
    bars.legend()

    name = next(name for name, point in sweep.points.items() if (point.pe, point.phi) == SHOWN)
    g = sweep.pairs(name).result()["g"]
    cut.plot(g["r"], g[:, 4, 4], ".", color="black", label="simulation")
    for key, model in models.items():
        averages = model.bin_averages(SCORED_BINS, pe=SHOWN[0], phi=SHOWN[1])
        cut.plot(g["r"], averages[:, 4, 4], color=colours[key], label=names[key])
    cut.set(xlim=(0.5, 3), xlabel=r"$r/\sigma_0$", ylabel="$g$")
    cut.set_title(rf"Pe {SHOWN[0]}, Φ {SHOWN[1]}, $\phi_1 = \phi_2 = \pi/4$")
    cut.legend()
    letter_panels([bars, cut])
    save_figure(figure, path, dpi=170)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sweep", type=Path)
    parser.add_argument("table", type=Path, help="the authors' CSV file")
    parser.add_argument("--picture", type=Path, default=Path("analytic.png"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", pyorch.PyorchWarning)

    sweep = pyorch.Sweep(options.sweep)
    models = {
        "table": pyorch.AnalyticG.from_published(options.table),
        "ours": pyorch.AnalyticG.load(),
    }
    table = pd.DataFrame([score(sweep, name, models) for name in sweep.points])
    share = table["ours"] / table["table"]
    print("| Pe | Φ | Authors' table | pyorch | Ratio | Counting noise |\n" + "| --- " * 6 + "|")
    for row, ratio in zip(table.itertuples(), share, strict=True):
        print(
            f"| {row.pe:g} | {row.phi:g} | {row.table:.3f} | {row.ours:.3f} "
            f"| {ratio:.2f} | {row.noise:.3f} |"
        )
    draw(table, sweep, models, options.picture)
    if share.max() > LARGEST_SHARE or table["ours"].max() >= LARGEST_ERROR:
        sys.exit(f"FAILED: the error must be below {LARGEST_ERROR} and a third of the table's.")


if __name__ == "__main__":
    try:
        main()
    except pyorch.PyorchError as error:
        sys.exit(f"error: {error}")

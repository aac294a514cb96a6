"""Score the shipped analytic g on state points left out of its fit, and against other sources.

pyorch sweep inputs/analytic-test.toml --out runs/analytic-test
python validation/analytic_g.py runs/analytic-test Interpolation_parameters.csv

The tables go to results/validation/analytic-g.md.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyorch
from pyorch.analytic.region import regions_at
from pyorch.analytic.scoring import SCORED_BINS, counting_noise
from pyorch.figures.style import COLOURS, PAGE, letter_panels, new_figure, paper_style, save_figure

ROOT = Path(__file__).parents[1]
LARGEST_ERROR = 0.05
# In percent; twice as much at an aspect ratio that was not fitted. Two standard errors pass too.
LIMITS = {"energy": 1, "swim_speed": 1, "pressure": 1, "polar_coupling": 2, "nematic_coupling": 2}
SHOWN = (10, 0.2, 2)


def markdown(title: str, rows: list[dict[str, str]]) -> str:
    lines = (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows))
    return f"{title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines) + "\n"


def holds_at(model: pyorch.AnalyticG, state: dict[str, float]) -> bool:
    place = np.array(state["pe"]), np.array(state["phi"])
    return all(region.contains(*place) for region in regions_at(state["kappa"], model.regions))


def named(state: dict[str, float]) -> dict[str, str]:
    return {"κ": f"{state['kappa']:g}", "Pe": f"{state['pe']:g}", "Φ": f"{state['phi']:.3g}"}


def deviations(
    model: pyorch.AnalyticG, state: dict[str, float], direct: dict[str, float]
) -> tuple[dict[str, str], int]:
    """Each integral against its direct sum in percent, and how many miss their limit."""
    field, row, missed = model.mean_field(**state), named(state), 0
    free_speed = field["swim_speed"] - field["along_r0_l0_n0"]
    for name, limit in LIMITS.items():
        if not direct.get(name):
            continue
        scale = direct[name] - (free_speed if name == "swim_speed" else 0)  # the loss of speed
        off = 100 * (field[name] - direct[name]) / scale
        error = 100 * direct.get(f"{name}_error", 0) / abs(scale)
        is_miss = abs(off) > max(2 * error, limit * (1 if state["kappa"] in model.regions else 2))
        row[name] = f"{off:+.1f}" + (f" ± {error:.1f}" if error else "")
        row[name] += " (!)" if is_miss and error else ""
        missed += is_miss
    return dict.fromkeys(
        [*named(state), *(name for name in LIMITS if name in direct)], ""
    ) | row, missed


def state_of(settings: pyorch.RunSettings) -> dict[str, float]:
    return {"pe": settings.pe, "phi": settings.actual_phi, "kappa": settings.kappa}


def direct_sums(sweep: pyorch.Sweep, name: str) -> dict[str, float]:
    scalars = sweep.measurement(name, "mean_field").scalars()
    errors = {f"{key}_error": scalar.error for key, scalar in scalars.items()}
    return {key: scalar.value for key, scalar in scalars.items()} | errors


def pointwise(sweep: pyorch.Sweep, name: str, models: dict[str, pyorch.AnalyticG]) -> dict:
    state, g = state_of(sweep.points[name]), sweep.pairs(name).result()
    errors = {
        key: pyorch.approximation_error(model, g, **state)["relative"]
        for key, model in models.items()
        if regions_at(state["kappa"], model.regions)
    }
    return state | errors | {"noise": counting_noise(g)}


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
    bars.set_xticks(table.index, [f"{row.pe:g}\n{row.phi:.2g}" for row in table.itertuples()])
    bars.set(xlabel="Pe and Φ", ylabel="mean relative error")
    bars.legend()

    name = next(
        name for name, point in sweep.points.items() if (point.pe, point.phi, point.kappa) == SHOWN
    )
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
    parser.add_argument("table", type=Path, nargs="?", help="the authors' CSV file")
    parser.add_argument("--model", type=Path, help="score this one in place of the shipped one")
    parser.add_argument("--picture", type=Path, default=Path("analytic.png"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/validation/analytic-g.md")
    options = parser.parse_intermixed_args()
    warnings.simplefilter("ignore", pyorch.PyorchWarning)
    sweep, ours = pyorch.Sweep(options.sweep), pyorch.AnalyticG.load(options.model)
    models = {"table": pyorch.AnalyticG.from_published(options.table)} if options.table else {}
    models["ours"] = ours
    names = [name for name, each in sweep.points.items() if regions_at(each.kappa, ours.regions)]

    table = pd.DataFrame([pointwise(sweep, name, models) for name in names])
    table["table"] = table.get("table", float("nan"))
    titles = {"table": "Authors' table", "ours": "pyorch", "noise": "Counting noise"}
    text = markdown(
        "The mean relative error for r < 3:",
        [
            named(row)
            | {title: f"{row[key]:.3f}".replace("nan", "") for key, title in titles.items()}
            for row in table.to_dict("records")
        ],
    )
    draw(
        table[table["kappa"] == 2].sort_values("pe", ignore_index=True),
        sweep,
        models,
        options.picture,
    )

    cases = [(state_of(sweep.points[name]), direct_sums(sweep, name)) for name in names]
    for row in pd.read_csv(ROOT / "tests/data/mean_field.csv").to_dict("records"):
        if regions_at(row["kappa"], ours.regions):
            cases.append(({key: row[key] for key in ("pe", "phi", "kappa")}, row))
    inside = [case for case in cases if holds_at(ours, case[0])]
    rows, missed = zip(*(deviations(ours, *case) for case in inside), strict=True)
    title = "The integrals against direct sums, in percent; last those of mean_field.csv:"
    text += markdown(title, list(rows))
    if beyond := [deviations(ours, *case)[0] for case in cases if case not in inside]:
        text += markdown("Beyond the model's region, where it warns:", beyond)

    if 1 in ours.regions:
        spheres = pd.read_csv(Path(__file__).with_name("spheres.csv")).query(
            "dimension == 2 and pe <= 20"
        )
        text += markdown(
            "Spheres against the published fits, in percent:",
            [
                deviations(ours, {"pe": row["pe"], "phi": row["phi"], "kappa": 1}, row)[0]
                for row in spheres.to_dict("records")
            ],
        )
    print(text)
    options.out.write_text(text.rstrip() + "\n")
    if sum(missed) or table["ours"].max() >= LARGEST_ERROR:
        sys.exit(
            f"FAILED: {sum(missed)} integrals marked (!) miss their limit, and the "
            f"largest pointwise error is {table['ours'].max():.3f}."
        )


if __name__ == "__main__":
    try:
        main()
    except pyorch.PyorchError as error:
        sys.exit(f"error: {error}")

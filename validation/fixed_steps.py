"""The bias of each scheme at fixed timesteps, and of mixed precision. Takes about an hour.

    python validation/fixed_steps.py

Every figure is a difference in percent from the limit dt → 0, with its standard error. The limit
comes from one fit to all runs in mixed precision, in which each scheme's bias grows in proportion
to dt. g is summed over two ranges of the gap to contact, s: inside the wall, and at its peak.
"""

from pathlib import Path

import numpy as np
from timestep_bias import pairs_by_gap

import pyorch
from pyorch.analysis.statistics import mean_with_error
from pyorch.simulation import RunDirectory, RunSettings

RUNS = Path("runs/fixed-steps")  # kept, so that an interrupted command continues
DILUTE = RunSettings(pe=4, phi=0.2, box=128, time=42, equilibrate=2, sample_every=0.02)
DENSE = RunSettings(pe=2, phi=0.6, box=64, time=46, equilibrate=1, sample_every=0.008)
VARIANTS = [
    ("euler", 8e-5, "mixed"),
    ("lm", 8e-5, "mixed"),
    ("euler", 4e-5, "mixed"),
    ("lm", 4e-5, "mixed"),
    ("euler", 2e-5, "mixed"),
    ("euler", 2e-5, "double"),
]
# The dense state is unstable at the largest step, and needs smaller ones for its fit.
SMALLER_STEPS = [("lm", 2e-5, "mixed"), ("euler", 1e-5, "mixed")]
COLUMNS = ["Energy", "g, s < −0.05", "g, −0.05 < s < 0.08", "polar_local"]


def measure(run: RunDirectory) -> np.ndarray:
    """The mean and the error of each column."""
    counts = np.array([pairs_by_gap(frame, run.settings) for frame in pyorch.read(run.path)])
    polar = pyorch.order_parameters(run.path, stride=5)["polar_local"]
    estimates = map(mean_with_error, [run.energies()[1], *counts.T, polar])
    return np.array([(estimate.mean, estimate.error) for estimate in estimates])


def print_table(state: RunSettings, variants: list[tuple[str, float, str]]) -> None:
    results = {}
    for seed, (scheme, dt, precision) in enumerate(variants, start=1):
        settings = state.replace(scheme=scheme, dt=dt, precision=precision, seed=seed)
        try:
            run = pyorch.run(settings, RUNS / f"{state.pe:g}-{scheme}-{dt:g}-{precision}")
        except pyorch.PyorchError as error:
            print(f"{scheme} at {dt:g} stopped: {error}")
        else:
            results[scheme, dt, precision] = measure(run)

    fitted = [variant for variant in results if variant[2] == "mixed"]
    design = np.array([[1, dt * (name == "euler"), dt * (name == "lm")] for name, dt, _ in fitted])
    design[:, 1:] /= 2e-5
    rows = {f"{name}, {dt:g}, {precision}": [] for name, dt, precision in results}
    rows |= {"euler, fitted bias per 2e-5": [], "lm, fitted bias per 2e-5": []}
    for column in range(len(COLUMNS)):
        means, errors = np.array([results[variant][column] for variant in fitted]).T
        covariance = np.linalg.inv((design.T / errors**2) @ design)
        limit, *slopes = covariance @ (design.T @ (means / errors**2))
        values = [(result[column, 0] - limit, result[column, 1]) for result in results.values()]
        values += zip(slopes, np.sqrt(np.diag(covariance))[1:], strict=True)
        for cells, (value, error) in zip(rows.values(), values, strict=True):
            cells.append(f"{100 * value / limit:+.2f} ± {100 * error / limit:.2f}")

    print(f"\n| Pe {state.pe:g}, Φ {state.phi:g} | {' | '.join(COLUMNS)} |\n" + "| --- " * 5 + "|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_precisions(state: RunSettings, repeats: int = 10) -> None:
    """Errors from the scatter between runs, which also holds modes too slow for one run to show."""
    means, errors = [], []
    for first_seed, precision in ((100, "mixed"), (200, "double")):
        runs = [
            pyorch.run(state.replace(precision=precision, seed=seed), RUNS / f"repeat-{seed}")
            for seed in range(first_seed, first_seed + repeats)
        ]
        values = np.array([measure(run)[:, 0] for run in runs])
        means.append(values.mean(axis=0))
        errors.append(values.std(axis=0, ddof=1) / np.sqrt(repeats))
    percent = 100 / means[1]
    cells = map(
        "{:+.2f} ± {:.2f}".format, percent * np.subtract(*means), percent * np.hypot(*errors)
    )
    print(f"| mixed less double, {repeats} runs each | {' | '.join(cells)} |")


if __name__ == "__main__":
    print_table(DILUTE, VARIANTS)
    print_table(DENSE, VARIANTS + SMALLER_STEPS)
    print_precisions(DENSE.replace(time=11))

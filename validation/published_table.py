"""Compare a simulation with the authors' table, Fourier mode by Fourier mode.

    pyorch run --pe 4 --phi 0.2 --box 128 --time 22 --equilibrate 2 --sample-every 0.01 --out run
    python validation/published_table.py run Interpolation_parameters.csv

The measured coefficients are refitted with the paper's forms, as the table's were.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import pyorch
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analytic.radial_fit import fit_radial
from pyorch.analytic.radial_forms import FORMS, Mode
from pyorch.figures.analytic import plot_modes
from pyorch.figures.style import save_figure

STRONG = [Mode("coscos", 0, 2), Mode("coscos", 2, 0), Mode("coscos", 2, 2), Mode("sinsin", 2, 2)]
ONSET_TOLERANCE, HEIGHT_TOLERANCE = 0.005, 0.05
R = np.linspace(0.4, 3, 26001)


def onset_and_height(curve: np.ndarray) -> tuple[float, float]:
    height = curve[np.argmax(np.abs(curve))]
    return R[np.argmax(curve / height >= 0.5)], height


def measured_g(source: Path, point: str | None) -> xr.Dataset:
    if point:
        return pyorch.Sweep(source).pairs(point).result()
    return pyorch.pair_distribution(source, bins=PairBins.uniform(6, 600, 72))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path, help="a run directory, or a sweep with --point")
    parser.add_argument("table", type=Path, help="the authors' CSV file")
    parser.add_argument("--point", help="such as pe4_phi0.2_kappa2")
    parser.add_argument("--picture", type=Path, default=Path("modes.png"))
    options = parser.parse_args()

    table = pyorch.AnalyticG.from_published(options.table)
    g = measured_g(options.source, options.point)
    pe, phi = (g.attrs["settings"]["source"].get(name) for name in ("pe", "phi"))
    if not (pe and phi):
        sys.exit("error: The source does not record Pe and Φ. Give a run directory.")
    table(1, 0, 0, pe=pe, phi=phi)  # refuses a state outside the table's region
    modes = pyorch.fourier_coefficients(g)
    print(
        f"Pe {pe:g}, Φ {phi:g}. "
        f"The mixed terms are {modes.attrs['mixed_terms']:.2f} times their errors."
    )
    print("mode         onset   table's   height   table's")
    fits, agrees = [], True
    for mode, form in FORMS.items():
        published = table.parameters(mode, pe, phi)
        # From the table's parameters, so that both fits lie in the same one of several minima.
        fit = fit_radial(
            form,
            modes["r"].values,
            modes[mode.kind].values[:, mode.h, mode.j],
            published,
            stiffness=0,
        )
        fits.append(
            {"mode": str(mode), "failed": not fit.converged}
            | dict(zip(form.parameters, fit.values, strict=True))
        )
        (onset, height), (their_onset, their_height) = (
            onset_and_height(form(R, v)) for v in (fit.values, published)
        )
        close = (
            abs(onset - their_onset) <= ONSET_TOLERANCE
            and abs(height / their_height - 1) <= HEIGHT_TOLERANCE
        )
        verdict = ("strong: agrees" if close else "strong: DIFFERS") if mode in STRONG else ""
        agrees &= close or mode not in STRONG
        print(
            f"{mode}  {onset:7.4f}  {their_onset:7.4f}  {height:8.4f}  "
            f"{their_height:8.4f}  {verdict}"
        )
    save_figure(
        plot_modes(modes, table, pe, phi, pd.DataFrame(fits), "authors' table"),
        options.picture,
        dpi=130,
    )
    sys.exit(0 if agrees else 1)


if __name__ == "__main__":
    try:
        main()
    except pyorch.PyorchError as error:
        sys.exit(f"error: {error}")

"""`fit`."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def fit(
    sweep: Annotated[Path, typer.Argument(help="A sweep directory.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: SWEEP/fit.")] = None,
    kappa: Annotated[float | None, typer.Option(help="Which aspect ratio, of several.")] = None,
    all_points: Annotated[
        bool, typer.Option("--all-points", help="Fit every finished point, whatever its state.")
    ] = False,
) -> None:
    """Fit an analytic g to the disordered points of a sweep.

    Saves pyorch's form and the paper's, and draws the Fourier coefficients and the errors. It takes
    at least 5 values of Pe with 4 values of phi each.
    """
    from pyorch.sweep import Sweep
    from pyorch.sweep.fitting import fit_sweep

    model = fit_sweep(sweep, out, kappa=kappa, all_points=all_points)
    folder = out or Sweep(sweep).path / "fit"
    print(f"Wrote {folder / 'model.h5'}, with errors and pictures beside it.")
    print(f"It holds between these corners (Pe, phi): {model.region}.")

"""`fit`."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def fit(
    sweep: Annotated[Path, typer.Argument(help="A sweep directory.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: SWEEP/fit.")] = None,
    kappa: Annotated[float | None, typer.Option(help="Fit only this aspect ratio.")] = None,
    all_points: Annotated[
        bool, typer.Option("--all-points", help="Fit every finished point, whatever its state.")
    ] = False,
) -> None:
    """Fit an analytic g to the disordered points of a sweep.

    If the sweep measured gap_pairs, the model integrates right with the force and may span several
    aspect ratios. From g at one aspect ratio, with at least 5 values of Pe and 4 of phi each, the
    paper's form is fitted too, and the Fourier coefficients and the errors are drawn.
    """
    from pyorch.sweep import Sweep
    from pyorch.sweep.fitting import fit_sweep

    model = fit_sweep(sweep, out, kappa=kappa, all_points=all_points)
    folder = out or Sweep(sweep).path / "fit"
    print(f"Wrote {folder / 'model.h5'}.")
    for aspect, region in model.regions.items():
        print(f"At kappa {aspect:g} it holds between these corners (Pe, phi): {region}.")

"""`pyorch calibrate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pyorch.cli.sources import Source, takes_source

commands = typer.Typer()


@commands.command()
@takes_source
def calibrate(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The study to write, such as study.toml.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the simulations that correct for collisions.")] = 1,
) -> None:
    """Estimate the sizes, density and free motion in a film, and write settings that match it.

    The particles of a film are taken as rods, unless --body says otherwise.
    """
    from pyorch.experiment import calibration

    film = calibration.read_film(source.paths, **source.options)
    if out is not None:
        calibration.check_destination(out, film)
    result = calibration.calibrate(film, seed=seed)
    print(result)
    if out is not None:
        result.save(out)
        print(f"Wrote {out}. Run it with: pyorch sweep {shlex.quote(str(out))}")

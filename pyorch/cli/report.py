"""`report`."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def report(
    sweep: Annotated[
        Path, typer.Argument(help="A sweep directory, its study file, or its table.csv.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or the page. Default: SWEEP/report."),
    ] = None,
) -> None:
    """Draw a sweep's results against whichever settings vary, as one offline HTML page.

    Where Pe and phi vary, that includes the state diagram with its borders. The figures, as PNG and
    PDF, and the numbers, as CSV, go beside it.
    SWEEP/states.toml can change the thresholds and override labels.
    """
    from pyorch.sweep.report.writing import write_report

    print(f"Wrote {write_report(sweep, out)}, with figures and tables beside it.")

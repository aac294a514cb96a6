"""The options and the output that the analysis commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyorch.errors import PyorchError

if TYPE_CHECKING:
    import pandas as pd

    from pyorch.cli.sources import Source

Start = Annotated[int, typer.Option(help="First frame, from 0; negative counts from the end.")]
Stop = Annotated[int | None, typer.Option(help="Stop before this frame.")]
Stride = Annotated[int, typer.Option(help="Use every so many frames.")]
Species = Annotated[str | None, typer.Option(metavar="NAME", help="Only this species or type.")]


def check_outputs(source: "Source", *outputs: Path | None) -> None:
    from pyorch.analysis.results import check_destination

    taken = {path.resolve() for path in source.paths}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise PyorchError(f"{path} is named twice. Give each result a file of its own.")
        check_destination(path)
        taken.add(path.resolve())


def save(*tables: "tuple[pd.DataFrame, Path | None]") -> None:
    from pyorch.analysis.results import save_result

    for table, path in tables:
        if path is not None:
            save_result(table, path)


def print_value(name: str, value: float, after: str, if_unknown: str = "does not apply") -> None:
    text = f"unknown: {if_unknown}" if math.isnan(value) else f"{value:.5g} {after}"
    print(f"{name:<30}{text}".rstrip())


def print_averages(table: "pd.DataFrame") -> None:
    from pyorch.analysis.statistics import time_averages

    for name, row in time_averages(table).iterrows():
        bound = "" if row["reliable"] else " or more"
        error = f"± {row['error']:.2g}{bound}" if row["error"] > 0 else ""
        print_value(str(name), row["mean"], error)

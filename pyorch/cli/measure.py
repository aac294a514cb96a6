"""`pyorch defects`, `clusters`, `dynamics` and `fluctuations`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyorch
from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    import pandas as pd

commands = typer.Typer()

Start = Annotated[int, typer.Option(help="First frame, from 0; negative counts from the end.")]
Stop = Annotated[int | None, typer.Option(help="Stop before this frame.")]
Stride = Annotated[int, typer.Option(help="Use every so many frames.")]
Species = Annotated[str | None, typer.Option(metavar="NAME", help="Only this species or type.")]


def _table_option(text: str) -> Any:
    return typer.Option(metavar="CSV", help=text)


@commands.command()
@takes_source
def defects(
    source: Source,
    out: Annotated[
        Path | None, _table_option("Write a row a frame: numbers and densities.")
    ] = None,
    each: Annotated[
        Path | None, _table_option("Write a row a defect: position and charge.")
    ] = None,
    min_density: Annotated[
        float | None,
        typer.Option(
            help="Leave out regions below this packing fraction; half the mean by default."
        ),
    ] = None,
    reach: Annotated[float | None, typer.Option(help="Smoothing length, as in `order`.")] = None,
    spacing: Annotated[float | None, typer.Option(help="Grid spacing, as in `order`.")] = None,
    species: Species = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Find the topological defects of the nematic and polar fields, in 2D."""
    _check_outputs(source, out, each)
    smoothing = {"min_density": min_density, "reach": reach, "spacing": spacing}
    found = pyorch.find_defects(
        source.read(), **smoothing, species=species, start=start, stop=stop, stride=stride
    )
    _save((found.frames, out), (found.defects, each))
    _print_averages(found.frames)


@commands.command()
@takes_source
def clusters(
    source: Source,
    out: Annotated[
        Path | None, _table_option("Write a row a frame: largest fraction, and more.")
    ] = None,
    sizes: Annotated[Path | None, _table_option("Write the size distribution.")] = None,
    each: Annotated[
        Path | None, _table_option("Write a row a cluster: size and polarisation.")
    ] = None,
    gap: Annotated[
        float | None,
        typer.Option(help="Surfaces this near touch; by default the repulsion's range, 0.1225."),
    ] = None,
    min_size: Annotated[int, typer.Option(help="The smallest cluster that --each lists.")] = 2,
    species: Species = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Find the clusters of particles whose true surfaces touch."""
    _check_outputs(source, out, sizes, each)
    options = {"min_size": min_size} | ({} if gap is None else {"gap": gap})
    found = pyorch.find_clusters(
        source.read(), **options, species=species, start=start, stop=stop, stride=stride
    )
    _save((found.frames, out), (found.sizes, sizes), (found.clusters, each))
    _print_averages(found.frames)


@commands.command()
@takes_source
def dynamics(
    source: Source,
    out: Annotated[Path | None, _table_option("Write a row a lag.")] = None,
    species: Species = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Measure mean squared displacement, orientation autocorrelation and swim speed."""
    from pyorch.analysis.dynamics import transport_coefficients

    _check_outputs(source, out)
    table = pyorch.measure_dynamics(
        source.read(), species=species, start=start, stop=stop, stride=stride
    )
    _save((table, out))
    found, units = transport_coefficients(table), table.attrs["units"]
    last = table.iloc[-1]
    _print_value("msd", last["msd"], f"{units['msd']} after {last['lag']:g} {units['lag']}")
    often = "needs orientations, in frames that are closer in time"
    _print_value("swim_speed", found["swim_speed"], units["swim_speed"], often)
    _print_value("rotational_diffusion", found["rotational_diffusion"], f"1/{units['lag']}", often)
    longer = "needs a periodic run of several persistence times"
    _print_value("diffusion", found["diffusion"], f"{units['msd']}/{units['lag']}", longer)


@commands.command()
@takes_source
def fluctuations(
    source: Source,
    out: Annotated[Path | None, _table_option("Write a row a window size.")] = None,
    species: Species = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Measure how the number of particles in a window fluctuates, in a periodic box."""
    from pyorch.analysis.fluctuations import fluctuation_exponent

    _check_outputs(source, out)
    table = pyorch.number_fluctuations(
        source.read(), species=species, start=start, stop=stop, stride=stride
    )
    _save((table, out))
    exponent, meaning = fluctuation_exponent(table), "(ideal gas 0.5, giant up to 1)"
    _print_value("number_fluctuation_exponent", exponent, meaning, "needs more particles")


def _check_outputs(source: Source, *outputs: Path | None) -> None:
    from pyorch.analysis.results import check_destination

    taken = {path.resolve() for path in source.paths}
    for path in filter(None, outputs):
        check_destination(path)
        if path.resolve() in taken:
            raise PyorchError(f"{path} is named twice. Give each table a file of its own.")
        taken.add(path.resolve())


def _save(*tables: "tuple[pd.DataFrame, Path | None]") -> None:
    from pyorch.analysis.results import save_result

    for table, path in tables:
        if path is not None:
            save_result(table, path)


def _print_value(name: str, value: float, after: str, if_unknown: str = "does not apply") -> None:
    text = f"unknown: {if_unknown}" if math.isnan(value) else f"{value:.5g} {after}"
    print(f"{name:<30}{text}".rstrip())


def _print_averages(table: "pd.DataFrame") -> None:
    from pyorch.analysis.statistics import time_averages

    for name, row in time_averages(table).iterrows():
        bound = "" if row["reliable"] else " or more"
        error = f"± {row['error']:.2g}{bound}" if row["error"] > 0 else ""
        _print_value(str(name), row["mean"], error)

"""`pyorch defects`, `clusters`, `dynamics` and `fluctuations`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pyorch
from pyorch.cli.common import (
    Species,
    Start,
    Stop,
    Stride,
    check_outputs,
    print_averages,
    print_value,
    save,
)
from pyorch.cli.sources import Source, takes_source

commands = typer.Typer()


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
    check_outputs(source, out, each)
    smoothing = {"min_density": min_density, "reach": reach, "spacing": spacing}
    found = pyorch.find_defects(
        source.read(), **smoothing, species=species, start=start, stop=stop, stride=stride
    )
    save((found.frames, out), (found.defects, each))
    print_averages(found.frames)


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
    check_outputs(source, out, sizes, each)
    options = {"min_size": min_size} | ({} if gap is None else {"gap": gap})
    found = pyorch.find_clusters(
        source.read(), **options, species=species, start=start, stop=stop, stride=stride
    )
    save((found.frames, out), (found.sizes, sizes), (found.clusters, each))
    print_averages(found.frames)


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
    from pyorch.analysis.observables.dynamics import transport_coefficients

    check_outputs(source, out)
    table = pyorch.measure_dynamics(
        source.read(), species=species, start=start, stop=stop, stride=stride
    )
    save((table, out))
    found, units = transport_coefficients(table), table.attrs["units"]
    last = table.iloc[-1]
    print_value("msd", last["msd"], f"{units['msd']} after {last['lag']:g} {units['lag']}")
    often = "needs orientations, in frames that are closer in time"
    print_value("swim_speed", found["swim_speed"], units["swim_speed"], often)
    print_value("rotational_diffusion", found["rotational_diffusion"], f"1/{units['lag']}", often)
    longer = "needs a periodic run of several persistence times"
    print_value("diffusion", found["diffusion"], f"{units['msd']}/{units['lag']}", longer)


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
    from pyorch.analysis.observables.fluctuations import fluctuation_exponent

    check_outputs(source, out)
    table = pyorch.number_fluctuations(
        source.read(), species=species, start=start, stop=stop, stride=stride
    )
    save((table, out))
    exponent, meaning = fluctuation_exponent(table), "(ideal gas 0.5, giant up to 1)"
    print_value("number_fluctuation_exponent", exponent, meaning, "needs more particles")

"""`order` and `pairdist`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import pyorch
from pyorch.cli.common import Species, Start, Stop, Stride, check_outputs, print_averages, save
from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchWarning

commands = typer.Typer()


def _ranks() -> tuple[Any, bool]:
    """The launcher's communicator, if any, and whether this process writes and speaks."""
    from pyorch.analysis.parallel import is_root, launched_communicator

    comm = launched_communicator()
    if not is_root(comm):
        warnings.simplefilter("ignore", PyorchWarning)
    return comm, is_root(comm)


@commands.command()
@takes_source
def order(
    source: Source,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write a row a frame.")] = None,
    means: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the means with their errors.")
    ] = None,
    fields: Annotated[
        Path | None, typer.Option(metavar="H5", help="Write P and S of the last chosen frame.")
    ] = None,
    reach: Annotated[
        float | None, typer.Option(help="How far a particle counts; by default the paper's 4.92.")
    ] = None,
    spacing: Annotated[
        float | None, typer.Option(help="Of the grid; by default a tenth of the reach in 2D.")
    ] = None,
    species: Species = None,
    per_species: Annotated[
        bool, typer.Option("--per-species", help="Add columns for each species.")
    ] = False,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Measure polar and nematic order, and print the means with errors.

    Under mpiexec the ranks share the frames.
    """
    check_outputs(source, out, means, fields)
    comm, is_root = _ranks()
    trajectory = source.read()
    options = {"reach": reach, "spacing": spacing, "species": species}
    table = pyorch.order_parameters(
        trajectory,
        **options,
        per_species=per_species,
        start=start,
        stop=stop,
        stride=stride,
        comm=comm,
    )
    if not is_root:
        return
    save((table, out), (pyorch.time_averages(table), means))
    if fields:
        last = trajectory[range(len(trajectory))[start:stop:stride][-1]]
        pyorch.save_result(pyorch.order_fields(last, trajectory.context, **options), fields)
    print_averages(table)


@commands.command()
@takes_source
def pairdist(
    source: Source,
    out: Annotated[Path, typer.Option(metavar="H5", help="The file to write.")] = Path("g.h5"),
    r_max: Annotated[
        float | None, typer.Option(help="By default 10, or half the box if that is less.")
    ] = None,
    r_bins: Annotated[
        int | None, typer.Option(help="Equal radial bins, instead of the paper's.")
    ] = None,
    angle_bins: Annotated[int, typer.Option(help="Bins of each angle.")] = 180,
    radial: Annotated[
        bool,
        typer.Option("--radial", help="g(r) with polar and nematic correlations; implied in 3D."),
    ] = False,
    species: Species = None,
    partner: Annotated[
        str | None, typer.Option(metavar="NAME", help="The partners' species, if not --species.")
    ] = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Measure the pair distribution g(r, phi1, phi2) over one or more runs.

    Under mpiexec the ranks share the frames.
    """
    from pyorch.analysis.pair_counts.choice import measure_pairs

    check_outputs(source, out)
    comm, is_root = _ranks()
    result = measure_pairs(
        *source.runs(),
        r_max=r_max,
        r_bins=r_bins,
        angle_bins=angle_bins,
        radial=radial,
        species=(species, partner or species),
        start=start,
        stop=stop,
        stride=stride,
        comm=comm,
    )
    if is_root:
        pyorch.save_result(result, out)
        bins = " × ".join(map(str, result["g"].shape))
        print(f"Wrote {out}: {int(result['frames']):,} frame(s) on {bins} bins.")

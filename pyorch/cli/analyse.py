"""The analyses that have a command of their own, with further outputs than `measure` gives."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyorch
from pyorch.cli.common import (
    OneSpecies,
    check_outputs,
    print_scalars,
    ranks,
    save,
    with_frame_flags,
)
from pyorch.cli.sources import Source, takes_source

if TYPE_CHECKING:
    from pyorch.analysis.measurement import Measurement

commands = typer.Typer()


def _table_option(text: str) -> Any:
    return typer.Option(metavar="CSV", help=text)


def _measured(name: str, source: Any, **options: Any) -> "Measurement":
    """Only the first rank returns from this; the others have done their share."""
    from pyorch.analysis.loop import measure

    comm, is_root = ranks()
    measurement = measure(name, source, comm=comm, **options)
    if not is_root:
        raise typer.Exit
    return measurement


@commands.command()
@takes_source
@with_frame_flags
def order(
    source: Source,
    out: Annotated[Path | None, _table_option("Write a row a frame.")] = None,
    means: Annotated[Path | None, _table_option("Write the means with their errors.")] = None,
    fields: Annotated[
        Path | None, typer.Option(metavar="H5", help="Write P and S of the last chosen frame.")
    ] = None,
    reach: Annotated[
        float | None, typer.Option(help="How far a particle counts; by default 4.92 diameters.")
    ] = None,
    spacing: Annotated[
        float | None, typer.Option(help="Of the grid; by default a tenth of the reach in 2D.")
    ] = None,
    species: OneSpecies = None,
    per_species: Annotated[
        bool, typer.Option("--per-species", help="Add columns for each species.")
    ] = False,
    **frames: Any,
) -> None:
    """Measure polar and nematic order, and print the means with errors.

    Under mpiexec the ranks share the frames.
    """
    check_outputs(source.paths, out, means, fields)
    trajectory = source.read()
    options: dict[str, Any] = {"reach": reach, "spacing": spacing, "species": species}
    found = _measured("order", trajectory, **options, **frames, per_species=per_species)
    table = found.result()
    save((table, out), (pyorch.time_averages(table), means))
    if fields:
        last = trajectory[frames["start"] : frames["stop"] : frames["stride"]][-1]
        with warnings.catch_warnings(action="ignore"):  # they have been given
            save((pyorch.order_fields(last, **options), fields))
    print_scalars(found.scalars())


@commands.command()
@takes_source
@with_frame_flags
def pairdist(
    source: Source,
    out: Annotated[Path, typer.Option(metavar="H5", help="The file to write.")] = Path("g.h5"),
    r_max: Annotated[
        float | None, typer.Option(help="By default 10 diameters, or half the box if less.")
    ] = None,
    r_bins: Annotated[
        int | None, typer.Option(help="Equal radial bins, instead of the paper's.")
    ] = None,
    angle_bins: Annotated[int, typer.Option(help="Bins of each angle.")] = 180,
    radial: Annotated[
        bool,
        typer.Option("--radial", help="g(r) with polar and nematic correlations; implied in 3D."),
    ] = False,
    species: OneSpecies = None,
    partner: Annotated[
        str | None, typer.Option(metavar="NAME", help="The partners' species, if not --species.")
    ] = None,
    **frames: Any,
) -> None:
    """Measure the pair distribution g(r, phi1, phi2) over one or more runs.

    Under mpiexec the ranks share the frames.
    """
    from pyorch.analysis.pairs import measure_pairs

    check_outputs(source.paths, out)
    comm, is_root = ranks()
    result = measure_pairs(
        *source.runs(),
        r_max=r_max,
        r_bins=r_bins,
        angle_bins=angle_bins,
        radial=radial,
        species=(species, partner or species),
        comm=comm,
        **frames,
    )
    if is_root:
        pyorch.save_result(result, out)
        bins = " × ".join(map(str, result["g"].shape))
        print(f"Wrote {out}: {int(result['frames']):,} frame(s) on {bins} bins.")


@commands.command()
@takes_source
@with_frame_flags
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
    species: OneSpecies = None,
    **frames: Any,
) -> None:
    """Find the topological defects of the nematic and polar fields, in 2D."""
    from pyorch.analysis.statistics import column_means

    check_outputs(source.paths, out, each)
    options = {"min_density": min_density, "reach": reach, "spacing": spacing, "species": species}
    found = _measured("defects", source.read(), **options, **frames, each=True)
    tables = found.result()
    save((tables.frames, out), (tables.defects, each))
    print_scalars(column_means(tables.frames) | found.scalars())


@commands.command()
@takes_source
@with_frame_flags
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
        typer.Option(help="Surfaces this near touch; by default 0.1225 diameters."),
    ] = None,
    min_size: Annotated[int, typer.Option(help="The smallest cluster that --each lists.")] = 2,
    species: OneSpecies = None,
    **frames: Any,
) -> None:
    """Find the clusters of particles whose true surfaces touch."""
    check_outputs(source.paths, out, sizes, each)
    options = {"gap": gap, "min_size": min_size, "species": species, "each": each is not None}
    found = _measured("clusters", source.read(), **options, **frames)
    save(*zip(found.result(), (out, sizes, each), strict=False))
    print_scalars(found.scalars())


@commands.command()
@takes_source
@with_frame_flags
def dynamics(
    source: Source,
    out: Annotated[Path | None, _table_option("Write a row a lag.")] = None,
    species: OneSpecies = None,
    **frames: Any,
) -> None:
    """Measure mean squared displacement, orientation autocorrelation and swim speed."""
    check_outputs(source.paths, out)
    found = _measured("dynamics", source.read(), species=species, **frames)
    table = found.result()
    save((table, out))
    last, units = table.iloc[-1], table.attrs["units"]
    print(f"{'msd':<29} {last['msd']:.5g} {units['msd']} after {last['lag']:g} {units['lag']}")
    print_scalars(found.scalars())


@commands.command()
@takes_source
@with_frame_flags
def fluctuations(
    source: Source,
    out: Annotated[Path | None, _table_option("Write a row a window size.")] = None,
    species: OneSpecies = None,
    **frames: Any,
) -> None:
    """Measure how the number of particles in a window fluctuates."""
    check_outputs(source.paths, out)
    found = _measured("fluctuations", source.read(), species=species, **frames)
    save((found.result(), out))
    print_scalars(found.scalars())

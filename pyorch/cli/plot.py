"""`pyorch plot` and `pyorch demo`."""

import math
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyorch
from pyorch.cli.common import OneSpecies, Start, Stop, Stride
from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    from pyorch.simulation import RunSettings

commands = typer.Typer()


@commands.command()
@takes_source
def plot(
    source: Source,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR|FILE", help="A folder, or one .png, .pdf, .svg, .mp4 or .gif."),
    ] = Path("figures"),
    kind: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="snapshot, fields, defects, movie, an observable or one of its pictures (see "
            "`pyorch measure NAME --help`), or FILE.py:NAME; repeat for several. By default a "
            "snapshot and the usual pictures that apply.",
        ),
    ] = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="LIST", help="Of png, pdf and svg, for a folder.")
    ] = "png,pdf",
    frame: Annotated[int, typer.Option(help="The frame of snapshot, fields and defects.")] = -1,
    colour: Annotated[
        str,
        typer.Option("--colour", "--color", metavar="BY", help="orientation, species or cluster."),
    ] = "orientation",
    phi2: Annotated[
        list[str] | None,
        typer.Option(metavar="DEGREES|mean", help="A panel of g-plane; repeat for several."),
    ] = None,
    r: Annotated[
        list[float] | None,
        typer.Option("--r", help="A distance in g-angles or g-cosines; repeat for several."),
    ] = None,
    r_max: Annotated[float | None, typer.Option(help="Range of g-plane and radial.")] = None,
    g_max: Annotated[float | None, typer.Option(help="Top of the colour scale of g.")] = None,
    angle_bins: Annotated[
        int | None,
        typer.Option(help="Sharpness of g, from 4 to 180; by default what the noise allows."),
    ] = None,
    species: OneSpecies = None,
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
    dpi: Annotated[float | None, typer.Option(help="Resolution; 300 for pictures.")] = None,
    fps: Annotated[int, typer.Option(help="Frames per second of a movie.")] = 20,
) -> None:
    """Draw snapshots, order parameters, g and more, or make a movie.

    SOURCE can also be one file that an analysis wrote, such as order.csv or g.h5.
    """
    from pyorch.analysis.results import is_saved_result

    saved = any(map(is_saved_result, source.paths))
    if saved and (len(source.paths) > 1 or source.options):
        raise PyorchError("Plot one saved result at a time, and without reading options.")
    paths = pyorch.plot(
        source.paths[0] if saved else source.read(),
        out,
        [name.strip() for names in kind or [] for name in names.split(",")],
        formats=[name.strip() for name in formats.split(",")],
        frame=frame,
        colour=colour,
        phi2=[_radians(text) for text in phi2 or []],
        r=r,
        r_max=r_max,
        g_max=g_max,
        angle_bins=angle_bins,
        species=species,
        start=start,
        stop=stop,
        stride=stride,
        dpi=dpi,
        fps=fps,
    )
    print(*paths, sep="\n")


def _radians(degrees: str) -> float | None:
    try:
        return None if degrees.lower() == "mean" else math.radians(float(degrees))
    except ValueError:
        raise PyorchError(f"--phi2 takes degrees, such as 90, or mean; not {degrees!r}.") from None


@commands.command()
def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the runs and pictures go.")
    ] = Path("pyorch-demo"),
) -> None:
    """Simulate two state points, analyse them and draw them, in under a minute."""
    from pyorch.analysis.statistics import mean_with_error

    def watch(settings: "RunSettings") -> AbstractContextManager[Any]:
        state = f"Pe {settings.pe:g}, phi {settings.phi:g}"
        size = f"{settings.particles:,} particles for a time of {settings.time:g}"
        print(f"Simulating and analysing {state}: {size}", file=sys.stderr)
        return nullcontext()

    try:
        (overview, *pictures), order = pyorch.run_demo(out, watch=watch)
    except KeyboardInterrupt:
        print("Interrupted. The same command continues the demo.", file=sys.stderr)
        raise typer.Exit(130) from None
    print("In the disordered state:")
    for name in ("energy", "polar_local", "nematic"):
        average = mean_with_error(order[name])
        print(f"  {name:<12}{average.mean:.4f} ± {average.error:.4f}")
    print("Pictures, each also as PDF:")
    print(*(f"  {path}" for path in pictures if path.suffix == ".png"), sep="\n")
    print(f"Start with {overview.resolve()}")

"""`pyorch compare`."""

from pathlib import Path
from typing import Annotated

import typer

from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchError

commands = typer.Typer()


@commands.command()
@takes_source
def compare(
    source: Source,
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("comparison.html"),
    fit: Annotated[
        Path | None,
        typer.Option(metavar="STUDY", help="What calibrate wrote, to mark what was fitted."),
    ] = None,
) -> None:
    """Set two sources side by side on one page, and say where they differ.

    A simulation is seen through a film's view, frame rate, noise and gaps. The reading options
    describe the tables among the two or, if there is none, whatever is not a run.
    """
    from pyorch.experiment.comparison import compare, one_run
    from pyorch.trajectory import read
    from pyorch.trajectory.paths import files_behind
    from pyorch.trajectory.registry import formats

    if len(source.paths) != 2:
        raise PyorchError(
            f"compare takes two sources, not {len(source.paths)}. Put a pattern with * in quotes."
        )
    paths = [one_run(path) for path in source.paths]
    kinds = [files_behind(path)[0][0] for path in paths]
    described = [kind is formats()["tracking_table"] for kind in kinds]
    if not any(described):
        described = [kind is not formats()["run_directory"] for kind in kinds]
    if not any(described):
        described = [True, True]
    a, b = (
        read(path, **(source.options if is_described else {}))
        for path, is_described in zip(paths, described, strict=True)
    )
    print(compare(a, b, out, fit=fit, names=[path.absolute().name for path in source.paths]))
    print(f"Wrote {out}.")

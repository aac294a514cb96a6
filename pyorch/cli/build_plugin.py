"""`pyorch build-plugin`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def build_plugin(
    lmp: Annotated[str, typer.Option(metavar="PROGRAM", help="The LAMMPS to build it for.")],
    out: Annotated[Path, typer.Option(help="The folder for the plugin.")] = Path("lammps-plugin"),
    headers: Annotated[
        Path | None,
        typer.Option(help="LAMMPS's source tree or header folder, if it is not near the program."),
    ] = None,
    mpi_headers: Annotated[
        Path | None, typer.Option(help="The folder of mpi.h, if the wrong one is found.")
    ] = None,
    launcher: Annotated[
        str | None, typer.Option(help="The MPI launcher for the check on two ranks.")
    ] = None,
) -> None:
    """Compile the plugin for a cluster's own LAMMPS, and check it as `doctor` does."""
    from pyorch.simulation import plugin_build

    file, findings = plugin_build.build_plugin(
        lmp, out, headers=headers, mpi_headers=mpi_headers, launcher=launcher
    )
    print(f"Built {file}", *findings, sep="\n")
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)
    print(f"For plain LAMMPS:  export LAMMPS_PLUGIN_PATH={shlex.quote(str(file.parent))}")
    print(f"For pyorch:        {shlex.join(['--lmp', lmp, '--plugin', str(file)])}")

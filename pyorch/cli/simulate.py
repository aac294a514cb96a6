"""`pyorch run`, `pyorch deck` and `pyorch doctor`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pyorch.cli.flags import SuggestingCommand, given, with_flags
from pyorch.model.settings import RunSettings

commands = typer.Typer()

Lmp = Annotated[
    str | None,
    typer.Option(metavar="PROGRAM", help="Your own LAMMPS, instead of the one installed here."),
]
Launcher = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND", help='MPI launcher, such as "srun --mpi=pmi2" or "mpirun -np {ranks}".'
    ),
]
Plugin = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="The plugin built for --lmp: its file or its folder."),
]


@with_flags(RunSettings)
def _simulate(
    context: typer.Context,
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run directory.")],
    checkpoint_every: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Simulated time between checkpoints. By default seconds of work."
        ),
    ] = None,
    ranks: Annotated[int, typer.Option(help="MPI ranks.")] = 1,
    lmp: Lmp = None,
    launcher: Launcher = None,
    plugin: Plugin = None,
    **values: Any,
) -> None:
    from pyorch import simulation
    from pyorch.simulation.cost import auto_hint
    from pyorch.simulation.inputs import settings_from
    from pyorch.simulation.launch.programs import command_by_hand
    from pyorch.trajectory.store.records import time_text

    settings = settings_from(given(values), out=out)
    print(_describe(settings), file=sys.stderr)

    if context.info_name == "deck":
        deck = simulation.write_deck(settings, out, checkpoint_every=checkpoint_every)
        command = command_by_hand(ranks, lmp, launcher, plugin)
        print(f"Wrote {deck}. Run it in its folder with: {command}")
        return
    if not simulation.RunDirectory.exists(out) and (hint := auto_hint(settings)):
        print(hint, file=sys.stderr)
    try:
        directory = simulation.run(
            settings,
            out,
            ranks=ranks,
            lmp=lmp,
            launcher=launcher,
            plugin=plugin,
            checkpoint_every=checkpoint_every,
        )
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from the last checkpoint.", file=sys.stderr)
        raise typer.Exit(130) from None
    end = time_text(directory.settings, directory.settings.time)
    print(f"{out}: complete, {len(directory)} frames up to time {end}.")
    if directory.stepping:
        print(f"Took {directory.stepping}.")


commands.command(
    "run",
    cls=SuggestingCommand,
    help="Simulate one state point.\n\nWith --out alone it continues an interrupted run, on any "
    "number of ranks. With --out and a longer --time it extends a run. Repeating the whole "
    "command does the same.",
)(_simulate)
commands.command(
    "deck",
    cls=SuggestingCommand,
    help="Write DIR/in.lammps and its relaxed start, and run nothing.\n\nThe options are those of "
    "`run`. Run by hand in DIR, the deck leaves a directory that every other command reads.",
)(_simulate)


def _describe(settings: RunSettings) -> str:
    is_scheduled = "kt" in settings.scheduled(0)
    steps = "steps chosen as it runs" if settings.is_auto else f"{settings.steps:,} steps"
    if not (settings.is_auto or settings.units):
        steps = settings.describe_steps()
    text = (
        f"{settings.particles:,} particles, phi {settings.actual_phi:.5g}, "
        f"kT {'up to ' * is_scheduled}{settings.temperature:.5g}, {steps}, "
        f"{len(settings.frame_steps):,} frames"
    )
    return f"{text}\nThe units imply {settings.describe_units()}" if settings.units else text


@commands.command()
def doctor(lmp: Lmp = None, launcher: Launcher = None, plugin: Plugin = None) -> None:
    """Check LAMMPS, the plugin and MPI with tiny real runs, and explain what is wrong."""
    from pyorch.simulation import diagnose

    findings = diagnose(lmp=lmp, launcher=launcher, plugin=plugin)
    for finding in findings:
        print(finding)
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)

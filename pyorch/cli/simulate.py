"""`pyorch run`, `pyorch deck` and `pyorch doctor`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyorch.errors import PyorchError

if TYPE_CHECKING:
    from pyorch.simulation import Progress, RunSettings

commands = typer.Typer()

_SECONDS_PER_LOG_LINE = 30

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


def _simulate(
    context: typer.Context,
    *,
    pe: Annotated[float | None, typer.Option(help="Péclet number. Sets the temperature.")] = None,
    phi: Annotated[float, typer.Option(help="Packing density; in 3D the volume fraction.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run directory.")],
    box: Annotated[float, typer.Option(help="Edge of the box, in σ0.")] = 64,
    time: Annotated[float, typer.Option(help="Total time in τ, with equilibration.")] = 20,
    equilibrate: Annotated[float, typer.Option(help="Keep frames only after this time.")] = 0,
    sample_every: Annotated[float, typer.Option(help="Time between frames.")] = 0.1,
    seed: Annotated[int, typer.Option(help="Decides the start and the noise.")] = 1,
    kappa: Annotated[float, typer.Option(help="Aspect ratio a/b.")] = 2,
    propulsion: Annotated[float, typer.Option(help="Active force F_A.")] = 24,
    dt: Annotated[
        float | None,
        typer.Option(help="Timestep. By default 2e-5, or less for particles too long for that."),
    ] = None,
    friction: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="PAR PERP ROT", help="Friction coefficients, instead of Perrin's."),
    ] = None,
    kt: Annotated[float | None, typer.Option(help="The temperature, instead of --pe.")] = None,
    dimension: Annotated[int, typer.Option(help="2 or 3.")] = 2,
    species: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:KEY=VALUE,...",
            help="A component of a mixture; repeat for each. Keys: fraction, kappa, diameter, "
            "propulsion, torque, friction=PAR/PERP/ROT.",
        ),
    ] = None,
    walls: Annotated[
        str | None,
        typer.Option(
            metavar="AXES|cavity",
            help="Flat walls across these axes, such as y or xy; or a round cavity.",
        ),
    ] = None,
    force: Annotated[
        str | None, typer.Option(metavar="FX,FY[,FZ]", help="Constant external force.")
    ] = None,
    torque: Annotated[float, typer.Option(help="Constant active torque about z.")] = 0,
    scheme: Annotated[
        str,
        typer.Option(metavar="euler|lm", help="Euler–Maruyama or Leimkuhler–Matthews."),
    ] = "euler",
    precision: Annotated[
        str, typer.Option(metavar="mixed|double", help="Precision of the pair forces.")
    ] = "mixed",
    checkpoint_every: Annotated[
        float | None,
        typer.Option(help="Time in τ between checkpoints. By default some seconds of work."),
    ] = None,
    ranks: Annotated[int, typer.Option(help="MPI ranks.")] = 1,
    lmp: Lmp = None,
    launcher: Launcher = None,
    plugin: Plugin = None,
) -> None:
    from pyorch import simulation
    from pyorch.simulation.programs import command_by_hand

    given = {k: v for k, v in context.params.items() if k in simulation.RunSettings.model_fields}
    given["species"] = [_parse_species(text) for text in species or []]
    given["friction"] = friction
    given["force"] = force.split(",") if force is not None else None
    settings = simulation.RunSettings(**{k: v for k, v in given.items() if v is not None})
    print(_describe(settings), file=sys.stderr)

    if context.info_name == "deck":
        deck = simulation.write_deck(settings, out, checkpoint_every=checkpoint_every)
        command = command_by_hand(ranks, lmp, launcher, plugin)
        print(f"Wrote {deck}. Run it in its folder with: {command}")
        return
    try:
        with progress_display() as show:
            directory = simulation.run(
                settings,
                out,
                ranks=ranks,
                lmp=lmp,
                launcher=launcher,
                plugin=plugin,
                checkpoint_every=checkpoint_every,
                progress=show,
            )
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from the last checkpoint.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"{out}: complete, {len(directory)} frames up to time {directory.settings.time:g}.")


commands.command(
    "run",
    help="Simulate one state point.\n\nRepeat the command to continue an interrupted run, on any "
    "number of ranks. Repeat it with a longer --time to extend a run.",
)(_simulate)
commands.command(
    "deck",
    help="Write DIR/in.lammps and its relaxed start, and run nothing.\n\nThe options are those of "
    "`run`. Run by hand in DIR, the deck leaves a directory that every other command reads.",
)(_simulate)


def _parse_species(text: str) -> dict[str, Any]:
    name, _, assignments = text.partition(":")
    values: dict[str, Any] = {"name": name.strip()}
    for assignment in filter(str.strip, assignments.split(",")):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or key.lower() in values:
            break
        values[key.lower()] = value.split("/") if key.lower() == "friction" else value
    else:
        if "=" not in name:
            return values
    raise PyorchError(
        f"Cannot read --species {text!r}. Write it like passive:fraction=0.3,propulsion=0 with "
        "decimal points and each key once."
    )


def _describe(settings: "RunSettings") -> str:
    return (
        f"{settings.particles:,} particles, phi {settings.actual_phi:.5g}, "
        f"kT {settings.temperature:.5g}, {settings.steps:,} steps of {settings.dt:g}, "
        f"{len(settings.frame_steps):,} frames"
    )


def _time_left(progress: "Progress") -> str:
    seconds = progress.seconds_left
    return "" if seconds is None else f"{timedelta(seconds=round(seconds))} remaining"


@contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal, and an occasional line in a log file."""
    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = bars.BarColumn(), bars.TaskProgressColumn(), "{task.description}"
        with bars.Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task("starting", total=1)
            yield lambda now: bar.update(task, completed=now.fraction, description=_time_left(now))
        return

    next_line = 0.0

    def log(now: "Progress") -> None:
        nonlocal next_line
        if now.seconds_left is not None and time.monotonic() >= next_line:
            next_line = time.monotonic() + _SECONDS_PER_LOG_LINE
            print(f"{now.fraction:4.0%}  step {now.step:,}, {_time_left(now)}", file=sys.stderr)

    yield log


@commands.command()
def doctor(lmp: Lmp = None, launcher: Launcher = None, plugin: Plugin = None) -> None:
    """Check LAMMPS, the plugin and MPI with tiny real runs, and explain what is wrong."""
    from pyorch.simulation import diagnose

    findings = diagnose(lmp=lmp, launcher=launcher, plugin=plugin)
    for finding in findings:
        print(f"{'ok' if finding.ok else 'FAILED':<7} {finding.subject:<8} {finding.text}")
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)

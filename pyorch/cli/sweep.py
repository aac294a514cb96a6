"""`sweep`, `status` and `cancel`."""

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyorch.errors import PyorchError

if TYPE_CHECKING:
    import pandas as pd

    from pyorch.sweep import Sweep

commands = typer.Typer()


@commands.command()
def sweep(
    study: Annotated[Path, typer.Argument(help="The study file, in TOML.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The sweep directory. Default: the study file's name."),
    ] = None,
    cores: Annotated[
        int | None, typer.Option(help="The most to use at once. Default: all.")
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit job arrays, and return.")] = False,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Estimate core-hours and disk; with --slurm, show the script."
        ),
    ] = False,
) -> None:
    """Run and analyse every state point of a study.

    Repeat the command to continue, to retry failed runs, or after extending the grid or the time.
    The exit code is 1 if a run did not finish.
    """
    from pyorch.sweep import Sweep, estimate_sweep
    from pyorch.sweep.run import driver

    directory, hint = driver.directory_for(study, out), partial(print, file=sys.stderr)
    if dry_run:
        cost = estimate_sweep(study, out)
        if cost.hint:
            hint(cost.hint)
        print(cost.slurm_script if slurm else "", end="")
        print(f"{cost.points:,} points, {cost.runs:,} runs, {cost.runs_left:,} still to do.")
        print(
            f"About {cost.core_hours:,.2f} core-hours; "
            f"the longest run takes {cost.longest_run_hours:,.2f}."
        )
        print(
            f"Disk: {_size(cost.kept_bytes)}, "
            f"and {_size(cost.bytes_per_running)} more per running run."
        )
    elif slurm:
        if cores is not None:
            print(
                "--cores has no effect with --slurm; set array_limit in [slurm].", file=sys.stderr
            )
        arrays = driver.submit_sweep(study, out, hint=hint)
        print(f"Submitted job arrays: {', '.join(arrays)}." if arrays else "Nothing to submit.")
        runs = Sweep(directory).status()
        _print_waits(runs)
        print(_summary(runs))
    else:
        try:
            table = driver.run_sweep(study, out, cores=cores, progress=_progress_lines(), hint=hint)
        except KeyboardInterrupt:
            print("Interrupted. The same command continues from the checkpoints.", file=sys.stderr)
            raise typer.Exit(130) from None
        done = table["status"] == "done"
        print(f"{done.sum()} of {len(table)} points done. The table is {directory / 'table.csv'}.")
        raise typer.Exit(0 if done.all() else 1)


@commands.command()
def status(
    directory: Annotated[
        Path,
        typer.Argument(metavar="SWEEP", help="A sweep directory, its study file, or a single run."),
    ],
    every_run: Annotated[bool, typer.Option("--all", help="List every run.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the table of results so far.")
    ] = None,
) -> None:
    """Show what is done, running and failed, and how long is left.

    For a Slurm job that waits or has ended early, it gives the reason and the remedy. The exit
    code is 1 if a run has failed.
    """
    from pyorch.simulation import RunDirectory, run_status

    if RunDirectory.exists(directory):
        if out:
            raise PyorchError("--out writes a sweep's table. For one run, use `pyorch measure`.")
        print(single := run_status(directory))
        raise typer.Exit(int(single.state == "failed"))

    from pyorch.analysis.results import save_result
    from pyorch.sweep import Sweep

    opened = Sweep(directory)
    runs = opened.status()
    for run in runs.itertuples():
        if every_run or run.status in ("running", "failed"):
            line = f"{run.status:<8}{run.fraction:5.0%}  {run.point}/{run.repeat}  {run.cause}"
            print(line.rstrip())
    if not every_run:
        _print_waits(runs)
    if runs.attrs["warning"]:
        print(runs.attrs["warning"])
    print(_summary(runs))
    if out:
        save_result(opened.table(), out)
    raise typer.Exit(int((runs["status"] == "failed").any()))


@commands.command()
def cancel(
    directory: Annotated[
        Path, typer.Argument(metavar="SWEEP", help="A sweep directory, or its study file.")
    ],
) -> None:
    """Stop a sweep at fresh checkpoints, on Slurm or on this machine.

    It returns when everything has stopped. Repeat the sweep command to continue.
    """
    from pyorch.sweep import cancel_sweep

    stopped = cancel_sweep(directory)
    print(f"Cancelled. Runs stopped at a checkpoint: {len(stopped)}.")


def _print_waits(runs: "pd.DataFrame") -> None:
    idle = runs[runs["status"].isin(("queued", "waiting")) & (runs["cause"] != "")]
    for (status, cause), count in idle.value_counts(["status", "cause"]).items():
        print(f"{count} {status}: {cause}")


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def _summary(runs: "pd.DataFrame") -> str:
    from pyorch.sweep.results.status import STATUSES

    counts = runs["status"].value_counts()
    text = ", ".join(f"{counts[name]} {name}" for name in reversed(STATUSES) if name in counts)
    left = runs.loc[runs["status"] != "failed", "core_seconds_left"].sum()
    if left:
        text += f"; about {left / 3600:,.2f} core-hours left"
    if left and "running" in counts:
        text += f", or {timedelta(seconds=round(runs.attrs['seconds_left']))} at this pace"
    return f"{len(runs)} runs: {text}."


def _progress_lines() -> Callable[["Sweep"], None]:
    interval = 10 if sys.stderr.isatty() else 60
    next_line = time.monotonic() + 5

    def show(running: "Sweep") -> None:
        nonlocal next_line
        if time.monotonic() >= next_line:
            print(_summary(running.status()), file=sys.stderr)
            next_line = time.monotonic() + interval

    return show

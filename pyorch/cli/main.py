"""The `pyorch` command: gathers the subcommands and turns errors into messages."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer

import pyorch
from pyorch.cli import (
    analyse,
    build_plugin,
    calibrate,
    compare,
    fit,
    measure,
    plot,
    report,
    simulate,
    sources,
    sweep,
)
from pyorch.errors import PyorchError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    simulate,
    build_plugin,
    calibrate,
    compare,
    sources,
    analyse,
    measure,
    plot,
    sweep,
    report,
    fit,
):
    app.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pyorch {pyorch.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate and analyse active Brownian ellipsoids."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a cluster's locale may know no Greek
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="pyorch")
    except (PyorchError, OSError) as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit("error: out of memory. Use fewer particles or bins, or a larger machine.")

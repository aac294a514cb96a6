"""The options and the checks that the analysis commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pyorch.errors import PyorchError

Start = Annotated[int, typer.Option(help="First frame, from 0; negative counts from the end.")]
Stop = Annotated[int | None, typer.Option(help="Stop before this frame.")]
Stride = Annotated[int, typer.Option(help="Use every so many frames.")]
OneSpecies = Annotated[str | None, typer.Option(metavar="NAME", help="Only this species or type.")]


def with_frame_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --start, --stop and --stride, which arrive in its `**` parameter."""
    own = inspect.signature(command).parameters.values()
    parameters = [each for each in own if each.kind is not each.VAR_KEYWORD]
    flags = (("start", Start, 0), ("stop", Stop, None), ("stride", Stride, 1))
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, kind, default in flags
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


def check_outputs(inputs: list[Path], *outputs: Path | None) -> None:
    from pyorch.analysis.results import check_destination

    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise PyorchError(f"{path} is named twice. Give each result a file of its own.")
        check_destination(path)
        taken.add(path.resolve())

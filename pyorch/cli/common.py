"""The options and the output that the analysis commands share."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyorch.errors import PyorchError, PyorchWarning

if TYPE_CHECKING:
    from pyorch.analysis.statistics import Scalar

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


def ranks() -> tuple[Any, bool]:
    """The launcher's communicator, if any, and whether this process writes and speaks."""
    from pyorch.analysis.parallel import is_root, launched_communicator

    comm = launched_communicator()
    if not is_root(comm):
        warnings.simplefilter("ignore", PyorchWarning)
    return comm, is_root(comm)


def save(*results: tuple[Any, Path | None]) -> None:
    from pyorch.analysis.results import save_result

    for result, path in results:
        if path is not None:
            save_result(result, path)


def print_scalars(scalars: "Mapping[str, Scalar]") -> None:
    for name, scalar in scalars.items():
        print(f"{name:<29} {scalar}")

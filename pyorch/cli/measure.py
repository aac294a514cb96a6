"""`pyorch measure`: any observable, registered or a user's own."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from pyorch.cli.common import check_outputs, with_frame_flags
from pyorch.cli.flags import SuggestingCommand, given, with_flags
from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchError, PyorchWarning

if TYPE_CHECKING:
    from pyorch.analysis.measurement import Measurement
    from pyorch.analysis.protocol import Observable
    from pyorch.analysis.registry import What
    from pyorch.analysis.statistics import Scalar


class _Observables(TyperGroup):
    """Makes the command of an observable when it is asked for, since importing them is slow."""

    def list_commands(self, ctx: Any) -> list[str]:
        from pyorch.analysis.registry import names

        return names()

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        from pyorch.analysis.registry import resolve

        return None if cmd_name.startswith("-") else _command_of(resolve(cmd_name))


commands = typer.Typer()
_measure = typer.Typer(cls=_Observables, subcommand_metavar="NAME SOURCE [OPTIONS]")
commands.add_typer(_measure, name="measure")


@_measure.callback(invoke_without_command=True)
def measure(context: typer.Context) -> None:
    """Measure any observable, or list them.

    NAME is one of those below, or your own function or class as FILE.py:NAME.
    `pyorch measure NAME --help` explains it. Under mpiexec the ranks share the frames.
    """
    if context.invoked_subcommand is None:
        from pyorch.analysis.registry import names, resolve

        print("pyorch measure NAME SOURCE --out FILE, where NAME is FILE.py:FUNCTION or one of:\n")
        for name in names():
            print(f"  {name:<21} {_summary(resolve(name))}")


def _summary(observable: "type[Observable]") -> str:
    return inspect.cleandoc(observable.__doc__ or "Your own observable.").partition("\n")[0]


def _command_of(observable: "type[Observable]") -> Any:
    def command(
        source: Source,
        out: Annotated[
            Path | None,
            typer.Option(metavar="FILE", help="Write the result. Further tables go beside it."),
        ] = None,
        means: Annotated[
            Path | None, typer.Option(metavar="CSV", help="Write the numbers that are printed.")
        ] = None,
        **values: Any,
    ) -> None:
        from pyorch.analysis.results import part_path, parts_of
        from pyorch.analysis.statistics import scalar_table

        found = measured(observable, source, [out, means], values)
        files: list[tuple[Any, Path | None]] = []
        for name, part in parts_of(found.result()).items() if out else ():
            files.append((part, part_path(out, name) if out and files else out))
        report(found, source, [*files, (scalar_table(_numbers(found)), means)])

    text = inspect.cleandoc(observable.__doc__ or "Your own observable.")
    if not observable.written_at:
        text += f"\n\n`pyorch plot --kind` draws it as: {', '.join(observable.pictures())}."
    try:
        return with_options_of(observable, command, text)
    except ValueError as error:
        raise PyorchError(
            f"An option of {observable.name} has the name of one of the command's own ({error}). "
            "Rename it."
        ) from error


def with_options_of(
    observable: "type[Observable]", function: Callable[..., None], text: str, without: str = ""
) -> Any:
    """The command of a function, with the flags of a source, its frames and the observable."""
    flags = inspect.signature(with_flags(observable.Options)(lambda: None)).parameters.values()
    *own, _ = inspect.signature(function).parameters.values()

    def command(source: Source, **values: Any) -> None:
        function(source, **values)

    parameters = [*own, *(each for each in flags if each.name != without)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    flagged = takes_source(with_frame_flags(command))
    single.command(observable.name, cls=SuggestingCommand, help=text)(flagged)
    return typer.main.get_command(single)


def measured(
    what: "What", source: Source, outputs: Sequence[Path | None], values: dict[str, Any]
) -> "Measurement":
    """Under mpiexec only the first rank returns from this; the others have done their share."""
    from pyorch.analysis.loop import measure
    from pyorch.analysis.parallel import is_root, launched_communicator
    from pyorch.analysis.registry import resolve

    check_outputs(source.paths, *outputs)
    comm, observable = launched_communicator(), resolve(what)
    if not is_root(comm):
        warnings.simplefilter("ignore", PyorchWarning)
    sources = source.runs() if observable.pools_runs else [source.read()]
    measurement = measure(observable, *sources, comm=comm, **given(values))
    if not is_root(comm):
        raise typer.Exit
    return measurement


def report(found: "Measurement", source: Source, files: Iterable[tuple[Any, Path | None]]) -> None:
    """Write each result that has a path, and print the numbers."""
    from pyorch.analysis.results import as_table, save_result

    wanted = [(result, path) for result, path in files if path]
    check_outputs(source.paths, *(path for _, path in wanted))
    for result, path in wanted:
        save_result(as_table(result) if path.suffix.lower() == ".csv" else result, path)
    numbers = _numbers(found)
    for name, scalar in numbers.items():
        print(f"{name:<29} {scalar}")
    if wanted:
        print(f"Wrote {', '.join(str(path) for _, path in wanted)}.")
    elif not numbers:
        print(f"{found.name} gives no single numbers. Give --out FILE to write its result.")


def _numbers(found: "Measurement") -> "dict[str, Scalar]":
    return found.scalars() | found.details()

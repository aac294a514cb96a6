"""`pyorch measure`: any observable, registered or a user's own."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from pyorch.cli.common import check_outputs, print_scalars, ranks, save, with_frame_flags
from pyorch.cli.flags import SuggestingCommand, given, with_flags
from pyorch.cli.sources import Source, takes_source
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    from pyorch.analysis.protocol import Observable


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
    `pyorch measure NAME --help` shows its options.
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
        _run(observable, source, out, means, given(values))

    try:
        flagged = takes_source(with_frame_flags(with_flags(observable.Options)(command)))
    except ValueError as error:
        raise PyorchError(
            f"An option of {observable.name} has the name of one of the command's own ({error}). "
            "Rename it."
        ) from error
    pictures = f"`pyorch plot --kind` draws it as: {', '.join(observable.pictures())}."
    text = _summary(observable) + ("" if observable.written_at else f"\n\n{pictures}")
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    single.command(observable.name, cls=SuggestingCommand, help=text)(flagged)
    return typer.main.get_command(single)


def _run(
    observable: "type[Observable]",
    source: Source,
    out: Path | None,
    means: Path | None,
    options: dict[str, Any],
) -> None:
    from pyorch.analysis.loop import measure
    from pyorch.analysis.results import as_table, part_path, parts_of
    from pyorch.analysis.statistics import scalar_table

    check_outputs(source.paths, out, means)
    comm, is_root = ranks()
    sources = source.runs() if observable.pools_runs else [source.read()]
    measurement = measure(observable, *sources, comm=comm, **options)
    if not is_root:
        return
    scalars = measurement.scalars()
    files: list[tuple[Any, Path]] = []
    for name, part in parts_of(measurement.result()).items() if out else ():
        assert out is not None
        is_csv = out.suffix.lower() == ".csv"
        files.append((as_table(part) if is_csv else part, part_path(out, name) if files else out))
    files += [(scalar_table(scalars), means)] if means else []
    check_outputs(source.paths, *(path for _, path in files))
    save(*files)
    print_scalars(scalars)
    if files:
        print(f"Wrote {', '.join(str(path) for _, path in files)}.")
    elif not scalars:
        print(f"{observable.name} gives no single numbers. Give --out FILE to write its result.")

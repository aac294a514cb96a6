"""Six released commands that are short for `pyorch measure NAME`, with their own output flags."""

import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import pyorch
from pyorch.cli.measure import measured, report, with_options_of
from pyorch.cli.sources import Source
from pyorch.errors import PyorchError

commands = typer.Typer()


def _file(content: str) -> Any:
    return typer.Option(metavar="FILE", help=f"Write {content}.")


_Out = Annotated[Path | None, _file("the result, or its first table")]
_Each = Annotated[Path | None, _file("a row for each one that is found")]


def _alias(function: Callable[..., None]) -> None:
    """Add a command of the function's name. It is built late, as observables load slowly."""
    name, text = function.__name__, f"Short for `measure {function.__name__}`."

    class Alias(TyperCommand):
        @cached_property
        def built(self) -> Any:
            from pyorch.analysis.registry import resolve

            return with_options_of(resolve(name), function, text, without="each")

        params = property(lambda self: self.built.params, lambda self, _: None)

        def make_context(self, *arguments: Any, **more: Any) -> Any:
            return self.built.make_context(*arguments, **more)

    commands.command(name, cls=Alias, help=text)(lambda: None)


@_alias
def order(
    source: Source,
    out: _Out = None,
    means: Annotated[Path | None, _file("the means with their errors")] = None,
    fields: Annotated[Path | None, _file("P and S of the last chosen frame")] = None,
    **values: Any,
) -> None:
    found = measured("order", source, [out, means, fields], values)
    table = found.result()
    files = [(table, out), (pyorch.time_averages(table), means)]
    if fields:
        with warnings.catch_warnings(action="ignore"):  # they have been given
            last = source.read()[values["start"] : values["stop"] : values["stride"]][-1]
            options = {name: found.options[name] for name in ("reach", "spacing", "species")}
            files.append((pyorch.order_fields(last, **options), fields))
    report(found, source, files)


@_alias
def pairdist(
    source: Source,
    out: _Out = Path("g.h5"),
    radial: Annotated[
        bool, typer.Option("--radial", help="Measure radial; implied in 3D.")
    ] = False,
    **values: Any,
) -> None:
    with warnings.catch_warnings(action="ignore"):  # they will be given
        radial = radial or any(frame.dimension == 3 for frame in source.runs()[0].frames(0, 1))
    if out and out.suffix.lower() == ".csv" and not radial:
        raise PyorchError(f"g has three axes, which {out} cannot hold. Give --out a name in .h5.")
    values |= {"angle_bins": None} if radial else {}
    found = measured("radial" if radial else "pairdist", source, [out], values)
    report(found, source, [(found.result(), out)])


@_alias
def defects(source: Source, out: _Out = None, each: _Each = None, **values: Any) -> None:
    found = measured("defects", source, [out, each], values | {"each": True})
    report(found, source, zip(found.result(), (out, each), strict=True))


@_alias
def clusters(
    source: Source,
    out: _Out = None,
    sizes: Annotated[Path | None, _file("the size distribution")] = None,
    each: _Each = None,
    **values: Any,
) -> None:
    found = measured("clusters", source, [out, sizes, each], values | {"each": bool(each)})
    report(found, source, zip(found.result(), (out, sizes, each), strict=False))


@_alias
def dynamics(source: Source, out: _Out = None, **values: Any) -> None:
    found = measured("dynamics", source, [out], values)
    report(found, source, [(found.result(), out)])


@_alias
def fluctuations(source: Source, out: _Out = None, **values: Any) -> None:
    found = measured("fluctuations", source, [out], values)
    report(found, source, [(found.result(), out)])

"""SOURCE and the reading options, which every command shares; `info` and `export`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyorch.cli.common import Start, Stop, Stride, check_outputs
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    from pyorch.trajectory import Trajectory

commands = typer.Typer()

_SOURCE = typer.Argument(
    metavar="SOURCE",
    help="A run directory, or LAMMPS dumps, GSD, XYZ or tracking tables: files, a folder, or a "
    "quoted pattern with * or %.",
    show_default=False,
)
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "orientation": (
        str,
        "COLUMNS",
        "Columns of a direction (2 or 3) or quaternion (4), such as vx,vy or c_orient.",
    ),
    "quaternion_order": (str, "wxyz|xyzw", "Whether the scalar part comes first or last."),
    "body_axis": (str, "[-]x|y|z", "The body axis that a quaternion turns into the direction."),
    "angle": (str, "COLUMN", "Column with the angle from the x axis."),
    "angle_unit": (str, "radians|degrees", "Unit of that angle; radians by default."),
    "angle_axes": (str, "x,y|x,-y|y,x|…", "The axes at the angles 0 and 90°."),
    "columns": (
        str,
        "NAMES",
        "Names of all columns, as id,type,xs,ys,zs; or in a table, as frame=Slice.",
    ),
    "film": (str, "NAME", "Which film to read, if a table joins several."),
    "types": (str, "LIST", "Read only these particle types, such as 1,3."),
    "dimension": (int, "2|3", "By default 2 if all particles lie in one plane of constant z."),
    "kappa": (float, "RATIO", "Aspect ratio, at the volume of the unit sphere."),
    "shape": (str, "LxW", "Full length and width: 3x1, or by type 1=3x1,2=1x1."),
    "body": (str, "spheroid|rod", "The outline that goes with the length and width."),
    "timestep": (str, "DT", "Time per step or frame, if the source has no times: 0.05, or 0.05s."),
    "width": (str, "WIDTH", "Width of all particles, where the source has only their lengths."),
    "head": (
        str,
        "given|none|motion",
        "Whether orientations have a sign; motion points each particle the way it moves.",
    ),
    "view": (
        str,
        "WxH",
        "Field of view: 512x256, 10:500x10:250, circle:X,Y,R or polygon:X,Y;X,Y;…",
    ),
    "periodic_box": (str, "WxH", "A periodic box, for a source that does not record one."),
    "scale": (str, "FACTOR", "Multiplies all lengths, as from pixels: 0.16, or 0.16um."),
}


@dataclass(frozen=True)
class Source:
    """SOURCE as typed, with the reading options that were given."""

    paths: list[Path]
    options: dict[str, Any]

    def read(self) -> "Trajectory":
        from pyorch.trajectory import read

        return read(self.paths, **self.options)

    def runs(self) -> "list[Trajectory]":
        from pyorch.trajectory.sources import read_runs

        return read_runs(self.paths, **self.options)


def takes_source(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's first parameter, a `Source`, into SOURCE and the reading options."""

    def parameter(name: str, annotation: Any, **default: Any) -> inspect.Parameter:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, kind, annotation=annotation, **default)

    @functools.wraps(command)
    def wrapper(source: list[Path], **arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in _OPTIONS}
        given = {name: value for name, value in options.items() if value is not None}
        command(Source(source, given), **arguments)

    _, *own = inspect.signature(command).parameters.values()
    parameters = [parameter("source", Annotated[list[Path], _SOURCE])]
    parameters += [item.replace(kind=item.KEYWORD_ONLY) for item in own]
    for name, (kind, metavar, text) in _OPTIONS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        parameters.append(parameter(name, Annotated[kind | None, option], default=None))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {item.name: item.annotation for item in parameters}
    return wrapper


@commands.command()
@takes_source
def info(
    source: Source,
    picture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw a frame as it was read: PNG, PDF, SVG."),
    ] = None,
    image: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The microscope's image or TIFF stack, to draw over."),
    ] = None,
    frame: Annotated[int, typer.Option(help="The frame to draw, from 0.")] = 0,
    pixel_size: Annotated[
        float | None, typer.Option(help="Of that image, if the table does not count in pixels.")
    ] = None,
) -> None:
    """Describe a source, and how the other commands read it with the same options."""
    from pyorch.trajectory.summary import describe

    if picture is None and image is not None:
        raise PyorchError("--image is the background of a picture. Also give --picture FILE.")
    if picture is not None:
        check_outputs([*source.paths, *filter(None, [image])], picture)
    trajectory = source.read()
    for topic, text in describe(trajectory).items():
        print(f"{topic:<12} {text}")
    if picture is not None:
        from pyorch.figures.overlay import plot_reading
        from pyorch.figures.style import save_figure

        figure = plot_reading(trajectory, frame, image=image, pixel_size=pixel_size)
        save_figure(figure, picture, dpi=200)
        print(f"Wrote {picture}.")


@commands.command()
@takes_source
def export(
    source: Source,
    out: Annotated[
        Path, typer.Option(help="The file to write: .gsd, or a dump, which .gz compresses.")
    ],
    start: Start = 0,
    stop: Stop = None,
    stride: Stride = 1,
) -> None:
    """Write a text dump or a GSD file, which OVITO shows as ellipsoids or rods."""
    from pyorch.trajectory.exporting import export

    trajectory = source.read()
    frames = export(trajectory, out, start=start, stop=stop, stride=stride)
    print(f"Wrote {frames:,} frame(s) to {out}.")
    if trajectory.context.typical_shape.straight_length and out.suffix.lower() != ".gsd":
        print("In OVITO, set the particles' standard shape to Spherocylinder.")

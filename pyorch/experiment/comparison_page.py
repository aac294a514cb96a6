"""A comparison as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from pyorch.analysis.drawing import short_log_ticks
from pyorch.analysis.results import check_destination
from pyorch.errors import PyorchError
from pyorch.experiment.quantities import QUANTITIES, Side
from pyorch.figures.snapshot import draw_snapshot
from pyorch.figures.style import COLOURS, new_figure, paper_style, plain
from pyorch.files import PathLike, write_text


def check_page(out: PathLike) -> None:
    """Refuse now, before the work is done, a page that cannot be written."""
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise PyorchError(f"The comparison is a web page, so {out} must end in .html.")
    check_destination(out)


@paper_style()
def write_page(
    out: PathLike,
    sides: Sequence[Side],
    rows: Sequence[Mapping[str, Any]],
    units: Mapping[str, str],
    summary: str,
    notes: Sequence[str],
) -> None:
    drawn = {name for side in sides for name in side.measured.curves}
    curves = [
        {**row, "image": _data_url(_curves(row["quantity"], sides, units))}
        | {"title": QUANTITIES[row["quantity"]].label}
        for row in rows
        if row["quantity"] in drawn
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    sources = [
        {"name": side.name, "colour": colour, "frames": len(side.frames)}
        | {"image": _data_url(_snapshot(side))}
        for side, colour in zip(sides, COLOURS, strict=False)
    ]
    page = environment.get_template("comparison.html")
    write_text(
        out, page.render(sources=sources, curves=curves, rows=rows, summary=summary, notes=notes)
    )


def _snapshot(side: Side) -> Figure:
    frame = side.frames[len(side.frames) // 2]
    width, height = frame.box.lengths[:2]
    figure = new_figure(4.2, 4.2 * float(np.clip(height / width, 0.3, 1.3)))
    draw_snapshot(figure.subplots(), frame)
    return figure


def _curves(name: str, sides: Sequence[Side], units: Mapping[str, str]) -> Figure:
    quantity, figure = QUANTITIES[name], new_figure(3.0, 2.3)
    axes = figure.subplots()
    for side, colour, style in zip(sides, COLOURS, ("o-", "s--"), strict=False):
        if name in side.measured.curves:
            x, y, error = side.measured.curves[name]
            axes.plot(x, y, style, color=colour, markersize=2.2, label=plain(side.name[-24:]))
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)
    unit = quantity.unit.format(**units)
    axes.set(xlabel=plain(quantity.x.format(**units)), ylabel=plain(unit))
    if quantity.x.startswith("lag"):
        axes.set_xscale("log")
        short_log_ticks(axes.xaxis)
    if name == "msd" and axes.dataLim.y1 > 0:
        axes.set_yscale("log")
        short_log_ticks(axes.yaxis)
    if name == "cluster_sizes":
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.legend()
    return figure


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=170)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"

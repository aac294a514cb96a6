"""The report as one HTML page that needs no other file."""

import base64
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pyorch.figures.report.plane import Plane
from pyorch.figures.report.points import encoded
from pyorch.figures.state_diagram import STATE_COLOURS, STATE_NAMES


@dataclass
class Section:
    """The points of one aspect ratio, and their figures."""

    points: pd.DataFrame
    diagram: Figure
    cuts: Figure
    structure: Figure | None


@dataclass
class PointImages:
    snapshots: dict[str, bytes] = field(default_factory=dict)
    details: dict[str, bytes] = field(default_factory=dict)


def _data_url(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _measured(point: dict[str, Any], name: str) -> str:
    value, error = point[name], point[f"{name}_error"]
    if math.isnan(value):
        return "–"
    return f"{value:.4g}" + ("" if math.isnan(error) else f" ± {error:.2g}")


def _map(figure: Figure, points: pd.DataFrame) -> dict[str, Any]:
    """A figure of Pe–Φ panels, and where on it each point's cells lie, in percent."""
    image = _data_url(encoded(figure, 150), "png")
    cells = []
    for axes in (
        axes
        for axes in figure.axes
        if axes.get_xscale() == "log" and axes.get_title("left") + axes.get_title()
    ):
        to_percent = axes.transData + figure.transFigure.inverted()
        for name, corners in zip(points["point"], Plane(points).cells(), strict=True):
            (left, bottom), (right, top) = 100 * to_percent.transform(corners)
            box = {"left": left, "top": 100 - top, "width": right - left, "height": top - bottom}
            place = ";".join(f"{side}:{value:.2f}%" for side, value in box.items())
            cells.append({"point": name, "place": place})
    return {"image": image, "cells": cells}


def _section(section: Section) -> dict[str, Any]:
    plane = Plane(section.points)
    names = {(point.pe, point.phi): point.point for point in section.points.itertuples()}
    return {
        "kappa": f"{section.points['kappa'].iloc[0]:g}",
        "diagram": _map(section.diagram, section.points),
        "structure": section.structure and _map(section.structure, section.points),
        "cuts": _data_url(encoded(section.cuts, 130), "png"),
        "pe": [f"{pe:g}" for pe in plane.pe],
        "rows": [
            (f"{phi:g}", [names.get((pe, phi)) for pe in plane.pe]) for phi in plane.phi[::-1]
        ],
    }


def render_page(title: str, notes: list[str], sections: list[Section], images: PointImages) -> str:
    table = pd.concat([section.points for section in sections])
    quantities = [name for name in table if f"{name}_error" in table and table[name].notna().any()]
    points = {
        point["point"]: point
        | {
            "title": f"Pe {point['pe']:g}, Φ {point['phi']:g}, κ {point['kappa']:g}",
            "state": STATE_NAMES[point["state"]],
            "colour": STATE_COLOURS[point["state"]],
            "numbers": [_measured(point, name) for name in quantities],
        }
        for point in table.to_dict("records")
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        title=title,
        notes=notes,
        sections=[_section(section) for section in sections],
        points=points,
        quantities=quantities,
        snapshots={name: _data_url(data, "jpeg") for name, data in images.snapshots.items()},
        details={name: _data_url(data, "jpeg") for name, data in images.details.items()},
    )

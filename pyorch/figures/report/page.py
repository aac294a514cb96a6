"""The report as one HTML page that needs no other file."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyorch.analysis.registry import names
from pyorch.figures.plane import Plane, Scale, value_text
from pyorch.figures.report.points import PointImages, names_on_grid
from pyorch.figures.state_diagram import STATE_COLOURS, STATE_NAMES

_SYMBOLS = {"pe": "Pe", "phi": "Φ", "kappa": "κ", "kt": "kT"}


def own_quantities(table: pd.DataFrame) -> list[str]:
    """The columns that come from the user's own observables."""
    observables, registered = table.attrs["settings"]["quantities"], names()
    return [name for name, observable in observables.items() if observable not in registered]


def own_first(table: pd.DataFrame) -> list[str]:
    """All measured columns."""
    return list(dict.fromkeys([*own_quantities(table), *table.attrs["settings"]["quantities"]]))


def described(values: Mapping[str, Any]) -> str:
    """Such as "Pe 4, Φ 0.2"."""
    return ", ".join(f"{_SYMBOLS.get(name, name)} {value_text(v)}" for name, v in values.items())


class Page:
    """Collects figures and tables from top to bottom."""

    def __init__(self) -> None:
        self._parts: list[dict[str, Any]] = []

    def add_figure(self, heading: str, figure: Figure, png: bytes, plane: Plane | None) -> None:
        """`png` shows `figure`. In its maps over `plane`, the points can be clicked."""
        cells = []
        for axes in (axes for axes in figure.axes if axes.get_gid() == "plane"):
            assert plane is not None
            to_percent = axes.transData + figure.transFigure.inverted()
            for name, corners in zip(plane.points["point"], plane.cells(), strict=True):
                (left, bottom), (right, top) = 100 * to_percent.transform(corners)
                box = {
                    "left": left,
                    "top": 100 - top,
                    "width": right - left,
                    "height": top - bottom,
                }
                place = ";".join(f"{side}:{value:.2f}%" for side, value in box.items())
                cells.append({"point": name, "place": place})
        image = {"image": _data_url(png, "png"), "width": round(8 * figure.get_figwidth())}
        self._parts.append({"heading": heading, "cells": cells, **image})

    def add_snapshots(self, heading: str, points: pd.DataFrame, axes: Sequence[str]) -> None:
        """A grid over two axes, or a row along one."""
        if len(axes) == 2:
            plane = Plane(points, *axes)
            columns, rows = plane.main_grid()
            labels = [plane.y.labels[index] for index in rows]
            grid = list(zip(labels, names_on_grid(plane), strict=True))[::-1]
            footer = [plane.x.labels[index] for index in columns]
        else:
            scale = Scale(points, axes[0])
            grid = [("", list(points["point"].iloc[np.argsort(scale.positions)]))]
            footer = scale.labels
        corner = " / ".join(_SYMBOLS.get(axis, axis) for axis in reversed(axes))
        self._parts.append({"heading": heading, "grid": grid, "footer": [corner, *footer]})

    def add_table(self, heading: str, text: str, table: pd.DataFrame) -> None:
        rows = [
            ["–" if pd.isna(cell) else value_text(cell) for cell in row] for row in table.to_numpy()
        ]
        self._parts.append({"heading": heading, "text": text, "columns": list(table), "rows": rows})

    def render(self, title: str, notes: list[str], table: pd.DataFrame, images: PointImages) -> str:
        quantities = own_first(table)
        named_by = dict.fromkeys(["pe", "phi", "kappa", *table.attrs["settings"]["axes"]])
        if table["pe"].isna().any():
            named_by = {"kt": None} | {name: None for name in named_by if name != "pe"}
        points = {
            point["point"]: point
            | {
                "title": described({name: point[name] for name in named_by}),
                "state": STATE_NAMES.get(point.get("state"), ""),
                "colour": STATE_COLOURS.get(point.get("state"), "transparent"),
                "cause": _text(point["cause"]),
                "advice": _text(point.get("advice")),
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
            parts=self._parts,
            points=points,
            images=images,
            quantities=quantities,
            snapshots={name: _data_url(data, "jpeg") for name, data in images.snapshots.items()},
            details={name: _data_url(data, "jpeg") for name, data in images.details.items()},
        )


def _data_url(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _text(cell: Any) -> str:
    """An empty cell of a CSV file reads as NaN."""
    return cell if isinstance(cell, str) else ""


def _measured(point: dict[str, Any], name: str) -> dict[str, Any]:
    value, error, note = point[name], point[f"{name}_error"], _text(point.get(f"{name}_note"))
    if math.isnan(value):
        return {"text": "–", "note": note, "unreliable": False}
    text = f"{value:.4g}" + ("" if math.isnan(error) else f" ± {error:.2g}")
    return {"text": text, "note": note, "unreliable": not point.get(f"{name}_reliable", True)}

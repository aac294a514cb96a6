"""The smoothed fields of one frame, and the defects in them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pyorch.analysis.geometry.fields import Smoothing, default_reach, order_fields
from pyorch.analysis.guards import require_dimension
from pyorch.analysis.observables.defects import filled_threshold, locate_defects
from pyorch.analysis.selection import SpeciesKey
from pyorch.figures.boundaries import draw_outline
from pyorch.figures.snapshot import draw_snapshot, frame_title, one_frame
from pyorch.figures.style import PAGE, letter_panels, new_figure, paper_style
from pyorch.model.frame import Frame

_ARROWS_PER_EDGE = 22
_FIELD_TITLES = {"density": "packing fraction", "P": r"$|\mathbf{P}|$", "Q": "$S$"}


def _flat_frame(source: Any, index: int, species: SpeciesKey | None) -> Frame:
    frame = one_frame(source, index, species)
    require_dimension(frame, 2, "A picture of the fields")
    return frame


def _row_of_boxes(frame: Frame, count: int, extra_height: float) -> tuple[Figure, list[Axes]]:
    width, height = np.abs(frame.box.vectors[:2, :2]).sum(axis=0)
    if width > 2 * height:  # long boxes go one below the other
        each = max(0.8 * PAGE * height / width, 0.5) + extra_height
        figure = new_figure(PAGE, 0.3 + count * each)
        return figure, list(figure.subplots(count, 1, squeeze=False).flat)
    figure = new_figure(PAGE, extra_height + PAGE / count * min(height / width, 2))
    return figure, list(figure.subplots(1, count, squeeze=False).flat)


def draw_field(axes: Axes, fields: xr.Dataset, name: str, outline: Patch) -> QuadMesh:
    """Draw the magnitude of density, P or Q, all on the scale of the density."""
    values = fields[name].to_numpy()
    magnitude = values if name == "density" else np.linalg.norm(values, axis=0)
    # One more row and column close the periodic box.
    nodes = np.pad(fields["position"], ((0, 0), (0, 1), (0, 1)), "reflect", reflect_type="odd")
    mesh = axes.pcolormesh(
        *nodes,
        np.pad(magnitude, (0, 1), "wrap"),
        shading="gouraud",
        cmap="YlGnBu",
        vmin=0,
        vmax=float(fields["density"].max()),
        rasterized=True,
    )
    mesh.set_clip_path(outline)
    return mesh


def _draw_directions(
    axes: Axes, fields: xr.Dataset, name: str, min_density: float, outline: Patch
) -> None:
    """Arrows along P, or headless lines along the director of Q, where there are particles."""
    every = max(1, round(max(fields["density"].shape) / _ARROWS_PER_EDGE))
    sample = fields.isel(x=slice(every // 2, None, every), y=slice(every // 2, None, every))
    filled = sample["density"].to_numpy() >= min_density
    real, imaginary = sample[name].to_numpy()[:, filled]
    angle = np.arctan2(imaginary, real) / (2 if name == "Q" else 1)
    length = 0.8 * every * float(fields["x"][1] - fields["x"][0])
    dark = np.hypot(real, imaginary) > 0.55 * float(fields["density"].max())
    headless: dict[str, Any] = {"headlength": 0, "headaxislength": 0, "headwidth": 1}
    axes.quiver(
        *sample["position"].to_numpy()[:, filled],
        length * np.cos(angle),
        length * np.sin(angle),
        color=np.where(dark, "white", "0.15"),
        pivot="middle",
        scale_units="xy",
        scale=1,
        width=0.004,
        **(headless if name == "Q" else {}),
    ).set_clip_path(outline)


@paper_style()
def plot_fields(
    source: Any, frame: int = -1, *, species: SpeciesKey | None = None, **options: Any
) -> Figure:
    """Packing fraction, polarisation and nematic order of a 2D frame. Options: `order_fields`'."""
    chosen = _flat_frame(source, frame, species)
    fields = order_fields(chosen, **options)
    names = [name for name in _FIELD_TITLES if name != "P" or chosen.context.has_head]
    figure, panels = _row_of_boxes(chosen, len(names), 0.3)
    for axes, name in zip(panels, names, strict=True):
        outline = draw_outline(axes, chosen)
        mesh = draw_field(axes, fields, name, outline)
        if name != "density":
            _draw_directions(axes, fields, name, filled_threshold(chosen), outline)
        axes.set_title(_FIELD_TITLES[name])
    letter_panels(panels)
    figure.colorbar(mesh, ax=panels, shrink=0.9, pad=0.01)
    figure.suptitle(frame_title(chosen), fontsize="medium")
    return figure


def draw_defects(axes: Axes, defects: pd.DataFrame) -> None:
    """Mark rows of the defect list: white discs are positive, and black triangles negative."""
    for charge, group in reversed(list(defects.groupby("charge"))):
        text = f"{charge:+g}" if charge % 1 == 0 else f"{2 * charge:+g}/2"
        marker, face, edge = ("o", "white", "black") if charge > 0 else ("^", "black", "white")
        axes.scatter(
            group["x"],
            group["y"],
            s=(12 + 30 * abs(charge)) * (1 if charge > 0 else 1.6),
            marker=marker,
            c=face,
            edgecolors=edge,
            linewidths=0.8,
            zorder=4,
            label=f"${text}$ ({len(group)})",
        )
    if len(defects):
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=4,
            borderaxespad=0,
            handletextpad=0.1,
            columnspacing=1,
        )


@paper_style()
def plot_defects(
    source: Any,
    frame: int = -1,
    *,
    min_density: float | None = None,
    species: SpeciesKey | None = None,
    reach: float | None = None,
    spacing: float | None = None,
) -> Figure:
    """The nematic and the polar defects of a 2D frame, over its particles."""
    chosen = _flat_frame(source, frame, species)
    smoothing = Smoothing(default_reach(chosen) if reach is None else reach, spacing)
    defects = pd.DataFrame(locate_defects(chosen, smoothing, min_density)[0])
    names = ["nematic", "polar"] if chosen.context.has_head else ["nematic"]
    figure, panels = _row_of_boxes(chosen, len(names), 0.65)
    for axes, name in zip(panels, names, strict=True):
        draw_snapshot(axes, chosen)
        draw_defects(axes, defects[defects["field"] == name])
        axes.set_title(f"{name} defects")
    letter_panels(panels)
    figure.suptitle(frame_title(chosen), fontsize="medium")
    return figure

"""A frame as it was read, over the microscope's image: the check that needs no numbers."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import AutoLocator
from numpy.typing import NDArray
from PIL import Image

from pyorch.errors import PyorchError
from pyorch.figures.boundaries import draw_outline
from pyorch.figures.snapshot import draw_snapshot, frame_title, one_frame
from pyorch.figures.style import new_figure, paper_style, plain
from pyorch.files import PathLike
from pyorch.model.frame import Frame
from pyorch.model.units import unit_ratio
from pyorch.trajectory import Trajectory, read
from pyorch.trajectory.motion import shared_rows
from pyorch.trajectory.tracking.programs import PROGRAMS, UNKNOWN

_MOVES = 5  # frames for which each particle's path is drawn
_OUTLINE, _PATH = "#ff9d00", "#00a5e0"


@paper_style()
def plot_reading(
    source: Any, frame: int = 0, *, image: PathLike | None = None, pixel_size: float | None = None
) -> Figure:
    """One frame with its particles' outlines, heads and next moves, and a part of it enlarged.

    `image` is the microscope's picture of that frame, or a TIFF stack of all. `pixel_size` is the
    edge of its pixels in the frames' unit; by default the table is taken to count in pixels. A film
    is drawn with y downwards, as its images are.
    """
    trajectory = read(source)
    shown = one_frame(trajectory, frame, None)
    if shown.dimension == 3 and image is None:
        figure = new_figure(6, 5)
        draw_snapshot(axes := figure.subplots(), shown)
        axes.set_title(frame_title(shown))
        return figure
    background = None if image is None else _background(Path(image), shown, trajectory, pixel_size)
    width, height = shown.box.lengths[:2]
    figure = new_figure(9, 0.9 + 5.2 * float(np.clip(height / width, 0.6, 1.2)))
    panels = figure.subplots(1, 2, width_ratios=[3, 2])
    paths = _next_moves(trajectory[frame % len(trajectory) :][: _MOVES + 1])
    for axes in panels:
        _draw(axes, shown, paths, background)
    _enlarge(panels[0], panels[1], shown)
    panels[0].set_title(frame_title(shown))
    heads = "a dot marks each head" if shown.context.has_head else "they have no heads"
    moves = f"; blue, their next {len(paths) - 1} moves" if len(paths) > 1 else ""
    heads = "" if shown.orientations is None else f" ({heads})"
    figure.supxlabel(f"Orange, the particles as they were read{heads}{moves}.", fontsize="medium")
    return figure


def _background(
    path: Path, frame: Frame, trajectory: Trajectory, pixel_size: float | None
) -> tuple[NDArray[Any], tuple[float, ...]]:
    """The pixels of this frame, and where their edges are."""
    settings = frame.context.settings
    program = next((one for one in PROGRAMS if one.name == settings.get("program")), UNKNOWN)
    scale, unit = settings.get("reading", {}).get("scale", (None, frame.context.length_unit))
    if pixel_size is None and scale is None and unit and unit_ratio(unit, "m"):
        raise PyorchError(f"The table is in {unit}, so give --pixel-size in {unit} for the image.")
    size = (scale or 1) if pixel_size is None else pixel_size
    if not 0 < size < np.inf:
        raise PyorchError(f"--pixel-size must be above 0, not {size:g}.")
    try:
        with Image.open(path) as file:
            pages = getattr(file, "n_frames", 1)
            is_from_one = program.first_frame or trajectory[-1].step == pages
            page = frame.step - bool(is_from_one and trajectory[0].step > 0) if pages > 1 else 0
            if not 0 <= page < pages:
                raise PyorchError(f"{path} has {pages} pictures, and none for frame {frame.step}.")
            file.seek(page)
            is_grey = file.mode in ("L", "F") or file.mode.startswith("I")
            pixels = np.asarray(file if is_grey else file.convert("RGB"))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise PyorchError(
            f"Cannot read {path} as an image ({error}). Give a TIFF or PNG."
        ) from error
    low = (program.pixel_centre - 0.5) * size
    return pixels, (low, low + pixels.shape[1] * size, low + pixels.shape[0] * size, low)


def _next_moves(frames: Trajectory) -> NDArray[np.float64]:
    """The places of the first frame's particles, of shape (frames, particles, 2)."""
    first = frames[0]
    places = [first.box.wrap(first.positions[:, :2])]
    for later in frames[1:] if first.context.settings.get("linked", True) else ():
        then, now = shared_rows(first.ids, later.ids)
        moves = np.full((first.count, 2), np.nan)
        moves[then] = first.box.nearest_image(later.positions[now, :2] - first.positions[then, :2])
        places.append(np.where(np.isnan(moves), places[-1], places[0] + moves))
    return np.array(places)


def _draw(axes: Axes, frame: Frame, paths: NDArray[np.float64], background: Any) -> None:
    draw_outline(axes, frame)
    corners = np.array([axes.get_xlim(), axes.get_ylim()])
    if background is not None:
        pixels, extent = background
        darkest, brightest = np.nanpercentile(pixels, [0.1, 99.9])
        axes.imshow(pixels, "gray", extent=extent, vmin=darkest, vmax=brightest, zorder=0)
        corners = np.hstack([corners, np.reshape(extent, (2, 2))])
    centres, lengths = paths[0] @ [1, 1j], frame.lengths
    turns = np.ones(frame.count, complex)
    if frame.orientations is None:
        outlines = frame.widths[:, None] / 2 * np.exp(1j * np.linspace(0, 2 * np.pi, 32))
    else:
        turns = np.exp(1j * np.arctan2(frame.orientations[:, 1], frame.orientations[:, 0]))
        outlines = frame.outlines(32) @ [1, 1j] * turns[:, None]
    outlines = outlines + centres[:, None]
    fill = "none" if background else "#ffe9c7"
    polygons = list(np.stack([outlines.real, outlines.imag], axis=-1))
    axes.add_collection(PolyCollection(polygons, facecolor=fill, edgecolor=_OUTLINE, lw=0.7))
    if frame.orientations is not None and frame.context.has_head:
        heads = centres + 0.4 * lengths * turns
        axes.plot(heads.real, heads.imag, ".", color="#d1350f", markersize=2.5)
    apart = np.concatenate([paths, np.nan * paths[:1]]).transpose(2, 1, 0).reshape(2, -1)
    axes.plot(*apart, color=_PATH, linewidth=0.7)
    way = -1 if frame.context.field_of_view or background else 1
    axes.set(xlim=np.sort(corners[0])[[0, -1]], ylim=np.sort(corners[1])[[0, -1]][::way])
    unit = f" / {plain(frame.context.length_unit)}" if frame.context.length_unit else ""
    axes.set(xlabel=f"$x${unit}", ylabel=f"$y${unit}", frame_on=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(AutoLocator())


def _enlarge(whole: Axes, part: Axes, frame: Frame) -> None:
    """Show the surroundings of the particle that is nearest to the middle."""
    places, middle = frame.box.wrap(frame.positions[:, :2]), frame.box.centre[:2]
    if frame.count:
        middle = places[np.argmin(np.linalg.norm(places - middle, axis=1))]
    half = min(5 * frame.typical_shape.a, frame.box.lengths[:2].min() / 4)
    way = -1 if whole.yaxis_inverted() else 1
    part.set(xlim=(middle[0] - half, middle[0] + half), ylabel="", title="enlarged")
    part.set_ylim(middle[1] - way * half, middle[1] + way * half)
    whole.add_patch(
        Rectangle(tuple(middle - half), 2 * half, 2 * half, fill=False, ls=":", ec="0.5")
    )

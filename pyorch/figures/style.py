"""The look that all figures share, and saving them."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pyorch.analysis.drawing import COLUMN as COLUMN
from pyorch.analysis.drawing import PAGE as PAGE
from pyorch.analysis.drawing import label as label
from pyorch.analysis.drawing import letter_panels as letter_panels
from pyorch.analysis.drawing import plain as plain
from pyorch.errors import PyorchError
from pyorch.files import PathLike, atomic_path

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#b8b8b8"
DPI_RANGE = (20, 1200)
_NOTEBOOK_DPI = 130
# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
PICTURE_SUFFIXES = tuple(_METADATA)

_RC: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 1.5,
    **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.minor.size": 1.5 for axis in "xy"},
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # text stays text, as journals ask
    "svg.hashsalt": "pyorch",
}


def _hue_circle(count: int = 256) -> np.ndarray:
    """Evenly spaced hues of Ottosson's Oklab space, from red; yellow is lighter than blue."""
    hue = np.linspace(0, 2 * math.pi, count, endpoint=False) + math.radians(25)
    lightness = 0.71 + 0.12 * np.cos(hue - math.radians(100))
    lab = np.array([lightness, 0.16 * np.cos(hue), 0.16 * np.sin(hue)])
    to_cones = np.array([[1, 0.39634, 0.21580], [1, -0.10556, -0.06385], [1, -0.08948, -1.29149]])
    to_rgb = [[4.0767, -3.3077, 0.2310], [-1.2684, 2.6098, -0.3413], [-0.0042, -0.7034, 1.7076]]
    return np.asarray(np.clip(to_rgb @ (to_cones @ lab) ** 3, 0, 1).T ** (1 / 2.2))


ORIENTATION_MAP = ListedColormap(_hue_circle(), "orientation")


@contextmanager
def paper_style() -> Iterator[None]:
    """Figures built inside this context, or in a function it decorates, get the shared look."""
    with mpl.rc_context(_RC):
        yield


class _ShownFigure(Figure):
    """A notebook shows it, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with paper_style():
            self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def new_figure(
    width: float = COLUMN, height: float | None = None, *, managed: bool = True
) -> Figure:
    """Laying out a `managed` figure can take longer than drawing it."""
    figure = _ShownFigure(
        figsize=(width, height or 0.75 * width), layout="constrained" if managed else None
    )
    FigureCanvasAgg(figure)
    return figure


@paper_style()
def filled_figure(fill: Callable[..., None], result: Any, *choices: Any, **options: Any) -> Figure:
    """A new figure, on which an observable's `fill` draws its result."""
    figure = new_figure(1.3 * COLUMN, 2.8)
    fill(figure, result, *choices, **options)
    return figure


def check_dpi(dpi: float | None) -> None:
    if dpi is not None and not DPI_RANGE[0] <= dpi <= DPI_RANGE[1]:
        raise PyorchError(f"dpi must be between {DPI_RANGE[0]} and {DPI_RANGE[1]}, not {dpi}.")


def save_figure(figure: Figure, path: PathLike, dpi: float | None = None) -> None:
    """Write PNG, PDF or SVG, as the suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in _METADATA:
        raise PyorchError(f"Cannot draw {path}: the name must end in {', '.join(_METADATA)}.")
    check_dpi(dpi)
    with paper_style(), atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=_METADATA[suffix])

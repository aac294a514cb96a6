"""Snapshots as a film."""

import subprocess
from pathlib import Path
from typing import Any

import imageio_ffmpeg
import matplotlib as mpl
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter

from pyorch.analysis.selection import FrameRange, SpeciesKey, select_species
from pyorch.errors import PyorchError
from pyorch.figures.snapshot import draw_views, frame_title, one_frame, snapshot_figure
from pyorch.figures.space import slice_normal
from pyorch.figures.style import check_dpi, paper_style
from pyorch.files import PathLike, atomic_path
from pyorch.trajectory import read

MOVIE_SUFFIXES = (".mp4", ".gif")
# A GIF's frames are all held in memory.
MOST_GIF_PIXELS = 250_000_000


@paper_style()
def write_movie(
    source: Any,
    out: PathLike,
    *,
    colour: Any = "orientation",
    fps: int = 20,
    dpi: float | None = None,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> None:
    """Write the frames of `source` as an MP4 or a GIF, as the suffix of `out` says."""
    suffix = Path(out).suffix.lower()
    if suffix not in MOVIE_SUFFIXES:
        raise PyorchError(f"Cannot make the movie {out}: the name must end in .mp4 or .gif.")
    if not 1 <= fps <= 100:
        raise PyorchError(f"fps must be between 1 and 100, not {fps}.")
    check_dpi(dpi)
    dpi = dpi or (100 if suffix == ".gif" else 160)
    chosen = FrameRange(start, stop, stride).of(read(source))
    first = one_frame(chosen, 0, species)
    figure, panels = snapshot_figure(first, colour)
    normal = slice_normal(first) if first.dimension == 3 else None
    # A writer that is closed without a frame hides the error behind one of its own.
    draw_views(panels, first, colour, normal)

    writer: AbstractMovieWriter
    if suffix == ".gif":
        most = int(MOST_GIF_PIXELS / (figure.get_size_inches().prod() * dpi**2))
        if len(chosen) > most:
            raise PyorchError(
                f"A GIF of this size holds at most {most} frames, not {len(chosen)}. "
                "Write an .mp4, or use a larger stride."
            )
        writer = PillowWriter(fps)
    else:
        mpl.rcParams["animation.ffmpeg_path"] = _ffmpeg()  # paper_style restores it
        writer = FFMpegWriter(fps, codec="h264")
    try:
        with atomic_path(out) as scratch, writer.saving(figure, scratch.absolute(), dpi):
            for frame in (select_species(whole, species) for whole in chosen):
                for axes in panels:
                    axes.clear()
                draw_views(panels, frame, colour, normal)
                panels[0].set_title(frame_title(frame), loc="left")
                writer.grab_frame()
                figure.set_layout_engine(None)  # the box must not jump with the title
    except subprocess.CalledProcessError as error:
        raise PyorchError(
            f"ffmpeg could not write {out}: {str(error.stderr).strip()[-300:]} "
            "Check the free disk space, or write a .gif."
        ) from error


def _ffmpeg() -> str:
    try:
        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError as error:
        raise PyorchError("There is no ffmpeg here. Install it, or write a .gif.") from error

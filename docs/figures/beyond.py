"""Make the pictures of docs/how-to/beyond-the-paper.md by running the commands on that page."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import pyorch
from pyorch.figures.snapshot import plot_snapshot
from pyorch.figures.style import save_figure

DOCS = Path(__file__).parents[1]
DPI = 72


def draw(directory: Path) -> None:
    colour = "species" if directory.name == "mixture" else "orientation"
    figure = plot_snapshot(directory, colour=colour)
    if directory.name == "circles":
        paths = np.array([frame.positions[:, :2] for frame in pyorch.read(directory)])
        paths[:-1][np.abs(np.diff(paths, axis=0)).max(axis=2) > 5] = np.nan  # across the boundary
        figure.axes[0].plot(paths[..., 0], paths[..., 1], color="0.55", linewidth=0.7, zorder=0)
    save_figure(figure, DOCS / "images" / f"beyond-{directory.name}.png", DPI)


if __name__ == "__main__":
    page = (DOCS / "how-to/beyond-the-paper.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for command in re.findall(r"^pyorch run .*", page, re.MULTILINE):
            words = shlex.split(command)
            subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True)
            draw(Path(folder) / words[-1])

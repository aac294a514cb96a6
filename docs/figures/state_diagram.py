"""Redraw the state diagrams from their tables in results/.

The figures with snapshots need frames. They are taken from the shipped studies and their reports,
if a folder with those sweeps is given: python docs/figures/state_diagram.py runs
"""

import sys
from pathlib import Path

from PIL import Image

import pyorch
from pyorch.figures.maps import add_key
from pyorch.figures.plane import Plane
from pyorch.figures.snapshot import plot_snapshot
from pyorch.figures.state_diagram import draw_states, plot_state_diagram, spanning
from pyorch.figures.style import PAGE, new_figure, paper_style, save_figure
from pyorch.sweep.report.states import Diagram, classify

ROOT = Path(__file__).parents[2]
RESULTS, IMAGES = ROOT / "results", ROOT / "docs" / "images"
FROM_REPORTS = {
    "crossover.jpg": "crossover/report/crossover.png",
}
FLOCK_IN_SPACE = "state-diagram-3d/runs/pe128_phi0.2_kappa2_box32/1"


def kept(name: str) -> Diagram:
    return classify(pyorch.load_result(RESULTS / f"{name}.csv"), RESULTS)[1][0]


@paper_style()
def draw_side_by_side(plane: Diagram, space: Diagram) -> None:
    figure, key = new_figure(PAGE, 3.9), []
    panels = figure.subplots(1, 2)
    for axes, diagram, title in zip(panels, (plane, space), ("two", "three"), strict=True):
        points = Plane(diagram.points)
        key += draw_states(axes, points, spanning(diagram.borders, points))
        axes.set_title(f"{title} dimensions")
    add_key(figure, key)
    save_figure(figure, IMAGES / "states-in-space.png", 130)


def draw_from_frames(runs: Path) -> None:
    """As far as those sweeps are there."""
    if (runs / FLOCK_IN_SPACE).exists():
        save_figure(plot_snapshot(runs / FLOCK_IN_SPACE), IMAGES / "flock-in-space.png", 100)
    for name, source in FROM_REPORTS.items():
        if (runs / source).exists():
            picture = Image.open(runs / source).convert("RGB")
            picture.thumbnail((1300, 2000))
            picture.save(IMAGES / name, quality=85)


if __name__ == "__main__":
    plane = kept("state-diagram")
    save_figure(plot_state_diagram(plane.points, plane.borders), IMAGES / "state-diagram.png", 130)
    draw_side_by_side(plane, kept("state-diagram-3d"))
    if sys.argv[1:]:
        draw_from_frames(Path(sys.argv[1]))

"""Redraw the state diagram from its table in results/.

The two figures with snapshots need frames. They are taken from the reports of the shipped studies,
if a folder with those sweeps is given: python docs/figures/state_diagram.py runs
"""

import sys
from pathlib import Path

from PIL import Image

import pyorch
from pyorch.figures.state_diagram import plot_state_diagram
from pyorch.figures.style import save_figure
from pyorch.sweep.report.states import classify

ROOT = Path(__file__).parents[2]
RESULTS, IMAGES = ROOT / "results", ROOT / "docs" / "images"
FROM_REPORTS = {
    "state-overview.jpg": "state-diagram/report/overview.png",
    "crossover.jpg": "crossover/report/crossover.png",
}

if __name__ == "__main__":
    _, (diagram,) = classify(pyorch.load_result(RESULTS / "state-diagram.csv"), RESULTS)
    figure = plot_state_diagram(diagram.points, diagram.borders)
    save_figure(figure, IMAGES / "state-diagram.png", 130)
    for name, source in FROM_REPORTS.items() if sys.argv[1:] else ():
        picture = Image.open(Path(sys.argv[1]) / source).convert("RGB")
        picture.thumbnail((1300, 2000))
        picture.save(IMAGES / name, quality=85)

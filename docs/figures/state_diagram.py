"""Redraw the state diagram from its table in results/."""

from pathlib import Path

import pyorch
from pyorch.figures.state_diagram import plot_state_diagram
from pyorch.figures.style import save_figure
from pyorch.sweep.states import classify

ROOT = Path(__file__).parents[2]
RESULTS, IMAGES = ROOT / "results", ROOT / "docs" / "images"

if __name__ == "__main__":
    _, (diagram,) = classify(pyorch.load_result(RESULTS / "state-diagram.csv"), RESULTS)
    figure = plot_state_diagram(diagram.points, diagram.borders)
    save_figure(figure, IMAGES / "state-diagram.png", 130)

"""Draw the instability lines of the linear theory over the simulated diagrams in results/.

python validation/predicted_lines.py [PICTURE]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

import pyorch
from pyorch.analysis.diagram.states import State
from pyorch.figures.maps import add_key
from pyorch.figures.plane import Plane
from pyorch.figures.state_diagram import STATE_COLOURS, STATE_NAMES, draw_states
from pyorch.figures.style import PAGE, label, letter_panels, new_figure, paper_style, save_figure
from pyorch.sweep.report.states import classify

ROOT = Path(__file__).parents[1]
COLOURS = {"polar": "#7b1fa2", "nematic": "#00695c", "density": "#2166ac"}
KAPPAS = [1, 1.025, 1.05, 1.075, 1.1, 1.15, 1.25, 1.4, 1.55, 1.75, 2, 2.5, 3]


def draw_lines(axes: Axes, lines: pd.DataFrame, across: str) -> None:
    """Dashed throughout, and solid where g was not extrapolated."""
    for mode, line in lines.groupby("mode"):
        look = {"color": COLOURS[mode], "linewidth": 1.4, "zorder": 9, "scalex": False}
        axes.plot(line[across], line["phi"], "--", **look, scaley=False)
        axes.plot(line[across], line["phi"].mask(line["extrapolated"]), **look, scaley=False)


def simulated(name: str) -> tuple[pd.DataFrame, list]:
    return classify(pyorch.load_result(ROOT / "results" / f"{name}.csv"), ROOT / "results")


@paper_style()
def main(picture: Path) -> None:
    figure = new_figure(PAGE, 4.2)
    left, right = figure.subplots(1, 2)
    diagram = simulated("state-diagram")[1][0]
    key = draw_states(left, Plane(diagram.points), diagram.borders)
    lines = pyorch.instability_lines()
    draw_lines(left, lines, "pe")
    left.set_title(f"{label('kappa')} = 2")
    print(lines.pivot(index="pe", columns="mode", values="phi").iloc[::2].round(3))

    points = simulated("crossover")[0]
    pe = points["pe"].iloc[0]
    for state, own in points.groupby("state"):
        look = {"mfc": STATE_COLOURS[State(state)], "mec": "black", "mew": 0.4, "ms": 6}
        key += right.plot(own["kappa"], own["phi"], "o", label=STATE_NAMES[State(state)], **look)
    lines = pd.concat([pyorch.instability_lines(kappa=k, pe=pe).assign(kappa=k) for k in KAPPAS])
    right.set(xscale="log", xlim=(0.97, 3.1), ylim=(0, 0.8), title=f"{label('pe')} = {pe:g}")
    right.set_xticks([1, 1.25, 1.5, 2, 3], ["1", "1.25", "1.5", "2", "3"])
    right.set_xticks([], minor=True)
    right.set(xlabel=label("kappa"), ylabel=label("phi"))
    draw_lines(right, lines, "kappa")
    print(np.round(lines.pivot(index="kappa", columns="mode", values="phi"), 3))

    key += [Line2D([], [], color=c, label=f"predicted: {mode}") for mode, c in COLOURS.items()]
    key.append(Line2D([], [], color="grey", linestyle="--", label="g extrapolated"))
    letter_panels([left, right])
    add_key(figure, key)
    save_figure(figure, picture, dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "images" / "predicted-lines.png")

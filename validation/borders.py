"""How often the bands about the borders hold the truth, on made-up diagrams with known borders.

python validation/borders.py [TRIALS]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pyorch.analysis.diagram.borders import find_borders, narrow_states
from pyorch.analysis.diagram.states import Thresholds, classify_states

PE, PHI = (2.0, 256.0), (0.1, 0.8)
LAYOUTS = ("grid", "scattered")
RESULTS = Path(__file__).parents[1] / "results" / "validation"


class Diagram:
    """Curved valleys and a steep front, placed at random. No Gaussian process made them."""

    def __init__(self, random: np.random.Generator) -> None:
        self.valley, self.bend, self.onset, self.front, self.width = random.uniform(
            (0.5, 0.25, 1.6, 3.5, 0.2), (0.68, 0.45, 2.4, 4.1, 0.4)
        )

    def polar_local(self, pe: np.ndarray, phi: np.ndarray) -> np.ndarray:
        x = np.log(pe)
        lowest_at = self.valley * np.exp(-self.bend * (x - 0.7))
        beyond = np.log(phi / lowest_at)
        calm = (0.14 + 0.05 * x) * (0.5 + 0.5 * np.sqrt(1 + 4 * beyond**2 / (1 + np.exp(beyond))))
        front = self.front + 6 * (phi - 0.22) ** 2 + 8 * phi**4
        return calm + (0.93 - calm) / (1 + np.exp((front - x) / self.width))

    def energy(self, pe: np.ndarray, phi: np.ndarray) -> np.ndarray:
        beyond = np.log(pe) - self.onset + 1.2 * (phi - 0.5)
        return phi * np.exp(2.5 * phi + 0.25 * np.sqrt(1 + beyond**2) + 0.03 * np.tanh(beyond) ** 3)

    def border(self, name: str, along: str, fixed: float) -> float:
        """By brute force on a fine line."""
        line = np.geomspace(*(PHI if along == "phi" else PE), 4000)
        place = (fixed, line) if along == "phi" else (line, fixed)
        if name == "flocks":
            inside = line[self.polar_local(*place) > 0.7]
            return inside[-1 if along == "phi" else 0] if len(inside) else np.nan
        curve = (self.polar_local if name == "disorder" else self.energy)(*place)
        return line[np.argmax(np.append(np.diff(curve), 1) > 0)]

    def state(self, pe: float, phi: float) -> str:
        polar = self.polar_local(pe, phi)
        if polar > 0.7:
            return "flocks"
        if phi < self.border("disorder", "phi", pe) and polar * phi**0.5 < 0.25:
            return "disorder"
        return "clusters" if pe > self.border("clusters", "pe", phi) else "local_polar"

    def sample(self, layout: str, noise: float, random: np.random.Generator) -> pd.DataFrame:
        """64 points, or 15 if coarse. Relative errors rise fivefold from `noise` along Pe."""
        if layout == "coarse":
            u, v = np.mgrid[0:1:5j, 0:1:3j].reshape(2, -1)
        elif layout == "grid":
            u, v = np.mgrid[0:1:8j, 0:1:8j].reshape(2, -1)
        else:
            u, v = np.c_[random.random((2, 60)), [[0, 0, 1, 1], [0, 1, 0, 1]]]
        table = pd.DataFrame({"pe": PE[0] * (PE[1] / PE[0]) ** u, "phi": PHI[0] + np.ptp(PHI) * v})
        for name in ("polar_local", "energy"):
            truth = getattr(self, name)(table["pe"], table["phi"])
            table[f"{name}_error"] = noise * 5**u * truth
            table[name] = random.normal(truth, table[f"{name}_error"])
        return table


def trial(seed: int, layout: str, noise: float) -> pd.DataFrame:
    """The lines of one made-up diagram, with `truth` and whether each band holds it."""
    random = np.random.default_rng(seed)
    diagram = Diagram(random)
    lines = find_borders(diagram.sample(layout, noise, random), Thresholds()).lines
    truth = pd.Series(
        diagram.border(row.border, row.along, row.pe if row.along == "phi" else row.phi)
        for row in lines.itertuples()
    )
    found = lines["phi"].where(lines["along"] == "phi", lines["pe"])
    # An open end holds everything beyond it, and also a border that is not there at all.
    is_open = lines[["low", "high"]].isna().any(axis=1)
    holds = ~((truth < lines["low"]) | (truth > lines["high"])) & (truth.notna() | is_open)
    within_error = ((found - truth).abs() < lines["error"]).where(lines["error"].notna())
    return lines.assign(
        truth=truth,
        in_band=holds,
        within_error=within_error.astype(float),
        relative_width=(lines["high"] - lines["low"]) / found,
    )


def labels(seed: int, layout: str, noise: float) -> pd.DataFrame:
    """The points of one made-up diagram: which get a state, and which a wrong one."""
    random = np.random.default_rng(seed)
    diagram = Diagram(random)
    points = diagram.sample(layout, noise, random)
    states = narrow_states(classify_states(points), find_borders(points))["state"]
    truth = [diagram.state(point.pe, point.phi) for point in points.itertuples()]
    decided = states != "undecided"
    return pd.DataFrame(
        {"layout": layout, "decided": decided, "wrong": decided & (states != truth)}
    )


def main(trials: int) -> None:
    found = pd.concat(
        trial(seed, layout, noise).assign(layout=layout, noise=noise)
        for layout in LAYOUTS
        for noise in (0.002, 0.01)
        for seed in range(100, 100 + trials)
    )
    shares = {"in_band": "mean", "within_error": "mean", "relative_width": "median"}
    print("The bands claim 0.954, and the errors 0.683.")
    print(found.groupby("border").agg(shares).round(3))
    RESULTS.mkdir(exist_ok=True)
    found.groupby(["border", "layout", "noise"]).agg(shares).round(3).to_csv(
        RESULTS / "borders.csv"
    )

    seeds = range(100, 100 + trials)
    points = pd.concat(labels(seed, grid, 0.01) for grid in ("coarse", "grid") for seed in seeds)
    print(shares := points.groupby("layout").mean().round(3))
    shares.to_csv(RESULTS / "state-labels.csv")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)

"""Cluster sizes, motion and number fluctuations."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyorch.analysis.observables.fluctuations import fitted_windows, fluctuation_exponent
from pyorch.figures.series import plot_series
from pyorch.figures.style import COLUMN, PAGE, letter_panels, new_figure, paper_style

_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8}


@paper_style()
def plot_cluster_sizes(sizes: pd.DataFrame) -> Figure:
    """The size distribution and the polarisation by size, from `find_clusters(...).sizes`."""
    # Bins that widen with the size, since large clusters are rare.
    edges = np.unique(np.floor(1.4 ** np.arange(math.log(sizes["size"].max() + 1, 1.4) + 2)))

    def binned(values: pd.Series) -> np.ndarray:
        return np.histogram(sizes["size"], edges, weights=values.astype(float))[0]

    counts = binned(sizes["count"])
    counts[counts == 0] = math.nan
    size = binned(sizes["count"] * sizes["size"]) / counts
    figure = new_figure(PAGE, 2.6)
    distribution, polarisation = panels = list(figure.subplots(1, 2, sharex=True))
    distribution.loglog(size, counts / np.nansum(counts) / np.diff(edges), "o-")
    distribution.set(xlabel="cluster size $n$", ylabel="$p(n)$", title="size distribution")
    mean = binned(sizes["count"] * sizes["polarisation"].fillna(0)) / counts
    if sizes["polarisation"].notna().any():
        polarisation.plot(size, mean, "o-")
    polarisation.set(xlabel="cluster size $n$", ylabel=r"$|\langle\mathbf{u}\rangle|$")
    polarisation.set(ylim=(0, 1.05), title="polarisation")
    letter_panels(panels)
    return figure


@paper_style()
def plot_dynamics(table: pd.DataFrame) -> Figure:
    """The table of `measure_dynamics`: displacement, orientation correlation and swim speed."""
    figure = new_figure(PAGE, 2.4)
    displacement, correlation, speed = panels = list(figure.subplots(1, 3))
    in_steps = table.attrs["units"]["lag"] == "step"
    unit = r"\mathrm{step}" if in_steps else r"\tau"
    lag = table["lag"]

    displacement.plot(lag, table["msd"], "o")
    if table["msd"].max() > 0:
        displacement.set_yscale("log")
        for slope, dashes, name in ((2, ":", r"$\propto t^2$"), (1, "--", r"$\propto t$")):
            guide = table["msd"].iloc[0] * (lag / lag.iloc[0]) ** slope
            displacement.plot(lag, guide, dashes, label=name, zorder=0, **_GUIDE)
        displacement.legend(loc="upper left")
        displacement.set_ylim(top=3 * table["msd"].max())
    displacement.set(ylabel=r"$\langle\Delta r^2\rangle/\sigma_0^2$", title="displacement")

    correlation.plot(lag, table["orientation_correlation"], "o")
    correlation.axhline(0, zorder=0, **_GUIDE)
    correlation.set(ylabel=r"$\langle\mathbf{u}(0)\cdot\mathbf{u}(t)\rangle$", title="orientation")
    correlation.set_ylim(top=1.05)

    speed.plot(lag, table["swim_speed"], "o")
    speed.set(ylabel=rf"$v\,/\,(\sigma_0/{unit})$", title="swim speed")
    if table["swim_speed"].min() > 0:
        speed.set_ylim(0, 1.25 * table["swim_speed"].max())
    for axes in panels:
        axes.set_xlim(lag.iloc[0] / 1.3, lag.iloc[-1] * 1.3)
        axes.set(xscale="log", xlabel=f"lag $t/{unit}$")
        axes.tick_params(which="minor", labelbottom=False)
    letter_panels(panels)
    return figure


@paper_style()
def plot_fluctuations(table: pd.DataFrame) -> Figure:
    """The table of `number_fluctuations`, with the fitted power law."""
    figure = new_figure(1.2 * COLUMN, 3.0)
    axes = figure.subplots()
    mean = table["mean"]
    axes.loglog(mean, table["deviation"].where(table["deviation"] > 0), "o")
    exponent = fluctuation_exponent(table)
    if math.isfinite(exponent):
        fitted = fitted_windows(table)
        power = fitted["mean"] ** exponent
        height = np.exp(np.log(fitted["deviation"] / power).mean())
        axes.plot(fitted["mean"], height * power, label=rf"fit, $\alpha = {exponent:.2f}$")
    ends = np.array([1, max(2, mean.max())])
    axes.plot(ends, ends**0.5, "--", label=r"ideal gas, $\alpha = 1/2$", **_GUIDE)
    axes.plot(ends, ends, ":", label=r"$\alpha = 1$", **_GUIDE)
    axes.set(xlabel=r"$\langle N\rangle$", ylabel=r"$\Delta N$")
    axes.legend(loc="upper left")
    return figure


def plot_cluster_history(frames: pd.DataFrame) -> Figure:
    """The table `find_clusters(...).frames` over time."""
    return plot_series(frames, [["largest_cluster_fraction", "cluster_polarisation"], ["clusters"]])


def plot_defect_history(frames: pd.DataFrame) -> Figure:
    """The table `find_defects(...).frames` over time."""
    return plot_series(frames, [["nematic_defects", "polar_defects"]])

"""`pyorch demo`: from nothing to pictures, in under a minute."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from pyorch.analysis.loop import measure
from pyorch.analysis.results import check_destination, save_result
from pyorch.figures.overview import plot_overview
from pyorch.figures.pictures import plot
from pyorch.figures.style import save_figure
from pyorch.files import PathLike
from pyorch.simulation import RunDirectory, RunSettings, run
from pyorch.trajectory import read

# The state point at which the paper shows g.
DISORDER = RunSettings(pe=4, phi=0.2, box=64, dt="auto", time=36, equilibrate=1, sample_every=0.02)
CLUSTERS = RunSettings(pe=100, phi=0.35, box=64, dt="auto", time=8, sample_every=0.05)

Watcher = Callable[[RunSettings], AbstractContextManager[Any]]


def run_demo(
    out: PathLike = "pyorch-demo",
    *,
    disorder: RunSettings = DISORDER,
    clusters: RunSettings = CLUSTERS,
    watch: Watcher = lambda _: nullcontext(),
) -> tuple[list[Path], pd.DataFrame]:
    """Simulate a disordered state and one of polar clusters, analyse both and draw them.

    Returns the pictures, the overview first, and the disordered state's order parameters. `watch`
    is entered around each simulation, and may give a callback for its progress. Repeating the
    call continues what was interrupted.
    """
    folder = Path(out)
    overview = folder / "demo.png"
    check_destination(overview)
    pictures, orders, trajectories = [overview], {}, {}
    for name, settings in (("disorder", disorder), ("clusters", clusters)):
        if settings.dt == "auto" and RunDirectory.exists(folder / name / "run"):
            begun = RunDirectory(folder / name / "run").settings  # perhaps with a fixed step
            settings = settings.replace(dt=begun.dt, scheme=begun.scheme)
        with watch(settings) as progress:
            run(settings, folder / name / "run", progress=progress)
        trajectories[name] = read(folder / name / "run")
        stride = 1 + len(trajectories[name]) // 200
        orders[name] = measure("order", trajectories[name], stride=stride).result()
        save_result(orders[name], folder / name / "order.csv")
        pictures += plot(trajectories[name], folder / name, "snapshot")
        pictures += plot(orders[name], folder / name)

    # g is defined for the homogeneous and isotropic state only.
    g = measure("pairdist", trajectories["disorder"], r_max=3.2, r_bins=160, angle_bins=72).result()
    save_result(g, folder / "disorder" / "g.h5")
    pictures += plot(g, folder / "disorder")
    pictures += plot(trajectories["clusters"], folder / "clusters", ["fields", "defects"])
    save_figure(plot_overview(trajectories["clusters"], orders["clusters"], g), overview, dpi=170)
    return pictures, orders["disorder"]

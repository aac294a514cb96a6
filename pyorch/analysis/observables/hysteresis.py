"""Order and clustering against a scheduled setting, on its way up and on its way down."""

from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.drawing import PAGE, label, letter_panels
from pyorch.analysis.guards import NotApplicable
from pyorch.analysis.observables.clusters import ClusterSearch
from pyorch.analysis.observables.order import Order
from pyorch.analysis.protocol import Picture
from pyorch.analysis.results import ENERGY
from pyorch.analysis.selection import is_scheduled
from pyorch.analysis.series import Series
from pyorch.analysis.statistics import Scalar
from pyorch.model.frame import Frame

_QUANTITIES = ("largest_cluster_fraction", "polar_local", "polar_global", "nematic", "energy")
_DRAWN = ("largest_cluster_fraction", "polar_local", "polar_global")
_BINS = 12
_BRANCHES = {1: ("rising", ">", "C0"), -1: ("falling", "<", "C1")}


class Hysteresis(Series):
    """Order, clustering and energy against a scheduled Pe, kT or propulsion, rising and falling.

    Each frame gives a row with the scheduled settings, the numbers of `order`, the largest
    cluster's share, and the `direction` in which the setting last changed.
    """

    name, version, units = "hysteresis", 1, {"energy": ENERGY, "kt": ENERGY}
    follows_schedule = True

    def measure(self, frame: Frame) -> dict[str, float]:
        row = {name: value for name, value in frame.values.items() if is_scheduled(name)}
        if not row:
            raise NotApplicable(
                'A hysteresis loop needs a run with a schedule, such as --pe "ramp(0:10, 50:100, '
                '100:10)".'
            )
        for observable in (Order(), ClusterSearch()):
            observable.prepare(frame)
            found = observable.measure(frame)
            row |= {name: found[name] for name in _QUANTITIES if name in found}
        return row

    def result(self) -> pd.DataFrame:
        """`direction` is 1 where the setting last rose, and −1 where it last fell."""
        table = self.table()
        change = np.sign(table[_control(table)].diff())
        return table.assign(
            direction=change.where(change != 0).ffill().bfill().fillna(1).astype(int)
        )

    def scalars(self) -> dict[str, Scalar]:
        return {}

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        draw_loop(axes, result, _DRAWN[0])

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {cls.name: Picture(cls.name, fill_loops, usual=True)}


def _control(table: pd.DataFrame) -> str:
    """The scheduled setting that changes. Where several do: Pe, else kT, else a propulsion."""
    names = sorted(filter(is_scheduled, map(str, table)), key=lambda name: (name != "pe", name))
    return next((name for name in names if table[name].nunique() > 1), names[0])


def draw_loop(axes: Any, table: pd.DataFrame, column: str) -> None:
    """A dot for each frame, and a line through the means over nearby values of the setting."""
    control = _control(table)
    is_stepped = table[control].nunique() <= 2 * _BINS
    table = table.assign(
        bin=table[control] if is_stepped else pd.cut(table[control], _BINS, labels=False)
    )
    for direction, (name, marker, colour) in _BRANCHES.items():
        branch = table[table["direction"] == direction]
        if len(branch):
            axes.plot(branch[control], branch[column], ".", color=colour, markersize=2, alpha=0.3)
            means = branch.groupby("bin")[[control, column]].mean()
            axes.plot(means[control], means[column], marker=marker, color=colour, label=name)
    axes.set(
        xlabel={"kt": r"$kT/\varepsilon$"}.get(control) or label(control), ylabel=label(column)
    )
    axes.legend()


def fill_loops(figure: Any, table: pd.DataFrame) -> None:
    figure.set_size_inches(PAGE, 2.4)
    panels = list(figure.subplots(1, len(_DRAWN)))
    for axes, column in zip(panels, _DRAWN, strict=True):
        draw_loop(axes, table, column)
    for axes in panels[1:]:
        axes.get_legend().remove()
    letter_panels(panels)

"""How phase separation gives way to flocks as the particles get longer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pyorch.analysis.diagram.states import State
from pyorch.figures.maps import add_key, draw_curve
from pyorch.figures.plane import Scale
from pyorch.figures.report.points import decoded
from pyorch.figures.state_diagram import STATE_COLOURS, STATE_NAMES
from pyorch.figures.style import COLOURS, PAGE, label, letter_panels, new_figure, paper_style

_PANELS = {
    "coexisting densities": {"phi_dense": "dense phase", "phi_dilute": "dilute phase"},
    "polar order": {
        "polar_local": "local",
        "dense_polarisation": "local, in the dense phase",
        "polar_global": "global",
    },
}
_SNAPSHOT_ROWS, _SNAPSHOT_COLUMNS = 2, 4


@paper_style()
def plot_crossover(states: pd.DataFrame, snapshots: Mapping[str, bytes]) -> Figure:
    """`states` has one row for each κ. They stand side by side, since most lie close to 1."""
    scale = Scale(states, "kappa")
    heights = [3.0, 2.7] if snapshots else [3.0]
    figure = new_figure(1.2 * PAGE, sum(heights) + 0.3)
    rows = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    panels = list(rows[0].subplots(1, len(_PANELS)))
    key: list[Artist] = []
    for axes, (title, curves) in zip(panels, _PANELS.items(), strict=True):
        shown = [
            (name, colour) for name, colour in zip(curves, COLOURS, strict=False) if name in states
        ]
        for name, colour in shown:
            key += draw_curve(axes, scale.indices, states, name, colour)
        lines = [Line2D([], [], color=colour, label=curves[name]) for name, colour in shown]
        axes.legend(handles=lines, loc="upper center")
        look: dict[str, Any] = {
            "color": STATE_COLOURS[State.PHASE_SEPARATED],
            "alpha": 0.2,
            "lw": 0,
        }
        for index in scale.indices[states["state"] == State.PHASE_SEPARATED]:
            axes.axvspan(index - 0.5, index + 0.5, **look)
            key.append(Patch(label=STATE_NAMES[State.PHASE_SEPARATED], **look))
        axes.set_xticks(range(len(scale.labels)), scale.labels)
        axes.set(title=title, xlabel=label("kappa"), xlim=(-0.5, len(scale.labels) - 0.5))
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    is_mixed = states["phi_dense"].isna() & states["polar_local"].notna()
    if is_mixed.any():
        name = "no two bulk phases: the mean density"
        key += panels[0].plot(
            scale.indices[is_mixed], states.loc[is_mixed, "phi"], "k_", ms=7, label=name
        )
    letter_panels(panels)

    pictured = states[states["point"].isin(snapshots)].sort_values("kappa")
    if len(pictured):
        frames = rows[1].subplots(_SNAPSHOT_ROWS, _SNAPSHOT_COLUMNS).ravel()
        chosen = np.linspace(0, len(pictured) - 1, min(len(pictured), len(frames))).round()
        for axes, point in zip(frames, pictured.iloc[chosen].itertuples(), strict=False):
            axes.imshow(decoded(snapshots[point.point]))
            axes.set_title(f"{label('kappa')} = {point.kappa:g}")
        for axes in frames:
            axes.set_axis_off()
    add_key(figure, key)
    return figure

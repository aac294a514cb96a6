"""Fourier coefficients with their fits, and the errors of an analytic g."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, ScalarFormatter

from pyorch.analytic.paper_form import PaperG
from pyorch.analytic.radial_forms import FORMS
from pyorch.analytic.scoring import SCORED_R_MAX
from pyorch.figures.style import COLOURS, PAGE, label, letter_panels, new_figure, paper_style

_KIND_COLOURS = {"coscos": COLOURS[2], "sinsin": COLOURS[0]}
_MAPS = {
    "mean_g": r"$\langle g\rangle$",
    "paper_absolute": "absolute error, paper's form",
    "paper_relative": "relative error, paper's form",
    "model_relative": "relative error, fixed gap",
}


@paper_style()
def plot_modes(
    modes: xr.Dataset,
    model: PaperG,
    pe: float,
    phi: float,
    fits: pd.DataFrame | None = None,
    name: str = "h(Pe, Φ)",
) -> Figure:
    """A panel per (h, j): measured coefficients, `model`'s, and this point's own radial `fits`."""
    figure = new_figure(1.2 * PAGE, PAGE, managed=False)
    panels = figure.subplots(4, 4, sharex=True)
    figure.subplots_adjust(0.06, 0.07, 0.99, 0.89, 0.3, 0.25)
    shown = modes.sel(r=slice(0.5, SCORED_R_MAX))
    r = np.linspace(0.5, SCORED_R_MAX, 400)
    own = {} if fits is None else fits.set_index("mode").to_dict("index")
    for mode, form in FORMS.items():
        axes, colour = panels[mode.h, mode.j], _KIND_COLOURS[mode.kind]
        axes.plot(shown["r"], shown[mode.kind][:, mode.h, mode.j], ".", color=colour, markersize=2)
        axes.plot(r, form(r, model.parameters(mode, pe, phi)), color=colour, linewidth=0.8)
        if fit := own.get(str(mode)):
            curve = form(r, [fit[parameter] for parameter in form.parameters])
            axes.plot(r, curve, "--", color=COLOURS[1] if fit["failed"] else "black", linewidth=0.6)
        axes.set_title(f"$h = {mode.h}$, $j = {mode.j}$")
    for axes in panels[-1]:
        axes.set_xlabel(r"$r/\sigma_0$")

    keys = {
        f"{kind[:3]}·{kind[3:]}, simulated": ("o", colour) for kind, colour in _KIND_COLOURS.items()
    }
    keys |= {name: ("-", "grey")} | (
        {"radial fit": ("--", "black"), "failed fit": ("--", COLOURS[1])} if own else {}
    )
    handles = [
        Line2D(
            [],
            [],
            color=colour,
            marker="o" if style == "o" else "",
            ls="" if style == "o" else style,
        )
        for style, colour in keys.values()
    ]
    figure.legend(handles, keys, loc="upper center", ncols=5, title=f"Pe = {pe:g}, Φ = {phi:g}")
    return figure


@paper_style()
def plot_error_maps(errors: pd.DataFrame) -> Figure:
    """The mean of g and the errors of both forms, for r < 3, over the (Pe, Φ) plane."""
    figure = new_figure(PAGE, 0.75 * PAGE)
    panels = list(figure.subplots(2, 2, sharex=True, sharey=True).flat)
    for axes, (column, title) in zip(panels, _MAPS.items(), strict=True):
        dots = axes.scatter(errors["pe"], errors["phi"], 130, errors[column], marker="s")
        figure.colorbar(dots, ax=axes)
        axes.set(xscale="log", title=title, xlabel=label("pe"), ylabel=label("phi"))
        axes.set_xticks(errors["pe"].unique())
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        axes.margins(0.08)
        axes.label_outer()
    letter_panels(panels)
    return figure

"""From a finished sweep to analytic models of g, with their errors and pictures."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from pyorch.analysis.diagram.states import State
from pyorch.analysis.observables.pairdist import coarsened
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analysis.results import check_destination, labelled, save_result
from pyorch.analytic import AnalyticG, approximation_error, fourier_coefficients
from pyorch.analytic.binned_fit import GapExpansion
from pyorch.analytic.gap_fit import GapModes, ModelState, fit_gap_form, require_spread
from pyorch.analytic.gap_form import Wall
from pyorch.analytic.paper_fit import PePhi, fit_paper_form, require_enough_points
from pyorch.analytic.scoring import SCORED_BINS, counting_noise
from pyorch.errors import PyorchError
from pyorch.figures.analytic import plot_error_maps, plot_modes
from pyorch.figures.style import save_figure
from pyorch.files import PathLike
from pyorch.model.settings import departures
from pyorch.model.settings.state_point import StatePoint
from pyorch.sweep.report.states import state_table
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.study.points import SettingsTable

_GAPS = "gap_pairs"

# A model in Pe and Φ alone needs every other setting of the physics to be the same.
_MAY_VARY = ("pe", "phi", "box", "initial", "initial_frame")


def fit_sweep(
    sweep: PathLike,
    out: PathLike | None = None,
    *,
    kappa: float | None = None,
    all_points: bool = False,
) -> AnalyticG:
    """Fit an analytic g to the disordered points of a sweep, save it as model.h5, and return it.

    A sweep that measured `gap_pairs` gives a model whose integrals with the force are right, and
    may hold several aspect ratios. One with g at a single aspect ratio also gets the paper's form:
    paper-model.h5, the same in the format of the authors' table, the radial fits, the errors and
    pictures.

    Args:
        sweep: The sweep directory.
        out: The directory for the results. Default: SWEEP/fit.
        kappa: Fit only this aspect ratio.
        all_points: Fit every finished point, whatever its state.
    """
    opened = Sweep(sweep)
    folder = Path(out or opened.path / "fit")
    check_destination(folder / "model.h5")
    has_gaps = any(choice.name == _GAPS for choice in opened.study.analysis.observables)
    names = _points_to_fit(opened, kappa, all_points, has_gaps)
    model = _fit_gaps(opened, names) if has_gaps else None
    if model:
        model.save(folder / "model.h5")
        if len(model.regions) > 1 or not opened.study.analysis.g:
            return model
    return _fit_bins(opened, {state[:2]: name for state, name in names.items()}, model, folder)


def _fit_gaps(sweep: Sweep, names: dict[ModelState, str]) -> AnalyticG:
    require_spread(list(names))
    measured = {
        state: GapModes.of(sweep.pooled(name, _GAPS).result()) for state, name in names.items()
    }
    settings = sweep.points[next(iter(names.values()))]
    return fit_gap_form(measured, Wall(float(settings.propulsion), settings.friction))


def _fit_bins(
    opened: Sweep, names: dict[PePhi, str], model: AnalyticG | None, folder: Path
) -> AnalyticG:
    """The paper's form and the errors, and pyorch's form unless `model` is that already."""
    require_enough_points(list(names))
    expansion = None
    expansions, modes, measured = {}, {}, {}
    for state, name in names.items():
        g = opened.pooled(name, "pairdist").result()
        bins = PairBins.of(g)
        expansion = expansion or GapExpansion(bins, opened.points[name].populations[0].shape)
        if bins != expansion.bins:
            raise PyorchError(f"{name} has other bins than the rest. Set r_max in [analysis].")
        expansions[state], modes[state] = expansion.expand(g["g"].values), fourier_coefficients(g)
        with suppress(PyorchError):  # bins that do not nest are scored as they are
            g = coarsened(g, SCORED_BINS)
        measured[state] = g
    assert expansion is not None

    model = model or expansion.interpolate(expansions)
    model.save(folder / "model.h5")
    paper, radial_fits = fit_paper_form(modes, model.default_kappa)
    paper.save(folder / "paper-model.h5")
    paper.write_table(folder / "paper-table.csv")
    save_result(radial_fits, folder / "radial-fits.csv")
    errors = _errors({"model": model, "paper": paper}, measured, modes)
    save_result(errors, folder / "errors.csv")

    for suffix in ("png", "pdf"):
        save_figure(plot_error_maps(errors), folder / f"errors.{suffix}")
    for (pe, phi), name in names.items():
        fits = radial_fits[(radial_fits["pe"] == pe) & (radial_fits["phi"] == phi)]
        figure = plot_modes(modes[pe, phi], paper, pe, phi, fits)
        save_figure(figure, folder / "coefficients" / f"{name}.png", dpi=130)
    return model


def _points_to_fit(
    sweep: Sweep, kappa: float | None, all_points: bool, any_kappa: bool = False
) -> dict[ModelState, str]:
    table = sweep.table() if all_points else state_table(sweep.path)
    chosen = table[(table["status"] == "done") & (table["kappa"] == (kappa or table["kappa"]))]
    if not all_points:  # this includes the points on the border
        is_open = (chosen["state"] == State.UNDECIDED) & ~chosen["overridden"]
        may_be = is_open & chosen["candidates"].str.contains(State.DISORDER)
        chosen = chosen[may_be | (chosen["state"] == State.DISORDER)]
    settings = [sweep.points[name] for name in chosen["point"]]
    unfit = {name for each in settings for name in departures(each)}
    unfit |= {"kt" for each in settings if not each.pe} | {
        "units" for each in settings if each.units
    }
    if unfit:
        raise PyorchError(
            "An analytic g needs the paper's model, in reduced units and with a temperature that "
            f"is set by pe. These points have {', '.join(sorted(unfit))}."
        )
    for name in SettingsTable(settings).varying:
        if name in StatePoint.model_fields and name not in _MAY_VARY:
            if name == "kappa" and any_kappa:
                continue
            remedy = (
                "Choose one with --kappa, or add gap_pairs to the study's observables."
                if name == "kappa"
                else "Fit a sweep with one."
            )
            raise PyorchError(f"The points have several values of {name}. {remedy}")
    # Of several points at one Pe and Φ, the last counts: the largest box, then the most frames.
    chosen = chosen.sort_values(["pe", "phi", "particles", "frames"])
    return {ModelState(row.pe, row.phi, row.kappa): row.point for row in chosen.itertuples()}


def _errors(
    models: dict[str, AnalyticG],
    measured: dict[PePhi, xr.Dataset],
    modes: dict[PePhi, xr.Dataset],
) -> pd.DataFrame:
    rows = []
    for (pe, phi), g in measured.items():
        row = {
            "pe": pe,
            "phi": phi,
            "noise": counting_noise(g),
            "mixed_terms": modes[pe, phi].attrs["mixed_terms"],
        }
        for name, model in models.items():
            error = approximation_error(model, g, pe=pe, phi=phi)
            row["mean_g"] = error.pop("mean_g")
            row |= {f"{name}_{measure}": value for measure, value in error.items()}
        rows.append(row)
    return labelled(pd.DataFrame(rows), "analytic_errors")

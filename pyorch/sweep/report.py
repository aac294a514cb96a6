"""A sweep's states, and its report."""

import warnings
from pathlib import Path

import pandas as pd

from pyorch import files
from pyorch.analysis.diagram.states import Override, Thresholds, classify_states, locate_minima
from pyorch.analysis.results import check_destination, labelled, save_result
from pyorch.analysis.scalars import UNITS
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.figures.report.cuts import plot_cuts
from pyorch.figures.report.page import PointImages, Section, render_page
from pyorch.figures.report.points import details_image, plot_snapshot_grid, snapshot_image
from pyorch.figures.state_diagram import plot_maps, plot_state_diagram
from pyorch.figures.style import label, save_figure
from pyorch.sweep.results import Sweep
from pyorch.sweep.study_file import TOP, StudyFile

RULES = "states.toml"


def state_table(sweep: files.PathLike) -> pd.DataFrame:
    """The sweep's table with each point's state, under SWEEP/states.toml if there is one."""
    opened = Sweep(sweep)
    table = opened.table()
    if table["pe"].isna().any():
        raise PyorchError(
            "A state diagram is drawn over Pe, and this study sets kt. "
            "`pyorch status --out` writes its numbers."
        )
    thresholds, overrides = _rules(opened.path / RULES)
    states = classify_states(table, thresholds, overrides)
    settings = table.attrs["settings"] | {"thresholds": thresholds.model_dump()}
    return labelled(states, "states", table.attrs["units"], settings)


def write_report(sweep: files.PathLike, out: files.PathLike | None = None) -> Path:
    """Write a sweep's report, finished or not, and return the path of its page.

    `out` is a folder, by default SWEEP/report, or the name of the page. The figures, as PNG and
    PDF, and the numbers, as CSV, go beside the page.
    """
    opened = Sweep(sweep)
    target = Path(out or opened.path / "report")
    page = target if target.suffix.lower() in (".html", ".htm") else target / "index.html"
    check_destination(page)
    table = state_table(opened.path)
    if not table["frames"].any():
        raise PyorchError(f"{opened.path} has no results yet. See `pyorch status`.")
    thresholds = Thresholds(**table.attrs["settings"]["thresholds"])
    minima = labelled(locate_minima(table, thresholds), "minima")
    save_result(table, page.with_name("states.csv"))
    save_result(minima, page.with_name("minima.csv"))

    images, sections = _point_images(opened, table), []
    for kappa, points in table.groupby("kappa"):
        measured = {
            name: label(name) for name in UNITS if name in points and points[name].notna().any()
        }
        section = Section(
            points,
            plot_state_diagram(points),
            plot_cuts(points, minima[minima["kappa"] == kappa], thresholds.flock_level),
            plot_maps(points, measured) if measured else None,
        )
        figures = {
            "state-diagram": section.diagram,
            "cuts": section.cuts,
            "structure": section.structure,
            "snapshots": plot_snapshot_grid(points, images.snapshots),
        }
        tag = f"-kappa{kappa:g}" if table["kappa"].nunique() > 1 else ""
        for name, figure in figures.items():
            if figure:
                save_figure(figure, page.with_name(f"{name}{tag}.png"), dpi=200)
                save_figure(figure, page.with_name(f"{name}{tag}.pdf"), dpi=200)
        sections.append(section)
    title = opened.path.resolve().name
    files.write_text(page, render_page(title, _notes(opened, table), sections, images))
    return page


def _rules(path: Path) -> tuple[Thresholds, list[Override]]:
    if not path.exists():
        return Thresholds(), []
    file = StudyFile(path)
    file.require_known(file.values, ("version", "thresholds", "override"), TOP)
    overrides = [
        file.checked(Override, table, ("override", index))
        for index, table in enumerate(file.listed("override"))
    ]
    return file.checked(Thresholds, file.values.get("thresholds", {}), ("thresholds", 0)), overrides


def _point_images(sweep: Sweep, table: pd.DataFrame) -> PointImages:
    images = PointImages()
    for name in table.loc[table["frames"] > 0, "point"]:
        try:
            # Most states of the diagram are inhomogeneous, and the page says so once.
            with warnings.catch_warnings(action="ignore", category=PyorchWarning):
                g = sweep.pairs(name).result() if sweep.has_pairs(name) else None
            snapshot = snapshot_image(*sweep.snapshot(name))
            images.details[name] = details_image(sweep.order(name), g)
            images.snapshots[name] = snapshot
        except PyorchError as error:
            warnings.warn(f"No pictures of {name}: {error}", PyorchWarning, stacklevel=3)
    return images


def _notes(sweep: Sweep, table: pd.DataFrame) -> list[str]:
    notes = [
        "g describes a state fully only where it is homogeneous and isotropic, as in disorder."
    ]
    if unfinished := int((table["status"] != "done").sum()):
        notes.append(f"{unfinished} of {len(table)} points have failed or not finished.")
    if any(s.dimension == 3 or s.species or s.walls for s in sweep.points.values()):
        notes.append("The states' rules were made for one species in a periodic plane. Check them.")
    return notes

"""A sweep's report: which figures it has, and where they go."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyorch import files
from pyorch.analysis.diagram.advice import advice_for_plane
from pyorch.analysis.diagram.borders import LINE_COLUMNS
from pyorch.analysis.diagram.states import State, locate_minima
from pyorch.analysis.results import check_destination, labelled, load_result, save_result
from pyorch.errors import PyorchError
from pyorch.figures.maps import plot_box_sizes, plot_curves, plot_maps
from pyorch.figures.plane import Plane, value_text
from pyorch.figures.report.crossover import plot_crossover
from pyorch.figures.report.cuts import cuts_along, plot_cuts
from pyorch.figures.report.page import Page, described, own_first, own_quantities
from pyorch.figures.report.paper import plot_paper_figure
from pyorch.figures.report.points import (
    PointImages,
    plot_snapshot_grid,
    plot_snapshot_row,
)
from pyorch.figures.state_diagram import plot_state_diagram, plot_states, spanning
from pyorch.figures.style import save_figure
from pyorch.model.settings import departures
from pyorch.sweep.report import pictures
from pyorch.sweep.report.states import RULES, Diagram, classify, has_states, slices, state_table
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.study.analysis import STRUCTURE
from pyorch.sweep.study.points import name_suffix

__all__ = ["state_table", "write_report"]

_DPI = 170
_ACROSS_BOXES = re.compile("binder|susceptibility")


def write_report(sweep: files.PathLike, out: files.PathLike | None = None) -> Path:
    """Write a sweep's report, finished or not, and return the path of its page.

    `sweep` may also be a sweep's table as a CSV file, which gives all but the snapshots. `out` is
    a folder, by default SWEEP/report, or the name of the page. The figures, as PNG and PDF, and
    the numbers, as CSV, go beside the page.
    """
    opened = (
        None if Path(sweep).suffix.lower() == ".csv" and Path(sweep).is_file() else Sweep(sweep)
    )
    folder = opened.path if opened else Path(sweep).parent
    target = Path(out or folder / "report")
    page = target if target.suffix.lower() in (".html", ".htm") else target / "index.html"
    check_destination(page)
    table = opened.table() if opened else _stored_table(Path(sweep))
    if not table["frames"].any():
        raise PyorchError(f"{sweep} has no results yet. See `pyorch status`.")
    stamps = {name: opened.stamp(name) for name in table["point"][table["frames"] > 0] if opened}
    title = folder.resolve().name if opened else Path(sweep).stem
    rules = (folder / RULES).read_bytes() if (folder / RULES).exists() else b""
    drawn_from = pictures.digest(title, table.to_csv(), table.attrs, stamps, rules)
    if _is_current(page, drawn_from):
        return page

    table, diagrams = classify(table, folder) if has_states(table) else (table, [])
    images = pictures.point_images(opened, stamps, page.parent) if opened else PointImages()
    report = _Report(page, table, images)
    report.draw(diagrams)
    notes = _notes(opened, table, report.quantities, diagrams)
    files.write_text(page, report.page.render(title, notes, table, images))
    written = {file.name: file.stat().st_size for file in [*report.written, page]}
    files.write_text(_record_of(page), json.dumps([drawn_from, written]))
    return page


def _record_of(page: Path) -> Path:
    """What the page was drawn from, and the size of each file that belongs to it."""
    return page.with_name(pictures.FOLDER) / f"{page.name}.json"


def _is_current(page: Path, drawn_from: str) -> bool:
    try:
        before, written = json.loads(_record_of(page).read_text())
        is_whole = all(page.with_name(name).stat().st_size == written[name] for name in written)
    except (OSError, ValueError, TypeError):  # then it is simply drawn again
        return False
    return bool(is_whole and before == drawn_from)


class _Report:
    """The figures of one table. Each goes on the page, and beside it as PNG and PDF."""

    def __init__(self, path: Path, table: pd.DataFrame, images: PointImages) -> None:
        self.page, self._path, self._table, self._images = Page(), path, table, images
        self.written: list[Path] = []
        self.quantities = [name for name in own_first(table) if table[name].notna().any()]
        # The first two axes make the maps: Pe and Φ, unless they only cross at single points.
        axes = table.attrs["settings"]["axes"]
        self.axes = sorted(axes, key=lambda axis: axis not in ("pe", "kt", "phi"))
        self._is_a_plane = {"pe", "phi"} <= set(axes)
        places = table[["pe", "phi"]].drop_duplicates()
        if self._is_a_plane and len(axes) > 2 and len(places) < places.nunique().sum():
            self._is_a_plane = False
            self.axes.sort(key=lambda axis: -table[axis].nunique(dropna=False))

    def draw(self, diagrams: list[Diagram]) -> None:
        """The states come first if the study spans Pe and Φ, and the user's own numbers before."""
        self._save_table(self._table, "states" if diagrams else "numbers")
        if diagrams:
            self.save_borders(diagrams)
        states_lead = self._is_a_plane and not own_quantities(self._table)
        if not states_lead:
            self.draw_measurements("measurements")
        if self._is_a_plane or set(self.axes) <= {"pe", "phi"}:
            for diagram in diagrams:
                self.draw_diagram(diagram)
        if states_lead:
            self.draw_measurements("measurements")
        self.draw_measurements("structure")
        self.draw_other_states()
        if not (self._is_a_plane and diagrams):
            self.draw_snapshots()
        self.draw_box_sizes()

    def save_borders(self, diagrams: list[Diagram]) -> None:
        minima = [locate_minima(d.points, d.thresholds).assign(**d.fixed) for d in diagrams]
        lines = [d.borders.lines.assign(**d.fixed) for d in diagrams if d.borders]
        for name, parts in (("minima", minima), ("borders", lines)):
            filled = [part for part in parts if len(part)] or parts
            whole = pd.concat(filled) if filled else pd.DataFrame(columns=LINE_COLUMNS)
            self._save_table(labelled(whole, name), name)

    def draw_diagram(self, diagram: Diagram) -> None:
        points, fixed, snapshots = diagram.points, diagram.fixed, self._images.snapshots
        plane = Plane(points)
        borders = spanning(diagram.borders, plane)
        self._add(
            "state-diagram", "State diagram", fixed, plot_state_diagram(points, borders), plane
        )
        if borders:
            figure = plot_paper_figure(points, borders, snapshots)
            self._add("overview", "Maps, examples and cuts, as in the paper", fixed, figure, plane)
        if diagram.borders and len(crossings := _on_cuts(diagram.borders.lines, points)):
            text = (
                "Where each border crosses the rows of points. The column `along` names the "
                f"coordinate that was located, with its error and its "
                f"{diagram.borders.confidence:.0%} band from low to high. A dash is an end that "
                "lies outside the diagram."
            )
            self.page.add_table(_heading("Borders", fixed), text, crossings)
        self._add("cuts", "Cuts", fixed, plot_cuts(points, diagram.thresholds.flock_level))
        if snapshots and {"pe", "phi"} <= set(self.axes):
            self._save("snapshots", fixed, plot_snapshot_grid(plane, self._images, borders))
            self.page.add_snapshots(_heading("Snapshots", fixed), points, ("pe", "phi"))

    def draw_measurements(self, name: str) -> None:
        """Curves for one axis, maps for two, and a set of maps for each value of any others."""
        observables, axes = self._table.attrs["settings"]["quantities"], self.axes or ["phi"]
        is_structure = name == "structure"
        shown = [
            each for each in self.quantities if (observables[each] in STRUCTURE) == is_structure
        ]
        heading = "Clusters, defects and motion" if is_structure else "Measurements"
        for fixed, points in slices(self._table, axes[2:]) if shown else ():
            if axes[1:]:
                plane = Plane(points, *axes[:2])
                self._add(name, heading, fixed, plot_maps(plane, shown, self._table), plane)
            else:
                self._add(name, heading, fixed, plot_curves(points, axes[0], shown))

    def draw_other_states(self) -> None:
        """The states over other axes than Pe and Φ."""
        observables, axes = self._table.attrs["settings"]["quantities"], self.axes
        if "state" not in self._table:
            return
        for fixed, points in slices(self._table, axes[2:]):
            if (
                axes[1:]
                and axes[:2] != ["pe", "phi"]
                and (points["state"] != State.UNDECIDED).any()
            ):
                plane = Plane(points, *axes[:2])
                self._add("states", "States", fixed, plot_states(plane), plane)
        if "kappa" in axes and observables.get("phi_dense") == "density":
            for fixed, points in slices(self._table, [axis for axis in axes if axis != "kappa"]):
                if len(points) > 2:
                    figure = plot_crossover(points, self._images.snapshots)
                    self._add("crossover", "From phase separation to flocks", fixed, figure)

    def draw_snapshots(self) -> None:
        axes, snapshots = self.axes or ["phi"], self._images.snapshots
        for fixed, points in slices(self._table, axes[2:]) if snapshots else ():
            if axes[1:]:
                figure = plot_snapshot_grid(Plane(points, *axes[:2]), self._images)
            else:
                figure = plot_snapshot_row(points, axes[0], self._images)
            self._save("snapshots", fixed, figure)
            self.page.add_snapshots(_heading("Snapshots", fixed), points, axes[:2])

    def draw_box_sizes(self) -> None:
        """Along the axis that has the most values in several boxes."""
        quantities = list(filter(_ACROSS_BOXES.search, self.quantities))
        others = [axis for axis in self.axes if axis != "box"]
        if not quantities or not others or "box" not in self.axes:
            return
        has_several = self._table.duplicated(others, keep=False)

        def longest_curve(axis: str) -> int:
            rows = slices(self._table[has_several], [each for each in others if each != axis])
            return max((int(points[axis].nunique()) for _, points in rows), default=0)

        along = max(others, key=longest_curve)
        for fixed, points in slices(self._table, [axis for axis in others if axis != along]):
            if points.loc[has_several, along].nunique() > 1:
                boxes = {value_text(box["box"]): rows for box, rows in slices(points, ["box"])}
                figure = plot_box_sizes(boxes, along, quantities)
                self._add("box-sizes", "Global order across box sizes", fixed, figure)

    def _add(
        self,
        name: str,
        heading: str,
        fixed: Mapping[str, Any],
        figure: Figure,
        plane: Plane | None = None,
    ) -> None:
        self.page.add_figure(
            _heading(heading, fixed), figure, self._save(name, fixed, figure), plane
        )

    def _save(self, name: str, fixed: Mapping[str, Any], figure: Figure) -> bytes:
        values = {axis: None if pd.isna(value) else value for axis, value in fixed.items()}
        stem = name + name_suffix(values).replace("_", "-", 1)
        save_figure(figure, self._path.with_name(f"{stem}.png"), dpi=_DPI)
        figure.set_layout_engine("none")  # once is enough, and the page's buttons rely on it
        save_figure(figure, self._path.with_name(f"{stem}.pdf"), dpi=_DPI)
        self.written += [self._path.with_name(f"{stem}.{kind}") for kind in ("png", "pdf")]
        return self._path.with_name(f"{stem}.png").read_bytes()

    def _save_table(self, table: pd.DataFrame, name: str) -> None:
        self.written.append(self._path.with_name(f"{name}.csv"))
        save_result(table, self.written[-1])


def _heading(words: str, fixed: Mapping[str, Any]) -> str:
    return f"{words}: {described(fixed)}" if fixed else words


def _on_cuts(lines: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    fixed = lines["pe"].where(lines["along"] == "phi", lines["phi"])
    cuts = {along: list(cuts_along(points, along)) for along in ("pe", "phi")}
    is_on_a_cut = [
        np.isclose(cuts[along], at).any() for along, at in zip(lines["along"], fixed, strict=True)
    ]
    return lines.loc[is_on_a_cut].round(3)


def _stored_table(file: Path) -> pd.DataFrame:
    table: pd.DataFrame = load_result(file, "sweep")
    if "axes" not in table.attrs["settings"]:
        raise PyorchError(
            f"{file} does not say which settings vary. Write it again with `pyorch status --out`, "
            "or give the sweep's directory."
        )
    return table


def _notes(
    sweep: Sweep | None, table: pd.DataFrame, quantities: list[str], diagrams: list[Diagram]
) -> list[str]:
    notes = []
    if unfinished := int((table["status"] != "done").sum()):
        notes.append(f"{unfinished} of {len(table)} points have failed or not finished.")
    notes += [cause for cause in table["cause"].dropna().unique()[:4] if cause]
    doubtful = {
        name: (table[name].notna() & ~table[f"{name}_reliable"]).sum() for name in quantities
    }
    if listed := [f"{name} ({count})" for name, count in doubtful.items() if count]:
        notes.append(
            f"Some errors are unreliable, mostly because a run is too short. Of the {len(table)} "
            f"points, that holds for this many: {', '.join(listed)}."
        )
    if "state" in table and {"pe", "phi", "box"} <= set(table.attrs["settings"]["axes"]):
        notes.append(
            "Where a point was simulated in several boxes, a state diagram shows the largest."
        )
    points = sweep.points.values() if sweep and "state" in table else ()
    if others := {name for settings in points for name in departures(settings)} - {"dimension"}:
        notes.append(
            "The states' rules were made for the paper's model, and this study changes "
            f"{', '.join(sorted(others))}. Check the states against the snapshots."
        )
    if len(diagrams) == 1 and (advice := advice_for_plane(diagrams[0].points)):
        count = (diagrams[0].points["state"] == State.UNDECIDED).sum()
        notes.append(
            f"The data do not decide the state of {count} of {len(diagrams[0].points)} points, "
            f"which are grey. To decide more, {advice}. Each point's page says what it needs."
        )
    if sweep and any(map(sweep.has_pairs, sweep.points)):
        notes.append("g describes a state fully only where it is homogeneous and isotropic.")
    return notes

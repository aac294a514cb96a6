"""The states of a sweep's points, and the borders between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyorch.analysis.diagram.advice import advice_for_points
from pyorch.analysis.diagram.borders import Borders, find_borders, narrow_states
from pyorch.analysis.diagram.states import Override, Thresholds, classify_states, with_overrides
from pyorch.analysis.results import labelled
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.sweep.results.sweep import Sweep
from pyorch.sweep.study.file import TOP, StudyFile

RULES = "states.toml"


@dataclass(frozen=True)
class Diagram:
    """The Pe–Φ plane at `fixed` values of the other axes, each point in its largest box."""

    fixed: dict[str, Any]
    points: pd.DataFrame
    borders: Borders | None
    thresholds: Thresholds


def state_table(sweep: PathLike) -> pd.DataFrame:
    """The sweep's table with each point's state, under SWEEP/states.toml if there is one."""
    opened = Sweep(sweep)
    table = opened.table()
    if not has_states(table):
        raise PyorchError(
            "States are those of a steady system at a given Pe, and this study sets kt or follows "
            "a schedule. `pyorch status --out` writes its numbers, and `pyorch report` draws them."
        )
    return classify(table, opened.path)[0]


def has_states(table: pd.DataFrame) -> bool:
    has_pe = pd.api.types.is_numeric_dtype(table["pe"]) and table["pe"].notna().all()
    return bool(has_pe and not table.attrs["settings"]["scheduled"])


def classify(table: pd.DataFrame, folder: Path) -> tuple[pd.DataFrame, list[Diagram]]:
    """The table with the states, and its diagrams, under the rules that are kept in `folder`."""
    thresholds, overrides = _rules(folder / RULES)
    others = [name for name in table.attrs["settings"]["axes"] if name not in ("pe", "phi", "box")]
    parts, planes = [], []
    for fixed, plane in slices(table, others):
        sizes = plane["particles"].where(plane["polar_local"].notna(), 0)
        by_size = plane.loc[sizes.sort_values(ascending=False, kind="stable").index]
        layers = by_size.groupby(["pe", "phi"]).cumcount()
        limits = thresholds.in_dimension(plane["dimension"].iloc[0])
        for layer, points in plane.groupby(layers):
            borders = None if layer else find_borders(points, limits)
            part = narrow_states(classify_states(points, limits), borders)
            parts.append(part.assign(advice=advice_for_points(part)))
            if not layer:
                planes.append(Diagram(fixed, part, borders, limits))
    states = with_overrides(pd.concat(parts).sort_index(), overrides)
    states.loc[states["overridden"], "advice"] = ""
    used = {"thresholds": thresholds, "thresholds_in_3d": thresholds.in_dimension(3)}
    settings = table.attrs["settings"] | {name: each.model_dump() for name, each in used.items()}
    states = labelled(states, "states", table.attrs["units"], settings)
    return states, [replace(each, points=states.loc[each.points.index]) for each in planes]


def slices(
    table: pd.DataFrame, axes: Sequence[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The rows at each combination of values on these axes."""
    if not axes:
        yield {}, table
        return
    for values, rows in table.groupby(list(axes), dropna=False, sort=False):
        yield dict(zip(axes, values, strict=True)), rows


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

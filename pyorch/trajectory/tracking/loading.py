"""The columns of a tracking table that have a role, as numbers."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import head_of
from pyorch.trajectory.streams import Stream, is_utf8, warn_of_garbled
from pyorch.trajectory.tracking.roles import has_position, require_roles, roles_of
from pyorch.trajectory.tracking.spreadsheet import (
    Layout,
    as_numbers,
    find_header,
    is_blank,
    plain_name,
    rows_below,
)

MAX_ROWS = 20_000_000
_ROWS_AT_ONCE = 1000
_LABELS = ("particle", "type")  # these may be text
_EXTRA_HEADER_ROWS = 4  # TrackMate has three: two of names, and one of units


@dataclass
class Sightings:
    """A column for each role. A label is the place of its text in `labels`, or NaN if blank."""

    path: Path | None
    titles: dict[str, str]
    units: dict[str, str]
    columns: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, dict[str, int]] = field(default_factory=dict)
    lines: Array = field(default_factory=lambda: np.zeros(0))
    decimal: str | None = None  # the mark, once some number has shown it

    @property
    def name(self) -> str:
        return str(self.path or "The DataFrame")

    def place(self, line: float) -> str:
        return f"{self.name}, {'line' if self.path else 'row'} {int(line)}"

    def describe(self, *roles: str) -> str:
        return " ".join(self.titles[role] for role in roles)


def any_header(head: bytes) -> Layout | None:
    """A first line of three or more cells, if the next has as many and some number among them."""
    layout = find_header(head, lambda names: len(names) > 2)
    below = re.split(rb"\r\n?|\n", head)[1:5]
    if layout is None or layout.line > 1:
        return None
    rows = [row.decode("latin-1").split(layout.separator.strip() or None) for row in below]
    numbers = (sum(map(_is_numeric, row)) for row in rows if len(row) == len(layout.names))
    return layout if max(numbers, default=0) > 1 else None


def from_file(path: Path, options: ReadOptions) -> Sightings:
    head = head_of(path)
    layout = any_header(head)
    if layout is not None and all(map(_is_numeric, layout.names)):
        if not options.columns:
            raise PyorchError(
                f"{path} is a table without a header row. Name all its columns, as in --columns "
                "frame,particle,x,y."
            )
        layout = layout._replace(line=0, names=[f"column{k}" for k in range(len(layout.names))])
    else:
        layout = (
            find_header(head, lambda names: has_position(roles_of(names, options)))
            or find_header(head, lambda names: has_position(roles_of(names)))
            or layout
        )
    assert layout is not None  # or the file would not have been taken for a table
    roles, sightings = _begin(path, layout.names, options)
    rows, parts = rows_below(path, layout), list[dict[str, Array]]()
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        if len(parts) * _ROWS_AT_ONCE >= MAX_ROWS:
            raise PyorchError(f"{path} has more than {MAX_ROWS:,} rows. Split it by frames.")
        cells = {role: [row[index] for _, row in chunk] for role, index in roles.items()}
        lines = [line for line, _ in chunk]
        parts.append(_convert(sightings, cells, lines, layout.separator, is_top=not parts))
    if not all(map(str.isascii, sightings.labels["type"])):
        with Stream(path) as stream:
            if not is_utf8(iter(lambda: stream.read(1 << 20), b"")):
                warn_of_garbled(sightings.labels["type"], path)
    return _finish(sightings, parts)


def from_table(table: Any, options: ReadOptions) -> Sightings:
    """From a pandas DataFrame. Its index counts too, as trackpy keeps the frame there."""
    cells = [table.iloc[:, index].to_numpy() for index in range(table.shape[1])]
    names = list(table.columns.get_level_values(0))
    for level, name in enumerate(table.index.names):
        if name is not None and name not in names:
            names.append(name)
            cells.append(table.index.get_level_values(level).to_numpy())
    roles, sightings = _begin(None, names, options)
    columns = {role: cells[index] for role, index in roles.items()}
    for role, values in columns.items():
        if values.dtype.kind in "mM" and len(values):
            columns[role] = (values - values.min()) / np.timedelta64(1, "s")
            sightings.units[role] = "s"
    return _finish(sightings, [_convert(sightings, columns, range(len(table)), ",", is_top=True)])


def _begin(
    path: Path | None, names: Sequence[object], options: ReadOptions
) -> tuple[dict[str, int], Sightings]:
    roles = roles_of(names, options)
    titles = {role: str(names[index]).strip() for role, index in roles.items()}
    units = {role: unit for role, title in titles.items() if (unit := plain_name(title)[1])}
    sightings = Sightings(path, titles, units, labels={role: {} for role in _LABELS})
    require_roles(roles, names, options, sightings.name)
    return roles, sightings


def _convert(
    sightings: Sightings, cells: dict[str, Any], lines: Sequence[int], separator: str, is_top: bool
) -> dict[str, Array]:
    numeric = [role for role in cells if role not in _LABELS]
    first = _take_units(sightings, {role: cells[role] for role in numeric}) if is_top else 0

    def place(column: int, row: int) -> str:
        return f"{sightings.place(lines[first + row])}: {sightings.titles[numeric[column]]}"

    columns = [cells[role][first:] for role in numeric]
    numbers, sightings.decimal = as_numbers(columns, separator, sightings.decimal, place)
    part = dict(zip(numeric, numbers, strict=True))
    for role in cells.keys() - numeric:
        known = sightings.labels[role]
        texts, rows = np.unique(np.array(cells[role][first:], str), return_inverse=True)
        labels = (unicodedata.normalize("NFKC", text).strip() for text in texts)
        codes = [np.nan if is_blank(one) else known.setdefault(one, len(known)) for one in labels]
        part[role] = np.array(codes, float)[rows]
    return part | {"line": np.array(lines[first:], float)}


def _take_units(sightings: Sightings, cells: dict[str, Any]) -> int:
    """The number of rows at the top that hold no number. Some of them may hold units."""
    rows = itertools.islice(zip(*cells.values(), strict=True), _EXTRA_HEADER_ROWS)
    above = list(itertools.takewhile(lambda row: not any(map(_is_numeric, row)), rows))
    for row in above:
        for role, cell in zip(cells, row, strict=True):
            if unit := re.fullmatch(r"\s*[(\[](.+)[)\]]\s*", str(cell)):
                sightings.units[role] = unit[1]
    return len(above)


def _is_numeric(cell: object) -> bool:
    return bool(re.fullmatch(r"""[\s'"=]*[-+−]?[.,]?\d[\d.,\s'eE+-]*"?""", str(cell)))


def _finish(sightings: Sightings, parts: list[dict[str, Array]]) -> Sightings:
    if not sum(len(part["line"]) for part in parts):
        raise PyorchError(f"{sightings.name} has no rows below its header. Check the export.")
    for role in list(parts[0]):
        sightings.columns[role] = np.concatenate([part.pop(role) for part in parts])
    sightings.lines = sightings.columns.pop("line")
    return sightings

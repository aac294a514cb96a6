"""The columns of a tracking table that have a role, as numbers."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import head_of
from pyorch.trajectory.streams import Stream, is_utf8, warn_of_garbled
from pyorch.trajectory.tracking.programs import Program
from pyorch.trajectory.tracking.roles import along, asked_for, has_position, require_roles, roles_of
from pyorch.trajectory.tracking.spreadsheet import (
    LINES_ABOVE_HEADER,
    Layout,
    as_numbers,
    clock_seconds,
    find_header,
    is_blank,
    is_workbook,
    plain_name,
    rows_below,
    sheets_of,
)

MAX_ROWS = 20_000_000
SPARE = "spare:"  # begins the role of an unused column that may tell films apart
_COPY = "copy:"  # and that of a second column with the same title
_MOST_FILMS = 200
_ROWS_AT_ONCE = 1000
_LABELS = ("particle", "type", "film", "unseen")  # these may be text
_SUMMARIES = {"total", "sum", "mean", "average", "sd", "min", "max"}
_EXTRA_HEADER_ROWS = 4  # TrackMate has three: two of names, and one of units

_Rows = Iterator[tuple[int, list[Any]]]  # the number and the cells of each


@dataclass
class Sightings:
    """The rows of a table, and what has been learnt about them.

    Attributes:
        columns: By role, and "line" for each row's place in the source. A label is the place of
            its text in `labels`, or NaN if it is blank.
        chosen: The roles that the user gave a column, or none.
        notes: The guesses that were made, by topic.
        settings: How columns were read, for `pyorch info` and for results.
        decimal: The decimal mark, once some number has shown it.
    """

    path: Path | None
    program: Program
    titles: dict[str, str]
    units: dict[str, str]
    chosen: set[str]
    columns: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, dict[str, int]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    decimal: str | None = None

    @property
    def name(self) -> str:
        return str(self.path or "The DataFrame")

    def place(self, row: Any) -> str:
        return self.line_place(self.columns["line"][row].min())

    def line_place(self, line: float) -> str:
        return f"{self.name}, {'line' if self.path else 'row'} {int(line)}"

    def describe(self, *stems: str) -> str:
        """The titles of vectors, each given by the role of its x."""
        roles = (along(stem, axis) for stem in stems for axis in "xyz")
        return " ".join(self.titles[role] for role in roles if role in self.titles)

    def has(self, *roles: str) -> bool:
        return all(r in self.columns and not np.isnan(self.columns[r]).all() for r in roles)

    def is_programs(self, role: str) -> bool:
        """Whether the role's column is the one that the program's conventions describe."""
        name = plain_name(self.titles[role])[0]
        return any(re.fullmatch(one, name) for one in self.program.names.get(role, "").split())

    def vectors(self, stem: str) -> Array:
        zeros = np.zeros(len(self.columns["line"]))
        roles = (along(stem, axis) for axis in "xyz")
        return np.column_stack([self.columns[r] if self.has(r) else zeros for r in roles])

    def keep(self, rows: Any) -> None:
        for role, values in self.columns.items():
            self.columns[role] = values[rows]

    def drop(self, role: str) -> None:
        for by_role in (self.titles, self.units, self.columns, self.labels):
            by_role.pop(role, None)


def names_positions(names: Sequence[object], options: ReadOptions | None = None) -> bool:
    return len(names) > 1 and has_position(roles_of(names, options)[1])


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
    if is_workbook(head):
        return _from_workbook(path, options)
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
            find_header(head, lambda names: names_positions(names, options))
            or find_header(head, names_positions)
            or layout
        )
    assert layout is not None  # or the file would not have been taken for a table
    sightings = _from_rows(path, layout.names, rows_below(path, layout), layout.separator, options)
    if not all(map(str.isascii, sightings.labels.get("type", ()))):
        with Stream(path) as stream:
            if not is_utf8(iter(lambda: stream.read(1 << 20), b"")):
                warn_of_garbled(sightings.labels["type"], path)
    return sightings


def _from_workbook(path: Path, options: ReadOptions) -> Sightings:
    """Each sheet with positions is a film. Sheets of notes or results are passed over."""
    headers: dict[str, tuple[int, list[Any]]] = {}
    first = None
    for name, rows in sheets_of(path):
        top = list(itertools.islice(rows, LINES_ABOVE_HEADER))
        first = first or (top and {name: top[0]})
        if header := next((row for row in top if names_positions(row[1], options)), None):
            headers[name] = header
    if not (headers := headers or first or {}):
        raise PyorchError(f"{path} is a workbook without a table. Check the export.")
    if len(headers) > 1 and options.film not in headers:
        listed = ", ".join(map(repr, headers))
        raise PyorchError(f"{path} has tables on the sheets {listed}. Choose one with --film NAME.")
    chosen = options.film if options.film in headers else next(iter(headers))
    start, names = headers[chosen]
    below = (
        (line, (row + [""] * len(names))[: len(names)])
        for name, rows in sheets_of(path)
        if name == chosen
        for line, row in rows
        if line > start
    )
    sightings = _from_rows(path, names, below, ",", options)
    sightings.settings["sheet"] = chosen
    return sightings


def _from_rows(
    path: Path, names: Sequence[object], rows: _Rows, separator: str, options: ReadOptions
) -> Sightings:
    roles, sightings = _begin(path, names, options)
    parts: list[dict[str, Array]] = []
    rows = _without_summaries(rows, path)
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        if len(parts) * _ROWS_AT_ONCE >= MAX_ROWS:
            raise PyorchError(f"{path} has more than {MAX_ROWS:,} rows. Split it by frames.")
        cells = {role: [row[roles[role]] for _, row in chunk] for role in sightings.titles}
        lines = [line for line, _ in chunk]
        parts.append(_convert(sightings, cells, lines, separator, is_top=not parts))
    return _finish(sightings, parts)


def _without_summaries(rows: _Rows, path: Path) -> _Rows:
    """Spreadsheets and ImageJ's Summarize put rows of totals or means below the data."""
    held: list[tuple[int, list[Any]]] = []
    for line, row in rows:
        held.append((line, row))
        if not (str(row[0]).lower() in _SUMMARIES or str(row[1]).lower() in _SUMMARIES):
            yield from held
            held = []
    if held:
        warn(f"{path}, line {held[0][0]}: {len(held):,} row(s) sum up the others and are left out.")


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
    program, roles = roles_of(names, options)
    require_roles(roles, names, options, str(path or "The DataFrame"))
    chosen = set(asked_for(options))
    if options.columns and not any("=" in word for word in options.columns):
        chosen |= roles.keys()
    role_of = {names[index]: role for role, index in roles.items()}
    for index in sorted({*range(len(names))} - {*roles.values()}):
        if role := role_of.get(names[index]):
            roles[f"{_COPY}{index}:{role}"] = index
        elif "film" not in chosen:
            roles[f"{SPARE}{index}"] = index
    titles = {role: str(names[index]).strip() for role, index in roles.items()}
    units = {role: unit for role, title in titles.items() if (unit := plain_name(title)[1])}
    return roles, Sightings(path, program, titles, units, chosen)


def _convert(
    sightings: Sightings, cells: dict[str, Any], lines: Sequence[int], separator: str, is_top: bool
) -> dict[str, Array]:
    kinds = {role: role.rpartition(":")[2] for role in cells}
    labelled = [r for r in cells if r.startswith(SPARE) or kinds[r] in _LABELS]
    numeric = [role for role in cells if role not in labelled]
    first = _take_units(sightings, {role: cells[role] for role in numeric}) if is_top else 0
    columns = {role: values[first:] for role, values in cells.items()}
    seconds = _as_seconds(sightings, columns["time"]) if "time" in columns else None
    if seconds is not None:
        numeric.remove("time")

    def place(column: int, row: int) -> str:
        return f"{sightings.line_place(lines[first + row])}: {sightings.titles[numeric[column]]}"

    wanted = [columns[role] for role in numeric]
    numbers, sightings.decimal = as_numbers(wanted, separator, sightings.decimal, place)
    part = dict(zip(numeric, numbers, strict=True)) | ({} if seconds is None else {"time": seconds})
    for role in labelled:
        known = sightings.labels.setdefault(role if role.startswith(SPARE) else kinds[role], {})
        sample = set(map(str, columns[role][:_ROWS_AT_ONCE])) if role.startswith(SPARE) else ()
        if sample and max(len(sample), len(known)) > _MOST_FILMS:
            sightings.drop(role)
            continue
        texts, rows = np.unique(np.array(columns[role], object).astype(str), return_inverse=True)
        labels = (unicodedata.normalize("NFKC", text).strip() for text in texts)
        codes = [np.nan if is_blank(one) else known.setdefault(one, len(known)) for one in labels]
        part[role] = np.array(codes, float)[rows]
    return part | {"line": np.array(lines[first:], float)}


def _as_seconds(sightings: Sightings, cells: Any) -> Array | None:
    """Times that are written as on a clock, with NaN for other cells. None for plain numbers."""
    filled = next((cell for cell in cells if not is_blank(cell)), "")
    if clock_seconds(filled) is None:
        return None
    sightings.units["time"], sightings.settings["clock"] = "s", True
    if re.fullmatch(r"\s*\d+:\d\d\s*", str(filled)):
        sightings.notes["time"] = (
            f"Times such as {filled} are taken as minutes and seconds. If they are hours and "
            "minutes, give --timestep."
        )
    return np.array([clock_seconds(cell) for cell in cells], float)


def _take_units(sightings: Sightings, cells: dict[str, Any]) -> int:
    """The number of rows at the top that hold no number. Some of them may hold units."""
    rows = itertools.islice(zip(*cells.values(), strict=True), _EXTRA_HEADER_ROWS)
    above = list(itertools.takewhile(lambda row: not any(map(_is_numeric, row)), rows))
    for row in above:
        for role, cell in zip(cells, row, strict=True):
            stem, unit = plain_name(f"t {cell}")  # as if the cell ended a title
            if unit and stem == "t":
                sightings.units[role] = unit
    return len(above)


def _is_numeric(cell: object) -> bool:
    return bool(re.fullmatch(r"""[\s'"=]*[-+−]?[.,]?\d[\d.,\s'eE+-]*"?""", str(cell)))


def _finish(sightings: Sightings, parts: list[dict[str, Array]]) -> Sightings:
    if not sum(len(part["line"]) for part in parts):
        raise PyorchError(f"{sightings.name} has no rows below its header. Check the export.")
    for role in [*sightings.titles, "line"]:
        sightings.columns[role] = np.concatenate([part.pop(role) for part in parts])
    for copy in [role for role in sightings.titles if role.startswith(_COPY)]:
        original = sightings.columns[copy.split(":", 2)[2]]
        if not np.array_equal(sightings.columns[copy], original, equal_nan=True):
            raise PyorchError(
                f"{sightings.name} has two columns {sightings.titles[copy]!r}, and they differ. "
                "Remove or rename one."
            )
        sightings.drop(copy)
    return sightings

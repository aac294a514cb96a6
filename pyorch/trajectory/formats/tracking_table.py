"""Tables from particle tracking, as delimited text or DataFrames: a row for each sighting.

Their rows may come in any order, so the columns that are used are kept in memory.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.model.frame import Context
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.columns.table import NO_BOX, ArrayTable, Record, view_around
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format
from pyorch.trajectory.tracking.loading import Sightings, any_header, from_file, from_table
from pyorch.trajectory.tracking.meaning import interpret
from pyorch.trajectory.tracking.roles import has_position, roles_of
from pyorch.trajectory.tracking.spreadsheet import find_header

_UNNAMED_UNIT = "length_unit"  # pixels, perhaps, but not σ0


class TrackedTrajectory(TabularTrajectory):
    def __init__(self, sightings: Sightings, options: ReadOptions) -> None:
        self._sightings = sightings
        self._tracks = tracks = interpret(sightings, options)
        self._box = view_around(tracks.positions)
        self._steps, self._starts = np.unique(tracks.steps, return_index=True)
        known = Context(
            species=tracks.species,
            settings={"coordinates": sightings.describe(*tracks.position_roles)} | tracks.settings,
            has_head=tracks.has_head,
            field_of_view=True,
            length_unit=sightings.units.get(tracks.position_roles[0], _UNNAMED_UNIT),
            time_unit=sightings.units.get("time"),
            assumptions={"box": NO_BOX, **tracks.notes},
        )
        super().__init__(sightings.name, tracks.options, known)

    def __len__(self) -> int:
        return len(self._steps)

    def files(self) -> list[Path]:
        return [] if self._sightings.path is None else [self._sightings.path]

    def facts(self) -> Facts:
        sightings, tracks = self._sightings, self._tracks
        yield "source", f"tracking table {sightings.path or '(a DataFrame)'}"
        yield (
            "columns",
            ", ".join(
                name if name == role else f"{name} as {role}"
                for role, name in sightings.titles.items()
            ),
        )
        counts = np.diff(self._starts, append=len(tracks.steps))
        yield "rows", f"{len(tracks.steps):,}; {counts.min():,} to {counts.max():,} a frame"
        yield "tracks", f"{len(np.unique(tracks.columns['id'])):,}"

    def records(self, indices: range) -> Iterator[Record]:
        return map(self._record, indices)

    def _record(self, index: int) -> Record:
        tracks = self._tracks
        rows = slice(*np.append(self._starts[index : index + 2], len(tracks.steps))[:2])
        columns = {name: values[rows] for name, values in tracks.columns.items()}
        table = ArrayTable.of(columns, lambda row: self._sightings.place(tracks.lines[rows][row]))
        time = None if tracks.times is None else float(np.median(tracks.times[rows]))
        return Record(int(self._steps[index]), time, self._box, table)


def _open(sources: list[Any], options: ReadOptions) -> list[Trajectory]:
    loaded = (
        from_file(source, options) if isinstance(source, Path) else from_table(source, options)
        for source in sources
    )
    return [TrackedTrajectory(sightings, options) for sightings in loaded]


def _recognises(path: Path, head: bytes) -> bool:
    """Linked tracks, unlike a table of results that happens to have positions."""

    def is_header(names: list[str]) -> bool:
        roles = roles_of(names)
        return has_position(roles) and "particle" in roles and bool({"frame", "time"} & {*roles})

    return find_header(head, is_header) is not None


def _resembles(path: Path, head: bytes) -> bool:
    """Any table, whose columns the user may yet name."""
    return (
        find_header(head, lambda names: has_position(roles_of(names))) is not None
        or any_header(head) is not None
    )


def _is_data_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and without it there is none
    return pandas is not None and isinstance(source, pandas.DataFrame)


FORMAT = Format("a tracking table", _open, _recognises, _resembles, _is_data_frame)

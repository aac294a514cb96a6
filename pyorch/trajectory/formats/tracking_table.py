"""Tables from particle tracking, as text, workbooks or DataFrames: a row for each sighting.

Their rows may come in any order, so the columns that are used are kept in memory.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.model.box import Array
from pyorch.model.frame import Context
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.columns.table import NO_BOX, ArrayTable, Record, view_around
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format
from pyorch.trajectory.tracking import identities, rows, sizes
from pyorch.trajectory.tracking.axes import Particles, axes_of
from pyorch.trajectory.tracking.loading import (
    Sightings,
    any_header,
    from_file,
    from_table,
    names_positions,
)
from pyorch.trajectory.tracking.roles import along, ends_of, has_position, roles_of
from pyorch.trajectory.tracking.spreadsheet import find_header, is_workbook


class TrackedTrajectory(TabularTrajectory):
    """Gives the table's columns the names of a dump's, and says what had to be guessed."""

    def __init__(self, sightings: Sightings, options: ReadOptions) -> None:
        self._sightings, program = sightings, sightings.program
        ends = None if {"x", "y"} <= sightings.titles.keys() else ends_of(sightings.titles)
        stems: tuple[str, ...] = ends or ("x",)
        is_flat = not sightings.has(*(along(stem, "z") for stem in stems))
        axes = "xy" if is_flat else "xyz"
        positions = self._order_rows(stems, axes, options)
        self._columns: dict[str, Array] = dict(zip(axes, positions.T, strict=False))
        species, has_head = self._add_particles(positions, stems[0], options)
        self._box = view_around(positions)
        self._steps, self._starts = np.unique(sightings.columns["frame"], return_index=True)
        if program.name:
            sightings.settings["program"] = program.name
        known = Context(
            species=species,
            settings={"coordinates": sightings.describe(*stems)} | sightings.settings,
            has_head=has_head,
            field_of_view=True,
            # Without a name they may be pixels and frames, but they are not σ0 and τ.
            length_unit=sightings.units.get(stems[0], program.length_unit or "length_unit"),
            time_unit=sightings.units.get("time", "time_unit"),
            assumptions={"box": NO_BOX, **sightings.notes},
        )
        # The angle has become a direction by now.
        done = dict.fromkeys(("columns", "angle", "angle_unit", "angle_axes"))
        super().__init__(sightings.name, replace(options, **done), known)

    def _order_rows(self, stems: tuple[str, ...], axes: str, options: ReadOptions) -> Array:
        """Keep the sightings of one film, in the order of their frames. Returns their positions."""
        sightings = self._sightings

        def positions() -> Array:
            return np.asarray(np.mean([sightings.vectors(stem) for stem in stems], axis=0))

        rows.keep_sightings(sightings, [along(stem, axis) for stem in stems for axis in axes])
        rows.keep_one_film(sightings, positions(), options)
        frames, times = rows.frames_and_times(sightings, options)
        sightings.columns.pop("time", None)
        sightings.columns |= {"frame": frames} | ({} if times is None else {"time": times})
        sightings.keep(np.argsort(frames, kind="stable"))
        return positions()

    def _add_particles(
        self, positions: Array, position_role: str, options: ReadOptions
    ) -> tuple[dict[int, str], bool]:
        """Add ids, types, sizes and axes. Returns the species, and whether the axes have heads."""
        sightings, steps = self._sightings, self._sightings.columns["frame"]
        types, species = identities.particle_types(sightings)
        ids = identities.particle_ids(sightings, steps, types, positions)
        self._columns |= {"id": ids, "type": types}
        if steps[0] != steps[-1] and len(np.unique(ids)) == len(ids):
            sightings.settings["linked"] = False
        ends = sizes.end_points(sightings)
        axes = sizes.sizes_of(sightings, ends, position_role, options)
        if axes is not None:
            self._columns |= {"length": axes[:, 0], "width": axes[:, 1]}
        if options.orientation is not None:
            self._columns |= {n: sightings.columns[f"given:{n}"] for n in options.orientation}
            return species, True
        vectors, has_head = axes_of(
            sightings, ends, Particles(steps, ids, positions, axes), options
        )
        if vectors is not None:
            self._columns |= zip(("mux", "muy", "muz"), vectors.T, strict=True)
            if axes is not None:
                sizes.doubt_bounding_boxes(sightings, axes, vectors)
        return species, has_head

    def _has_angles(self) -> bool:
        return self._sightings.settings.get("orientation", "").startswith("the column")

    def __len__(self) -> int:
        return len(self._steps)

    def files(self) -> list[Path]:
        return [] if self._sightings.path is None else [self._sightings.path]

    def facts(self) -> Facts:
        sightings, ids = self._sightings, self._columns["id"]
        yield "source", f"tracking table {sightings.path or '(a DataFrame)'}"
        for topic in ("program", "sheet", "film"):
            if topic in sightings.settings:
                yield topic, sightings.settings[topic]
        titles = (t if t == role else f"{t} as {role}" for role, t in sightings.titles.items())
        yield "columns", ", ".join(titles)
        counts = np.diff(self._starts, append=len(ids))
        yield "rows", f"{len(ids):,}; {counts.min():,} to {counts.max():,} a frame"
        is_linked = sightings.settings.get("linked", True)
        yield "tracks", f"{len(np.unique(ids)):,}" if is_linked else "none: the rows are not linked"

    def records(self, indices: range) -> Iterator[Record]:
        return map(self._record, indices)

    def _record(self, index: int) -> Record:
        sightings, start = self._sightings, self._starts[index]
        own = slice(start, self._starts[index + 1] if index + 1 < len(self) else None)
        columns = {name: values[own] for name, values in self._columns.items()}
        table = ArrayTable.of(columns, lambda row: sightings.place(start + row))
        time = float(sightings.columns["time"][start]) if "time" in sightings.columns else None
        return Record(int(self._steps[index]), time, self._box, table)


def _open(sources: list[Any], options: ReadOptions) -> list[Trajectory]:
    loaded = (
        from_file(source, options) if isinstance(source, Path) else from_table(source, options)
        for source in sources
    )
    return [TrackedTrajectory(sightings, options) for sightings in loaded]


def _recognises(path: Path, head: bytes) -> bool:
    """Linked tracks or a known program's table, unlike results that happen to have positions."""

    def is_header(names: list[str]) -> bool:
        if len(names) < 3:
            return False
        program, roles = roles_of(names)
        is_linked = "particle" in roles and bool({"frame", "time"} & {*roles})
        return has_position(roles) and (is_linked or bool(program.name))

    return b"\0" not in head[:64] and find_header(head, is_header) is not None


def _resembles(path: Path, head: bytes) -> bool:
    """Any table, whose columns the user may yet name."""
    return bool(is_workbook(head) or find_header(head, names_positions) or any_header(head))


def _is_data_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and without it there is none
    return pandas is not None and isinstance(source, pandas.DataFrame)


FORMAT = Format("a tracking table", _open, _recognises, _resembles, _is_data_frame)

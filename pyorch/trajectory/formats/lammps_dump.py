"""The frames of LAMMPS dump files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from pyorch.model.frame import Context
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.columns.table import JoinedTable, Record
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.lammps.binary import has_old_header, is_binary_dump
from pyorch.trajectory.lammps.index import DumpFile, load_table, order_frames, split_into_runs
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.registry import Format
from pyorch.trajectory.streams import Stream

_OPEN_FILES = 128
_UNITS = {
    "real": ("Å", "fs"),
    "metal": ("Å", "ps"),
    "si": ("m", "s"),
    "cgs": ("cm", "s"),
    "electron": ("Bohr", "fs"),
    "micro": ("µm", "µs"),
    "nano": ("nm", "ns"),
}


class DumpTrajectory(TabularTrajectory):
    """Keeps the headers in memory, and parses a frame's rows when that frame is asked for."""

    def __init__(self, files: Sequence[DumpFile], options: ReadOptions) -> None:
        self.paths = [file.path for file in files]
        self.index = order_frames(files)
        self.columns = options.columns
        first = self.index[0][0]
        length, time = _UNITS.get(first.units or "", (None, None))
        if first.units and first.units.count(",") == 1:  # as `export` writes them
            length, time = (name or None for name in first.units.split(","))
        super().__init__(str(first.path), options, Context(length_unit=length, time_unit=time))

    def __len__(self) -> int:
        return len(self.index)

    def records(self, indices: range) -> Iterator[Record]:
        with ExitStack() as stack:
            streams: dict[object, Stream] = {}
            for index in indices:
                parts, tables = self.index[index], []
                for part in parts:
                    if part.path not in streams:
                        if len(streams) >= min(len(parts), _OPEN_FILES):
                            stack.close()
                            streams.clear()
                        streams[part.path] = stack.enter_context(Stream(part.path))
                    tables.append(load_table(part, streams[part.path], self.columns))
                box, rotation = parts[0].box()
                table = tables[0] if len(tables) == 1 else JoinedTable(tables)
                yield Record(parts[0].step, parts[0].time, box, table, rotation)

    def files(self) -> list[Path]:
        return self.paths

    def facts(self) -> Facts:
        first, ranks = self.index[0][0], max(map(len, self.index))
        files = f" and {len(self.paths) - 1:,} more file(s)" if len(self.paths) > 1 else ""
        kind = "text" if first.line else "binary"
        yield (
            "source",
            f"{kind} dump {first.path}{files}" + (f", {ranks} a frame" if ranks > 1 else ""),
        )
        if first.units:
            yield "units", f"{first.units}; values are not converted"
        changes = any(parts[0].columns != first.columns for parts in self.index)
        names = self.columns or first.columns
        yield "columns", " ".join(names) + ("; they change" if changes else "")
        counts = {sum(part.count for part in parts) for parts in self.index}
        if len(counts) > 1:
            yield "rows", f"{min(counts):,} to {max(counts):,} a frame"
        if any(parts[0].cell != first.cell for parts in self.index):
            yield "changes", "the box changes between frames"
        if first.box()[1] is not None:
            yield "axes", "turned so that the first edge of the general triclinic box lies along x"


def _open(paths: list[Path], options: ReadOptions) -> list[Trajectory]:
    runs = split_into_runs(paths, bool(options.per_rank), options.columns)
    return [DumpTrajectory(files, options) for files in runs]


def _recognises(path: Path, head: bytes) -> bool:
    return is_binary_dump(head) or bool(re.match(rb"(\xef\xbb\xbf)?\s*ITEM:", head))


def _resembles(path: Path, head: bytes) -> bool:
    """A dump with the old binary header, or one that has only just been begun."""
    return has_old_header(head) or b"ITEM:".startswith(head.strip(b"\0 \t\r\n\xef\xbb\xbf"))


FORMAT = Format("a LAMMPS dump", _open, _recognises, _resembles)

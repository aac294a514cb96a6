"""The frames of LAMMPS dump files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from pyorch.trajectory.index import DumpFile, load_table, order_frames
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.snapshot import JoinedTable
from pyorch.trajectory.streams import Stream
from pyorch.trajectory.tabular import Record, TabularTrajectory

_OPEN_FILES = 128


class DumpTrajectory(TabularTrajectory):
    """Keeps the headers in memory, and parses a frame's rows when that frame is asked for."""

    def __init__(self, files: Sequence[DumpFile], options: ReadOptions) -> None:
        self.paths = [file.path for file in files]
        self.index = order_frames(files)
        self.columns = options.columns
        super().__init__(str(self.index[0][0].path), options, {})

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

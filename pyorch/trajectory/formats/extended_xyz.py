"""XYZ files, plain or extended: a count, a line of keys and values, and a row for each particle."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array, Box
from pyorch.model.frame import Context
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.columns.table import (
    NO_BOX,
    REPAIR,
    Record,
    check_count,
    upright,
    view_around,
)
from pyorch.trajectory.columns.text import Lines, TextTable, looks_whole, quoted
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.ordering import runs_of
from pyorch.trajectory.registry import Format
from pyorch.trajectory.streams import Stream

# Also "Timestep: 100", as LAMMPS writes it.
_PAIR = re.compile(
    r"""(\w+)\s*[=:]\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[(?:[^\[\]]|\[[^\]]*\])*\]|\S+)"""
)
_START = re.compile(
    rb"(\xef\xbb\xbf)?\s*(0[ \t]*\r?\n.*Properties"
    rb"|\d+[ \t]*\r?\n.*\n[ \t]*\S+([ \t]+\S+)*?([ \t]+[-+]?\.?\d\S*){2})"
)
_DIRECTION = ("mux", "muy", "muz")
# The columns that a property stands for, as far as it has components.
_PROPERTIES = {
    **dict.fromkeys(("pos", "position", "positions"), ("x", "y", "z")),
    **dict.fromkeys(("velo", "vel", "velocity", "velocities"), ("vx", "vy", "vz")),
    **dict.fromkeys(("image", "images", "periodic_image"), ("ix", "iy", "iz")),
    **dict.fromkeys(("mu", "dipole", "dipoles", "dipole_orientation", "orientation"), _DIRECTION),
    **dict.fromkeys(("id", "ids", "particle_identifier"), ("id",)),
    **dict.fromkeys(("type", "particle_type"), ("type",)),
    "species": ("species",),
}


@dataclass(frozen=True, slots=True)
class _Block:
    """One frame's comment line, and where its rows are."""

    path: Path
    comment: str
    count: int
    line: int  # of the first row
    start: int
    size: int

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line - 1}"

    def entries(self) -> dict[str, str]:
        return {key.lower(): value.strip("\"'") for key, value in _PAIR.findall(self.comment)}

    def numbers(self, key: str, count: int) -> Array | None:
        if (text := self.entries().get(key)) is None:
            return None
        try:
            values = np.array(re.findall(r"[^\s,\[\]{}]+", text), float)
        except ValueError:
            values = np.zeros(0)
        if len(values) == count and np.all(np.abs(values) < 1e100):
            return values
        if count == 1:
            return None  # a plain file's comment may say anything
        raise PyorchError(
            f"{self.place}: {key} needs {count} numbers, not {quoted(text)}. {REPAIR}"
        )

    def first_number(self, *keys: str) -> float | None:
        found = (self.numbers(key, 1) for key in keys)
        return next((float(values[0]) for values in found if values is not None), None)


def _scan(path: Path) -> Iterator[_Block]:
    with Stream(path) as stream:
        lines, is_first = Lines(stream), True
        while words := lines.next_words():
            if len(words) != 1 or not re.fullmatch("[0-9]{1,18}", words[0]):
                raise PyorchError(
                    f"{lines.place()}: expected the particle count of a frame, but found "
                    f"{quoted(' '.join(words))}. {REPAIR}"
                )
            count, comment = check_count(int(words[0]), lines.place()), lines.next()
            line, start = lines.number + 1, lines.offset
            found, _ = lines.skip_rows(count)
            if comment is None or found < count - bool(lines.rest.strip()):
                warn(f"{lines.place(1)}: the last frame is incomplete and is left out.")
                return
            end = lines.offset if found == count else stream.offset
            if found == count or _may_keep_unterminated(lines, start, is_first):
                yield _Block(path, comment, count, line, start, end - start)
            if found < count:
                return
            is_first = False
        if lines.rest.strip(b"\0 \t\r") or stream.ends_early:
            warn(f"{lines.place(1)}: the last frame is incomplete and is left out.")


def _may_keep_unterminated(lines: Lines, start: int, is_only_frame: bool) -> bool:
    """Editors drop the last line break, but so does a run that is cut off within a number."""
    stream, place = lines.stream, lines.place(1)
    if not stream.ends_early and looks_whole(stream.read_again(start, stream.offset - start)):
        return True
    if is_only_frame:
        warn(f"{place} has no line break. Its last number is taken as whole.")
    else:
        warn(
            f"{place} has no line break, so the last frame may be incomplete and is left out. If "
            "it is whole, add one."
        )
    return is_only_frame


def _names(block: _Block, rows: bytes) -> tuple[str, ...]:
    properties = block.entries().get("properties")
    if properties is None:
        width = len(rows.lstrip().split(b"\n", 1)[0].split()) or 4
        return ("type", "x", "y", "z", *(f"column{k + 1}" for k in range(4, width)))[:width]
    if not re.fullmatch(r"([^:]+:[SRIL]:[1-9]\d{0,2}(:|$))+", properties, re.IGNORECASE):
        raise PyorchError(
            f"{block.place}: Properties must be name:type:count, over and over, not "
            f"{quoted(properties)}. {REPAIR}"
        )
    fields, names = properties.split(":"), list[str]()
    for name, width in zip(fields[::3], map(int, fields[2::3]), strict=False):
        known = _PROPERTIES.get(name.lower(), ())
        if width <= len(known) and (width > 1 or len(known) == 1) and known[0] not in names:
            names += known[:width]
        else:
            stem = name.lower() if known else name
            names += [f"{stem}[{k + 1}]" for k in range(width)] if width > 1 else [name]
    return tuple("type" if name == "species" and "type" not in names else name for name in names)


def _box(block: _Block) -> tuple[Box, Array | None] | None:
    lattice, origin = block.numbers("lattice", 9), block.numbers("origin", 3)
    if lattice is None or not lattice.any():
        return None
    flags = re.findall(r"\w+", block.entries().get("pbc", "T T T").lower())
    if len(flags) not in (1, 3) or not set(flags) <= {"t", "true", "1", "f", "false", "0"}:
        raise PyorchError(f'{block.place}: pbc needs three flags, such as "T T F". {REPAIR}')
    x, y, z = (flag[0] in "t1" for flag in (flags * 3)[:3])
    return upright(lattice.reshape(3, 3), np.zeros(3) if origin is None else origin, (x, y, z))


class XyzTrajectory(TabularTrajectory):
    """Keeps the comment lines in memory, and parses a frame's rows when it is asked for."""

    def __init__(self, blocks: Mapping[int, _Block], options: ReadOptions) -> None:
        self._blocks, self._columns = list(blocks.items()), options.columns
        first = self._blocks[0][1]
        known = None if _box(first) else Context(field_of_view=True, assumptions={"box": NO_BOX})
        super().__init__(str(first.path), options, known)

    def __len__(self) -> int:
        return len(self._blocks)

    def files(self) -> list[Path]:
        return list(dict.fromkeys(block.path for _, block in self._blocks))

    def facts(self) -> Facts:
        first, *others = self.files()
        yield "source", f"XYZ file {first}" + (f" and {len(others):,} more" if others else "")
        yield "columns", " ".join(next(self.records(range(1))).table.names)

    def records(self, indices: range) -> Iterator[Record]:
        for path, blocks in groupby((self._blocks[k] for k in indices), lambda item: item[1].path):
            with Stream(path) as stream:
                for step, block in blocks:
                    yield self._record(step, block, stream.read_again(block.start, block.size))

    def _record(self, step: int, block: _Block, rows: bytes) -> Record:
        names = self._columns or _names(block, rows)
        table = TextTable(rows, block.count, names, (block.path, block.line), bool(self._columns))
        if (found := _box(block)) is None:
            axes = [axis for axis in "xyz" if axis in names]
            positions = np.pad(table.numbers(axes).T, ((0, 0), (0, 3 - len(axes))))
            found = view_around(positions), None
        return Record(step, block.first_number("time"), found[0], table, found[1])


def _step(block: _Block) -> int:
    """0 if it is not stated. Some programs give the length of a step as "timestep"."""
    step = block.first_number("step", "timestep", "frame") or 0.0
    return int(step) if step.is_integer() and abs(step) < 2**62 else 0


def _open(paths: list[Path], options: ReadOptions) -> list[Trajectory]:
    files = [[(_step(block), block) for block in _scan(path)] for path in paths]
    if not any(files):
        raise PyorchError(f"{paths[0]} has no complete frame. Wait for the run to write one.")
    return [XyzTrajectory(blocks, options) for blocks in runs_of(files, paths[0])]


FORMAT = Format("an XYZ file", _open, lambda path, head: bool(_START.match(head)))

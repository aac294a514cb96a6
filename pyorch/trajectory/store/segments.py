"""What the deck writes between two checkpoints: a binary dump, energies and a restart file."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from pyorch.model.box import Box
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import energies, layout
from pyorch.trajectory.store.records import RecordFormat
from pyorch.trajectory.store.start_check import require_same_system
from pyorch.trajectory.store.stepping import Stepping, auto_state_file

# The deck's variable for the per-frame value NAME is this prefix and NAME.
COLUMN_PREFIX = "frame_"

_RESTART_ENDING = b"LammpS RestartT\0"
_IMAGE_PERIOD = 1024  # LAMMPS's crossing counters wrap around
_HEADER = struct.Struct("=2qi24x9d")  # step, count, whether triclinic, boundaries, bounds, tilts


def dump_columns(dimension: int) -> list[str]:
    return ["id", *(kind + axis for kind in ("", "mu", "i") for axis in "xyz"[:dimension])]


class DamagedSegment(Exception):
    """LAMMPS could not write all of a file, as happens on a full disk."""


@dataclass(frozen=True)
class Sample:
    """The numbers beside one frame. Under `dt auto`, LAMMPS numbers the steps in its own way."""

    step: int
    lammps_step: int
    energy: float
    values: dict[str, float]

    def row(self, settings: RunSettings) -> energies.Row:
        return energies.row_at(self.step, self.energy, self.values, settings)


@dataclass(frozen=True)
class Segment:
    """The steps after `first`, through `last`."""

    folder: Path
    first: int
    last: int

    @property
    def dump(self) -> Path:
        return self.folder / f"{self.first}-{self.last}.bin"

    @property
    def energy_file(self) -> Path:
        return self.folder / f"{self.first}.energy"

    @property
    def restart(self) -> Path:
        return self.folder / f"{self.last}.restart"

    def frame_steps(self, settings: RunSettings) -> range:
        return settings.frame_steps_through(self.last)[
            len(settings.frame_steps_through(self.first)) :
        ]

    def samples(self, settings: RunSettings) -> list[Sample]:
        """The values of each frame. The file's last comment names the deck's variables."""
        try:
            *lines, _ = self.energy_file.read_text().split("\n")
            *_, header = (line for line in lines if line.startswith("#"))
            names = [re.sub(f"^v_({COLUMN_PREFIX})?", "", name) for name in header.split()[1:]]
            found = {}
            for line in lines[lines.index(header) + 1 :]:
                row = dict(zip(names, map(float, line.split()), strict=True))
                lammps_step = round(row.pop("TimeStep"))
                step = round(row.pop("clock", lammps_step))
                found[step] = Sample(step, lammps_step, row.pop("energy"), row)
            return [found[step] for step in self.frame_steps(settings)]
        except (FileNotFoundError, KeyError, ValueError):
            raise DamagedSegment(self.energy_file) from None

    def tables(self, settings: RunSettings) -> Iterator[tuple[Sample, np.ndarray]]:
        """Each frame's values, and its rows sorted by id, with positions inside the box."""
        samples = self.samples(settings)
        with self.dump.open("rb") as stream:
            frame_size = os.fstat(stream.fileno()).st_size // max(1, len(samples))
            for sample in samples:
                data = stream.read(frame_size)
                try:
                    yield sample, self._parse(data, sample, settings, sample is samples[0])
                except (struct.error, ValueError, IndexError):
                    raise DamagedSegment(self.dump) from None

    def is_whole(self, settings: RunSettings) -> bool:
        """Files are cut short at the end, so the first frame tells: frames have equal sizes."""
        try:
            next(self.tables(settings), None)
        except (DamagedSegment, FileNotFoundError):
            return False
        return True

    def _parse(
        self, data: bytes, sample: Sample, settings: RunSettings, is_first: bool
    ) -> np.ndarray:
        """The header ends with the column names; then come a chunk count and the ranks' chunks."""
        columns = dump_columns(settings.dimension)
        names = " ".join(columns).encode()
        (magic_length,) = struct.unpack_from("q", data)
        step, count, has_tilts, *numbers = _HEADER.unpack_from(data, 8 - magic_length + 8)
        bounds, is_tilted = numbers[:6], bool(has_tilts) and any(numbers[6:])
        offset = data.index(names) + len(names)
        (chunks,) = struct.unpack_from("i", data, offset)
        offset += 4
        parts = []
        for _ in range(chunks):
            (values,) = struct.unpack_from("i", data, offset)
            parts.append(np.frombuffer(data, float, values, offset + 4))
            offset += 4 + 8 * values
        if (step, offset) != (sample.lammps_step, len(data)):
            raise ValueError
        rows = np.concatenate(parts).reshape(count, len(columns))
        if is_first:
            require_same_system(self.dump, settings, count, bounds, is_tilted)
        order = np.empty(count, np.intp)
        order[rows[:, 0].astype(np.intp) - 1] = np.arange(count)
        rows = rows.take(order, axis=0)

        # LAMMPS wraps only when it rebuilds its neighbour lists. Its own edges undo that exactly.
        box = _box(tuple(np.diff(bounds)[::2]), settings.periodic)
        positions, _, counters = np.split(rows[:, 1:], 3, axis=1)
        outside = box.crossings(positions)
        positions -= box.translation(outside)
        counters += outside
        return rows


@lru_cache(maxsize=4)
def _box(edges: tuple[float, float, float], periodic: tuple[bool, bool, bool]) -> Box:
    return Box.orthogonal(*edges, periodic=periodic)


def finished_segments(folder: Path, step: int) -> list[Segment]:
    """The unbroken chain of finished segments in `folder` that starts at `step`."""
    names = (re.fullmatch(r"(\d+)-(\d+)\.bin", file.name) for file in folder.glob("*.bin"))
    # After sorting, the longer of two segments with the same start wins.
    ends = dict(sorted((int(name[1]), int(name[2])) for name in names if name))
    chain = []
    while ends.get(step, step) > step:
        chain.append(Segment(folder, step, ends[step]))
        step = ends[step]
    return chain


def segments_run_by_hand(directory: Path, step: int, settings: RunSettings) -> list[Segment]:
    """What `lmp -in` has added after `step`, through however many continuations."""
    chain: list[Segment] = []
    while True:
        before = step
        for segment in finished_segments(directory / f"{layout.BY_HAND}{step}", step):
            if not segment.is_whole(settings):
                break
            chain.append(segment)
            step = segment.last
        if step == before:
            return chain


def restart_files(restart: Path, settings: RunSettings) -> list[Path]:
    """LAMMPS's restart file, and under `dt auto` the state of the step's control."""
    return [restart, *([auto_state_file(restart)] if settings.is_auto else [])]


def is_whole_restart(file: Path, settings: RunSettings) -> bool:
    if settings.is_auto and not Stepping.read(file, settings):
        return False
    try:
        with file.open("rb") as stream:
            stream.seek(-len(_RESTART_ENDING), os.SEEK_END)
            return stream.read() == _RESTART_ENDING
    except OSError:
        return False


def packed_frames(
    segments: list[Segment], settings: RunSettings, earlier_images: np.ndarray | int = 0
) -> Iterator[bytes]:
    """The segments' frames as trajectory records. `earlier_images` are the previous frame's."""
    record_format = RecordFormat(settings)
    images = earlier_images
    for segment in segments:
        for sample, table in segment.tables(settings):
            positions, orientations, counters = np.split(table[:, 1:], 3, axis=1)
            change = counters.astype(np.int64) - images + _IMAGE_PERIOD // 2
            images = images + (change & (_IMAGE_PERIOD - 1)) - _IMAGE_PERIOD // 2
            yield record_format.pack(
                sample.step, sample.energy, positions, orientations, np.asarray(images)
            )

"""What the deck writes between two checkpoints: a binary dump, energies and a restart file."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.records import RecordFormat

_RESTART_ENDING = b"LammpS RestartT\0"
_IMAGE_PERIOD = 1024  # LAMMPS's crossing counters wrap around


def dump_columns(dimension: int) -> list[str]:
    return ["id", *(kind + axis for kind in ("", "mu", "i") for axis in "xyz"[:dimension])]


class DamagedSegment(Exception):
    """LAMMPS could not write all of a file, as happens on a full disk."""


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

    def energies(self, settings: RunSettings) -> list[float]:
        try:
            found = dict(re.findall(r"^(\d+) (\S+)\n", self.energy_file.read_text(), re.MULTILINE))
            return [float(found[str(step)]) for step in self.frame_steps(settings)]
        except (FileNotFoundError, KeyError, ValueError):
            raise DamagedSegment(self.energy_file) from None

    def tables(self, settings: RunSettings) -> Iterator[np.ndarray]:
        """Each frame's rows, sorted by id."""
        shape = settings.particles, len(dump_columns(settings.dimension))
        steps = self.frame_steps(settings)
        with self.dump.open("rb") as stream:
            frame_size = os.fstat(stream.fileno()).st_size // max(1, len(steps))
            for step in steps:
                try:
                    yield _parse_frame(stream.read(frame_size), step, shape)
                except (struct.error, ValueError, IndexError):
                    raise DamagedSegment(self.dump) from None

    def is_whole(self, settings: RunSettings) -> bool:
        """Files are cut short at the end, so the first frame tells: frames have equal sizes."""
        try:
            self.energies(settings)
            next(self.tables(settings), None)
        except (DamagedSegment, FileNotFoundError):
            return False
        return True


def _parse_frame(data: bytes, step: int, shape: tuple[int, int]) -> np.ndarray:
    """The header ends with the column names; then come a chunk count and the ranks' chunks."""
    names = " ".join(dump_columns(shape[1] // 3)).encode()
    (magic_length,) = struct.unpack_from("q", data)
    found_step, count = struct.unpack_from("2q", data, 8 - magic_length + 8)
    offset = data.index(names) + len(names)
    (chunks,) = struct.unpack_from("i", data, offset)
    offset += 4
    parts = []
    for _ in range(chunks):
        (values,) = struct.unpack_from("i", data, offset)
        parts.append(np.frombuffer(data, float, values, offset + 4))
        offset += 4 + 8 * values
    if (found_step, count, offset) != (step, shape[0], len(data)):
        raise ValueError
    rows = np.concatenate(parts).reshape(shape)
    order = np.empty(count, np.intp)
    order[rows[:, 0].astype(np.intp) - 1] = np.arange(count)
    return rows.take(order, axis=0)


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


def is_whole_restart(file: Path) -> bool:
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
    record_format, dimension = RecordFormat(settings), settings.dimension
    periods = settings.box * np.array(settings.periodic[:dimension])
    images = earlier_images
    for segment in segments:
        frames = segment.frame_steps(settings), segment.energies(settings), segment.tables(settings)
        for step, energy, table in zip(*frames, strict=True):
            positions, orientations, counters = np.split(table[:, 1:], 3, axis=1)
            # LAMMPS wraps only when it rebuilds its neighbour lists.
            outside = np.floor(positions / settings.box) * (periods > 0)
            change = (counters + outside).astype(np.int64) - images + _IMAGE_PERIOD // 2
            images = images + (change & (_IMAGE_PERIOD - 1)) - _IMAGE_PERIOD // 2
            yield record_format.pack(
                step, energy, positions - outside * periods, orientations, np.asarray(images)
            )

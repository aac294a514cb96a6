"""Reading a run directory."""

import itertools
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.lock import is_locked
from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import particle_types
from pyorch.trajectory.base import check_stride
from pyorch.trajectory.store import energies, layout
from pyorch.trajectory.store.manifest import Manifest
from pyorch.trajectory.store.records import RecordFormat, StoredFrame, own_time, step_of, time_text
from pyorch.trajectory.store.segments import DamagedSegment, packed_frames, segments_run_by_hand
from pyorch.trajectory.store.start_check import require_matching_start
from pyorch.trajectory.store.stepping import Stepping


@dataclass(frozen=True)
class Progress:
    step: int
    steps: int
    seconds_left: float | None = None
    updated: float = 0.0  # as time.time()

    @property
    def fraction(self) -> float:
        return min(1.0, self.step / self.steps)


def seek_frame(stream: BinaryIO, step: int, settings: RunSettings, size: int) -> int:
    """Go to a frame of trajectory.bin, whose first record says where the file begins."""
    stream.seek(0)
    index = (step - step_of(stream.read(8))) // settings.sample_steps
    return stream.seek(max(0, index) * size)


def read_records(directory: Path, settings: RunSettings, steps: range) -> Iterator[bytes]:
    if not steps:
        return
    record_format, file = RecordFormat(settings), directory / layout.TRAJECTORY
    command = layout.command(directory)
    if not file.is_file():
        raise PyorchError(f"{file} is missing. Restore it, or compute it again with: {command}")
    with file.open("rb") as stream:
        for step in steps:
            seek_frame(stream, step, settings, record_format.size)
            data = stream.read(record_format.size)
            if not record_format.is_intact(data, step):
                raise PyorchError(
                    f"{file} has no intact frame for step {step}. The other frames can be read, "
                    f"with --start and --stop. Damage at the end is mended by: {command}\n"
                    "If it lies earlier, rename the file first, and the whole run is repeated."
                )
            yield data


def last_images(directory: Path, manifest: Manifest) -> NDArray[np.int64] | int:
    """The boundary crossings at the newest stored frame, from which later ones are counted."""
    settings = manifest.settings
    for data in read_records(directory, settings, manifest.kept_frames(manifest.step)[-1:]):
        return RecordFormat(settings).unpack(data).images[:, : settings.dimension]
    return 0


class RunDirectory:
    """A run as it stood when this object was made. Reading is safe while the run goes on.

    Attributes:
        path: The directory.
        settings: Its `RunSettings`.
        step: The step of the last checkpoint. Under `dt auto`, steps count `settings.tick`.
        frame_steps: The steps of the frames that can be read.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._manifest = Manifest.load(self.path)
        self.settings = self._manifest.settings
        self._by_hand = segments_run_by_hand(self.path, self._manifest.step, self.settings)
        self.step = self._by_hand[-1].last if self._by_hand else self._manifest.step
        self.frame_steps = self._manifest.kept_frames(self.step)
        if self.step and not self._manifest.is_start_checked:
            require_matching_start(self.path, self.settings)

    @staticmethod
    def exists(path: PathLike) -> bool:
        return (Path(path) / layout.MANIFEST).is_file()

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"RunDirectory({str(self.path)!r}, {len(self)} frames, {self.describe_time()})"

    def describe_time(self) -> str:
        times = self.settings.time_at(self.step), self.settings.time
        return "time " + " of ".join(time_text(self.settings, time) for time in times)

    def __len__(self) -> int:
        return len(self.frame_steps)

    def __bool__(self) -> bool:
        return True  # also without frames

    @property
    def record(self) -> dict[str, Any]:
        """The content of run.json: settings, derived values, versions and checkpoints."""
        return self._manifest.record()

    @property
    def origin(self) -> dict[str, Any]:
        """Where the run came from, by which samples that are not independent can be told.

        `path` is a digest that a run shares with its copy, its extension and its repetition.
        `start` is one of its first configuration. `ancestors` are the runs that it was started
        from, the nearest first, each with its `path` and the `time` of the frame that was taken.
        """
        return self._manifest.origin()

    @property
    def stepping(self) -> Stepping | None:
        """The steps that `dt auto` has taken. None for a fixed step, and before any was taken."""
        manifest, by_hand = self._manifest, self._by_hand
        stepping = manifest.stepping_at(by_hand[-1].restart) if by_hand else manifest.stepping
        if stepping is None:
            return None
        sizes = {name: size for name, size in stepping if name.endswith("_dt")}
        return stepping.model_copy(update={n: own_time(self.settings, sizes[n]) for n in sizes})

    @property
    def types(self) -> NDArray[np.int64]:
        """Each particle's species, counted from 1."""
        return particle_types(self.settings.populations)

    @property
    def is_complete(self) -> bool:
        return self.step >= self.settings.steps

    @property
    def is_running(self) -> bool:
        return is_locked(self.path)

    @property
    def progress(self) -> Progress:
        """Live while the run is going, and otherwise that of the last checkpoint."""
        if self.is_running:
            with suppress(OSError, ValueError, TypeError):
                return Progress(**json.loads((self.path / layout.PROGRESS).read_text()))
        return Progress(self.step, self.settings.steps, 0.0 if self.is_complete else None)

    def frames(
        self, start: int = 0, stop: int | None = None, stride: int = 1
    ) -> Iterator[StoredFrame]:
        """The frames with these indices, one at a time."""
        wanted = self.frame_steps[start : stop : check_stride(stride)]
        stored = range(wanted.start, min(wanted.stop, self._manifest.step + 1), wanted.step)
        records = itertools.chain(
            read_records(self.path, self.settings, stored),
            self._records_run_by_hand(wanted[len(stored) :]),
        )
        return map(RecordFormat(self.settings).unpack, records)

    def _records_run_by_hand(self, steps: range) -> Iterator[bytes]:
        if not steps:
            return
        images = last_images(self.path, self._manifest)
        try:
            # Crossings are counted from frame to frame, so none can be skipped.
            for data in packed_frames(self._by_hand, self.settings, images):
                if step_of(data) in steps:
                    yield data
                if step_of(data) == steps[-1]:
                    return
        except DamagedSegment as error:
            raise PyorchError(
                f"{error} is damaged. Compute its frames again with: {layout.command(self.path)}"
            ) from None

    def energies(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The step and energy per particle of every frame sampled, including dropped ones."""
        columns = self.columns()
        return columns["step"], columns["energy_per_particle"]

    def columns(self) -> dict[str, NDArray[Any]]:
        """The numbers beside every frame sampled, including dropped ones, as in energy.csv."""
        extra = self._manifest.columns
        steps = self.settings.frame_steps_through(self._manifest.step)
        stored = energies.read_table(self.path / layout.ENERGY, extra, steps)
        by_hand = [
            energies.cells(sample.row(self.settings), extra)
            for part in self._by_hand
            for sample in part.samples(self.settings)
        ]
        names = [*energies.FIRST_COLUMNS, *extra]
        table = dict(zip(names, np.vstack([stored, *by_hand]).T, strict=True))
        return table | {"step": table["step"].astype(np.int64)}

    @property
    def column_names(self) -> list[str]:
        """The names of `columns` that follow step, time and energy."""
        return list(self._manifest.columns)

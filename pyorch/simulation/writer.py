"""Changing a run directory, in an order that a crash at any moment cannot break.

Frames and energies are appended and synced, then run.json is replaced. Whatever lies beyond
what run.json names does not count, and is cut off before the next append.
"""

import os
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import pyorch
from pyorch import files
from pyorch.errors import PyorchError, warn
from pyorch.lock import locked
from pyorch.model.settings import RunSettings
from pyorch.simulation import starts
from pyorch.simulation.deck import text as deck
from pyorch.simulation.deck.styles import side_files
from pyorch.trajectory.store import layout, segments
from pyorch.trajectory.store.directory import RunDirectory, last_images, read_records, seek_frame
from pyorch.trajectory.store.manifest import Checkpoint, Manifest
from pyorch.trajectory.store.records import RecordFormat
from pyorch.trajectory.store.segments import DamagedSegment, Segment
from pyorch.trajectory.store.start_check import require_matching_start
from pyorch.trajectory.store.stepping import Stepping

_KEPT_CHECKPOINTS = 2


@contextmanager
def open_for_writing(
    path: files.PathLike, settings: RunSettings | None = None
) -> Iterator["RunWriter"]:
    """Lock a run. With `settings`, create it if need be, and refuse other physics."""
    directory = Path(path).absolute()
    try:
        if not RunDirectory.exists(directory):
            if settings is None:
                Manifest.load(directory)  # raises the error that there is no run
            _require_room(directory)
        directory.mkdir(parents=True, exist_ok=True)
        with locked(directory):
            yield RunWriter(directory, settings)
    except (OSError, DamagedSegment) as error:
        cause = getattr(error, "strerror", None) or f"{error} is incomplete"
        raise PyorchError(
            f"Cannot write the run in {directory}: {cause}. Check the path, its permissions and "
            "the free disk space; then the same command continues from the last checkpoint."
        ) from error


def _require_room(directory: Path) -> None:
    taken = [name for name in layout.OVERWRITTEN if (directory / name).exists()]
    if taken and not RunDirectory.exists(directory):
        raise PyorchError(
            f"{directory} is not a run directory, and its {taken[0]} would be overwritten. "
            "Use a new or empty directory."
        )


class RunWriter:
    """A run directory whose lock this process holds. `open_for_writing` makes one."""

    def __init__(self, directory: Path, settings: RunSettings | None) -> None:
        self.directory = directory
        if settings is not None and not RunDirectory.exists(directory):
            self.manifest = Manifest(pyorch=pyorch.__version__, settings=settings)
            self._write_start(settings)
        self.manifest = Manifest.load(directory)
        if settings is not None:
            settings.require_same_physics(self.manifest.settings, directory)
            if not (directory / layout.START).exists():
                self._write_start(settings)
        for leftover in directory.glob(".partial-*"):
            leftover.unlink(missing_ok=True)

    @property
    def step(self) -> int:
        return self.manifest.step

    @property
    def settings(self) -> RunSettings:
        return self.manifest.settings

    def prepare(self, time: float, checkpoint_every: float | None) -> None:
        """Take in what was run by hand, set the total time, and write the deck."""
        if not self.step or self.manifest.format == 1:
            require_matching_start(self.directory, self.settings)
        columns = [*deck.column_names(self.settings), *self.settings.scheduled(0)]
        if not self.step and columns != self.manifest.columns:
            self._save(columns=columns)
        self._fall_back(needs_restart=self.settings.steps_in(time) > self.step)
        self._adopt_output_by_hand()
        if self.settings.steps_in(time) < self.step:
            time = self.settings.time_at(self.step)  # a shorter time never discards anything
        if time != self.settings.time:
            self._save(settings=self.settings.replace(time=time))
        texts = side_files(self.settings)
        texts[layout.DECK] = deck.deck_text(self.settings, checkpoint_every)
        for name, text in texts.items():
            file = self.directory / name
            if not file.exists() or file.read_bytes() != text.encode():
                files.write_text(file, text)

    def _write_start(self, settings: RunSettings) -> None:
        """In this order, a start that is refused leaves no run behind."""
        with files.atomic_path(self.directory / layout.START) as scratch:
            self._save(start=starts.write_start(scratch, settings))

    def _save(self, **changes: object) -> None:
        changed = self.manifest.model_copy(update=changes)
        changed.save(self.directory)
        self.manifest = changed

    def _fall_back(self, needs_restart: bool) -> None:
        """Go back to the newest checkpoint whose files are all intact."""
        good = self.manifest.checkpoints.copy()
        while good and not self._is_intact(good[-1], needs_restart):
            good.pop()
            needs_restart = True
        if good == self.manifest.checkpoints:
            return
        step = good[-1].step if good else 0
        message = f"The files for step {self.step} in {self.directory} are damaged or missing. "
        message += f"Continuing from step {step}."
        trajectory = self.directory / layout.TRAJECTORY
        if not good and trajectory.exists():
            kept = trajectory.with_name(f"{layout.TRAJECTORY}.to-step-{self.step}")
            trajectory.replace(kept)
            message += f" The earlier frames are now in {kept.name}."
        warn(message)
        self._save(checkpoints=good, dropped_through=min(step, self.manifest.dropped_through))

    def _is_intact(self, checkpoint: Checkpoint, needs_restart: bool) -> bool:
        newest = self.manifest.kept_frames(checkpoint.step)[-1:]
        try:
            list(read_records(self.directory, self.settings, newest))
            if (self.directory / layout.ENERGY).stat().st_size < checkpoint.energy_bytes:
                return False
            restart = self.directory / layout.checkpoint(checkpoint.step)
            return not needs_restart or self._crc32(restart) == checkpoint.crc32
        except (PyorchError, FileNotFoundError):
            return False

    def _adopt_output_by_hand(self) -> None:
        chain = segments.segments_run_by_hand(self.directory, self.step, self.settings)
        while chain and not segments.is_whole_restart(chain[-1].restart, self.settings):
            chain.pop()
        if chain and self.commit(chain):
            for folder in {segment.folder for segment in chain}:
                shutil.rmtree(folder, ignore_errors=True)

    def commit(self, chain: list[Segment], launch: dict[str, object] | None = None) -> bool:
        """Store finished segments. False if LAMMPS has replaced their restart file meanwhile."""
        step = chain[-1].last
        restart = self.directory / layout.checkpoint(step)
        restart.parent.mkdir(exist_ok=True)
        originals = segments.restart_files(chain[-1].restart, self.settings)
        try:
            copies = [shutil.copyfile(file, restart.with_name(file.name)) for file in originals]
        except FileNotFoundError:
            return False
        if not segments.is_whole_restart(restart, self.settings):
            raise DamagedSegment(chain[-1].restart)
        self._append_frames(chain)
        energy_bytes = self._append_energies(chain)
        for written in (*copies, restart.parent):
            files.sync_to_disk(written)

        checkpoint = Checkpoint(
            step=step,
            crc32=self._crc32(restart),
            energy_bytes=energy_bytes,
            stepping=Stepping.read(restart, self.settings),
        )
        checkpoints = [*self.manifest.checkpoints, checkpoint][-_KEPT_CHECKPOINTS:]
        self._save(checkpoints=checkpoints, launches=self._launches_with(launch))

        wanted = tuple(f"{kept.step}." for kept in checkpoints)
        spent = {
            file for file in restart.parent.glob("*.restart*") if not file.name.startswith(wanted)
        }
        for file in spent.union(*({part.dump, part.energy_file} for part in chain)):
            file.unlink(missing_ok=True)
        return True

    def _crc32(self, restart: Path) -> int:
        checksum = 0
        for file in segments.restart_files(restart, self.settings):
            with file.open("rb") as stream:
                while block := stream.read(1 << 20):
                    checksum = zlib.crc32(block, checksum)
        return checksum

    def _launches_with(self, launch: dict[str, object] | None) -> list[dict[str, object]]:
        """A new entry only where the programs differ, so that stages do not fill the file."""
        launches = self.manifest.launches
        entry = launch or {"by_hand": True}
        if launches and launches[-1] == {**entry, "from_step": launches[-1].get("from_step")}:
            return launches
        return [*launches, {"from_step": self.step, **entry}]

    def _append_frames(self, chain: list[Segment]) -> None:
        images = last_images(self.directory, self.manifest)
        kept, size = self.manifest.kept_frames(self.step), RecordFormat(self.settings).size
        with self._appending(layout.TRAJECTORY) as stream:
            stream.truncate(seek_frame(stream, kept[-1], self.settings, size) + size if kept else 0)
            stream.writelines(segments.packed_frames(chain, self.settings, images))

    def _append_energies(self, chain: list[Segment]) -> int:
        settings, checkpoints = self.settings, self.manifest.checkpoints
        columns = self.manifest.columns
        rows: list[Sequence[object]] = [] if checkpoints else [[*layout.FIRST_COLUMNS, *columns]]
        rows += [
            sample.row(settings, columns) for part in chain for sample in part.samples(settings)
        ]
        text = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
        length = checkpoints[-1].energy_bytes if checkpoints else 0
        with self._appending(layout.ENERGY) as stream:
            stream.truncate(length)
            stream.write(text)
        return length + len(text)

    @contextmanager
    def _appending(self, name: str) -> Iterator[BinaryIO]:
        with (self.directory / name).open("a+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())

    def drop_frames(self, through_step: int) -> None:
        self._adopt_output_by_hand()
        kept = self.manifest.kept_frames(self.step)
        if not kept:
            return
        through_step = min(through_step, kept[-1] - 1)
        if through_step > self.manifest.dropped_through:
            self._save(dropped_through=through_step)
        kept, trajectory = self.manifest.kept_frames(self.step), self.directory / layout.TRAJECTORY
        with suppress(FileNotFoundError):
            if trajectory.stat().st_size > len(kept) * RecordFormat(self.settings).size:
                with files.atomic_path(trajectory) as scratch, scratch.open("wb") as stream:
                    stream.writelines(read_records(self.directory, self.settings, kept))


def drop_frames(path: files.PathLike, through_step: int) -> None:
    """Free the frames up to a step. The newest frame and all energies stay, and the run can go on.

    A run that falls back to an earlier checkpoint produces the frames after it again, so an
    analysis that works in stages should skip the steps it has already seen.
    """
    with open_for_writing(path) as writer:
        writer.drop_frames(through_step)

"""Changing a run directory, in an order that a crash at any moment cannot break.

Frames and energies are appended and synced, then run.json is replaced. Whatever lies beyond
what run.json names does not count, and is cut off before the next append.
"""

import itertools
import math
import os
import shutil
import zlib
from collections.abc import Iterator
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
from pyorch.simulation.deck.surroundings import side_files
from pyorch.simulation.initial_frame import with_recorded_start
from pyorch.trajectory.store import energies, layout, segments
from pyorch.trajectory.store.directory import RunDirectory, last_images, read_records, seek_frame
from pyorch.trajectory.store.manifest import Checkpoint, Manifest, digest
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
            files.require_writable(directory)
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


def _unused_name(file: Path) -> Path:
    others = (file.with_name(f"{file.name}.{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([file], others) if not each.exists())


class RunWriter:
    """A run directory whose lock this process holds. `open_for_writing` makes one."""

    def __init__(self, directory: Path, settings: RunSettings | None) -> None:
        self.directory = directory
        if settings is not None and not RunDirectory.exists(directory):
            deck.check(settings)
            self.manifest = Manifest(pyorch=pyorch.__version__, settings=settings)
            self._write_start(settings)
        else:
            self.manifest = Manifest.load(directory)
            if settings is not None:
                self._require_same_run(settings)
        self._asked_for = settings or self.settings
        for leftover in directory.glob(".partial-*"):
            leftover.unlink(missing_ok=True)

    @property
    def step(self) -> int:
        return self.manifest.step

    @property
    def settings(self) -> RunSettings:
        return self.manifest.settings

    def prepare(self, time: float, checkpoint_every: float | None) -> None:
        """Mend what is damaged, take in what was run by hand, set the time, and write the deck."""
        self._fall_back(needs_restart=self.settings.steps_in(time) > self.step)
        if not self.step and not (self.directory / layout.START).exists():
            self._write_start(self._asked_for)
        if not (self.step and self.manifest.is_start_checked):
            require_matching_start(self.directory, self.settings)
        self._adopt_output_by_hand()
        columns = [*deck.column_names(self.settings), *self.settings.scheduled(0)]
        if not self.step and columns != self.manifest.columns:
            self._save(columns=columns)
        if self.settings.steps_in(time) < self.step:
            time = self.settings.time_at(self.step)  # a shorter time never discards anything
        if time != self.settings.time:
            self._save(settings=self.settings.lasting(time))
        self.write_deck(checkpoint_every)

    def write_deck(self, checkpoint_every: float | None) -> None:
        texts = side_files(self.settings)
        texts[layout.DECK] = deck.deck_text(self.settings, checkpoint_every, self.manifest)
        for name, text in texts.items():
            file = self.directory / name
            if not file.exists() or file.read_bytes() != text.encode():
                files.write_shared(file, text, self.directory)

    def set_slowdowns(self, slowdowns: list[tuple[int, int]]) -> None:
        self._save(slowdowns=slowdowns)

    def _require_same_run(self, settings: RunSettings) -> None:
        settings = with_recorded_start(settings, self.settings, self.manifest.start)
        # Lines that LAMMPS has refused may be corrected, as long as nothing has been computed.
        has_output = self.step or any(self.directory.glob(f"{layout.BY_HAND}*/*-*.bin"))
        if settings.extra != self.settings.extra and not has_output:
            corrected = self.settings.replace(extra=settings.extra)
            settings.require_same_physics(corrected, self.directory)
            deck.check(corrected)
            self._save(settings=corrected)
        settings.require_same_physics(self.settings, self.directory)

    def _write_start(self, settings: RunSettings) -> None:
        """In this order, a start that is refused leaves no run behind."""
        with files.atomic_path(self.directory / layout.START) as scratch:
            start = starts.write_start(scratch, settings)
            seed = settings.seed
            if "sha256" in start:  # or a second leg with the same seed would replay the noise
                seed = int(digest(seed, start["sha256"]), 16) // 4 + 1
            self._save(start=start, noise_seed=seed)

    def _save(self, **changes: object) -> None:
        changed = self.manifest.model_copy(update=changes)
        changed.save(self.directory)
        self.manifest = changed

    def _fall_back(self, needs_restart: bool) -> None:
        """Go back to the newest checkpoint whose files are all intact."""
        checkpoints, usable = self.manifest.checkpoints, []
        for checkpoint in reversed(checkpoints):
            if self._is_intact(checkpoint, needs_restart or checkpoint.step < self.step):
                usable.append(checkpoint)
                if self._has_energies(checkpoint):
                    self._go_back_to(checkpoint.step)
                    return
        self._go_back_to(usable[0].step if usable else 0)
        if usable:  # energy.csv alone is no reason to start over
            self._mend_energies()

    def _go_back_to(self, step: int) -> None:
        if step == self.step:
            return
        message = f"The files for step {self.step} in {self.directory} are damaged or missing. "
        message += f"Continuing from step {step}."
        for name in () if step else (layout.TRAJECTORY, layout.ENERGY):
            if (self.directory / name).exists():
                kept = _unused_name(self.directory / f"{name}.to-step-{self.step}")
                (self.directory / name).replace(kept)
                message += f" The earlier {name} is now {kept.name}."
        warn(message)
        self._save(
            checkpoints=[each for each in self.manifest.checkpoints if each.step <= step],
            dropped_through=min(step, self.manifest.dropped_through),
        )

    def _is_intact(self, checkpoint: Checkpoint, needs_restart: bool) -> bool:
        newest = self.manifest.kept_frames(checkpoint.step)[-1:]
        try:
            list(read_records(self.directory, self.settings, newest))
            restart = self.directory / layout.checkpoint(checkpoint.step)
            return not needs_restart or self._crc32(restart) == checkpoint.crc32
        except (PyorchError, FileNotFoundError):
            return False

    def _has_energies(self, checkpoint: Checkpoint) -> bool:
        steps = self.settings.frame_steps_through(checkpoint.step)
        file = self.directory / layout.ENERGY
        return energies.is_sound(file, self.manifest.columns, steps, checkpoint.energy_bytes)

    def _mend_energies(self) -> None:
        """Write energy.csv anew, with what the frames know of any rows that were lost."""
        file, settings = self.directory / layout.ENERGY, self.settings
        columns = self.manifest.columns
        rows, unknown = energies.surviving_rows(file), dict.fromkeys(columns, math.nan)
        lost = [step for step in settings.frame_steps_through(self.step) if step not in rows]
        for step in lost:
            rows[step] = energies.row_at(step, self._stored_energy(step), unknown, settings)
        if lost:
            warn(f"{file} had lost {len(lost):,} rows. What the frames do not hold is now nan.")
        text, checkpoints = b"", []
        for checkpoint in self.manifest.checkpoints:
            steps = settings.frame_steps_through(checkpoint.step)
            text = energies.header(columns) + energies.lines(map(rows.__getitem__, steps), columns)
            checkpoints.append(checkpoint.model_copy(update={"energy_bytes": len(text)}))
        files.write_text(file, text.decode())
        self._save(checkpoints=checkpoints)

    def _stored_energy(self, step: int) -> float:
        with suppress(PyorchError):
            for data in read_records(self.directory, self.settings, range(step, step + 1)):
                return RecordFormat(self.settings).unpack(data).energy_per_particle
        return math.nan

    def _adopt_output_by_hand(self) -> None:
        chain = segments.segments_run_by_hand(self.directory, self.step, self.settings)
        while chain and not segments.is_whole_restart(chain[-1].restart, self.settings):
            chain.pop()
        if chain and self.step and not self._has_energies(self.manifest.checkpoints[-1]):
            self._mend_energies()
        try:
            if not (chain and self.commit(chain, {"by_hand": True})):
                return
        except DamagedSegment as error:
            warn(f"{error} is damaged, so what was run by hand is computed again.")
            return
        # Whatever else the folders hold is the user's.
        for part in chain:
            for file in segments.restart_files(part.restart, self.settings):
                file.unlink(missing_ok=True)
            for name in (layout.UNFINISHED, layout.STOP, f"{part.last}.energy"):
                (part.folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                part.folder.rmdir()

    def commit(self, chain: list[Segment], launch: dict[str, object]) -> bool:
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

        stepping = self.manifest.stepping_at(restart)
        checkpoint = Checkpoint(
            step=step, crc32=self._crc32(restart), energy_bytes=energy_bytes, stepping=stepping
        )
        checkpoints = [*self.manifest.checkpoints, checkpoint][-_KEPT_CHECKPOINTS:]
        self._save(
            checkpoints=checkpoints,
            launches=self._launches_with(launch, stepping),
            earlier_stepping=self.manifest.stepping_before(restart),
            is_start_checked=True,
        )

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

    def _launches_with(
        self, launch: dict[str, object], stepping: Stepping | None
    ) -> list[dict[str, object]]:
        """A new entry only where the programs differ, so that stages do not fill the file."""
        launches = self.manifest.launches
        entry = {**launch, "controller": stepping.controller} if stepping else launch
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
        rows = (sample.row(settings) for part in chain for sample in part.samples(settings))
        text = (b"" if checkpoints else energies.header(columns)) + energies.lines(rows, columns)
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
        if not self.manifest.is_start_checked:
            require_matching_start(self.directory, self.settings)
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

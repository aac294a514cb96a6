"""run.json. Replacing it is the one act that makes new frames and checkpoints count."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.formats import StoredFormat
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.stepping import Stepping

# Version 2 has more settings, `columns`, `start` and `stepping`. All of them have defaults.
RUN_FORMAT = StoredFormat("run directory", version=2)
# The settings hold their arrays: 6 MB for each species' pattern, and 16 MB of obstacles.
_LARGEST = 200_000_000


class Checkpoint(BaseModel):
    step: int
    crc32: int  # of the restart files
    energy_bytes: int  # the length of energy.csv at this step
    stepping: Stepping | None = None


class Manifest(BaseModel):
    format: int = RUN_FORMAT.version  # that of the file when it was read
    pyorch: str
    settings: RunSettings
    start: dict[str, Any] = {}  # where the first configuration came from
    columns: list[str] = []  # of energy.csv, after the energy
    launches: list[dict[str, Any]] = []
    checkpoints: list[Checkpoint] = []  # oldest first
    dropped_through: int = 0

    @classmethod
    def load(cls, directory: Path) -> "Manifest":
        file = directory / layout.MANIFEST
        if not file.is_file():
            raise PyorchError(f"{directory} is not a run directory: it has no {layout.MANIFEST}.")
        text = files.read_user_text(file, max_bytes=_LARGEST)
        with _naming_damage(file):
            content = json.loads(text)
            version = content["format"]
        content = RUN_FORMAT.upgrade(content, version, file)
        with _naming_damage(file):
            return cls(**content)

    def save(self, directory: Path) -> None:
        files.write_text(directory / layout.MANIFEST, json.dumps(self.record(), indent=2) + "\n")
        files.sync_to_disk(directory)

    def record(self) -> dict[str, Any]:
        """The content of the file. `derived` is for people and is never read back."""
        derived = {
            "particles": self.settings.particles,
            "phi": self.settings.actual_phi,
            "kt": self.settings.temperature,
            "steps": self.settings.steps,
            "species": [asdict(kind) for kind in self.settings.populations],
        }
        if self.settings.is_auto:
            stepping = self.stepping.model_dump() if self.stepping else {"steps": 0}
            derived |= {"tick": self.settings.tick, "ticks": self.settings.steps, **stepping}
        return {**self.model_dump(mode="json"), "format": RUN_FORMAT.version, "derived": derived}

    @property
    def step(self) -> int:
        return self.checkpoints[-1].step if self.checkpoints else 0

    @property
    def stepping(self) -> Stepping | None:
        return self.checkpoints[-1].stepping if self.checkpoints else None

    def kept_frames(self, through: int) -> range:
        """The steps of the frames up to a step that have not been dropped."""
        dropped = len(self.settings.frame_steps_through(self.dropped_through))
        return self.settings.frame_steps_through(through)[dropped:]


@contextmanager
def _naming_damage(file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, PyorchError) as error:
        raise PyorchError(
            f"{file} is damaged, or is not pyorch's ({str(error).splitlines()[0]}). "
            "Restore it, or use another directory."
        ) from None

"""run.json. Replacing it is the one act that makes new frames and checkpoints count."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.migrations.run_directory import RUN_FORMAT
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.stepping import Stepping

_LARGEST = 200_000_000
# These say which part of a path is kept, or name a start whose content is recorded.
_NOT_OF_THE_PATH = {"time", "equilibrate", "sample_every", "initial", "initial_frame", "units"}


class Checkpoint(BaseModel):
    step: int
    crc32: int  # of the restart files
    energy_bytes: int  # the length of energy.csv at this step
    stepping: Stepping | None = None


class Manifest(BaseModel):
    pyorch: str
    settings: RunSettings
    start: dict[str, Any] = {}  # where the first configuration came from
    is_start_checked: bool = False  # whether start.data was compared with the settings
    noise_seed: int = 1
    columns: list[str] = []  # of energy.csv, after the energy
    launches: list[dict[str, Any]] = []
    checkpoints: list[Checkpoint] = []  # oldest first
    dropped_through: int = 0
    # Under `dt auto`: the spans of steps in which it was halved after a failure, and the steps
    # that another controller took before the present one.
    slowdowns: list[tuple[int, int]] = []
    earlier_stepping: Stepping | None = None

    @classmethod
    def load(cls, directory: Path) -> "Manifest":
        file = directory / layout.MANIFEST
        if not file.is_file():
            raise PyorchError(f"{directory} is not a run directory: it has no {layout.MANIFEST}.")
        text = files.read_user_text(file, max_bytes=_LARGEST)
        with _naming_damage(file):
            content = json.loads(text)
            version = content["format"]
        RUN_FORMAT.check(version, file)
        content = files.bring_back(content, directory)
        with _naming_damage(file):
            return cls(**RUN_FORMAT.upgrade(content, version, file))

    def save(self, directory: Path) -> None:
        record = files.set_aside(self.record(), directory)
        files.write_text(directory / layout.MANIFEST, json.dumps(record, indent=2) + "\n")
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
        return {"format": RUN_FORMAT.version, **self.model_dump(mode="json"), "derived": derived}

    @property
    def step(self) -> int:
        return self.checkpoints[-1].step if self.checkpoints else 0

    @property
    def stepping(self) -> Stepping | None:
        return self.checkpoints[-1].stepping if self.checkpoints else None

    def stepping_at(self, restart: Path) -> Stepping | None:
        """That of a restart file which follows the last checkpoint."""
        return Stepping.read(restart, self.settings, self.stepping_before(restart))

    def stepping_before(self, restart: Path) -> Stepping | None:
        """The steps of any other controller than the one that wrote this restart file."""
        own, last = Stepping.read(restart, self.settings), self.stepping
        is_same = own and last and own.controller == last.controller
        return self.earlier_stepping if is_same else last

    def origin(self) -> dict[str, Any]:
        """See `RunDirectory.origin`."""
        settings = self.settings
        start = self.start.get("sha256") or digest(
            settings.initial, settings.seed, settings.particles, settings.edges, settings.kappa
        )
        physics = settings.model_dump(mode="json", exclude_defaults=True)
        physics = {name: physics[name] for name in physics.keys() - _NOT_OF_THE_PATH}
        path = digest(start, self.noise_seed, physics)
        return {"path": path, "start": start, "ancestors": self.start.get("ancestors", [])}

    def kept_frames(self, through: int) -> range:
        """The steps of the frames up to a step that have not been dropped."""
        dropped = len(self.settings.frame_steps_through(self.dropped_through))
        return self.settings.frame_steps_through(through)[dropped:]


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


@contextmanager
def _naming_damage(file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, AttributeError, PyorchError) as error:
        raise PyorchError(
            f"{file} is damaged, or is not pyorch's ({str(error).splitlines()[0]}). "
            "Restore it, or use another directory."
        ) from None

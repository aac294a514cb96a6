"""run.json. Replacing it is the one act that makes new frames and checkpoints count."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout

FORMAT = 1


class Checkpoint(BaseModel):
    step: int
    crc32: int  # of the restart file
    energy_bytes: int  # the length of energy.csv at this step


class Manifest(BaseModel):
    format: int = FORMAT
    pyorch: str
    settings: RunSettings
    launches: list[dict[str, Any]] = []
    checkpoints: list[Checkpoint] = []  # oldest first
    dropped_through: int = 0

    @classmethod
    def load(cls, directory: Path) -> "Manifest":
        file = directory / layout.MANIFEST
        if not file.is_file():
            raise PyorchError(f"{directory} is not a run directory: it has no {layout.MANIFEST}.")
        text = files.read_user_text(file)
        try:
            content = json.loads(text)
            if content["format"] <= FORMAT:
                return cls(**content)
        except (ValueError, TypeError, KeyError, PyorchError) as error:
            raise PyorchError(
                f"{file} is damaged, or is not pyorch's ({str(error).splitlines()[0]}). "
                "Restore it, or use another directory."
            ) from None
        raise PyorchError(
            f"{directory} has run format {content['format']}, and this pyorch reads up to "
            f"{FORMAT}. Upgrade active-ellipsoids."
        )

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
        return {**self.model_dump(mode="json"), "derived": derived}

    @property
    def step(self) -> int:
        return self.checkpoints[-1].step if self.checkpoints else 0

    def kept_frames(self, through: int) -> range:
        """The steps of the frames up to a step that have not been dropped."""
        dropped = len(self.settings.frame_steps_through(self.dropped_through))
        return self.settings.frame_steps_through(through)[dropped:]

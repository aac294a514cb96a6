"""What `dt auto` has done up to a checkpoint. The deck writes it beside each restart file."""

import re
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict

from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout


def auto_state_file(restart: Path) -> Path:
    return restart.with_name(restart.name + layout.AUTO_STATE)


class Stepping(BaseModel):
    """The steps that a run under `dt auto` has really taken.

    Attributes:
        steps: Their number, without those that were thrown away.
        smallest_dt: The smallest of them.
        mean_dt: The simulated time over their number.
        largest_dt: The largest of them.
        capped_share: The share of all particles' moves that the guard has shortened.
        repeats: How often the run went back to repeat a stretch with a smaller step.
    """

    model_config = ConfigDict(frozen=True)

    steps: int
    smallest_dt: float
    mean_dt: float
    largest_dt: float
    capped_share: float
    repeats: int

    def __str__(self) -> str:
        return (
            f"{self.steps:,} steps of {self.mean_dt:.3g} on average ({self.smallest_dt:.3g} to "
            f"{self.largest_dt:.3g}), {self.capped_share:.2g} of the moves capped"
        )

    @classmethod
    def read(cls, restart: Path, settings: RunSettings) -> Self | None:
        """None if the file beside `restart` is missing or cut short."""
        try:
            text = auto_state_file(restart).read_text()
            lines = re.findall(r"^variable (\w+) equal (\S+)\n", text, re.MULTILINE)
            state = {name: float(value) for name, value in lines}
            steps = round(state["steps_taken"])
            simulated = state["from"] // state["unit"] * state["unit"] * settings.tick
            return cls(
                steps=steps,
                smallest_dt=state["smallest_dt"],
                mean_dt=simulated / steps if steps else state["largest_dt"],
                largest_dt=state["largest_dt"],
                capped_share=state["capped_in_all"] / max(1, steps * settings.particles),
                repeats=round(state["repeats"]),
            )
        except (OSError, KeyError, ValueError):
            return None

"""What `dt auto` has done up to a checkpoint. The deck writes it beside each restart file."""

import re
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict

from pyorch.migrations.run_directory import upgraded_auto_state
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
        controller: What chose the latest of them.
    """

    model_config = ConfigDict(frozen=True)

    steps: int
    smallest_dt: float
    mean_dt: float
    largest_dt: float
    capped_share: float
    repeats: int
    controller: str

    def __str__(self) -> str:
        return (
            f"{self.steps:,} steps of {self.mean_dt:.3g} on average ({self.smallest_dt:.3g} to "
            f"{self.largest_dt:.3g}), {self.capped_share:.2g} of the moves capped"
        )

    @classmethod
    def read(
        cls, restart: Path, settings: RunSettings, earlier: "Stepping | None" = None
    ) -> Self | None:
        """None if the file beside `restart` is missing or cut short.

        A controller counts only its own steps. `earlier` are those of the one before it.
        """
        try:
            text = auto_state_file(restart).read_text()
            state = upgraded_auto_state(dict(re.findall(r"variable +(\w+) \w+ (\S+)\n", text)))
            names = "steps_taken", "capped_in_all", "smallest_dt", "largest_dt", "repeats"
            steps, capped, smallest, largest, repeats = (float(state[name]) for name in names)
            ticks, unit = float(state["from"]), float(state["unit"])
        except (OSError, KeyError, ValueError):
            return None
        capped /= settings.particles
        if earlier and earlier.steps:
            smallest = min(smallest, earlier.smallest_dt) if steps else earlier.smallest_dt
            largest = max(largest, earlier.largest_dt)
            steps, repeats = steps + earlier.steps, repeats + earlier.repeats
            capped += earlier.capped_share * earlier.steps
        return cls(
            steps=round(steps),
            smallest_dt=smallest,
            mean_dt=ticks // unit * unit * settings.tick / steps if steps else largest,
            largest_dt=largest,
            capped_share=capped / max(1, steps),
            repeats=round(repeats),
            controller=state["controller"],
        )

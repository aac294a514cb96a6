"""The [engine], [slurm] and [refine] sections of a study."""

import math
import re
import shlex
from typing import Self

from pydantic import Field, field_validator, model_validator

from pyorch.model.validation import Checked, SettingError
from pyorch.simulation.launch.programs import MAX_RANKS
from pyorch.sweep.slurm import seconds_of


class EngineOptions(Checked):
    ranks: int = Field(1, ge=1, le=MAX_RANKS)
    lmp: str | None = None
    launcher: str | None = None
    plugin: str | None = None


class SlurmOptions(Checked):
    partition: str | None = None
    account: str | None = None
    wall_time: str = "04:00:00"
    runs_per_job: int | None = Field(None, ge=1)
    array_limit: int | None = Field(None, ge=1)
    max_array_size: int | None = Field(None, ge=1)
    setup: tuple[str, ...] = ()
    options: tuple[str, ...] = ()

    @field_validator("setup", "options", mode="before")
    @classmethod
    def _as_lines(cls, value: object) -> object:
        return value.strip().splitlines() if isinstance(value, str) else value

    @field_validator("wall_time", "partition", "account", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        """TOML reads an unquoted 04:00:00 as a time of day, and an account may be all digits."""
        return value if value is None else str(value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("partition", "account"):
            value = getattr(self, name)
            if value is not None and not re.fullmatch(r"[\w.,:@+/-]+", value):
                raise SettingError(f"{name} {value!r} is not a name that Slurm accepts.", name)
        for option in self.options:
            if not (option.startswith("-") and option.isprintable() and _is_quoted_well(option)):
                raise SettingError(
                    f'{option!r} is not an option of sbatch. Write one like "--mem=4G".', "options"
                )
        if seconds_of(self.wall_time) is None:
            raise SettingError(
                f'wall_time {self.wall_time!r} is not a time. Write it like "04:00:00", '
                '"2-00:00:00" or "UNLIMITED".',
                "wall_time",
            )
        return self

    @property
    def wall_seconds(self) -> float:
        """To sbatch, a time of zero is no limit."""
        return seconds_of(self.wall_time) or math.inf


class RefineOptions(Checked):
    core_hours: float = Field(gt=0, description="The most that the additions may cost.")
    rounds: int = Field(default=4, ge=1, le=100, description="In how many parts it is spent.")


def _is_quoted_well(option: str) -> bool:
    try:
        shlex.split(option, comments=True)
    except ValueError:
        return False
    return True

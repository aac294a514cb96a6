"""The [engine] and [slurm] sections of a study."""

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from pyorch.model.validation import Checked, SettingError
from pyorch.simulation.programs import MAX_RANKS

_WALL_TIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,6})(?::(\d\d))?(?::(\d\d))?")


class EngineOptions(Checked):
    ranks: int = Field(1, ge=1, le=MAX_RANKS)
    lmp: str | None = None
    launcher: str | None = None
    plugin: str | None = None


class SlurmOptions(Checked):
    partition: str | None = None
    account: str | None = None
    wall_time: str = "04:00:00"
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
            if not (option.startswith("-") and option.isprintable()):
                raise SettingError(
                    f'{option!r} is not an option of sbatch. Write one like "--mem=4G".', "options"
                )
        if not self.wall_seconds:
            raise SettingError(
                f'wall_time {self.wall_time!r} is not a time. Write it like "04:00:00" or '
                '"2-00:00:00".',
                "wall_time",
            )
        return self

    @property
    def wall_seconds(self) -> int:
        """As sbatch reads it: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. 0 if it is none of them."""
        match = _WALL_TIME.fullmatch(self.wall_time)
        if not match:
            return 0
        days, *fields = match.groups()
        units = (3600, 60, 1) if days or fields[2] else (60, 1, 0)
        seconds = sum(int(field or 0) * unit for field, unit in zip(fields, units, strict=True))
        return 86400 * int(days or 0) + seconds

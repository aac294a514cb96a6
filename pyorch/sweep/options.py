"""The [analysis], [engine] and [slurm] sections of a study."""

import math
import re
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pyorch.model.validation import Checked, SettingError
from pyorch.simulation import RunSettings
from pyorch.simulation.programs import MAX_RANKS

if TYPE_CHECKING:
    from pyorch.analysis.bins import PairBins

_WALL_TIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,6})(?::(\d\d))?(?::(\d\d))?")


class AnalysisOptions(Checked):
    keep_trajectory: bool = True
    every: int = Field(1, ge=1)
    structure: bool = True
    g: bool = True
    bins: Literal["coarse", "paper"] = "coarse"
    r_max: float | None = Field(None, gt=0)
    r_bins: int | None = Field(None, ge=1)
    angle_bins: int | None = Field(None, ge=1)

    def measured(self) -> dict[str, Any]:
        """The options that decide the results."""
        return self.model_dump(exclude={"keep_trajectory"})

    def pair_bins(self, settings: RunSettings) -> "PairBins | None":
        """None where g is not wanted, or not defined."""
        from pyorch.analysis.bins import PAPER_ANGLE_BINS, PAPER_R_MAX, PairBins, radial_edges

        if not self.g or settings.walls:
            return None
        if self.bins == "paper":
            r_max, r_bins, angle_bins = PAPER_R_MAX, None, PAPER_ANGLE_BINS
        else:
            longest = max(kind.shape.a for kind in settings.populations)
            r_max, r_bins, angle_bins = max(3, math.ceil(1.5 * longest)), 150, 36
        if self.r_max and self.r_max > settings.box / 2:
            raise SettingError(
                f"r_max {self.r_max:g} is more than half of box {settings.box:g}.", "r_max"
            )
        edges = radial_edges(self.r_max or min(r_max, settings.box / 2), self.r_bins or r_bins)
        return PairBins(edges, (self.angle_bins or angle_bins) if settings.dimension == 2 else 1)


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

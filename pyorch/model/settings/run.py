"""Everything that decides a run's result."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pyorch.model.declaration import PLAIN, TIME, UNIFORM, Flag, lacking, setting_text
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.settings.timestep import PAPER_DT, default_step, ticks_per_frame
from pyorch.model.validation import SettingError

MAX_STEPS = 10**13
MAX_FRAMES = 100_000_000
MAX_INTERVAL = 2_000_000_000  # LAMMPS counts the steps between outputs in 32 bits


class RunSettings(StatePoint):
    """A state point, and how to integrate and sample it. Lengths are in σ0 and times in τ."""

    dt: Annotated[Annotated[float, Field(ge=1e-12, le=1)] | Literal["auto"], TIME, PLAIN] = Field(
        default=PAPER_DT,
        description="Timestep. With auto, pyorch chooses a much larger one and adapts it as the "
        "run goes. The default is the paper's, or less for particles too long or small for that.",
    )
    time: Annotated[float, TIME, PLAIN] = Field(
        default=20.0, gt=0, le=1_000_000_000, description="Total time, including equilibration."
    )
    equilibrate: Annotated[float, TIME, PLAIN] = Field(
        default=0.0, ge=0, le=1_000_000_000, description="Keep frames only after this time."
    )
    sample_every: Annotated[float, TIME, PLAIN] = Field(
        default=0.1,
        gt=0,
        le=1_000_000_000,
        description="Time between frames. They lie on its multiples.",
    )
    seed: Annotated[int, PLAIN] = Field(
        default=1, ge=1, le=2**63 - 1, description="Decides the start and the noise."
    )
    scheme: Annotated[Literal["euler", "lm"], PLAIN] = Field(
        default="euler",
        description="Euler–Maruyama, or Leimkuhler–Matthews, which dt auto always uses.",
    )
    precision: Annotated[Literal["mixed", "double"], PLAIN] = Field(
        default="mixed",
        description="Precision of the pair forces. Positions and sums are always double.",
    )
    extra: Annotated[str | None, Flag("FILE")] = Field(
        default=None,
        description="A file of your own LAMMPS lines, which go into the deck after the model's. "
        "The run stores the text.",
    )

    @field_validator("dt", mode="before")
    @classmethod
    def _read_timestep(cls, dt: object) -> object:
        return "auto" if isinstance(dt, str) and dt.strip().lower() == "auto" else dt

    @model_validator(mode="after")
    def _choose_timestep(self) -> Self:
        if "dt" not in self.model_fields_set:
            dt = default_step(self)
            if self.units:  # so that the frames fall on the times that were asked for
                dt = self.sample_every / math.ceil(self.sample_every / dt * (1 - 1e-9))
            self.__dict__["dt"] = dt
        if self.is_auto:
            if self.scheme != "lm" and "scheme" in self.model_fields_set:
                raise SettingError(
                    f"dt auto needs the scheme lm, not {self.scheme}. Leave out scheme, or give "
                    "dt a number.",
                    "scheme",
                )
            self.__dict__["scheme"] = "lm"
        return self

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        for name in ("sample_every", "time"):
            shortest = 1e-12 if self.is_auto and name == "sample_every" else self.tick
            if getattr(self, name) < shortest * (1 - 1e-9):
                raise SettingError(
                    f"{name} {getattr(self, name):g} is less than one step, dt = {shortest:g}.",
                    name,
                )
        if self.equilibrate >= self.time:
            raise SettingError(
                f"time {self.time:g} is the total and includes equilibrate {self.equilibrate:g}, "
                "so it must be longer.",
                "equilibrate",
            )
        if self.steps > MAX_STEPS:
            raise SettingError(
                f"time {self.time:g} takes {self.steps:.3g} steps, and the limit is "
                f"{MAX_STEPS:.0e}. Use a shorter time or a larger dt.",
                "time",
            )
        if self.sample_steps > MAX_INTERVAL:
            raise SettingError(
                f"sample_every {self.sample_every:g} is more than {MAX_INTERVAL:,} steps. "
                "Sample more often.",
                "sample_every",
            )
        if len(self.frame_steps) > MAX_FRAMES:
            raise SettingError(
                f"sample_every {self.sample_every:g} gives {len(self.frame_steps):,} frames, and "
                f"the limit is {MAX_FRAMES:,}. Sample less often.",
                "sample_every",
            )
        return self

    @property
    def is_auto(self) -> bool:
        return self.dt == "auto"

    @property
    def tick(self) -> float:
        """The time by which step numbers count: dt, or under `auto` about the paper's step."""
        if self.dt == "auto":
            return float(f"{self.sample_every / ticks_per_frame(self.sample_every):.15g}")
        return self.dt

    def describe_steps(self) -> str:
        if self.is_auto:
            return "steps chosen as it runs"
        return f"{self.steps:,} steps of {self.dt:g}"

    def steps_in(self, time: float) -> int:
        return round(time / self.tick)

    def time_at(self, step: int) -> float:
        """Without the rounding noise of step·tick, so that 0.3 prints as 0.3."""
        return float(f"{step * self.tick:.14g}")

    @property
    def steps(self) -> int:
        return self.steps_in(self.time)

    @property
    def equilibration_steps(self) -> int:
        return self.steps_in(self.equilibrate)

    @property
    def sample_steps(self) -> int:
        return self.steps_in(self.sample_every)

    @property
    def frame_steps(self) -> range:
        """The steps that are sampled: the multiples of `sample_steps` after equilibration."""
        return self.frame_steps_through(self.steps)

    def frame_steps_through(self, step: int) -> range:
        interval = self.sample_steps
        return range((self.equilibration_steps // interval + 1) * interval, step + 1, interval)

    def given(self) -> dict[str, Any]:
        values = super().given()
        if self.units and "time" in values:
            values["time"] = f"{self.units.restore(self.time, TIME):.10g} {self.units.time_unit}"
        return values

    def lasting(self, time: float) -> Self:
        """The same run up to another time, which is in τ whatever the units are."""
        return self.replace(
            time=f"{time * self.units.time!r} {self.units.time_unit}" if self.units else time
        )

    def require_same_physics(self, earlier: "RunSettings", where: object) -> None:
        """Refuse to continue `earlier`, stored in `where`, if anything but the time differs."""
        now, then = (each.model_dump(exclude={"time", "units"}) for each in (self, earlier))
        changed = [name for name in now if now[name] != then[name]]
        if (self.units or earlier.units) and (changed or str(self.units) != str(earlier.units)):
            now, then = (each.shown() | {"units": str(each.units)} for each in (self, earlier))
            # One change in the laboratory moves the scales, and with them many other values.
            typed = self.given().keys() | earlier.given().keys() | {"units"}
            differing = [
                name for name in now if now[name] != then[name] and name in typed - {"time"}
            ]
            changed = [name for name in differing if name != "units"] or differing or changed
        if changed:
            differences = "; ".join(
                f"{name} = {_shown(then[name])}, not {_shown(now[name])}" for name in changed
            )
            raise SettingError(
                f"{where} holds a run with {differences}. Only the time can change: "
                "repeat the earlier settings, or use another directory.",
                changed[0],
            )


def departures(settings: StatePoint | Mapping[str, Any]) -> list[str]:
    """The settings by which a run leaves the paper's model. It takes a frame's settings too."""
    stored = _stored(settings)
    names = lacking(RunSettings, stored, PLAIN)
    if "rotational_diffusion" in names and "phi" in stored and _turns_thermally(stored):
        names.remove("rotational_diffusion")
    return names


def _turns_thermally(stored: Mapping[str, Any]) -> bool:
    """As it does where kT was derived from the rotational diffusion."""
    state = StatePoint(**{name: stored[name] for name in stored.keys() & StatePoint.model_fields})
    return "kt" not in state.scheduled(0) and all(
        math.isclose((kind.rotational_diffusion or 0) * kind.friction.rotational, state.temperature)
        for kind in state.atom_types
    )


def non_uniform(settings: StatePoint | Mapping[str, Any]) -> list[str]:
    """The settings that may make one place in the box differ from another."""
    return lacking(RunSettings, _stored(settings), PLAIN, UNIFORM)


def _stored(settings: StatePoint | Mapping[str, Any]) -> Mapping[str, Any]:
    return settings.model_dump(mode="json") if isinstance(settings, StatePoint) else settings


def _shown(value: object) -> str:
    """In full where that is short, since two values may differ in a late digit."""
    return str(value) if len(str(value)) <= 200 else setting_text(value)

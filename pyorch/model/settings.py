"""Everything that decides a run's result."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pyorch.model.state_point import StatePoint
from pyorch.model.validation import SettingError

PAPER_DT = 2e-5
MAX_STEPS = 10**13
MAX_FRAMES = 100_000_000
MAX_INTERVAL = 2_000_000_000  # LAMMPS counts the steps between outputs in 32 bits


class RunSettings(StatePoint):
    """A state point, and how to integrate and sample it. Lengths are in σ0 and times in τ.

    Attributes:
        pe: Péclet number v0/(a·D_R). It sets the temperature.
        phi: Packing density: the share of the area, or in 3D of the volume, that is filled.
        kappa: Aspect ratio a/b.
        propulsion: Active force F_A.
        friction: (parallel, perpendicular, rotational). Default: Perrin's for this shape.
        kt: The temperature, instead of `pe`.
        box: Edge of the square or cubic box.
        dimension: 2 or 3.
        species: The components of a mixture, as `Species` or dictionaries.
        walls: Axes closed by flat walls, such as "y" or "xy"; or "cavity", a round wall of
            diameter `box`.
        force: Constant external force on every particle.
        torque: Constant active torque about z.
        dt: Timestep. Default: the paper's 2e-5, or less for particles too long or small for that.
        time: Total time, including `equilibrate`.
        equilibrate: Frames are kept only after this time.
        sample_every: Time between frames.
        seed: Decides the start and the noise.
        scheme: "euler" (Euler–Maruyama) or "lm" (Leimkuhler–Matthews).
        precision: Of the pair forces, "mixed" or "double".
    """

    dt: float = Field(default=PAPER_DT, ge=1e-12, le=1)
    time: float = Field(default=20.0, gt=0, le=1_000_000_000)
    equilibrate: float = Field(default=0.0, ge=0, le=1_000_000_000)
    sample_every: float = Field(default=0.1, gt=0, le=1_000_000_000)
    seed: int = Field(default=1, ge=1, le=2**63 - 1)
    scheme: Literal["euler", "lm"] = "euler"
    precision: Literal["mixed", "double"] = "mixed"

    @model_validator(mode="after")
    def _choose_timestep(self) -> Self:
        if "dt" not in self.model_fields_set:
            self.__dict__["dt"] = _stable_timestep(self)
        return self

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        for name in ("time", "sample_every"):
            if getattr(self, name) < self.dt * (1 - 1e-9):
                raise SettingError(
                    f"{name} {getattr(self, name):g} is less than one step, dt = {self.dt:g}.", name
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

    def steps_in(self, time: float) -> int:
        return round(time / self.dt)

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

    def require_same_physics(self, earlier: "RunSettings", where: object) -> None:
        """Refuse to continue `earlier`, stored in `where`, if anything but the time differs."""
        now, then = self.model_dump(), earlier.model_dump()
        changed = [name for name in now if name != "time" and now[name] != then[name]]
        if changed:
            differences = "; ".join(f"{name} = {then[name]}, not {now[name]}" for name in changed)
            raise SettingError(
                f"{where} holds a run with {differences}. Only the time can change: "
                "repeat the earlier settings, or use another directory.",
                changed[0],
            )


def _stable_timestep(state: StatePoint) -> float:
    """A fit to where runs become unstable: a long particle's tips are levers on a stiff wall."""
    longest_safe = 4.6 - 2 * state.phi
    limit = PAPER_DT * min(
        kind.sigma0**3 * (longest_safe / max(2, kind.shape.kappa)) ** 2.3
        for kind in state.populations
    )
    round_steps = (float(f"{digit}e-{power}") for power in range(5, 12) for digit in (5, 2, 1))
    return next(dt for dt in round_steps if dt <= min(PAPER_DT, 1.001 * limit))

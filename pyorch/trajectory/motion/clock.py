"""A time that only advances."""

import math
from dataclasses import dataclass

from pyorch.errors import PyorchError
from pyorch.model.frame import Frame

_REMEDY = "Give --timestep, so that the time follows from the step."


@dataclass
class Clock:
    """If the source's time is reset while its steps go on, the time per step continues it."""

    step: int | None = None
    stated: float | None = None  # the source's time at that step
    offset: float = 0.0
    timestep: float | None = None
    just_restarted: bool = False

    def advance(self, frame: Frame) -> float:
        """The frame's time, or its step if the source has no times."""
        stated = None if frame.time is None else float(frame.time)
        if self.step is not None:
            self._check(int(frame.step) - self.step, stated, f"steps {self.step} and {frame.step}")
        self.step, self.stated = int(frame.step), stated
        return float(frame.step) if stated is None else stated + self.offset

    def _check(self, steps: int, stated: float | None, where: str) -> None:
        if (stated is None) != (self.stated is None):
            raise PyorchError(f"Only one of the frames at {where} has a time. {_REMEDY}")
        elapsed = steps if stated is None or self.stated is None else stated - self.stated
        if elapsed > 0:
            timestep = elapsed / steps if steps > 0 else None
            if self.just_restarted and not math.isclose(
                timestep or 0, self.timestep or 0, rel_tol=1e-3
            ):
                raise PyorchError(
                    f"The time starts again with another timestep before {where}. Analyse each "
                    "part by itself, with --start and --stop, or give --timestep."
                )
            self.timestep, self.just_restarted = timestep, False
        elif steps <= 0:
            raise PyorchError(
                f"Time does not advance between {where}. Give the frames of one run, in order."
            )
        elif self.timestep is None or self.just_restarted:
            raise PyorchError(f"Time does not advance between {where}. {_REMEDY}")
        else:
            self.offset += steps * self.timestep - elapsed
            self.just_restarted = True

"""Notices a launch that will never end by itself, as mpiexec does not when its proxy is killed."""

from contextlib import suppress

import psutil

_SECONDS_AFTER_A_DEATH = 4.0
_SECONDS_OF_SILENCE = 900.0  # LAMMPS reports several times a second


class Watchdog:
    """It counts the time spent listening, not the clock's, so a suspended job is not hung."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._family: list[psutil.Process] | None = None
        self._silence = 0.0

    def heard(self) -> None:
        self._silence = 0.0
        if self._family is None or self._someone_died():  # it goes on, so that one was not needed
            with suppress(psutil.Error):
                self._family = psutil.Process(self._pid).children(recursive=True)

    def verdict_after_silence(self, seconds: float) -> str:
        """What is wrong, or nothing."""
        self._silence += seconds
        if self._family is not None and self._silence > _SECONDS_OF_SILENCE:
            return f"it has been silent for {_SECONDS_OF_SILENCE / 60:.0f} minutes"
        if self._silence > _SECONDS_AFTER_A_DEATH and self._someone_died():
            return "one of its processes has died, and the launcher did not notice"
        return ""

    def _someone_died(self) -> bool:
        try:
            return any(member.status() == psutil.STATUS_ZOMBIE for member in self._family or [])
        except psutil.NoSuchProcess:
            return True

"""Notices a launch that will never end by itself, as mpiexec does not when its proxy is killed."""

from contextlib import suppress

import psutil

_SECONDS_AFTER_A_DEATH = 4.0
_SECONDS_OF_SILENCE = 900.0  # LAMMPS reports several times a second
_REPORTS_TO_FORGIVE = 20  # a few may still have been on their way


class Watchdog:
    """It counts the time spent listening, not the clock's, so a suspended job is not hung."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._family: list[psutil.Process] | None = None
        self._has_spoken = False  # until then, it may be waiting in a queue
        self._silence = self._longest_pause = 0.0
        self._reports_since_a_death = 0

    def heard(self, is_stepping: bool) -> None:
        self._longest_pause = max(self._longest_pause, self._silence)
        self._has_spoken, self._silence = True, 0.0
        self._reports_since_a_death += self._someone_died()
        # A launcher's helpers come and go, above all during start-up.
        was_not_needed = self._reports_since_a_death > _REPORTS_TO_FORGIVE
        if is_stepping and (self._family is None or was_not_needed):
            self._reports_since_a_death = 0
            with suppress(psutil.Error):
                self._family = psutil.Process(self._pid).children(recursive=True)

    def verdict_after_silence(self, seconds: float) -> str:
        """What is wrong, or nothing."""
        self._silence += seconds * self._has_spoken
        if self._silence > _SECONDS_OF_SILENCE:
            return f"it has been silent for {_SECONDS_OF_SILENCE / 60:.0f} minutes"
        if (
            self._silence > _SECONDS_AFTER_A_DEATH + 3 * self._longest_pause
            and self._someone_died()
        ):
            return "one of its processes has died, and the launcher did not notice"
        return ""

    def _someone_died(self) -> bool:
        try:
            return any(member.status() == psutil.STATUS_ZOMBIE for member in self._family or [])
        except psutil.NoSuchProcess:
            return True

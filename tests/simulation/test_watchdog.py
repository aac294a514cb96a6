import subprocess

import psutil
import pytest
from simulation.support import wait_for

from pyorch.simulation.launch.process import Watchdog


@pytest.fixture
def after_a_death():
    """The watchdog of a launcher whose one helper has just been killed."""
    with subprocess.Popen(["sh", "-c", "sleep 60; read _"], stdin=subprocess.PIPE) as launcher:
        (helper,) = wait_for(psutil.Process(launcher.pid).children)
        watchdog = Watchdog(launcher.pid)
        watchdog.heard(is_stepping=True)
        helper.kill()
        wait_for(lambda: not helper.is_running())
        yield watchdog


def test_late_output_does_not_hide_a_death(after_a_death):
    after_a_death.heard(is_stepping=True)
    assert not after_a_death.verdict_after_silence(1)
    assert "died" in after_a_death.verdict_after_silence(10)


def test_a_death_that_the_run_outlives_is_forgiven_but_long_silence_is_not(after_a_death):
    for _ in range(30):
        after_a_death.heard(is_stepping=True)
    assert not after_a_death.verdict_after_silence(100)
    assert "silent" in after_a_death.verdict_after_silence(900)


def test_waiting_in_a_queue_is_not_a_hang():
    assert not Watchdog(0).verdict_after_silence(1e6)

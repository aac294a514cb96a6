"""Tiny runs, and real processes to disturb."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from pyorch.simulation import RunDirectory, RunSettings, run

FORMATS = Path(__file__).parents[1] / "data" / "formats"
MIXTURE = [{"name": "long", "kappa": 3}, {"name": "round", "kappa": 1, "propulsion": 0}]
TINY = RunSettings(pe=4, phi=0.4, box=12, time=0.02, sample_every=0.002)
# The same system, for far longer than any test waits.
ENDLESS = ["--pe", 4, "--phi", 0.4, "--box", 12, "--time", 5000, "--sample-every", 0.002]


def assert_same_frames(first, second):
    assert first.frame_steps == second.frame_steps
    assert len(first) > 0
    for one, other in zip(first.frames(), second.frames(), strict=True):
        np.testing.assert_array_equal(one.positions, other.positions)
        np.testing.assert_array_equal(one.orientations, other.orientations)
        np.testing.assert_array_equal(one.images, other.images)
    np.testing.assert_allclose(first.energies(), second.energies(), rtol=1e-9)


def assert_continues_as_if_undisturbed(out):
    """Finish a cut-off ENDLESS run a little after where it got to."""
    begun = RunDirectory(out).settings if RunDirectory.exists(out) else TINY
    settings = begun.replace(time=begun.time_at(step_of(out) + 1000))
    finished = run(settings, out)
    assert finished.is_complete
    assert_same_frames(finished, run(settings, out.with_name("undisturbed")))
    assert len((out / "energy.csv").read_text().splitlines()) == 1 + len(finished)
    assert not list(out.glob(".launch-*"))


def script(path, text):
    """An executable shell script, to stand in for LAMMPS or a launcher."""
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def by_hand(folder, *arguments, ranks=1, deck="in.lammps"):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, "lmp", "-in", str(deck), *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def processes_in(folder):
    """LAMMPS and its launchers, which work inside the run directory."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()) == folder.resolve() and process.status() != "zombie":
                found.append(process)
    return found


def wait_for(condition, seconds=60):
    limit = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < limit, "timed out"
        time.sleep(0.02)
    return result


def step_of(out):
    return RunDirectory(out).step if RunDirectory.exists(out) else 0


@contextmanager
def started(out, *options, **popen):
    """`pyorch run` in the background, in a process group of its own."""
    command = ["pyorch", "run", *map(str, [*ENDLESS, *options]), "--out", os.fspath(out)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **popen
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def on_small_disk(folder, kilobytes, script):
    """Run a shell script that alone sees a small `disk` in `folder`, and copy out what it wrote."""
    (folder / "disk").mkdir()

    def mounted(script):
        script = f"mount -t tmpfs -o size={kilobytes}k none disk && {{ {script}; }}"
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)

    if not shutil.which("unshare") or mounted("true").returncode:
        pytest.skip("this user cannot mount a private tmpfs")
    return mounted(f"{script}; status=$?; cp -r disk/* .; exit $status")

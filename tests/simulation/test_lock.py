"""Locks on file systems whose flock holds on one node only, and that cannot sync a folder."""

import errno
import fcntl
import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from simulation.support import TINY

from pyorch import files, lock
from pyorch.lock import RunBusy, holder_of, is_locked, locked
from pyorch.simulation import run

# A process on the node argv[2], whose flock nobody else sees.
NODE = """
import fcntl, pathlib, socket, sys, time
from pyorch import files, lock
fcntl.flock = lambda *_: None
socket.gethostname = lambda: sys.argv[2]
lock.SECONDS_PER_RENEWAL, lock.SECONDS_TO_LAPSE = 0.1, float(sys.argv[3])
folder = pathlib.Path(sys.argv[1])
"""
HOLD = """
with lock.locked(folder, job="7_0"):
    print("held", flush=True)
    sys.stdin.read()
    files.write_text(folder / "result", "late")
"""
COUNT = """
count, done = folder / "count", 0
while done < 15:
    try:
        with lock.locked(folder):
            number = int(count.read_text())
            time.sleep(0.002)
            count.write_text(str(number + 1))
            done += 1
    except lock.RunBusy:
        pass
"""


def on_node(script, folder, host, lapse=60):
    command = [sys.executable, "-c", NODE + script, folder, host, str(lapse)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, text=True, **pipes)


@contextmanager
def held(folder, host="node7", lapse=60):
    with on_node(HOLD, folder, host, lapse) as holder:
        assert holder.stdout.readline() == "held\n"
        yield holder
        holder.kill()


def age(folder, seconds):
    os.utime(holder_of(folder).file, (time.time() - seconds,) * 2)


def test_a_holder_on_another_node_keeps_a_run_out_until_it_lapses(tmp_path):
    with held(tmp_path):
        assert is_locked(tmp_path)
        with pytest.raises(RunBusy, match="on node7 is already running"):
            run(TINY, tmp_path)
    assert is_locked(tmp_path)  # its death cannot be seen from here

    age(tmp_path, 61)
    assert not is_locked(tmp_path)
    with pytest.raises(RunBusy), locked(tmp_path, is_suspended=lambda holder: holder.job == "7_0"):
        pass
    age(tmp_path, 59)
    assert run(TINY, tmp_path).is_complete
    assert not list(tmp_path.glob(".held*"))


def test_on_its_own_node_a_dead_holder_and_a_copied_folder_are_free_at_once(tmp_path):
    (tmp_path / "run").mkdir()
    with held(tmp_path / "run", socket.gethostname()):
        assert is_locked(tmp_path / "run")
        assert not is_locked(shutil.copytree(tmp_path / "run", tmp_path / "copy"))
    with locked(tmp_path / "run", patient=False):
        assert len(list(tmp_path.glob("run/.held*"))) == 1


def test_a_frozen_holder_that_was_replaced_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "SECONDS_TO_LAPSE", 0.5)
    with held(tmp_path, lapse=0.5) as holder:
        holder.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        with locked(tmp_path):
            holder.send_signal(signal.SIGCONT)
            assert "lost its lock" in holder.communicate()[1]
    assert not (tmp_path / "result").exists()


def test_nodes_that_race_take_turns(tmp_path):
    (tmp_path / "count").write_text("0")
    nodes = [on_node(COUNT, tmp_path, f"node{number}") for number in range(4)]
    assert [node.communicate()[1] for node in nodes] == [""] * 4
    assert (tmp_path / "count").read_text() == "60"


def test_a_file_system_without_flock_or_synced_folders(tmp_path, monkeypatch):
    def refuse(number):
        raise OSError(number, os.strerror(number))

    def sync_files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            refuse(errno.EINVAL)

    monkeypatch.setattr(fcntl, "flock", lambda *_: refuse(errno.ENOSYS))
    monkeypatch.setattr(os, "fsync", sync_files_only)
    assert run(TINY, tmp_path).is_complete
    with locked(tmp_path), pytest.raises(RunBusy):
        run(TINY, tmp_path)

    monkeypatch.setattr(os, "fsync", lambda _: refuse(errno.EIO))
    with pytest.raises(OSError, match="Input/output"):
        files.sync_to_disk(tmp_path)

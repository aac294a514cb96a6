import subprocess

import pytest


@pytest.fixture
def on_two_ranks(tmp_path):
    """Run `pyorch` under mpiexec in tmp_path."""

    def call(*arguments):
        command = ["mpiexec", "-n", "2", "pyorch", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    return call

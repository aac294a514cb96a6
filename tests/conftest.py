import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Finds this environment's lmp, mpiexec and pyorch without activating it.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def external_data():
    """The folder of third-party files that the project does not ship."""
    folder = os.environ.get("PYORCH_EXTERNAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PYORCH_EXTERNAL_DATA does not name the folder of third-party test files")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path):
    """Run the real `pyorch` command in tmp_path. `fails=True` expects a clean error."""

    def call(*arguments, fails=False):
        command = ["pyorch", *map(str, arguments)]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert "Traceback" not in result.stderr, result.stderr
        assert (result.returncode != 0) == fails, result.stdout + result.stderr
        return result

    return call

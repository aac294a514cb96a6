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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _no_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _no_skip_in_ci((yield))


def _no_skip_in_ci(report):
    """CI installs every program and has every file. Only what the CPU lacks may be skipped."""
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("CI") and "CPU" not in report.longrepr[-1]:
        report.outcome, report.longrepr = "failed", f"CI skips nothing. {report.longrepr[-1]}"
    return report

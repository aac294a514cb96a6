"""Compiles and runs the unit tests in step_decisions.cpp."""

import re
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).with_name("step_decisions.cpp")
PLUGIN = Path(__file__).parents[2] / "lammps_plugin"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("decisions") / "tests"
    sources = SOURCE, PLUGIN / "step" / "limits.cpp"
    subprocess.run(["c++", "-std=c++17", "-I", PLUGIN, *sources, "-o", path], check=True)
    return path


@pytest.mark.parametrize("name", re.findall(r"^void (\w+)\(\)", SOURCE.read_text(), re.MULTILINE))
def test_decision(program, name):
    result = subprocess.run([program, name], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr

"""Each plugin in each LAMMPS. `make test-lammps` fetches and builds them, and runs this."""

import itertools
import os
import re
import subprocess
from importlib import util
from pathlib import Path

import pytest

from pyorch import plugin

BUILDS = {"installed": (Path(util.find_spec("lammps").origin).with_name("lmp"), plugin.path())}
for wheel in sorted(Path(os.environ["OTHER_LAMMPS"]).iterdir()):
    BUILDS[wheel.name] = wheel / "lammps" / "lmp", wheel / "plugin" / plugin.FILE_NAME


def run(lmp, *arguments, deck=""):
    environment = {key: value for key, value in os.environ.items() if key != "LAMMPS_PLUGIN_PATH"}
    command = [lmp, "-log", "none", *arguments]
    return subprocess.run(
        command, input=deck, env=environment, capture_output=True, text=True, timeout=120
    )


def release_of(name):
    return re.search("Simulator - (.*)", run(BUILDS[name][0], "-h").stdout)[1]


@pytest.mark.parametrize(("built_for", "loaded_in"), list(itertools.permutations(BUILDS, 2)))
def test_a_plugin_for_another_lammps_names_both_and_stops_the_deck(built_for, loaded_in):
    deck = f"plugin load '{BUILDS[built_for][1]}'\nprint 'went $(1+1) lines on'\n"
    result = run(BUILDS[loaded_in][0], deck=deck)
    assert result.returncode == 1
    assert "went 2 lines on" not in result.stdout
    expected, found = (re.escape(f"({release_of(name)})") for name in (built_for, loaded_in))
    assert re.search(
        f"built for LAMMPS .*{expected}, but this is .*{found}. Rebuild", result.stderr
    )


@pytest.mark.parametrize("name", BUILDS)
def test_the_plugin_needs_no_formatting_library_of_lammps(name):
    """A LAMMPS compiled as C++20 has std::format in place of {fmt}."""
    symbols = subprocess.check_output(["nm", "-DCu", BUILDS[name][1]], text=True)
    assert "LAMMPS_NS::Pair" in symbols
    assert "fmt::" not in symbols

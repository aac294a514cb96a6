"""What the build finds out from a header folder, and what it refuses."""

import os
import subprocess
import sys
from importlib import util
from pathlib import Path

import pytest

import pyorch

ROOT = Path(__file__).parents[2]
INSTALLED = Path(util.find_spec("lammps").origin).parent
OTHERS = Path(os.environ["OTHER_LAMMPS"])


def configure(folder, headers, *options):
    paths = [f"-DLAMMPS_HEADER_DIR={headers}", f"-DMPI_HEADER_DIR={sys.prefix}/include"]
    command = ["cmake", "-S", ROOT, "-B", folder / "build", *paths, *options]
    result = subprocess.run(command, capture_output=True, text=True)
    return result.returncode, " ".join((result.stdout + result.stderr).split())


def source_tree(folder, version_header):
    """The installed headers, arranged as in an unpacked release that has not been built."""
    source = folder / "lammps" / "src"
    source.mkdir(parents=True)
    for header in (INSTALLED / "include" / "lammps").iterdir():
        (source / header.name).symlink_to(header)
    if version_header:
        (source / "version.h").write_text(version_header)
    return source.parent


@pytest.mark.parametrize(
    ("wheel", "release", "abi"),
    [
        ("2023.8.2.3.1", "20230802 (2 Aug 2023 - Update 3)", 0),
        ("2024.8.29.3.0", "20240829 (29 Aug 2024 - Update 3)", 0),
        ("2025.7.22.0.2", "20250722 (22 Jul 2025)", 1),
    ],
)
def test_the_header_folder_is_enough(tmp_path, wheel, release, abi):
    status, output = configure(tmp_path, OTHERS / wheel / "lammps" / "include" / "lammps")
    assert status == 0
    assert f"{release}, smallbig _GLIBCXX_USE_CXX11_ABI={abi}" in output


def test_sizes_come_from_a_library_of_the_same_update(tmp_path):
    version = '#define LAMMPS_VERSION "22 Jul 2025"\n#define LAMMPS_UPDATE "Update 4"\n'
    tree = source_tree(tmp_path, version)
    for folder, update, sizes in (("build-a", 2, "SMALLSMALL"), ("build-b", 4, "BIGBIG")):
        (tree / folder).mkdir()
        banner = f"Massively Parallel Simulator - 22 Jul 2025 - Update {update}"
        (tree / folder / "liblammps.so").write_text(f"\0{banner}\n\0-DLAMMPS_{sizes}\n")
    assert "(22 Jul 2025 - Update 4), bigbig" in configure(tmp_path, tree)[1]


@pytest.mark.parametrize(
    ("version_header", "options", "message"),
    [
        ('#define LAMMPS_VERSION "23 Jun 2022"', [], "needs LAMMPS 2 Aug 2023 or later"),
        ("", [], "Cannot tell the version"),
        (
            '#define LAMMPS_VERSION "29 Aug 2024"',
            [f"-DLAMMPS_BINARY={INSTALLED / 'liblammps.so'}"],
            "Pass the headers that it was built from",
        ),
    ],
)
def test_refusals_name_the_remedy(tmp_path, version_header, options, message):
    status, output = configure(tmp_path, source_tree(tmp_path, version_header), *options)
    assert status != 0
    assert message in output


def test_a_failed_build_names_its_cause_and_leaves_a_log(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pyorch.PyorchError, match="The build failed: No LAMMPS headers in"):
        pyorch.build_plugin(INSTALLED / "lmp", "~/plugin", headers="~/empty")
    assert str(tmp_path / "empty") in (tmp_path / "plugin" / "build.log").read_text()


def test_a_plugin_built_with_wrong_options_is_refused(tmp_path):
    """The version is checked before the strings, so the second build compiles one file only."""
    tree = source_tree(tmp_path, "")
    environment = os.environ | {"LAMMPS_PLUGIN_PATH": str(tmp_path / "build" / "lammps_plugin")}
    options = ["-DCMAKE_BUILD_TYPE=None", "-DCMAKE_CXX_FLAGS=-D_GLIBCXX_USE_CXX11_ABI=0"]
    for version, message in [
        ("2025.7.22", "another C++ string ABI"),
        ("2026.3.30", "version 20260330, but this is version 20250722"),
    ]:
        assert configure(tmp_path, tree, *options, f"-DLAMMPS_VERSION={version}")[0] == 0
        subprocess.run(["cmake", "--build", tmp_path / "build", "--parallel", "2"], check=True)
        result = subprocess.run(
            [INSTALLED / "lmp", "-log", "none"],
            input="pair_style gayberne/wca\n",
            env=environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 1
        assert message in result.stderr

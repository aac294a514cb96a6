"""Builds the plugin for a LAMMPS other than the one installed with pyorch."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pyorch import files, plugin
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.simulation.doctor import Finding, describe_lammps, diagnose
from pyorch.simulation.launch.programs import find_programs

LOG = "build.log"


def build_plugin(
    lmp: PathLike,
    out: PathLike = "lammps-plugin",
    *,
    headers: PathLike | None = None,
    mpi_headers: PathLike | None = None,
    launcher: str | None = None,
) -> tuple[Path, list[Finding]]:
    """Compile the plugin for the LAMMPS program `lmp`, and try it as `diagnose` does.

    Load the compiler and the MPI that this LAMMPS was built with first. Returns the plugin's file
    and the doctor's findings.

    Args:
        lmp: The LAMMPS program.
        out: The folder for the plugin and the log of its build.
        headers: LAMMPS's source tree, installation prefix or header folder. Default: near `lmp`.
        mpi_headers: The folder of its `mpi.h`. Default: near the MPI library that it loads.
        launcher: The MPI launcher for the check on two ranks.
    """
    _, help_text = describe_lammps(lmp=lmp, launcher=launcher)
    program = _real_program(Path(find_programs(lmp=lmp).command[0]))
    libraries = _libraries_of(program)
    binary = next((path for name, path in libraries.items() if "liblammps" in name), program)
    include = Path(headers).expanduser() if headers else _find_headers(program, binary)
    if mpi_headers:
        mpi: Path | None = Path(mpi_headers).expanduser()
    else:
        mpi = _find_mpi_headers(help_text, libraries, include)
    options = {"LAMMPS_HEADER_DIR": include, "LAMMPS_BINARY": binary, "MPI_HEADER_DIR": mpi}

    destination = Path(out).expanduser().absolute() / plugin.FILE_NAME
    with tempfile.TemporaryDirectory(prefix="pyorch-build-") as folder:
        definitions = [f"-D{name}={path.absolute()}" for name, path in options.items() if path]
        steps = [
            ["-S", str(plugin.source()), "-B", folder, *definitions],
            ["--build", folder, "--parallel", str(min(4, os.cpu_count() or 1))],
        ]
        _run_cmake(steps, destination.with_name(LOG))
        with files.atomic_path(destination) as scratch:
            shutil.copy(Path(folder) / "lammps_plugin" / plugin.FILE_NAME, scratch)
    return destination, diagnose(lmp=lmp, launcher=launcher, plugin=destination)


def _real_program(program: Path) -> Path:
    """The `lmp` of a wheel from PyPI is a script that starts the real one."""
    program = program.resolve()
    with program.open("rb") as file:
        start = file.read(2000)
    if not (start.startswith(b"#!") and b"lammps.executable" in start):
        return program
    prefix = program.parents[1]
    found = [*prefix.glob("lib*/python*/*-packages/lammps/lmp"), *prefix.glob("lammps/lmp")]
    return found[0] if found else program


def _libraries_of(program: Path) -> dict[str, Path]:
    """The shared libraries that `program` would load now; none for a script or a static one."""
    if not shutil.which("ldd"):
        return {}
    listing = subprocess.run(["ldd", program], capture_output=True, text=True, errors="replace")
    found = re.findall(r"(?m)^\s*(\S+) => (/.*) \(0x", listing.stdout)
    return {name: Path(path).resolve() for name, path in found}


def _near(file: Path, *folders: str) -> Iterator[Path]:
    return (parent / folder for parent in file.parents[:3] for folder in folders)


def _find_headers(program: Path, binary: Path) -> Path:
    for file in (binary, program):
        for folder in _near(file, ".", "include/lammps", "src"):
            if (folder / "pair.h").is_file() and (folder / "lammps.h").is_file():
                return folder
    raise PyorchError(
        f"There are no LAMMPS headers near {program}. Give --headers: its installation prefix, or "
        "the source tree of the same release and update, which `lmp -h` names."
    )


def _find_mpi_headers(help_text: str, libraries: dict[str, Path], headers: Path) -> Path | None:
    """None leaves the search to CMake, which asks the MPI compiler on the PATH."""
    if "MPI STUBS" in help_text:
        if stubs := next(headers.rglob("mpi.h"), None):
            return stubs.parent
        raise PyorchError(
            "This LAMMPS is serial, and its stand-in for mpi.h is not among its headers. "
            "Give --mpi-headers: the folder src/STUBS of its source tree."
        )
    for library in (path for name, path in libraries.items() if name.startswith("libmpi")):
        for folder in library.parents[:2]:
            if (folder / "include" / "mpi.h").is_file():
                return folder / "include"
    # Wheels bring MPICH without its header, which is the same for all its versions since 3.0.
    header = plugin.mpich_file("mpi.h") if "MPICH" in help_text else None
    return header.parent if header else None


def _run_cmake(steps: list[list[str]], log: Path) -> None:
    cmake = shutil.which("cmake", path=Path(sys.executable).parent) or shutil.which("cmake")
    if not cmake:
        raise PyorchError("CMake was not found. Install it with `pip install cmake`.")
    output = ""
    for arguments in steps:
        result = subprocess.run(
            [cmake, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        output += result.stdout
        files.write_text(log, output)
        if result.returncode:
            raise PyorchError(f"The build failed: {_cause(result.stdout)}\nThe log is {log}.")


def _cause(output: str) -> str:
    if re.search("CMAKE_CXX_COMPILER|CMAKE_MAKE_PROGRAM", output):
        return "there is no C++ compiler or no make. Load those that LAMMPS was built with."
    if from_cmake := re.search(r"CMake Error.*\n((?:  .*\n)+)", output):
        return " ".join(from_cmake[1].split())
    first = re.search(r".*\berror\b.*", output)
    return f"{first[0] if first else 'no message'}\nAre these the headers of this LAMMPS?"

"""Where the plugin and its MPI are. `import lammps` calls this, so it must not import lammps."""

import ctypes
import os
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import pyorch

FILE_NAME = "activeellipsoidsplugin.so"
MPI_LIBRARY = "libmpi.so.12"


def path() -> Path:
    """The plugin for the `lammps` package. PYORCH_PLUGIN_DIR goes with another release of that."""
    if folder := os.environ.get("PYORCH_PLUGIN_DIR"):
        return Path(folder) / FILE_NAME
    return _installed(f"lib/{FILE_NAME}")


def source() -> Path:
    """The CMake project that builds the plugin."""
    return _installed("plugin-source")


def _installed(name: str) -> Path:
    # An editable install spreads the package over the checkout and site-packages.
    candidates = [Path(folder) / name for folder in pyorch.__path__]
    return next((file for file in candidates if file.exists()), candidates[0])


def directory() -> str:
    return str(path().parent)


def mpich_file(name: str) -> Path | None:
    """A program or library of the mpich wheel."""
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("mpich") or []:
            if file.name == name:
                return Path(os.path.normpath(str(file.locate())))
    return None


def prepare_lammps() -> str:
    """The `lammps.plugins` entry point.

    The lammps wheel cannot find its MPI from Python, so this loads it, unless the system has one.
    """
    for library in filter(None, (MPI_LIBRARY, mpich_file(MPI_LIBRARY))):
        with suppress(OSError):
            ctypes.CDLL(str(library))
            break
    return directory()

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
    """The plugin's shared library; the file is missing only in a broken installation."""
    # An editable install spreads the package over the checkout and site-packages.
    candidates = [Path(folder) / "lib" / FILE_NAME for folder in pyorch.__path__]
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

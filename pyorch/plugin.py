"""Where the compiled LAMMPS plugin is. `import lammps` calls this, so it must not import lammps."""

from pathlib import Path

import pyorch

FILE_NAME = "activeellipsoidsplugin.so"


def path() -> Path:
    """The plugin's shared library; the file is missing only in a broken installation."""
    # An editable install spreads the package over the checkout and site-packages.
    candidates = [Path(folder) / "lib" / FILE_NAME for folder in pyorch.__path__]
    return next((file for file in candidates if file.exists()), candidates[0])


def directory() -> str:
    """The `lammps.plugins` entry point."""
    return str(path().parent)

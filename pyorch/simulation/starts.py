"""The data file that a run starts from."""

from pathlib import Path

import numpy as np

from pyorch.model.settings import RunSettings
from pyorch.model.species import particle_types


def write_start(destination: Path, settings: RunSettings) -> None:
    """Write the relaxed random start as a LAMMPS data file."""
    from pyorch.model.start import random_start  # scipy is slow to import

    positions, orientations = random_start(settings, settings.seed)
    count, kinds = settings.particles, settings.populations
    depth = f"0 {settings.box}" if settings.dimension == 3 else "-0.5 0.5"
    masses = "".join(f"{kind.type} 1\n" for kind in kinds)
    header = (
        f"Relaxed random start, seed {settings.seed}. "
        "Columns: id type x y z diameter density charge mux muy muz\n\n"
        f"{count} atoms\n{len(kinds)} atom types\n\n"
        f"0 {settings.box} xlo xhi\n0 {settings.box} ylo yhi\n{depth} zlo zhi\n\n"
        f"Masses\n\n{masses}\nAtoms # hybrid\n"
    )
    table = np.column_stack(
        [np.arange(1, count + 1), particle_types(kinds), positions, orientations]
    )
    vector = "%.10f %.10f " + ("%.10f" if settings.dimension == 3 else "0")
    np.savetxt(destination, table, f"%d %d {vector} 1 1 0 {vector}", header=header, comments="")

"""The data file that a run starts from."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchWarning
from pyorch.model.box import Array
from pyorch.model.settings import RunSettings
from pyorch.model.settings.caveats import caveats
from pyorch.model.settings.initial import BUILT_IN
from pyorch.model.settings.species import particle_types
from pyorch.model.start.placement import built_in_start
from pyorch.simulation.deck.syntax import written_edges
from pyorch.simulation.initial_frame import start_from_frame


def write_start(destination: Path, settings: RunSettings) -> dict[str, Any]:
    """Write the start as a LAMMPS data file, and return where it came from."""
    for caveat in caveats(settings):
        warnings.warn(caveat, PyorchWarning, stacklevel=2)
    if settings.initial in (None, *BUILT_IN):
        positions, orientations = built_in_start(settings, settings.seed)
        origin: dict[str, Any] = {"kind": settings.initial or "random"}
        title = f"Relaxed {origin['kind']} start, seed {settings.seed}"
    else:
        positions, orientations, origin = start_from_frame(settings)
        title = "Start from a given frame"
    _write_data_file(destination, title, settings, positions, orientations)
    return origin


def _write_data_file(
    destination: Path, title: str, settings: RunSettings, positions: Array, orientations: Array
) -> None:
    count, kinds = settings.particles, settings.atom_types
    x, y, *z = written_edges(settings)
    depth = f"0 {z[0]}" if z else "-0.5 0.5"
    masses = "".join(f"{kind.type} 1\n" for kind in kinds)
    header = (
        f"{title}. Columns: id type x y z diameter density charge mux muy muz\n\n"
        f"{count} atoms\n{len(kinds)} atom types\n\n"
        f"0 {x} xlo xhi\n0 {y} ylo yhi\n{depth} zlo zhi\n\n"
        f"Masses\n\n{masses}\nAtoms # hybrid\n"
    )
    table = np.column_stack(
        [np.arange(1, count + 1), particle_types(kinds), positions, orientations]
    )
    vector = "%.10f %.10f " + ("%.10f" if z else "0")
    np.savetxt(destination, table, f"%d %d {vector} 1 1 0 {vector}", header=header, comments="")

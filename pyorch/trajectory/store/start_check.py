"""A start file may be edited by hand, as long as the settings still describe it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import particle_types
from pyorch.trajectory.store import layout


def require_same_system(
    file: Path, settings: RunSettings, count: int, bounds: Sequence[float], is_tilted: bool
) -> None:
    """Refuse a file whose particle count or box is not that of the settings.

    `bounds` are xlo, xhi, ylo, and so on. A periodic box may begin anywhere.
    """
    edges = np.array(settings.edges)
    low, high = np.reshape(bounds, (3, 2))[: len(edges)].T
    has_moved_wall = np.any(np.abs(low) * ~np.array(settings.periodic[: len(edges)]) > 1e-6)
    if count != settings.particles:
        _refuse(file, f"{count} particles", f"{settings.particles}")
    if is_tilted:
        _refuse(file, "a tilted box", "a rectangular one")
    if not np.allclose(high - low, edges, rtol=1e-6, atol=0):
        found, stated = (" × ".join(f"{edge:g}" for edge in box) for box in (high - low, edges))
        _refuse(file, f"a box of {found}", stated)
    if has_moved_wall:
        _refuse(file, "walls that do not begin at 0", "walls that do")


def require_matching_start(directory: Path, settings: RunSettings) -> None:
    """What is not a data file at all is left to LAMMPS, which explains it better."""
    file = directory / layout.START
    try:
        with file.open(errors="replace") as stream:
            next(stream)
            rows = filter(None, (line.partition("#")[0].split() for line in stream))
            header = _header(rows)
            bounds = [*header["xlo xhi"], *header["ylo yhi"], *header.get("zlo zhi", (-0.5, 0.5))]
            count, is_tilted = int(header["atoms"][0]), any(header.get("xy xz yz", ()))
            require_same_system(file, settings, count, bounds, is_tilted)
            if len(settings.atom_types) > 1:
                _require_same_species(file, settings, rows)
    except (OSError, StopIteration, KeyError, ValueError, IndexError):
        return


def _header(rows: Iterator[list[str]]) -> dict[str, list[float]]:
    """The lines before the atoms, such as "0 24 xlo xhi", by their words."""
    header = {}
    while (row := next(rows)) != ["Atoms"]:
        numbers = [float(word) for word in row if re.fullmatch(r"[-+.\d][-+.\deE]*", word)]
        header[" ".join(row[len(numbers) :])] = numbers
    return header


def _require_same_species(file: Path, settings: RunSettings, rows: Iterator[list[str]]) -> None:
    types = particle_types(settings.atom_types)
    for _, (number, kind, *_rest) in zip(types, rows, strict=False):
        if int(kind) != (stated := types[int(number) - 1]):
            _refuse(file, f"type {kind} for particle {number}", f"type {stated}")


def _refuse(file: Path, found: str, stated: str) -> None:
    raise PyorchError(
        f"{file} has {found}, but the settings in {layout.MANIFEST} say {stated}, so every result "
        "would be wrong. Start again in a new directory, with settings that describe your system: "
        "--box takes a rectangle such as 48x12, and --initial a start of your own."
    )

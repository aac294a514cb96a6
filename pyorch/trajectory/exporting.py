"""Writing frames for other programs."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError, warn
from pyorch.files import PathLike, atomic_path
from pyorch.model.frame import Frame
from pyorch.trajectory.lammps.writing import COMPRESSORS, write_dump
from pyorch.trajectory.paths import refuse_file_of_a_run
from pyorch.trajectory.registry import formats
from pyorch.trajectory.sources import read

_NOT_WRITTEN = (".bin", ".lammpsbin", ".xyz", ".extxyz", ".csv")


def export(
    source: Any, out: PathLike, *, start: int = 0, stop: int | None = None, stride: int = 1
) -> int:
    """Write frames that OVITO shows as ellipsoids or rods, and return their number.

    `out` is HOOMD-blue's GSD if it ends in .gsd. Otherwise it is a LAMMPS text dump, which is
    compressed if it ends in .gz, .bz2, .xz or .zst. `start`, `stop` and `stride` choose frames as
    in a Python slice.
    """
    trajectory, write = read(source), _writer(Path(out))
    if os.path.realpath(out) in map(os.path.realpath, trajectory.files()):
        raise PyorchError(f"{out} is part of the source. Choose another name for the export.")
    refuse_file_of_a_run(out)
    chosen = trajectory[start:stop:stride]
    if not len(chosen):
        raise PyorchError(
            f"No frames are chosen: the source has {len(trajectory)}, counted from 0. "
            "Change start or stop."
        )
    first = chosen[0]
    if first.orientations is not None and "shape" in first.assumptions:
        warn(first.assumptions["shape"])
    with atomic_path(out) as scratch:
        write(chosen, scratch)
    return len(chosen)


def _writer(out: Path) -> Callable[[Iterable[Frame], Path], None]:
    """Any name is a dump's, unless it promises another format. Only dumps are compressed."""
    suffix = out.suffix.lower()
    writers = {end: one.write for one in formats().values() if one.write for end in one.suffixes}
    if suffix in writers:
        return writers[suffix]
    unpacked = Path(out.stem).suffix.lower() if suffix in COMPRESSORS else suffix
    if unpacked in (*_NOT_WRITTEN, *writers):
        raise PyorchError(
            f"{out} names a binary dump or another format that is not written. End it in "
            f"{' or '.join(['.dump', '.dump.gz', *writers])}."
        )
    return write_dump

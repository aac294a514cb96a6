"""From the names that users give to dump files, and from files to independent runs."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.trajectory.binary import is_binary_dump
from pyorch.trajectory.index import DumpFile, are_ranks, by_first_step, natural_order
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory
from pyorch.trajectory.streams import Stream


def dump_files(name: Path) -> list[Path]:
    """The file itself, the dumps in a folder, or the matches of a pattern with * or %."""
    if name.name in (layout.MANIFEST, layout.TRAJECTORY) and RunDirectory.exists(name.parent):
        raise PyorchError(f"{name} is part of a run. Give the run directory, {name.parent}.")
    if name.is_file():
        return [name]
    if name.is_dir():
        found = [path for path in name.iterdir() if _is_dump(path)]
        if not found:
            raise PyorchError(
                f"{name} is not a run directory and holds no LAMMPS dump. Check the path."
            )
    elif name.exists():
        raise PyorchError(f"{name} is not a regular file. Save the dump to a file first.")
    else:
        # As in the dump command, * stands for the step and % for the rank.
        pattern = glob.escape(str(name)).replace("[*]", "*").replace("%", "[0-9]*")
        found = [path for path in map(Path, glob.glob(pattern)) if path.is_file()]  # noqa: PTH207
        if not found:
            raise PyorchError(f"Cannot find {name}. Check the path.")
    return sorted(found, key=natural_order)


def _is_dump(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    with Stream(path) as stream:
        head = stream.read(64)
    return is_binary_dump(head) or bool(re.match(rb"(\xef\xbb\xbf)?\s*ITEM:", head))


def refuse_file_of_a_run(destination: PathLike) -> None:
    path = Path(os.path.realpath(destination))
    for part in (path, path.parent):
        if part.name in (layout.MANIFEST, *layout.OVERWRITTEN) and RunDirectory.exists(part.parent):
            raise PyorchError(f"{destination} belongs to the run in its folder. Use another name.")


def refuse_simulation_data(destination: PathLike) -> None:
    """A slip in the name of a result must not cost a trajectory."""
    refuse_file_of_a_run(destination)
    if _is_dump(Path(destination)):
        raise PyorchError(f"{destination} is a LAMMPS dump. Give the result another name.")


def split_into_runs(names: Sequence[Path], columns: tuple[str, ...] | None) -> list[list[DumpFile]]:
    """Dumps that start at the same step with the same particles are different runs."""
    found = {name: dump_files(name) for name in names}
    paths = sorted({path for paths in found.values() for path in paths}, key=natural_order)
    files = [DumpFile.scan(path) for path in paths]
    if len(files) == 1:
        files[0].accept_unterminated()
    if len(found) == 1 and "%" in str(names[0]) and not names[0].exists():
        return [files]
    shared = next((group for group in by_first_step(files) if len(group) > 1), None)
    if shared is None or are_ranks(shared, columns):
        return [files]
    for key in (lambda file: file.path.parent, lambda file: file.path):
        runs: dict[Path, list[DumpFile]] = {}
        for file in files:
            runs.setdefault(key(file), []).append(file)
        if all(len(group) == 1 for run in runs.values() for group in by_first_step(run)):
            break
    return list(runs.values())

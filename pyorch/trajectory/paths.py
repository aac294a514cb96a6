"""Which files a path or pattern stands for, and which must not be overwritten by a result."""

import glob
import os
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.trajectory.registry import Format, formats, head_of, recognised, resembled
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.directory import RunDirectory
from pyorch.trajectory.tracking.spreadsheet import is_workbook
from pyorch.trajectory.unsupported import refuse_known_format, unknown_format


def files_behind(name: Path) -> list[tuple[Format, Path]]:
    """The path itself, the trajectories in a folder, or the matches of a pattern with * or %."""
    if name.name in (layout.MANIFEST, layout.TRAJECTORY) and RunDirectory.exists(name.parent):
        raise PyorchError(f"{name} is part of a run. Give the run directory, {name.parent}.")
    if name.is_dir():
        whole = recognised(name)
        return [(whole, name)] if whole else _in_folder(name)
    if name.is_file():
        return [(_format_of(name), name)]
    if name.exists():
        raise PyorchError(f"{name} is not a regular file. Save the frames to a file first.")
    # As in the dump command, * stands for the step and % for the rank.
    folder, rest = split_pattern(name)
    pattern = glob.escape(rest).replace("[*]", "*").replace("%", "[0-9]*")
    matches = (folder / match for match in glob.glob(pattern, root_dir=folder))  # noqa: PTH207
    found = [path for path in matches if path.is_file()]
    if not found:
        raise PyorchError(f"Cannot find {name}. Check the path.")
    return [(_format_of(path), path) for path in found]


def split_pattern(name: Path) -> tuple[Path, str]:
    """The folders that exist as they are spelled, such as `50%`, and the pattern below them."""
    folder = next((parent for parent in name.parents if parent.is_dir()), Path(name.anchor))
    return folder, str(name.relative_to(folder))


def _format_of(path: Path) -> Format:
    if found := recognised(path):
        return found
    if not is_workbook(head_of(path)):
        refuse_known_format(path)
    if found := resembled(path):
        return found
    raise unknown_format(path)


def _in_folder(folder: Path) -> list[tuple[Format, Path]]:
    """If the folder has dumps, only those count: its other files are usually made from them."""
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    found = [(kind, path) for path in files if (kind := recognised(path))]
    found = [entry for entry in found if entry[0] is formats()["lammps_dump"]] or found
    if not found:
        raise PyorchError(
            f"{folder} is not a run directory and holds no LAMMPS dump or other trajectory. "
            "Check the path."
        )
    return found


def refuse_file_of_a_run(destination: PathLike) -> None:
    path = Path(os.path.realpath(destination))
    for part in (path, path.parent):
        if part.name in (layout.MANIFEST, *layout.OVERWRITTEN) and RunDirectory.exists(part.parent):
            raise PyorchError(f"{destination} belongs to the run in its folder. Use another name.")


def refuse_simulation_data(destination: PathLike) -> None:
    """A slip in the name of a result must not cost a trajectory."""
    refuse_file_of_a_run(destination)
    if Path(destination).is_file() and (found := recognised(Path(destination))):
        raise PyorchError(f"{destination} is {found.name}. Give the result another name.")

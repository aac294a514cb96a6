"""From what a user typed to settings that stand alone."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.model.settings import RunSettings
from pyorch.model.settings.initial import BUILT_IN, interpret_initial
from pyorch.model.settings.state_point import MAX_PHI
from pyorch.model.surroundings.modulation import TABLE_SUFFIXES
from pyorch.model.validation import SettingError, named_values
from pyorch.simulation.initial_frame import (
    IMPLIED,
    find_frame,
    implied_settings,
    phi_of,
    require_same_box,
)
from pyorch.simulation.number_files import read_numbers
from pyorch.trajectory.store.directory import RunDirectory


def settings_from(
    values: Mapping[str, Any], folder: PathLike | None = None, out: PathLike | None = None
) -> RunSettings:
    """Settings from values as the command line takes them.

    `propulsion` and `obstacles` may name files. With a frame as `initial`, whatever it states may
    be left out: phi, box, dimension, kappa, species, walls, obstacles and contact.

    Args:
        values: By the names of the settings.
        folder: Where relative paths begin. Default: the working directory.
        out: The run directory. A run that has begun there no longer needs its source.
    """
    values = _with_files_read(values, Path(folder or ""))
    try:
        index = int(values.get("initial_frame", -1))
    except (TypeError, ValueError, OverflowError):
        return RunSettings(**values)  # which says what is wrong
    initial = interpret_initial(values.get("initial"), index)
    if initial is None or initial in BUILT_IN:
        return RunSettings(**values)
    if folder is not None and type(initial) is str:
        initial = str(Path(folder, initial).absolute())
    values["initial"] = initial

    if out is not None and RunDirectory.exists(out):
        begun = RunDirectory(out).settings
        if begun.initial == initial:
            return RunSettings(**{name: getattr(begun, name) for name in IMPLIED} | values)
    frame, _ = find_frame(initial, index)
    has_box = getattr(initial, "has_box", True)
    implied = implied_settings(frame, has_box)
    if "phi" in values:
        return RunSettings(**implied | values)
    guess: Any = min(frame.phi, MAX_PHI) if has_box else 0.3
    trial = RunSettings(**{"phi": guess} | implied | values)
    if has_box:
        require_same_box(frame, trial)
    is_right = "phi" in implied and trial.particles == frame.count
    return trial if is_right else trial.replace(phi=phi_of(frame.count, trial))


def _with_files_read(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    values = dict(values)
    for name in ("propulsion", "obstacles"):
        if _names_file(values.get(name)):
            try:
                values[name] = _table(name, folder / values[name])
            except (PyorchError, OSError) as error:
                raise SettingError(f"In {name}: {error}", name) from None
    if isinstance(values.get("species"), list | tuple):
        values["species"] = [_species_with_files(each, folder) for each in values["species"]]
    return values


def _names_file(value: Any) -> bool:
    is_text = isinstance(value, str)
    return isinstance(value, os.PathLike) or (is_text and value.lower().endswith(TABLE_SUFFIXES))


def _species_with_files(species: Any, folder: Path) -> Any:
    if isinstance(species, str) and any(suffix in species.lower() for suffix in TABLE_SUFFIXES):
        try:
            name, keys = named_values(species)
        except ValueError:
            return species
        species = {"name": name, **keys}
    return _with_files_read(species, folder) if isinstance(species, Mapping) else species


def _table(name: str, file: Path) -> Any:
    columns, numbers = read_numbers(file)
    if not columns:
        return numbers
    if name == "propulsion":
        raise PyorchError(f"{file} must hold only numbers: a row for each y, a column for each x.")
    columns = ["radius" if column == "r" else column for column in columns]
    if sorted(columns) not in (["radius", "x", "y"], ["radius", "x", "y", "z"]):
        raise PyorchError(f"The columns of {file} must be named x, y, (z,) radius.")
    order = [columns.index(each) for each in ("x", "y", "z", "radius") if each in columns]
    return numbers[:, order]

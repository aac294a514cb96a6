"""From what a user typed to settings that stand alone."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.files import PathLike, read_user_text
from pyorch.model.declaration import setting_text
from pyorch.model.settings import RunSettings
from pyorch.model.settings.fields import MAX_PHI
from pyorch.model.settings.initial import BUILT_IN, interpret_initial
from pyorch.model.settings.species import Species
from pyorch.model.surroundings.modulation import TABLE_SUFFIXES
from pyorch.model.units import NUMBER, has_unit
from pyorch.model.validation import SettingError, named_values
from pyorch.simulation.initial_frame import (
    find_frame,
    implied_settings,
    in_sigma0,
    phi_of,
    places_of,
    require_same_box,
)
from pyorch.simulation.number_files import TABLE_READERS
from pyorch.trajectory.store.directory import RunDirectory

_LONGEST_EXTRA = 200_000  # bytes
# The keys of a species that have a flag of the same name, which holds where they are left out.
_SHARED_KEYS = Species.model_fields.keys() & RunSettings.model_fields.keys()
_SHAPE_KEYS, _DRIVES = {"kappa", "diameter", "length", "width"}, {"propulsion", "speed"}
_UNITS_OF_KEYS = {"diameter": "sigma0"}
_UNITS_OF_KEYS |= dict.fromkeys(("tumble", "reverse", "rotational_diffusion"), "/tau")
# Complete settings have one of these, and phi or initial.
_NOISE = {"pe", "kt", "diffusion", "speed"}


def settings_from(
    values: Mapping[str, Any], folder: PathLike | None = None, out: PathLike | None = None
) -> RunSettings:
    """Settings from values as the command line takes them.

    Settings that take arrays may name files. With a frame as `initial`, whatever it says about the
    particles and the box may be left out.

    Args:
        values: By the names of the settings.
        folder: Where relative paths begin. Default: the working directory.
        out: The run directory. If a run has begun there, it needs its source no more, and values
            that are not complete in themselves, such as a time alone, take the rest from it.
    """
    values = _with_files_read(values, Path(folder or ""))
    begun = RunDirectory(out).settings if out is not None and RunDirectory.exists(out) else None
    if begun and not (values.keys() & _NOISE and values.keys() & {"phi", "initial"}):
        return begun.replace(**values)
    if out is not None and values.keys() <= {"time"}:
        raise SettingError(
            f"{out} holds no run to continue. Check the path, or give pe and phi to begin one.",
            "phi",
        )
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

    if begun and begun.initial not in (None, *BUILT_IN):
        return RunSettings(**_completed(values, places_of(begun)))
    frame, _ = find_frame(initial, index)
    has_box = getattr(initial, "has_box", True)
    is_phi_given = "phi" in values
    if particle := _lone_particle(values):
        frame = in_sigma0(frame, particle, has_box)
    values = _completed(values, implied_settings(frame, has_box))
    if is_phi_given:
        return RunSettings(**values)
    guess: Any = min(frame.phi, MAX_PHI) if has_box else 0.3
    trial = RunSettings(**{"phi": guess} | values)
    if has_box:
        require_same_box(in_sigma0(frame, trial, has_box), trial)
    is_right = "phi" in values and trial.particles == frame.count
    return trial if is_right else trial.replace(phi=phi_of(frame.count, trial))


def _completed(values: dict[str, Any], implied: dict[str, Any]) -> dict[str, Any]:
    """`values`, with what a start implies where they are silent."""
    if values.keys() & {"length", "width"}:
        implied = _beside_sizes(implied, values)
    stored = [_stated_keys(each) for each in implied.get("species", ())]
    given = values.get("species", stored)
    given = [given] if isinstance(given, str) else given
    if not stored or not isinstance(given, list | tuple) or not given:
        return implied | values
    restated = [_stated_keys(each) for each in given] if "species" in values else []
    species = []
    for old, new in _matched(stored, restated):
        if new.keys() & _SHAPE_KEYS:  # it is described anew
            old = {"fraction": old.get("fraction", 1)}
        if new.keys() & _DRIVES:
            old = {key: old[key] for key in old.keys() - _DRIVES}
        for key in (old.keys() - new.keys()) & _SHARED_KEYS:
            has_flag = values.keys() & (_DRIVES if key in _DRIVES else {key})
            is_surprise = has_flag or (new and key not in _SHAPE_KEYS)
            if is_surprise and setting_text(old[key]) != setting_text(values.get(key)):
                name = (old | new)["name"]
                warn(
                    f"The species {name} keeps the {key} {setting_text(old[key])} that it has in "
                    f"initial. To change that, give --species {name}:{key}=VALUE."
                )
        species.append(old | new)
    return implied | values | {"species": species}


def _lone_particle(values: dict[str, Any]) -> RunSettings | None:
    """Settings with the run's laboratory units, if the values alone give those."""
    sizes = values.keys() & {"length", "width", "kappa"}
    if len(sizes) < 2:
        return None
    names = sizes | _NOISE | {"rotational_diffusion", "body", "friction", "propulsion", "dimension"}
    own = {name: values[name] for name in names & values.keys()}
    return RunSettings(**own, phi=0.01, box="100 sigma0")


def _beside_sizes(implied: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """What a start implies, for settings whose particles have a size in laboratory units."""
    implied = dict(implied)
    if len(values.keys() & {"length", "width", "kappa"}) > 1:
        implied = {name: implied[name] for name in implied.keys() - {"length", "width", "kappa"}}
    if has_unit(implied.get("box", "1um")):
        return implied
    implied["box"] = "x".join(map(str, np.ravel(implied["box"]))) + " sigma0"
    for name in implied.keys() & {"obstacles", "barriers", "free_region"}:
        implied[name] = _in_unit(implied[name], "sigma0")
    species = map(_stated_keys, implied.get("species", ()))
    implied["species"] = [
        {key: _in_unit(value, _UNITS_OF_KEYS.get(key)) for key, value in each.items()}
        for each in species
    ]
    return implied


def _in_unit(value: Any, unit: str | None) -> Any:
    """With the unit after each number."""
    if unit is None or value is None:
        return value
    if isinstance(value, list | tuple):
        return [_in_unit(each, unit) for each in value]
    return re.sub(NUMBER, rf"\g<0>{unit}", str(value))


def _stated_keys(species: Any) -> dict[str, Any]:
    if isinstance(species, str):
        species = Species.from_text(species)
    if isinstance(species, Species):
        species = species.model_dump(exclude_unset=True) | species.given()
    if not isinstance(species, Mapping):
        raise SettingError(f"A species needs a name and keys, and {species!r} is none.", "species")
    return {key: value for key, value in species.items() if value is not None}


def _matched(
    stored: Sequence[dict[str, Any]], restated: Sequence[dict[str, Any]]
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each species of a start with what is said of it: by name, or else in their order."""
    by_name = {each.get("name"): each for each in restated}
    if len(by_name) == len(restated) and by_name.keys() <= {each["name"] for each in stored}:
        return [(each, by_name.get(each["name"], {})) for each in stored]
    if len(restated) == len(stored):
        return list(zip(stored, restated, strict=True))
    return [({}, each) for each in restated]


def _with_files_read(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    values = dict(values)
    for name, read in TABLE_READERS.items():
        if _names_file(values.get(name)):
            try:
                values[name] = read(folder / values[name])
            except (PyorchError, OSError) as error:
                raise SettingError(f"In {name}: {error}", name) from None
    if values.get("extra") is not None:
        values["extra"] = text_of_extra(values["extra"], folder)
    if isinstance(values.get("species"), list | tuple):
        values["species"] = [_species_with_files(each, folder) for each in values["species"]]
    return values


def text_of_extra(extra: Any, folder: Path = Path()) -> Any:
    """The lines of the file that `extra` names. Text with a line break is the lines themselves."""
    if not isinstance(extra, str | os.PathLike) or "\n" in str(extra):
        return extra
    try:
        return read_user_text(folder / Path(extra).expanduser(), _LONGEST_EXTRA).rstrip() + "\n"
    except (PyorchError, ValueError) as error:
        hint = " To give the lines themselves, end them with a line break." * (" " in str(extra))
        raise SettingError(f"In extra: {error}{hint}", "extra") from None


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

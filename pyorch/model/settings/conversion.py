"""Replacing the numbers with units in a setting by reduced ones, as its field's dimension says."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pydantic import BaseModel

from pyorch.errors import PyorchError
from pyorch.model.declaration import (
    LENGTH,
    TIME,
    Dimension,
    Keys,
    marks,
    setting_text,
)
from pyorch.model.settings.species import Species
from pyorch.model.surroundings.formula import Formula, evaluate
from pyorch.model.surroundings.sampling import even_points
from pyorch.model.units import (
    QUANTITY,
    Units,
    as_text,
    rounded,
    unit_within,
)
from pyorch.model.validation import SettingError, named_values

_VARIABLES = dict.fromkeys(("x", "y", "z", "Lx", "Ly", "Lz"), LENGTH) | {"t": TIME}


class Converter:
    """Replaces the numbers with units in a setting, and refuses those that lack one."""

    def __init__(self, units: Units, box: Any = None) -> None:
        self._units, self._box = units, box

    def settings(self, kind: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
        """What needs no change stays the same object."""
        converted = dict(values)
        for name in values.keys() & kind.model_fields.keys():
            field, value = kind.model_fields[name], values[name]
            if name == "species":
                listed = value if isinstance(value, list | tuple) else [value]
                converted[name] = [self._species(each) for each in listed]
            elif declared := [*marks(field, Dimension), *marks(field, Keys)]:
                dimension = next((each for each in declared if isinstance(each, Dimension)), None)
                keys = next((each.dimensions for each in declared if isinstance(each, Keys)), {})
                converted[name] = self.value(name, value, dimension or Dimension(), keys)
        return converted

    def value(
        self, name: str, value: Any, dimension: Dimension, keys: Mapping[str, Dimension] = {}
    ) -> Any:
        with naming(name, value):
            converted = self._any(as_text(value), dimension, keys)
        return value if isinstance(converted, str) and converted == value else converted

    def _species(self, species: Any) -> Any:
        keys = _species_keys(species)
        return self.settings(Species, keys) if isinstance(keys, Mapping) else species

    def _any(self, value: Any, dimension: Dimension, keys: Mapping[str, Dimension]) -> Any:
        if hasattr(value, "magnitude"):
            return [self._any(as_text(each), dimension, keys) for each in value]
        if isinstance(value, list | tuple | np.ndarray):
            if all(isinstance(row, list | tuple | np.ndarray) for row in value):
                return self._table(value) if dimension == LENGTH else value
            return [self._any(as_text(each), dimension, keys) for each in value]
        if isinstance(value, str):
            return self._text(value, dimension, keys)
        if isinstance(value, int | float | np.number) and value and value is not True:
            self._allow_bare(value, dimension)
        return value

    def _table(self, rows: Any) -> Any:
        """Rows of places, as from a file, have no room for units. They are in that of the box."""
        unit = self._units.length_unit
        for match in QUANTITY.finditer(_with_edges_apart(str(self._box))):
            if match["unit"] and unit_within(match["unit"], LENGTH) != unit:
                raise PyorchError(f"its numbers count in {unit} like length, so give box in {unit}")

        def scaled(item: Any) -> Any:
            if isinstance(item, list | tuple):
                return [scaled(each) for each in item]
            if isinstance(item, str):
                return float(self._text(item, LENGTH, {}))
            return (math.nan if item is None else item) / self._units.length

        return scaled(rows)

    def _text(self, text: str, dimension: Dimension, keys: Mapping[str, Dimension]) -> str:
        if text.startswith("array "):
            return text
        with suppress(ValueError):
            name, values = named_values(text)
            if values:
                parts = (
                    f"{key}={self._text(values[key], keys.get(key, dimension), {})}"
                    for key in values
                )
                return f"{name}:{','.join(parts)}"
        numbers = _with_edges_apart(text)
        if re.fullmatch(r"[-+,;×\s]*", QUANTITY.sub("", numbers)):
            return self._numbers(numbers, dimension) if QUANTITY.search(numbers) else text
        if not re.search(r"\d|\b[xyzt]\b", text):
            return text  # a word, such as auto
        return ";".join(self._formula(part, dimension) for part in text.split(";"))

    def _numbers(self, text: str, dimension: Dimension) -> str:
        """One number or several. A unit that only the last one has holds for all."""
        *others, last = (match["unit"] for match in QUANTITY.finditer(text))

        def reduced(match: re.Match[str]) -> str:
            number, unit = float(match["number"]), match["unit"] or (not any(others) and last)
            if unit:
                return repr(rounded(self._units.reduce(number, unit, dimension)))
            if number:
                self._allow_bare(match[0], dimension)
            return match[0]

        return QUANTITY.sub(reduced, text).replace(" × ", "x")

    def _allow_bare(self, number: object, dimension: Dimension) -> None:
        """Without a unit, a force or an energy counts in ε and σ0. Nothing else can be meant."""
        if not dimension.energy and dimension != Dimension():
            own, reduced = (
                f"{number} {units.name(dimension)}".replace(" 1/", "/")
                for units in (self._units, Units(length_unit="sigma0", time_unit="tau"))
            )
            raise PyorchError(
                f"{number} needs a unit here. Write {own}, or {reduced} if that is meant"
            )

    def _formula(self, text: str, dimension: Dimension) -> str:
        """A formula has all its units if it means the same under other scales."""
        other = self._units.model_copy(
            update={"length": 2 * self._units.length, "time": 8 * self._units.time}
        )
        ratios = Units(length=1 / 2, length_unit="", time=1 / 8, time_unit="")
        own, rescaled = (Formula(_with_numbers(text, units)) for units in (self._units, other))
        names = sorted(own.variables)
        points = 1e-3 * 1e8 ** even_points(512, 1)[:, 0]
        values = {name: np.roll(points, 37 * k) for k, name in enumerate(names)}
        moved = {
            name: values[name] * ratios.factor(_VARIABLES.get(name, Dimension())) for name in names
        }
        here, there = evaluate(own.term, values), evaluate(rescaled.term, moved)
        factors = [ratios.factor(dimension), *([1] if dimension.energy else [])]
        if not any(np.allclose(here * each, there, 1e-4, 1e-6, equal_nan=True) for each in factors):
            raise PyorchError(
                "its units do not add up. Give each length, time and rate in it a unit, as in "
                "where(x > 45um, 24, 6), ramp(0s:10, 50s:100) or 3/s*y"
            )
        return str(own)


def _with_numbers(text: str, units: Units) -> str:
    return QUANTITY.sub(
        lambda m: repr(rounded(units.reduce(float(m["number"]), m["unit"]))) if m["unit"] else m[0],
        text,
    )


def _with_edges_apart(text: str) -> str:
    return re.sub(r"(?<=[\w\s])(?<!p)\s*[xX×]\s*(?=[\d.])", " × ", text)


def _species_keys(species: Any) -> Any:
    if isinstance(species, Species):
        return species.given()
    with suppress(ValueError):
        if isinstance(species, str):
            name, keys = named_values(species)
            return {"name": name, **keys}
    return species


def storable(value: Any) -> Any:
    """As JSON takes it, and with the same meaning."""
    value = as_text(value.given() if isinstance(value, Species) else value)
    if hasattr(value, "magnitude"):
        return [storable(each) for each in value]
    value = value.tolist() if isinstance(value, np.ndarray | np.number) else value
    if isinstance(value, Mapping):
        return {key: storable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [storable(each) for each in value]
    if isinstance(value, str):
        return str(value)
    return None if value != value else value  # NaN separates the lines in a table


@contextmanager
def naming(name: str, value: Any) -> Iterator[None]:
    try:
        yield
    except PyorchError as error:
        shown = f" {setting_text(value)!r}" if isinstance(value, str) else ""
        raise SettingError(f"Cannot use {name}{shown}: {error}.", name) from None

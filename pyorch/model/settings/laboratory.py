"""From settings in laboratory units to reduced ones.

The particle's size fixes σ0, and its speed fixes τ. Every other value is then converted by the
dimension that its field declares, so the parsers and the engine see only reduced numbers.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from pyorch.errors import PyorchError
from pyorch.model.declaration import (
    DIFFUSIVITY,
    LENGTH,
    RATE,
    SPEED,
    TIME,
    Dimension,
    marks,
)
from pyorch.model.particle import PAPER_PROPULSION
from pyorch.model.settings.conversion import Converter, naming, storable
from pyorch.model.settings.species import Species
from pyorch.model.surroundings.geometry import read_edges
from pyorch.model.units import (
    Units,
    as_text,
    has_unit,
    in_joules,
    number_and_unit,
    rounded,
    split,
    unit_within,
)
from pyorch.model.validation import SettingError

# The settings that exist only with units.
SCALES = ("length", "width", "speed", "diffusion")
_MOTIONS = {"speed": SPEED, "diffusion": DIFFUSIVITY, "rotational_diffusion": RATE}
_EXAMPLE = "length 3um, width 0.8um, speed 18um/s and rotational_diffusion 0.4/s"


def to_reduced(
    kind: type[BaseModel], values: Mapping[str, Any], state_point: Callable[..., Any]
) -> dict[str, Any]:
    """The values of `kind`'s fields without units, with what they imply and with `units`."""
    values = {name: as_text(value) for name, value in values.items() if value is not None}
    units, implied = _scales(values, state_point)
    given = {"kt": values.pop("kt")} if units.joules else {}
    reduced = Converter(units, values.get("box")).settings(kind, values)
    for name, value in _without(values, "time").items():
        if reduced[name] is not value:
            given[name] = storable(value)
    names = (*implied, *(name for name in ("dt", "scheme") if name not in values))
    units = units.model_copy(update={"given": given, "implied": names})
    return reduced | implied | {"units": units}


def shown(kind: type[BaseModel], stored: Mapping[str, Any], units: Units) -> dict[str, Any]:
    """Stored values in the laboratory's units: as numbers where they are one, else as typed."""
    values = dict(stored)
    for name, value in stored.items():
        dimension = next(iter(marks(kind.model_fields[name], Dimension)), None)
        if name == "species":
            values[name] = [shown(Species, each, units) for each in value]
        elif name == "diameter" and (stored["length"] or stored["width"]):
            values[name] = None  # those give the size
        elif isinstance(value, float):
            if dimension and not dimension.energy:
                values[name] = units.restore(value, dimension)
        elif kind is not Species:
            values[name] = units.given.get(name, value)
    return values


def with_scales(error: SettingError, units: Units) -> SettingError:
    """The checks speak of reduced numbers, so their messages need the scales beside them."""
    if error.setting not in ("time", *units.given, *units.implied):
        return error
    return SettingError(f"{error} These numbers count in σ0 and τ: {units}.", error.setting)


def refuse_stray_unit(name: str, value: Any) -> None:
    """In a run that has no scales."""
    if has_unit(str(storable(value))[:1000]):
        raise SettingError(
            f"{name} has a unit, but nothing says how large and how fast the particles are. Give "
            f"that too, as in {_EXAMPLE}; or leave out all units.",
            name,
        )


def _scales(
    values: dict[str, Any], state_point: Callable[..., Any]
) -> tuple[Units, dict[str, Any]]:
    """The units, and the reduced settings that follow: kappa, and perhaps kt and propulsion."""
    sizes = [name for name in ("length", "width") if name in values]
    motions = [name for name in _MOTIONS if name in values and not _is_zero(values[name])]
    for name in (*sizes, *motions):
        if not has_unit(values[name]):
            raise SettingError(
                f"{name} needs a number and a unit, as in {_EXAMPLE}, but it is {values[name]!r}. "
                "Without units, use kappa, propulsion and pe.",
                name,
            )
    if not sizes or not motions:
        missing = "length" if not sizes else "speed"
        raise SettingError(
            f"Laboratory units need the particles' size and motion, and {missing} is missing. Give "
            f"them as in {_EXAMPLE}. Passive particles have speed 0 and a diffusion.",
            missing,
        )
    with naming(sizes[0], values[sizes[0]]):
        length_unit = str(split(values[sizes[0]], LENGTH)[1])
    with naming(motions[0], values[motions[0]]):
        time_unit = unit_within(number_and_unit(values[motions[0]])[1], TIME) or "s"
    units = Units(length_unit=length_unit, time_unit=time_unit)
    # With scales of 1, reducing only brings the values to common units.
    measured = {
        name: _positive(units, name, values[name], _MOTIONS.get(name, LENGTH))
        for name in (*sizes, *motions)
    }

    implied: dict[str, Any] = {}
    if len(sizes) == 2:
        _refuse_together(values, "kappa", "length and width")
        if measured["width"] > measured["length"]:
            raise SettingError("The width cannot exceed the length. Swap them.", "width")
        implied["kappa"] = rounded(measured["length"] / measured["width"])
    elif "kappa" not in values:
        raise SettingError("Give two of length, width and kappa.", sizes[0])
    shared = {name: values[name] for name in ("kappa", "body", "friction") if name in values}
    probe = state_point(kt=1, phi=0.1, box=100, **shared | implied)
    size = probe.shape.a if sizes[0] == "length" else probe.shape.b
    units = units.model_copy(update={"length": measured[sizes[0]] / size})
    return _time_scale(values, measured, units, probe, implied)


def _time_scale(
    values: dict[str, Any],
    measured: dict[str, float],
    units: Units,
    probe: Any,
    implied: dict[str, Any],
) -> tuple[Units, dict[str, Any]]:
    """τ follows from the speed, and then kT from a diffusion. With no speed, τ follows from kT."""
    friction, dimension = probe.populations[0].friction, _dimension(values, units)
    mobility = (1 / friction.parallel + (dimension - 1) / friction.perpendicular) / dimension
    # kT/τ by each diffusion constant that is given; the first counts.
    heat = {
        "diffusion": 1 / (mobility * units.length**2),
        "rotational_diffusion": friction.rotational,
    }
    heat = {name: factor * measured[name] for name, factor in heat.items() if name in measured}
    if _is_zero(values.get("diffusion")):
        heat = {"diffusion": 0.0}
    joules = None
    if has_unit(values.get("kt")):
        with naming("kt", values["kt"]):
            joules = in_joules(values["kt"])
        values = _without(values, "kt")
    if _is_zero(values.get("speed")):
        _refuse_together(values, "propulsion", "speed")
        implied["propulsion"] = 0.0
    elif "speed" in measured and _constant(values.get("propulsion")) is not None:
        _refuse_together(values, "propulsion", "speed")
    stated = {name: values[name] for name in ("pe", "kt") if name in values}

    if "speed" in measured:
        time = PAPER_PROPULSION / friction.parallel * units.length / measured["speed"]
        if heat:
            _refuse_together(values, "pe", f"speed and {next(iter(heat))}")
        if "diffusion" in heat:
            _refuse_together(values, "kt", "speed and diffusion")
        if not (stated or heat):
            raise SettingError(
                "Nothing says how noisy the motion is. Give rotational_diffusion, diffusion or pe.",
                "diffusion",
            )
        if not stated:
            implied["kt"] = rounded(next(iter(heat.values())) * time)
    elif len(heat) == 2 and "pe" in values:
        raise SettingError("With both diffusions, give the speed instead of pe.", "pe")
    elif not stated and _is_zero((values | implied).get("propulsion")):
        implied["kt"] = 1.0

    propulsion = _constant((values | implied).get("propulsion"))
    thermal, pe = _constant((stated | implied).get("kt")), _constant(stated.get("pe"))
    if pe:
        thermal = probe.temperature_at_pe(pe) * (propulsion or PAPER_PROPULSION) / PAPER_PROPULSION
    if "speed" not in measured:
        if not (thermal and next(iter(heat.values()))):
            raise SettingError(
                "Nothing says how fast the particles swim. Give speed, which may be 0; or a "
                "diffusion above 0 with a constant pe.",
                "speed",
            )
        time = thermal / next(iter(heat.values()))
    return units.model_copy(update={"time": time, "thermal": thermal, "joules": joules}), implied


def _dimension(values: dict[str, Any], units: Units) -> int:
    box = Converter(units).value("box", values.get("box", 0), LENGTH)
    is_solid = isinstance(edges := read_edges(box), tuple) and len(edges) == 3
    return 3 if is_solid or _constant(values.get("dimension")) == 3 else 2


def _positive(units: Units, name: str, value: Any, dimension: Dimension) -> float:
    with naming(name, value):
        number = units.reduce(*number_and_unit(value), dimension)
        if not 0 < number < math.inf:
            raise PyorchError("it must be above 0")
    return number


def _refuse_together(values: Mapping[str, Any], name: str, others: str) -> None:
    if name in values:
        raise SettingError(f"{name} follows from {others}. Leave out one of them.", name)


def _is_zero(value: Any) -> bool:
    with suppress(PyorchError):
        return number_and_unit(value)[0] == 0
    return False


def _constant(value: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return float(value)
    return None


def _without(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != name}

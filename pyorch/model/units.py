"""Numbers with laboratory units, and the scales between those and σ0, τ and ε.

Only this file uses pint, and it imports it only when a value has a unit.
"""

import functools
import re
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ConfigDict

from pyorch.errors import PyorchError
from pyorch.model.declaration import LENGTH, TIME, Dimension

# Units that convert to no other, by their spellings. pint would read px and kT differently.
_OWN_UNITS = {
    "px": ("px", "pixel", "pixels"),
    "frame": ("frame", "frames"),
    "length_unit": ("length_unit",),
    "time_unit": ("time_unit",),
    "sigma0": ("sigma0", "σ0"),
    "tau": ("tau", "τ"),
    "kT": ("kT", "kt", "kBT"),
}
_KINDS = {
    LENGTH: ("[length]", "[own_px]", "[own_length_unit]", "[own_sigma0]"),
    TIME: ("[time]", "[own_frame]", "[own_time_unit]", "[own_tau]"),
}
_TYPOGRAPHY = str.maketrans({"μ": "µ", "²": "^2", "³": "^3", "⁻": "^-", "¹": "1", "·": "*"})

NUMBER = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+"
# A function or a variable of a formula ends the unit, as in 3/s*y.
_NAME = (
    r"(?!(?i:[xyzt]|[uL][xyz]|theta|θ|pi|π|density|and|or|not|if|else)\b)(?:sigma0|σ0|°?[^\W\d]++)"
)
_FACTOR = rf"({_NAME})(?!\s*\()(?:(?:\^|\*\*)?(?:(?<=[*^])(-))?(\d)(?![\d.]))?"
_UNIT = rf"(?:\s+1(?=\s*/))?\s*[/*]?\s*{_FACTOR}(?:(?:\s*[/*]\s*|\s+){_FACTOR})*"
QUANTITY = re.compile(rf"(?P<number>{NUMBER})(?P<unit>{_UNIT})?")


def as_text(value: Any) -> Any:
    """Text in plain letters, also for a number with a unit from pint. The rest stays as it is."""
    if hasattr(value, "magnitude") and not getattr(value.magnitude, "shape", ()):
        return f"{float(value.magnitude)!r} {value.units:C}"
    return value.translate(_TYPOGRAPHY) if type(value) is str else value


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for name in _OWN_UNITS:
        registry.define(f"own_{name} = [own_{name}]")
    return registry


def _named(name: str) -> Any:
    own = next((f"own_{key}" for key, spellings in _OWN_UNITS.items() if name in spellings), name)
    try:
        return _registry().Unit(own)
    except (AttributeError, ValueError):  # pint's errors derive from these
        raise PyorchError(f"{name!r} is no unit that pyorch knows") from None


def _factors(unit: str) -> list[tuple[Any, int]]:
    return [
        (_named(name), int(power or 1) * (-1) ** (bool(minus) + (operator == "/")))
        for operator, name, minus, power in re.findall(rf"([/*]?)\s*{_FACTOR}", unit)
    ]


@functools.lru_cache(maxsize=256)
def _parsed(unit: str) -> Any:
    return functools.reduce(lambda a, b: a * b, (each**power for each, power in _factors(unit)))


def unit_within(unit: str, dimension: Dimension) -> str | None:
    """The symbol of the unit of length or of time that is part of a unit such as um/s."""
    for each, _ in _factors(unit):
        if str(each.dimensionality) in _KINDS[dimension]:
            symbol = f"{each:~}".removeprefix("own_").translate(_TYPOGRAPHY)
            return "µm" if symbol == "µ" else symbol
    return None


def number_and_unit(value: Any) -> tuple[float, str]:
    """The parts of "3 um". A bare number has the unit ""."""
    text = str(as_text(value)).strip()
    match = QUANTITY.fullmatch(text.removeprefix("-").removeprefix("+"))
    if not match:
        raise PyorchError(f"{text[:60]!r} is not a number with a unit, such as 3um or 0.4/s")
    return float(match["number"]) * (-1) ** text.startswith("-"), match["unit"] or ""


def split(value: Any, dimension: Dimension) -> tuple[float, str | None]:
    """A length or a time as a number and the symbol of its unit, which a bare number lacks."""
    number, unit = number_and_unit(value)
    if not unit:
        return number, None
    symbol = unit_within(unit, dimension)
    if symbol is None or unit_ratio(unit, symbol) != 1:
        raise PyorchError(f"{value} is not a {'length' if dimension == LENGTH else 'time'}")
    return number, symbol


def unit_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make one `unit`. None if either is unknown, or they do not convert."""
    if unit == other:
        return 1.0
    if not (is_unit(unit) and is_unit(other)):
        return None
    ratio = _registry().Quantity(1.0, _parsed(as_text(unit)) / _parsed(as_text(other)))
    return rounded(ratio.to("").magnitude) if ratio.dimensionless else None


def has_unit(value: Any) -> bool:
    """Whether a number anywhere in a value is followed by a unit."""
    text = as_text(value)
    is_typed = type(text) is str and not text.startswith("array ")
    return is_typed and any(m["unit"] and is_unit(m["unit"]) for m in QUANTITY.finditer(text))


def is_unit(text: str) -> bool:
    with suppress(PyorchError):
        return bool(re.fullmatch(_UNIT, as_text(text)) and _factors(as_text(text)))
    return False


def rounded(value: float) -> float:
    """Without the last digits, in which the choice of units would leave a trace."""
    return float(f"{value:.12g}")


def in_joules(value: Any) -> float:
    """kT from an energy or a temperature."""
    number, unit = number_and_unit(value)
    quantity = _registry().Quantity(number, _parsed(unit))
    if quantity.check("[temperature]"):
        quantity = quantity.to("K") * _registry().boltzmann_constant
    if not quantity.check("[energy]") or quantity.magnitude <= 0:
        raise PyorchError(f"{value} is neither a temperature nor an energy above 0")
    return float(quantity.to("J").magnitude)


class Units(BaseModel):
    """What σ0, τ and ε are in the laboratory.

    Attributes:
        length: σ0 in `length_unit`.
        time: τ in `time_unit`.
        thermal: kT in ε, if it is constant.
        joules: kT in joules, if the temperature was given.
        given: The settings that had units, as they were typed, but for the time, which may change.
        implied: The names of the settings that followed from those.
    """

    model_config = ConfigDict(frozen=True)

    length: float = 1.0
    length_unit: str
    time: float = 1.0
    time_unit: str
    thermal: float | None = None
    joules: float | None = None
    given: dict[str, Any] = {}
    implied: tuple[str, ...] = ()

    def __hash__(self) -> int:
        return hash((self.length, self.length_unit, self.time, self.time_unit))

    def __str__(self) -> str:
        return f"σ0 {self.length:.4g} {self.length_unit}, τ {self.time:.4g} {self.time_unit}"

    def factor(self, dimension: Dimension) -> float:
        """From a reduced value to one in the laboratory's lengths and times. Energies stay in ε."""
        return float(self.length**dimension.length * self.time**dimension.time)

    def name(self, dimension: Dimension) -> str:
        """Such as µm^2/s."""
        names = ("epsilon", self.length_unit, self.time_unit)
        powers = (dimension.energy, dimension.length, dimension.time)
        parts = [
            (name if abs(power) == 1 else f"{name}^{abs(power)}", power)
            for name, power in zip(names, powers, strict=True)
        ]
        above = " ".join(part for part, power in parts if power > 0) or "1"
        return "/".join([above, *(part for part, power in parts if power < 0)])

    def restore(self, value: float, dimension: Dimension) -> float:
        """In the laboratory's units, and rounded so that a value comes back as it was typed."""
        return float(f"{value * self.factor(dimension):.10g}")

    def reduce(self, number: float, unit: str, dimension: Dimension | None = None) -> float:
        """In σ0, τ and ε. The unit must suit the dimension, if one is given."""
        registry, quantity = _registry(), _registry().Quantity(1.0, _parsed(unit))
        for own, size, name in (
            ("sigma0", self.length, self.length_unit),
            ("tau", self.time, self.time_unit),
        ):
            if name != own:
                power = quantity.dimensionality[f"[own_{own}]"]
                quantity = quantity * (size * _named(name) / _named(own)) ** power
        masses, thermals = (quantity.dimensionality[each] for each in ("[mass]", "[own_kT]"))
        if masses and not self.joules:
            raise PyorchError("it needs the temperature. Give kt as in 300K, or count in kT")
        if (masses or thermals) and not self.thermal:
            raise PyorchError("a unit of energy needs a constant temperature above 0")
        quantity = quantity / _named("kT") ** thermals / ((self.joules or 1) * registry.J) ** masses
        length, time = _named(self.length_unit), _named(self.time_unit)
        lengths, times = (
            quantity.dimensionality[str(each.dimensionality)] for each in (length, time)
        )
        found = Dimension(lengths, times, masses + thermals)
        quantity = quantity / length**found.length / time**found.time
        if not quantity.dimensionless or found != (dimension or found):
            expected = self.name(dimension) if dimension else f"{length:~} and {time:~}"
            raise PyorchError(f"its unit does not convert to {expected.replace('epsilon', 'kT')}")
        scale = quantity.to("").magnitude * (self.thermal or 1) ** found.energy / self.factor(found)
        return float(number * scale)

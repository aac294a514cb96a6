"""What a user can tell the reader that the source does not say."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.model.particle import Shape
from pyorch.model.validation import suggestion

_CHOICES: dict[str, tuple[Any, ...]] = {
    "quaternion_order": ("wxyz", "xyzw"),
    "body_axis": ("x", "y", "z", "-x", "-y", "-z"),
    "angle_unit": ("radians", "degrees"),
    "dimension": (2, 3),
    "head": ("given", "none", "motion"),
}
# The others apply to every source.
_COLUMN_OPTIONS = ("orientation", "quaternion_order", "body_axis", "angle", "angle_unit", "columns")
_LARGEST = 1e30

Extent = tuple[tuple[float, float], ...]  # from and to, along each axis


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, checked. None leaves the matter to the source."""

    orientation: tuple[str, ...] | None = None
    quaternion_order: str | None = None
    body_axis: str | None = None
    angle: str | None = None
    angle_unit: str | None = None
    columns: tuple[str, ...] | None = None
    types: tuple[str, ...] | None = None
    dimension: int | None = None
    shape: Shape | Mapping[int, Shape] | None = None
    timestep: float | None = None
    width: float | None = None
    head: str | None = None
    view: Extent | None = None
    periodic_box: Extent | None = None
    scale: tuple[float, str | None] | None = None  # a factor, and the name of the new unit
    per_rank: bool | None = None  # not an option: the name had a % for the rank

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "ReadOptions":
        known = [field.name for field in fields(cls) if field.name != "per_rank"] + ["kappa"]
        for name in given.keys() - known:
            raise PyorchError(f"There is no reading option {name!r}. {suggestion(name, known)}")
        values = {name: value for name, value in given.items() if value is not None}
        for first, second in (
            ("orientation", "angle"),
            ("kappa", "shape"),
            ("kappa", "width"),
            ("shape", "width"),
            ("angle", "body_axis"),
            ("angle", "quaternion_order"),
        ):
            if first in values and second in values:
                raise PyorchError(f"Give {flag(first)} or {flag(second)}, not both.")
        if "angle_unit" in values and "angle" not in values:
            raise PyorchError("--angle-unit needs --angle, the column that it describes.")
        for name, choices in _CHOICES.items():
            if values.get(name, choices[0]) not in choices:
                listed = ", ".join(map(str, choices))
                raise PyorchError(f"{flag(name)} must be one of {listed}, not {values[name]!r}.")
        for name in values.keys() & {"orientation", "columns", "types"}:
            values[name] = _words(values[name], name)
        if twice := [n for n, count in Counter(values.get("columns", ())).items() if count > 1]:
            raise PyorchError(f"--columns names {twice[0]} twice. Give each column its own name.")
        for name in values.keys() & {"timestep", "width"}:
            values[name] = _positive(values[name], name)
        for name in values.keys() & {"view", "periodic_box"}:
            values[name] = _extent(values[name], name)
        if "scale" in values:
            values["scale"] = _scale(values["scale"])
        if "kappa" in values:
            values["shape"] = Shape.from_kappa(_positive(values.pop("kappa"), "kappa"))
        elif "shape" in values:
            values["shape"] = _shapes(values["shape"])
        return cls(**values)

    @property
    def asks_for_quaternion(self) -> bool:
        return self.quaternion_order is not None or self.body_axis is not None

    def wanted(self, types: NDArray[np.int64], species: Mapping[int, str]) -> NDArray[np.bool_]:
        """Which of these particles `types` keeps."""
        if self.types is None:
            return np.ones(len(types), bool)
        named = [kind for kind, name in species.items() if name in self.types]
        numbers = [word for word in self.types if word not in species.values()]
        return np.isin(types, named + [int(n) for n in numbers if re.fullmatch("[0-9]{1,18}", n)])

    def refuse_column_options(self, source: str) -> None:
        for name in _COLUMN_OPTIONS:
            if getattr(self, name) is not None:
                raise PyorchError(
                    f"{flag(name)} describes a dump or table, not {source}. Leave it out."
                )


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _words(value: Any, option: str) -> tuple[str, ...]:
    """From a list, or from text separated by spaces or commas. `q[1..4]` stands for four words."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    words: list[str] = []
    for word in " ".join(map(str, items)).replace(",", " ").split():
        if span := re.fullmatch(r"(.+)\[(\d{1,3})(?:\.\.|\*)(\d{1,3})\]", word):
            words += [f"{span[1]}[{index}]" for index in range(int(span[2]), int(span[3]) + 1)]
        else:
            words.append(word)
    if not words:
        raise PyorchError(f"{flag(option)} is empty. Give at least one name, or leave it out.")
    return tuple(words)


def _positive(value: Any, option: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number <= _LARGEST:
        raise PyorchError(
            f"{flag(option)} needs a number above 0 and at most {_LARGEST:g}, not {value!r}."
        )
    return number


def _scale(value: Any) -> tuple[float, str | None]:
    """From a number, or from text such as "0.16 µm"."""
    parts = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\W\d]\w*)?\s*", str(value))
    return _positive(parts[1] if parts else value, "scale"), parts[2] if parts else None


def _extent(value: Any, option: str) -> Extent:
    """From "512x256" or "10:500x10:250", or from a length or a pair for each axis."""
    try:
        axes = re.split("[x×,]", value) if isinstance(value, str) else list(value)
        ends = [axis.split(":") if isinstance(axis, str) else np.ravel(axis) for axis in axes]
        pairs = [[0, *pair] if len(pair) == 1 else pair for pair in ends]
        extent = tuple((float(low), float(high)) for low, high in pairs)
    except (TypeError, ValueError):
        extent = ()
    if len(extent) not in (2, 3) or not all(0 < high - low < _LARGEST for low, high in extent):
        raise PyorchError(
            f"{flag(option)} needs two or three lengths, such as 512x256, or ranges, such as "
            f"10:500x10:250, not {value!r}."
        )
    return extent


def _shapes(value: Any) -> Shape | dict[int, Shape]:
    """From a Shape, (length, width) or "3x1", or by type from a mapping or "1=3x1,2=1x1"."""
    if isinstance(value, str) and "=" in value:
        value = dict(item.partition("=")[::2] for item in _words(value, "shape"))
    if not isinstance(value, Mapping):
        return _shape(value)
    if not all(str(key).isdecimal() for key in value):
        raise PyorchError("--shape takes type numbers before the '=', as in 1=3x1,2=1x1.")
    return {int(key): _shape(shape) for key, shape in value.items()}


def _shape(value: Any) -> Shape:
    if isinstance(value, Shape):
        return value
    try:
        length, width = re.split("[x×]", value) if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise PyorchError(
            f"--shape needs a full length and width, such as 3x1 or 1=3x1,2=1x1, not {value!r}."
        ) from None
    return Shape(_positive(length, "shape"), _positive(width, "shape"))

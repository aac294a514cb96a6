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
from pyorch.model.bodies import BODIES, PAPER_BODY
from pyorch.model.declaration import LENGTH, TIME
from pyorch.model.particle import Shape
from pyorch.model.units import split, unit_ratio
from pyorch.model.validation import suggestion
from pyorch.model.view import View

# The axes at the angles 0 and 90°, as complex numbers. The last four reverse the first four.
ANGLE_AXES = {
    "x,y": (1, 1j),
    "x,-y": (1, -1j),
    "y,x": (1j, 1),
    "y,-x": (1j, -1),
    "-x,-y": (-1, -1j),
    "-x,y": (-1, 1j),
    "-y,-x": (-1j, -1),
    "-y,x": (-1j, 1),
}
_CHOICES: dict[str, tuple[Any, ...]] = {
    "quaternion_order": ("wxyz", "xyzw"),
    "body_axis": ("x", "y", "z", "-x", "-y", "-z"),
    "angle_unit": ("radians", "degrees"),
    "angle_axes": tuple(ANGLE_AXES),
    "body": tuple(BODIES),
    "dimension": (2, 3),
    "head": ("given", "none", "motion"),
}
# The others apply to every source.
_COLUMN_OPTIONS = (
    "orientation",
    "quaternion_order",
    "body_axis",
    "angle",
    "angle_unit",
    "angle_axes",
    "columns",
    "film",
)
_LARGEST = 1e30
_NUMBER = r"[\d.]+(?:[eE][-+]?\d+)?"
_LENGTH_UNIT = r"(?<=[\d.]) ?([nuµμmc]?m)(?![a-wyz])"

Extent = tuple[tuple[float, float], ...]  # from and to, along each axis


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, checked. None leaves the matter to the source."""

    orientation: tuple[str, ...] | None = None
    quaternion_order: str | None = None
    body_axis: str | None = None
    angle: str | None = None
    angle_unit: str | None = None
    angle_axes: str | None = None
    columns: tuple[str, ...] | None = None
    film: str | None = None
    types: tuple[str, ...] | None = None
    dimension: int | None = None
    shape: Shape | Mapping[int, Shape] | None = None
    body: str | None = None
    timestep: float | None = None
    width: float | None = None
    head: str | None = None
    view: Extent | View | None = None
    periodic_box: Extent | None = None
    scale: tuple[float, str | None] | None = None  # a factor, and the name of the new unit
    time_unit: str | None = None  # not an option: that of `timestep`
    per_rank: bool | None = None  # nor this: the name had a % for the rank

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "ReadOptions":
        known = [field.name for field in fields(cls)[:-2]] + ["kappa"]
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
        for name, choices in _CHOICES.items():
            if values.get(name, choices[0]) not in choices:
                listed = (" " if name == "angle_axes" else ", ").join(map(str, choices))
                raise PyorchError(f"{flag(name)} must be one of {listed}, not {values[name]!r}.")
        for name in values.keys() & {"orientation", "columns", "types"}:
            values[name] = _words(values[name], name)
        if twice := [n for n, count in Counter(values.get("columns", ())).items() if count > 1]:
            raise PyorchError(f"--columns names {twice[0]} twice. Give each column its own name.")
        if "film" in values:
            values["film"] = str(values["film"])
        if "timestep" in values:
            values["timestep"], values["time_unit"] = _with_unit(values["timestep"], "timestep")
        if "scale" in values:
            values["scale"] = _with_unit(values["scale"], "scale")
        _parse_lengths(values)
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

    @property
    def changes_geometry(self) -> bool:
        return any((self.shape, self.width, self.body, self.view, self.periodic_box))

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


def _with_unit(value: Any, option: str) -> tuple[float, str | None]:
    """From a number, or from text such as "0.16 µm". A unit that is not known is just a name."""
    parts = re.fullmatch(rf"\s*({_NUMBER})\s*([^\W\d]\w*)(?:/(?:px|pixel|frame))?\s*", str(value))
    if parts is None or re.fullmatch(r"[eE]\d+", parts[2]):
        return _positive(value, option), None
    number, unit = _positive(parts[1], option), parts[2]
    if unit in ("fps", "Hz") and option == "timestep":
        return 1 / number, "s"
    if unit_ratio(unit, "m" if option == "timestep" else "s"):
        raise PyorchError(
            f"{flag(option)} cannot be in {unit}. Did you swap --scale and --timestep?"
        )
    if unit_ratio(unit, "s" if option == "timestep" else "m"):
        return split(f"{number!r} {unit}", TIME if option == "timestep" else LENGTH)
    return number, unit


def _parse_lengths(values: dict[str, Any]) -> None:
    """Lengths are in the source's own unit. With `scale`, they may have another, as in "3x1um"."""

    def stripped(name: str) -> tuple[Any, float]:
        value, (scale, new_unit) = values[name], values.get("scale", (1, None))
        units = re.findall(_LENGTH_UNIT, value) if isinstance(value, str) else []
        if not units:
            return value, 1
        if len(set(units)) > 1 or not (ratio := new_unit and unit_ratio(units[0], new_unit)):
            raise PyorchError(
                f"{flag(name)} is in the source's own unit, so give plain numbers. For one other "
                "unit, also give --scale with a unit, such as 0.1um."
            )
        return re.sub(_LENGTH_UNIT, "", value), ratio / scale

    if "width" in values:
        width, factor = stripped("width")
        values["width"] = _positive(width, "width") * factor
    for name in values.keys() & {"view", "periodic_box"}:
        value, factor = stripped(name)
        if name == "view" and (outline := _outline(value)) is not None:
            values[name] = outline.scaled(factor)
        else:
            values[name] = tuple((a * factor, b * factor) for a, b in _extent(value, name))
    if "kappa" in values:
        kappa = _positive(values.pop("kappa"), "kappa")
        values["shape"] = Shape.from_kappa(kappa, body=values.get("body", PAPER_BODY))
    elif "shape" in values:
        value, factor = stripped("shape")
        shapes = values["shape"] = _shapes(value, factor)
        bodies = {one.body for one in (shapes.values() if isinstance(shapes, dict) else [shapes])}
        values.setdefault("body", min(bodies - {PAPER_BODY}, default=None))


def _outline(value: Any) -> View | None:
    """From "circle:X,Y,RADIUS", "polygon:X,Y;X,Y;…", or four or more corners. None otherwise."""
    if isinstance(value, View):
        return value
    kind, _, numbers = value.partition(":") if isinstance(value, str) else ("", "", "")
    try:
        if kind == "circle":
            x, y, radius = map(float, numbers.split(","))
            return View.circle(x, y, radius)
        if kind == "polygon":
            return View.polygon(np.array(re.findall(r"[^\s,;]+", numbers), float).reshape(-1, 2))
        is_listed = isinstance(value, list | tuple | np.ndarray) and len(value) > 3
        return View.polygon(value) if is_listed else None
    except (TypeError, ValueError):
        raise PyorchError(
            f"--view needs circle:X,Y,RADIUS or polygon:X,Y;X,Y;X,Y;…, not {value!r}."
        ) from None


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


def _shapes(value: Any, factor: float) -> Shape | dict[int, Shape]:
    """From a Shape, (length, width) or "3x1", or by type from a mapping or "1=3x1,2=1x1"."""
    if isinstance(value, str) and "=" in value:
        value = dict(item.partition("=")[::2] for item in _words(value, "shape"))
    if not isinstance(value, Mapping):
        return _shape(value).scaled(factor)
    if not all(str(key).isdecimal() for key in value):
        raise PyorchError("--shape takes type numbers before the '=', as in 1=3x1,2=1x1.")
    return {int(key): _shape(shape).scaled(factor) for key, shape in value.items()}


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

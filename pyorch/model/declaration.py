"""What a field says about itself, and what follows: flags, study axes and the manual's table.

A field says it with marks in its `Annotated`: a `Flag`, a `Dimension`, and a `Property` or two.
"""

import hashlib
import typing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_LONGEST_TEXT = 48
_Mark = TypeVar("_Mark")


@dataclass(frozen=True)
class Flag:
    """How a setting is typed, where its type does not tell. It goes in the field's `Annotated`.

    Attributes:
        metavar: What stands for the value in the help.
        words: How many words follow the flag.
        repeated: Whether the flag is given once for each item.
        shown_default: The default in words, where the field's own would mislead.
        list_depths: How deeply lists may be nested in one value. Any other list is an axis.
        hidden: Whether the field is only stored, and never typed.
    """

    metavar: str = ""
    words: int = 1
    repeated: bool = False
    shown_default: str = ""
    list_depths: tuple[int, ...] | None = None
    hidden: bool = False


@dataclass(frozen=True)
class Dimension:
    """The powers of length, time and energy in a setting. One without this mark has none."""

    length: int = 0
    time: int = 0
    energy: int = 0


LENGTH, TIME, ENERGY = Dimension(length=1), Dimension(time=1), Dimension(energy=1)
SPEED, RATE, DIFFUSIVITY = Dimension(1, -1), Dimension(0, -1), Dimension(2, -1)
FORCE = Dimension(length=-1, energy=1)


class Keys:
    """The dimensions in a text such as "nematic:strength=K,range=R", by key."""

    def __init__(self, **dimensions: Dimension) -> None:
        self.dimensions = dimensions


@dataclass(frozen=True)
class Property:
    """Something that is true of a setting, or of those of its stored values that pass `test`."""

    name: str
    test: Callable[[Any], bool] = lambda _: True

    def where(self, test: Callable[[Any], bool]) -> "Property":
        return replace(self, test=test)


# It stays within the paper's model. A setting without this mark does so only at its default.
PLAIN = Property("plain")
# It leaves the fluid uniform and isotropic, as all that is plain does.
UNIFORM = Property("uniform")
# It says which particles there are, or where they can be.
PLACES = Property("places")


def marks(field: FieldInfo, kind: type[_Mark]) -> list[_Mark]:
    return [part for part in (*field.metadata, *_parts(field.annotation)) if isinstance(part, kind)]


def marked(kind: type[BaseModel], mark: Property) -> list[str]:
    """The names of the fields with this mark."""
    return [name for name, field in kind.model_fields.items() if mark in marks(field, Property)]


def lacking(kind: type[BaseModel], stored: Mapping[str, Any], *wanted: Property) -> list[str]:
    """The stored settings that are not at their default, and have none of these properties."""
    names = {each.name for each in wanted}
    return [
        name
        for name, field in kind.model_fields.items()
        if name in stored
        and stored[name] not in (field.default, [])
        and not any(
            each.test(stored[name]) for each in marks(field, Property) if each.name in names
        )
    ]


@dataclass(frozen=True)
class Setting:
    """A field as users meet it. `default` is text, and empty if there is none."""

    name: str
    help: str
    default: str
    required: bool
    is_switch: bool
    flag: Flag


def declared(kind: type[BaseModel]) -> list[Setting]:
    """The settings of a class, in the order of its fields."""
    settings = (_setting(name, field) for name, field in kind.model_fields.items())
    return [each for each in settings if not each.flag.hidden]


def _setting(name: str, field: FieldInfo) -> Setting:
    parts = [*field.metadata, *_parts(field.annotation)]
    flag = next(iter(marks(field, Flag)), Flag())
    if flag.list_depths is None:
        is_list = any(typing.get_origin(part) in (tuple, list) for part in parts)
        flag = replace(flag, list_depths=(1,) if is_list else ())
    required = field.is_required()
    default = None if required else field.get_default(call_default_factory=True)
    return Setting(
        name=name,
        help=field.description or "",
        default=flag.shown_default or ("" if default in (None, (), []) else setting_text(default)),
        required=required,
        is_switch=field.annotation is bool,
        flag=replace(flag, metavar=flag.metavar or _metavar(parts)),
    )


def _parts(annotation: Any) -> Iterator[Any]:
    """An annotation and everything that is nested in it."""
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _metavar(parts: list[Any]) -> str:
    names = [name for kind, name in ((int, "INTEGER"), (float, "NUMBER")) if kind in parts]
    choices = [typing.get_args(part) for part in parts if typing.get_origin(part) is Literal]
    return "|".join([*names, *(str(choice) for group in choices for choice in group)]) or "TEXT"


def axis_values(kind: type[BaseModel], name: str, value: Any) -> list[Any]:
    """The values that a study gives a setting: those along an axis, or the only one.

    A list is an axis unless the setting takes such a list as one value, as `force` does.
    """
    flag = _setting(name, kind.model_fields[name]).flag
    if not isinstance(value, list):
        return [[value] if flag.repeated and isinstance(value, Mapping) else value]
    # Text spells out a whole value, except where it is one of several items.
    holds_values = not flag.repeated and any(isinstance(each, str) for each in value)
    return [value] if _nesting(value) in (flag.list_depths or ()) and not holds_values else value


def _nesting(value: Any) -> int:
    return 1 + max(map(_nesting, value), default=0) if isinstance(value, list | tuple) else 0


def setting_text(value: Any) -> str:
    """A value in a few characters. Long ones end in a digest, so that they still differ."""
    text = _whole_text(value)
    if len(text) <= _LONGEST_TEXT:
        return text
    return f"{text[: _LONGEST_TEXT - 9]}…{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _whole_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, Mapping):
        return " ".join(f"{key}={_whole_text(v)}" for key, v in value.items() if v is not None)
    if type(value) in (list, tuple):
        return ",".join(map(_whole_text, value))
    return "none" if value is None else str(value)


def markdown_table(kind: type[BaseModel]) -> str:
    """The manual's table of a class's settings."""
    rows = [("Setting", "Value", "Default", "Meaning"), ("---",) * 4]
    for each in declared(kind):
        default = "required" if each.required else each.default
        value = "true|false" if each.is_switch else each.flag.metavar
        rows.append((f"`{each.name}`", f"`{value}`", default, each.help))
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in rows
    )

"""What follows from the fields of a settings class: flags, study axes and the manual's table."""

import hashlib
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_LONGEST_TEXT = 48


@dataclass(frozen=True)
class Flag:
    """How a setting is typed, where its type does not tell. It goes in the field's `Annotated`.

    Attributes:
        metavar: What stands for the value in the help.
        words: How many words follow the flag.
        repeated: Whether the flag is given once for each item.
        shown_default: The default in words, where the field's own would mislead.
        list_depths: How deeply lists may be nested in one value. Any other list is an axis.
    """

    metavar: str = ""
    words: int = 1
    repeated: bool = False
    shown_default: str = ""
    list_depths: tuple[int, ...] | None = None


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
    return [_setting(name, field) for name, field in kind.model_fields.items()]


def _setting(name: str, field: FieldInfo) -> Setting:
    parts = [*field.metadata, *_parts(field.annotation)]
    flag = next((part for part in parts if isinstance(part, Flag)), Flag())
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

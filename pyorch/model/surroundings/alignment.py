"""What a particle takes from its neighbours within a range: a torque, and the density."""

import itertools
import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pyorch.model.declaration import ENERGY, LENGTH, Flag, Keys, setting_text
from pyorch.model.validation import Checked, SettingError, Text, named_values

Range = Annotated[float, Field(gt=0, le=10_000)]


class _Numbers(Checked):
    strength: float = Field(ge=-1_000_000, le=1_000_000)
    range: Range


class Alignment(Text):
    """A torque of some `kind` and `strength` from each partner within a `range`."""

    def __init__(self, text: str) -> None:
        try:
            name, values = named_values(text)
            if name.lower() not in ("polar", "nematic") or not values:
                raise ValueError(text)
            numbers = _Numbers(**values)
        except SettingError as error:
            raise SettingError(f"In align {setting_text(text)!r}: {error}", "align") from None
        except ValueError:
            raise SettingError(
                f"Cannot read align {setting_text(text)!r}. Write it like polar:strength=1,range=2 "
                "or nematic:strength=1,range=2.",
                "align",
            ) from None
        self.kind, self.strength, self.range = name.lower(), numbers.strength, numbers.range


def _interpret(value: Any) -> Alignment | None:
    """Written out afresh, so that the same torque always has the same text."""
    if value is None or str(value).strip().lower() in ("", "none"):
        return None
    typed = Alignment(str(value))
    strength, reach = (repr(each).removesuffix(".0") for each in (typed.strength, typed.range))
    return Alignment(f"{typed.kind}:strength={strength},range={reach}")


AlignSetting = Annotated[
    Alignment | None,
    BeforeValidator(_interpret),
    Flag("polar|nematic:strength=K,range=R"),
    Keys(strength=ENERGY, range=LENGTH),
]


def require_range_in_box(
    name: str, reach: float | None, edges: tuple[float, ...], periodic: tuple[bool, ...]
) -> None:
    """Beyond half a periodic edge, a neighbour would count twice."""
    shortest = min(itertools.compress(edges, periodic), default=math.inf)
    if reach and reach > shortest / 2:
        raise SettingError(
            f"{name} reaches {reach:g}, which is more than half of the periodic edge {shortest:g}. "
            "Use a shorter range or a larger box.",
            name,
        )

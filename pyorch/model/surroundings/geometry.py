"""The types of the settings box, walls and force, with the ways in which people write them."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from pyorch.model.declaration import Flag
from pyorch.model.validation import SettingError

Strength = Annotated[float, Field(ge=-1_000_000, le=1_000_000)]
_LONGEST_EDGE = 20_000
_Edge = Annotated[float, Field(gt=0, le=_LONGEST_EDGE)]


def read_edges(box: Any) -> Any:
    """A number, or a tuple of them. What is neither is left for pydantic to refuse."""
    box = box.tolist() if hasattr(box, "tolist") else box
    parts = re.split(r"[xX×*]", box) if isinstance(box, str) else box
    if not isinstance(parts, list | tuple):
        return box
    try:
        edges = tuple(map(float, parts))
    except (TypeError, ValueError):
        edges = ()
    if len(edges) == 1:
        return edges[0]
    if len(edges) not in (2, 3) or not all(0 < edge <= _LONGEST_EDGE for edge in edges):
        raise SettingError(
            "box should be one edge, or two or three as in 96x24, each above 0 and at most "
            f"{_LONGEST_EDGE}, but it is {box!r}.",
            "box",
        )
    return edges


def edges_text(box: float | tuple[float, ...]) -> str:
    edges = box if isinstance(box, tuple) else (box,)
    return "x".join(repr(edge).removesuffix(".0") for edge in edges)


def _read_walls(walls: object) -> object:
    if not isinstance(walls, str):
        return walls
    text = walls.strip().lower()
    if set(text) <= set("xyz, "):
        return "".join(axis for axis in "xyz" if axis in text)
    return None if text == "none" else text


def _read_force(force: object) -> object:
    force = force.split(",") if isinstance(force, str) else force
    return (*force, 0.0) if isinstance(force, list | tuple) and len(force) == 2 else force


Edges = Annotated[
    _Edge | tuple[_Edge, _Edge] | tuple[_Edge, _Edge, _Edge],
    # A rectangle is stored as text, because a study would take a list for an axis.
    PlainSerializer(lambda box: edges_text(box) if isinstance(box, tuple) else box),
    Flag("L|LXxLY[xLZ]", list_depths=()),
]
Walls = Annotated[
    Literal["x", "y", "z", "xy", "xz", "yz", "xyz", "cavity"] | None,
    BeforeValidator(_read_walls),
    Flag("AXES|cavity"),
]
Force = Annotated[
    tuple[Strength, Strength, Strength] | None, BeforeValidator(_read_force), Flag("FX,FY[,FZ]")
]

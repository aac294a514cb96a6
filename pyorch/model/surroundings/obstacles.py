"""Fixed round obstacles: at given places, or on a lattice."""

import functools
import math
import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from pyorch.model.box import Array, Box
from pyorch.model.context import RoundObstacles
from pyorch.model.declaration import Flag, setting_text
from pyorch.model.surroundings.sampling import even_points
from pyorch.model.validation import Checked, SettingError, Text, named_values

MAX_OBSTACLES = 200_000
_SAMPLES = 2**18
_LATTICES = {"square": "square", "cubic": "square", "hexagonal": "hexagonal", "hex": "hexagonal"}
_FORMS = (
    'Give places as "X,Y,RADIUS; X,Y,RADIUS" (with Z before the radius in three dimensions), or a '
    "lattice as square:spacing=8,radius=2 or hexagonal:spacing=8,radius=2."
)


class _Lattice(Checked):
    spacing: float = Field(gt=0)
    radius: float = Field(gt=0)


class ObstacleLayout(Text):
    """Either `rows` of a place and a radius, or a `lattice` of some `kind`."""

    def __init__(self, text: str) -> None:
        self.kind, self.lattice, self.rows = "", None, np.empty((0, 3))
        try:
            if ":" in text:
                name, values = named_values(text)
                self.kind, self.lattice = _LATTICES[name.lower()], _Lattice(**values)
            else:
                rows = filter(str.strip, re.split(r"[;\n]", text))
                self.rows = np.array([row.split(",") for row in rows], dtype=float)
        except (ValueError, KeyError):
            raise _refusal(f"Cannot read obstacles {setting_text(text)!r}. {_FORMS}") from None
        except SettingError as error:
            raise _refusal(f"In obstacles {setting_text(text)!r}: {error}") from None


def _interpret(value: Any) -> ObstacleLayout | None:
    """Written out afresh, so that the same obstacles always have the same text."""
    if value is None or isinstance(value, ObstacleLayout):
        return value
    if not isinstance(value, str):
        try:
            rows = np.array(value, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise _refusal(f"obstacles needs rows of equal length, of numbers. {_FORMS}") from None
    elif value.strip().lower() in ("", "none"):
        return None
    elif lattice := (typed := ObstacleLayout(value)).lattice:
        return ObstacleLayout(f"{typed.kind}:spacing={lattice.spacing},radius={lattice.radius}")
    else:
        rows = typed.rows
    _require_few(len(rows))
    text = "; ".join(",".join(map(repr, row)) for row in rows.tolist())
    return ObstacleLayout(text) if rows.size else None


Obstacles = Annotated[
    ObstacleLayout | None,
    BeforeValidator(_interpret),
    Flag("PLACES|LATTICE|FILE", list_depths=(1, 2)),
]


def _refusal(message: str) -> SettingError:
    return SettingError(message, "obstacles")


def lattice_counts(layout: ObstacleLayout, edges: tuple[float, ...]) -> tuple[list[int], float]:
    """The sites along each axis, and the largest share by which the lattice is stretched to fit."""
    assert layout.lattice
    cells = np.array(edges) / layout.lattice.spacing
    rows_per_cell = np.ones(len(edges), int)
    if layout.kind == "hexagonal":
        cells[1], rows_per_cell[1] = cells[1] / math.sqrt(3), 2
    whole = np.clip(np.rint(cells), 1, 2 * MAX_OBSTACLES).astype(int)
    return (whole * rows_per_cell).tolist(), float(np.abs(cells / whole - 1).max())


@functools.lru_cache(maxsize=8)
def place(
    layout: ObstacleLayout,
    edges: tuple[float, ...],
    periodic: tuple[bool, bool, bool],
    cavity: bool,
) -> RoundObstacles:
    """The obstacles in a box with a corner at the origin, and the space that they take."""
    dimension = len(edges)
    rows = _lattice_rows(layout, edges) if layout.lattice else layout.rows
    if dimension == 2 and rows.shape[1] == 4 and not rows[:, 2].any():
        rows = rows[:, [0, 1, 3]]
    if rows.shape[1] != dimension + 1:
        raise _refusal(f"Each of the obstacles needs {dimension + 1} numbers. {_FORMS}")
    centres, radii = rows[:, :-1], rows[:, -1]
    is_good = np.all((centres >= 0) & (centres <= edges), axis=1) & (radii > 0) & (radii < 1e5)
    if not is_good.all():
        raise _refusal(
            f"Among the obstacles, {setting_text(rows[~is_good][0].tolist())} needs a radius "
            f"above 0 and a centre in the box, which runs from 0 to {setting_text(edges)}."
        )
    box = Box.orthogonal(*edges, periodic=periodic)
    centres = np.pad(box.wrap(centres), ((0, 0), (0, 3 - dimension)))
    obstacles = RoundObstacles(centres, radii)
    if _are_apart(obstacles, box, dimension, cavity):
        return obstacles
    without, share = open_samples(box, dimension, cavity, None)
    covered = len(without) - len(open_samples(box, dimension, cavity, obstacles)[0])
    return RoundObstacles(centres, radii, filled=math.prod(edges) * covered * share)


def open_samples(
    box: Box, dimension: int, cavity: bool, obstacles: RoundObstacles | None
) -> tuple[Array, float]:
    """Even points in the cavity and outside the obstacles, and each one's share of the box."""
    edges = box.lengths[:dimension]
    points = even_points(_SAMPLES, dimension) * edges
    if cavity:
        points = points[np.linalg.norm(points - edges[0] / 2, axis=1) < edges[0] / 2]
    if obstacles:
        points = np.delete(points, near_obstacles(points, obstacles, box, 0.0)[0], axis=0)
    return points, 1 / _SAMPLES


def _require_few(count: int) -> None:
    if count > MAX_OBSTACLES:
        raise _refusal(f"These are {count:,} obstacles, and the limit is {MAX_OBSTACLES:,}.")


def _lattice_rows(layout: ObstacleLayout, edges: tuple[float, ...]) -> Array:
    assert layout.lattice
    if layout.kind == "hexagonal" and len(edges) == 3:
        raise _refusal("Hexagonal obstacles need two dimensions. Use cubic, or give their places.")
    counts, _ = lattice_counts(layout, edges)
    _require_few(math.prod(counts))
    sites = np.indices(counts).reshape(len(edges), -1).T + 0.5
    if layout.kind == "hexagonal":
        sites[:, 0] += np.where(sites[:, 1] % 2 > 1, 0.25, -0.25)
    return np.column_stack([sites / counts * edges, np.full(len(sites), layout.lattice.radius)])


def _are_apart(obstacles: RoundObstacles, box: Box, dimension: int, cavity: bool) -> bool:
    """Whether no obstacle overlaps another one or a wall."""
    centres, radii = obstacles.centres[:, :dimension], obstacles.radii
    half = box.lengths[:dimension] / 2
    if cavity:
        to_wall = half[0] - np.linalg.norm(centres - half, axis=1)
    else:
        to_faces = half - np.abs(centres - half)
        to_wall = np.where(box.periodic[:dimension], np.inf, to_faces).min(axis=1)
    # Where two overlap, the centre of the smaller is within twice the radius of the larger.
    doubled = RoundObstacles(obstacles.centres, 2 * radii)
    i, j, offsets = near_obstacles(centres, doubled, box, 0.0)
    overlap = (i != j) & (np.linalg.norm(offsets, axis=1) < radii[i] + radii[j])
    return bool(np.all(to_wall >= radii) and not overlap.any())


def near_obstacles(
    points: Array, obstacles: RoundObstacles, box: Box, reach: float
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Each point and obstacle whose surface is within `reach`, and the way to its centre."""
    dimension = points.shape[1]
    centres = obstacles.centres[:, :dimension]
    found = box.tree(points).query_ball_point(
        box.wrap(centres) - box.origin[:dimension], obstacles.radii + reach
    )
    which = np.repeat(np.arange(len(centres)), [len(each) for each in found])
    who = np.concatenate([np.asarray(each, np.intp) for each in found])
    return who, which, box.nearest_image(centres[which] - points[who])

"""Thin walls along polylines in the xy plane, and the region that they leave free."""

import functools
import itertools
import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from pyorch.model.box import Array, Box
from pyorch.model.context import RoundObstacles
from pyorch.model.declaration import LENGTH, Flag, setting_text
from pyorch.model.surroundings.obstacles import ObstacleLayout, near_obstacles, open_samples, place
from pyorch.model.validation import SettingError, Text

MAX_POINTS = 200_000
_REGIONS = ("outside", "inside", "all")
_TOUCHING = 1e-7  # of the box's longest edge
_FORMS = (
    'Give each as its points, as in "X,Y X,Y X,Y; X,Y X,Y"; or a file or an array with a row x, y '
    "for each point, and an empty row between two barriers."
)


class BarrierLayout(Text):
    """The text holds the points, so settings need no file beside them."""

    def __init__(self, text: str) -> None:
        lines = re.split(r";|\n\s*\n", re.sub(r"[ \t]*,[ \t]*", ",", text))
        try:
            self.polylines = [_points(line.split()) for line in lines if line.strip()]
        except ValueError:
            raise _refusal(f"Cannot read barriers {setting_text(text)!r}. {_FORMS}") from None


def _points(words: list[str]) -> Array:
    return np.array([word.split(",") for word in words], float).reshape(len(words), 2)


def _refusal(message: str) -> SettingError:
    return SettingError(message, "barriers")


def _polylines_in(value: Any) -> list[Array]:
    """From rows x, y with rows of NaN between, rows x1, y1, x2, y2, or a list of these."""
    if len(value) and np.ndim(value[0]) == 2:
        return [line for each in value for line in _polylines_in(each)]
    if len(value) > MAX_POINTS:
        raise _refusal(f"barriers has {len(value):,} rows, and the limit is {MAX_POINTS:,}.")
    rows = np.array(value, float)
    if not rows.size:
        return []
    if rows.ndim != 2 or rows.shape[1] not in (2, 4):
        raise ValueError(rows.shape)
    is_break = np.isnan(rows).all(axis=1)
    if rows.shape[1] == 4:
        return list(rows[~is_break].reshape(-1, 2, 2))
    parts = np.split(np.arange(len(rows)), np.flatnonzero(is_break))
    return [line for part in parts if len(line := rows[part[~is_break[part]]])]


def _interpret(value: Any) -> BarrierLayout | None:
    """Written out afresh, so that the same barriers always have the same text."""
    if value is None or isinstance(value, BarrierLayout):
        return value
    if isinstance(value, str):
        polylines = [] if value.strip().lower() == "none" else BarrierLayout(value).polylines
    else:
        try:
            polylines = _polylines_in(value)
        except (TypeError, ValueError, KeyError):
            raise _refusal(f"barriers needs rows of two numbers. {_FORMS}") from None
    if (count := sum(map(len, polylines))) > MAX_POINTS:
        raise _refusal(f"barriers has {count:,} points, and the limit is {MAX_POINTS:,}.")
    for number, line in enumerate(polylines, start=1):
        if not np.isfinite(line).all():
            raise _refusal(f"Barrier {number} has a point that is not two finite numbers.")
        if np.all(line == line[0]):
            place = setting_text(line[0].tolist())
            raise _refusal(f"Barrier {number} is the single point {place}. {_FORMS}")
    lines = (" ".join(f"{x!r},{y!r}" for x, y in line.tolist()) for line in polylines)
    return BarrierLayout("; ".join(lines)) if polylines else None


def _interpret_region(value: Any) -> str:
    if isinstance(value, str) and value.strip().lower() in _REGIONS:
        return value.strip().lower()
    try:
        points = _points(value.split(";")) if isinstance(value, str) else np.array(value, float)
        return "; ".join(f"{x!r},{y!r}" for x, y in np.atleast_2d(points).tolist())
    except (TypeError, ValueError):
        raise SettingError(
            f"free_region should be {', '.join(_REGIONS)} or a point X,Y, but it is {value!r}.",
            "free_region",
        ) from None


BarrierSetting = Annotated[
    BarrierLayout | None,
    BeforeValidator(_interpret),
    Flag("POINTS|FILE", list_depths=(2, 3)),
    LENGTH,
]
FreeRegion = Annotated[
    str,
    BeforeValidator(_interpret_region),
    Flag("outside|inside|all|X,Y", list_depths=(1,)),
    LENGTH,
]


@dataclass(frozen=True, eq=False, repr=False)
class Barriers:
    """Barriers in a box.

    Attributes:
        polylines: Each is (points, 2). A closed one repeats its first point.
        solid: The part of the box that is not free, as a geometry of shapely.
        blocked: Its area, without what a cavity's wall or an obstacle takes already.
    """

    polylines: list[Array]
    solid: Any
    blocked: float

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Barriers)
            and self.blocked == other.blocked
            and np.array_equal(self.segments, other.segments)
        )

    def __repr__(self) -> str:
        return f"<{len(self.polylines):,} barriers of {len(self.segments):,} segments>"

    @functools.cached_property
    def segments(self) -> Array:
        """(count, 2, 2): the two ends of each."""
        ends = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in self.polylines])
        return ends[np.any(ends[:, 0] != ends[:, 1], axis=1)]

    def scaled(self, factor: float) -> "Barriers":
        import shapely

        solid = shapely.transform(self.solid, lambda points: factor * points)
        return Barriers([factor * line for line in self.polylines], solid, factor**2 * self.blocked)

    def is_free(self, points: Array) -> NDArray[np.bool_]:
        """For points in the box."""
        import shapely

        shapely.prepare(self.solid)
        return np.asarray(~shapely.intersects_xy(self.solid, points[:, 0], points[:, 1]))

    def near(self, points: Array, box: Box, reach: float) -> tuple[NDArray[np.intp], Array, Array]:
        """Points and the pieces of barriers within `reach` of them.

        Returns each such point's index, the way from it to the piece's middle, and the way from
        there to the piece's end. Pieces are short enough to have one nearest image.
        """
        starts, lines = self.segments[:, 0], self.segments[:, 1] - self.segments[:, 0]
        counts = np.ceil(np.linalg.norm(lines, axis=1) / reach).astype(int)
        halves = np.repeat(lines / counts[:, None] / 2, counts, axis=0)
        ranks = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        middles = np.repeat(starts, counts, axis=0) + (2 * ranks[:, None] + 1) * halves
        discs = RoundObstacles(middles, np.linalg.norm(halves, axis=1))
        who, which, ways = near_obstacles(points[:, :2], discs, box, reach)
        halves = halves[which]
        shares = np.clip(np.sum(ways * halves, axis=1) / np.sum(halves**2, axis=1), -1, 1)
        is_near = np.linalg.norm(ways - shares[:, None] * halves, axis=1) < reach
        return who[is_near], ways[is_near], halves[is_near]


@functools.lru_cache(maxsize=8)
def place_barriers(
    layout: BarrierLayout,
    region: str,
    edges: tuple[float, ...],
    periodic: tuple[bool, bool, bool],
    cavity: bool,
    obstacles: ObstacleLayout | None,
) -> Barriers:
    """In a box with a corner at the origin."""
    import shapely

    size, points = np.array(edges[:2]), np.concatenate(layout.polylines)
    for point in points[np.any(np.abs(points - size / 2) > 1.5 * size, axis=1)]:
        raise _refusal(
            f"Among the barriers, the point {setting_text(point.tolist())} lies far outside the "
            f"box, which runs from 0 to {setting_text(edges[:2])}. Check their unit of length."
        )
    plane = _Plane(size, periodic)
    lines = shapely.MultiLineString(layout.polylines)
    if not plane.images(lines).intersects(plane.box):
        raise _refusal(f"No barrier lies in the box, from 0 to {setting_text(edges[:2])}.")

    if region == "all":
        solid = shapely.Polygon()
    elif region not in _REGIONS:
        solid = plane.box - plane.compartments(lines, _points(region.split(";")))
    elif (inside := plane.enclosed(lines)).is_empty and region == "inside":
        raise SettingError(
            "free_region inside needs a closed barrier, whose last point is its first. Or give "
            "free_region a point X,Y of the region.",
            "free_region",
        )
    else:
        solid = inside if region == "outside" else plane.box - inside
    barriers = Barriers(layout.polylines, solid, solid.area)
    if solid.is_empty or not (cavity or obstacles):
        return barriers
    placed = place(obstacles, edges, periodic, cavity) if obstacles else None
    box = Box.orthogonal(*edges, periodic=periodic)
    samples, share = open_samples(box, len(edges), cavity, placed)
    blocked = np.count_nonzero(~barriers.is_free(samples)) * share * math.prod(edges[:2])
    return Barriers(layout.polylines, solid, blocked)


class _Plane:
    """Regions of the box's floor, which may continue across its periodic edges."""

    def __init__(self, size: Array, periodic: tuple[bool, ...]) -> None:
        import shapely

        self._shapely, self.box = shapely, shapely.box(0, 0, *size)
        periods = [(0, -1, 1) if wraps else (0,) for wraps in periodic[:2]]
        self._shifts = np.array(list(itertools.product(*periods))) * size
        self._tolerance = _TOUCHING * size.max()

    def images(self, geometry: Any) -> Any:
        copies = [self._shapely.transform(geometry, shift.__add__) for shift in self._shifts]
        return self._shapely.GeometryCollection([c for c in copies if c.intersects(self.box)])

    def enclosed(self, lines: Any) -> Any:
        """What lies in a closed barrier. One that lies wholly within another is a hole in it."""
        shapely = self._shapely
        parts = shapely.get_parts(shapely.set_precision(lines, self._tolerance / 100, "pointwise"))
        is_closed = shapely.is_closed(parts)
        joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[~is_closed])))
        is_loop = shapely.is_closed(joined)
        # Merging stops where three segments meet, as at a post with fins.
        branched = shapely.get_exterior_ring(
            shapely.get_parts(shapely.polygonize(joined[~is_loop]))
        )
        loops = [*parts[is_closed], *joined[is_loop], *branched]
        filled = (shapely.make_valid(shapely.Polygon(k.coords)) for k in loops if len(k.coords) > 3)
        areas = np.array([area.buffer(0) for area in filled], object)
        inner, outer = shapely.STRtree(areas).query(areas, "within")
        is_nested = ~shapely.equals(areas[inner], areas[outer])
        depths = np.bincount(inner[is_nested], minlength=len(areas))
        inside = shapely.Polygon()
        for depth in np.unique(depths):
            level = shapely.union_all(areas[depths == depth])
            inside = inside - level if depth % 2 else inside | level
        return (shapely.union_all(self.images(inside)) & self.box).buffer(0)

    def compartments(self, lines: Any, points: Array) -> Any:
        """All that can be reached from these points."""
        shapely = self._shapely
        cuts = self.images(lines).buffer(self._tolerance, quad_segs=1)
        rooms = shapely.get_parts(self.box - cuts)
        tree, reached = shapely.STRtree(rooms), []
        for point in points:
            if not len(found := tree.query(shapely.Point(point), "intersects")):
                raise SettingError(
                    f"free_region {setting_text(point.tolist())} lies on a barrier or outside the "
                    "box. Give a point between the barriers.",
                    "free_region",
                )
            reached += [found[0]] * (found[0] not in reached)
        for room in reached:  # the list grows as the search goes on
            for image in self.images(rooms[room].buffer(self._tolerance / 10, quad_segs=1)).geoms:
                reached += set(tree.query(image, "intersects")) - set(reached)
        return shapely.union_all(rooms[reached]).buffer(2 * self._tolerance, quad_segs=1)

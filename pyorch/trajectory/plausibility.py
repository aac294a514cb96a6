"""Whether frames can be as they were read: particles neither overlap nor leave their view empty."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pyorch.model.bodies import body_named
from pyorch.model.bodies.base import Sizes
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.view import View
from pyorch.trajectory.base import Trajectory

TOPICS = ("packing", "view")
_FRAMES, _FRAMES_FOR_OVERLAPS, _PARTICLES, _NEIGHBOURS = 24, 4, 2000, 6
_CLEARLY_EMPTY = 0.08  # of a view


def sample(source: Trajectory) -> list[Frame]:
    """Frames from all over a source."""
    return list(source.frames(stride=max(1, -(-len(source) // _FRAMES))))


def doubts(frames: Sequence[Frame], is_film: bool) -> dict[str, str]:
    """A sentence for each of the TOPICS in doubt. Only a film is tested for overlaps."""
    frames = [frame for frame in frames if frame.count]
    if not frames:
        return {}
    found = {"packing": _about_packing(frames, is_film), "view": is_film and _about_view(frames)}
    return {topic: note for topic, note in found.items() if note}


def overlapping(frame: Frame, factor: float) -> NDArray[np.bool_]:
    """Which of a sample of particles overlap a neighbour, with all sizes times `factor`."""
    from scipy.spatial import cKDTree  # slow to import

    if frame.count < 2:
        return np.zeros(frame.count, bool)
    places = frame.positions[:, : frame.dimension]
    some = np.arange(0, frame.count, -(-frame.count // _PARTICLES))
    ranks = np.arange(2, min(_NEIGHBOURS + 1, frame.count) + 1)
    j = cKDTree(places).query(places[some], k=ranks)[1].ravel()
    i = some.repeat(len(ranks))
    axes, widths = np.zeros_like(places), factor * frame.widths
    if frame.orientations is not None:
        axes = frame.orientations[:, : frame.dimension]
    lengths = np.where(axes.any(axis=1), factor * frame.lengths, widths)
    sizes = (Sizes(lengths[rows], widths[rows]) for rows in (i, j))
    with np.errstate(all="ignore"):
        body = body_named(frame.context.body)
        gaps = body.gap((places[j] - places[i]).T, axes[i].T, axes[j].T, *sizes).width
    return np.asarray(~(gaps.reshape(len(some), -1) >= 0).all(axis=1))


def _about_packing(frames: Sequence[Frame], is_film: bool) -> str | None:
    if not all(map(has_sizes, frames)):
        return None
    phi = np.mean([frame.phi for frame in frames])
    causes = (
        "Are the sizes too large or in another unit, or does the source hold several films, or "
        "parts of particles?"
    )
    if phi > 1:
        return f"The packing density is {phi:.3g}, which cannot be. {causes}"
    if not is_film:
        return None
    some = frames[:: -(-len(frames) // _FRAMES_FOR_OVERLAPS)]
    deep = np.concatenate([overlapping(frame, 0.7) for frame in some])
    if deep.sum() >= 20 and deep.mean() > 0.25:
        return f"{deep.mean():.0%} of the particles overlap a neighbour deeply. {causes}"
    # Enlarged by this factor, about 30 particles of an ideal gas would touch another.
    first, last = frames[0], frames[-1]
    factor = max(1.6, np.sqrt(30 / (4 * phi * min(last.count, _PARTICLES))))
    have_mixed = len(np.intersect1d(first.ids, last.ids)) < last.count / 2
    by_chance = -np.expm1(-4 * phi * factor**2) * min(last.count, _PARTICLES)
    is_telling = by_chance > 24 and factor <= (8 if have_mixed else 1.6)
    if is_telling and overlapping(last, factor).sum() < by_chance / 8:
        return (
            f"Hardly any particles would touch at {factor:.2g} times their size. Are the sizes in "
            "another unit? For semi-axes, give --columns half_length=NAME,half_width=NAME."
        )
    return None


def has_sizes(frame: Frame) -> bool:
    """Whether the particles' sizes were stated, and are not the paper's by default."""
    kinds = np.unique(frame.types).tolist()
    return frame.sizes is not None or all(map(frame.context.states_shape_of, kinds))


def _independent(frames: Sequence[Frame]) -> tuple[Array, int]:
    """All positions in the plane, and how many of them were at least drawn independently."""
    points = np.concatenate([frame.positions[:, :2] for frame in frames])
    if frames[0].context.settings.get("linked") is False:
        return points, max(frame.count for frame in frames)
    return points, len(np.unique(np.concatenate([frame.ids for frame in frames])))


def filled_circle(frames: Sequence[Frame]) -> View | None:
    """The smallest circle around the particles, if they plainly fill it."""
    import shapely  # slow to import

    points, count = _independent(frames)
    if count < 60 or frames[0].dimension > 2:
        return None
    hull = shapely.multipoints(points).convex_hull
    radius = shapely.minimum_bounding_radius(hull)
    # The hull of n points misses 3.4·n^(−2/3) of a disc. A square misses 36 % of its circle.
    if hull.area <= (0.97 - min(7 * count ** (-2 / 3), 0.22)) * np.pi * radius**2:
        return None
    return circle_around(frames)


def circle_around(frames: Iterable[Frame]) -> View:
    import shapely  # slow to import

    hulls = [shapely.multipoints(frame.positions[:, :2]).convex_hull for frame in frames]
    hull = shapely.geometrycollections(hulls).convex_hull
    centre = shapely.minimum_bounding_circle(hull).centroid
    return View.circle(centre.x, centre.y, shapely.minimum_bounding_radius(hull) * (1 + 1e-6))


def _about_view(frames: Sequence[Frame]) -> str | None:
    import shapely  # slow to import

    points, count = _independent(frames)
    first = frames[0]
    if count < 30 or not first.context.field_of_view or first.dimension > 2:
        return None
    view = first.context.view or View(first.box.cartesian([[0, 0], [1, 0], [1, 1], [0, 1]]))
    margin = first.typical_shape.a if has_sizes(first) else 0  # trackers drop what an edge cuts
    hull = shapely.multipoints(points).convex_hull.buffer(margin)
    empty = 1 - hull.intersection(view.geometry).area / view.area
    # The hull of n points misses (8/3)·ln(n)/n of a rectangle.
    if empty < _CLEARLY_EMPTY + 6 * np.log(count) / count:
        empty = _empty_cells(view, points, count, margin)
    if empty < _CLEARLY_EMPTY:
        return None
    remedy = "Give its outline, as --view circle:X,Y,RADIUS or polygon:X,Y;X,Y;…"
    if (circle := filled_circle(frames)) is not None:
        x, y = circle.centre
        remedy = f"It looks round: give --view circle:{x:.4g},{y:.4g},{circle.radius or 0:.4g}."
    return (
        f"The particles never enter {empty:.0%} of the field of view. If the sample is smaller "
        f"than the view, its density, g and fluctuations are wrong. {remedy}"
    )


def _empty_cells(view: View, points: Array, count: int, margin: float) -> float:
    """The share of the view that lies in empty squares, each large enough for 12 particles."""
    side = max(np.sqrt(12 * view.area / count), np.sqrt(view.area) / 16, 3 * margin)
    low, high = view.bounds
    cells = np.clip((high - low) // side, 1, 100).astype(int)
    counts, edges = np.histogramdd(points, cells.tolist(), view.bounds.T.tolist())
    corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)
    within = view.depth(corners) > -side / 100
    inside = within[1:, 1:] & within[1:, :-1] & within[:-1, 1:] & within[:-1, :-1]
    return float(np.mean(counts[inside] == 0)) if inside.any() else 0.0

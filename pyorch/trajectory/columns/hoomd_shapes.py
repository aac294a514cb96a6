"""The shapes of HOOMD-blue's particle types, in the form of GSD's `type_shapes`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyorch.model.box import Array
from pyorch.model.particle import Shape

Outline = Mapping[str, Any]

_WITH_VERTICES = {
    "convex_polyhedron": "ConvexPolyhedron",
    "convex_spheropolyhedron": "ConvexPolyhedron",
    "convex_polygon": "Polygon",
    "convex_spheropolygon": "Polygon",
    "simple_polygon": "Polygon",
}


def from_hpmc_state(chunk: Callable[[str], Any]) -> list[Outline]:
    """Where HOOMD-blue 2 stored them. `chunk` gives None for a name that the file lacks."""
    if (radii := chunk("state/hpmc/sphere/radius")) is not None:
        return [{"type": "Sphere", "diameter": 2 * radius} for radius in np.ravel(radii)]
    axes = [chunk(f"state/hpmc/ellipsoid/{axis}") for axis in "abc"]
    if all(values is not None for values in axes):
        return [{"type": "Ellipsoid", "a": a, "b": b, "c": c} for a, b, c in np.column_stack(axes)]
    for name, kind in _WITH_VERTICES.items():
        if (counts := chunk(f"state/hpmc/{name}/N")) is not None:
            parts = np.split(
                chunk(f"state/hpmc/{name}/vertices"), np.cumsum(counts, dtype=int)[:-1]
            )
            radii = chunk(f"state/hpmc/{name}/sweep_radius")
            radii = np.zeros(len(parts)) if radii is None else np.ravel(radii)
            return [
                {"type": kind, "vertices": part.tolist(), "rounding_radius": radius}
                for part, radius in zip(parts, radii, strict=True)
            ]
    return []


def extent(outline: Outline) -> Array:
    """The full size along each body axis; NaN if the outline has none."""
    if outline.get("type") == "Ellipsoid":
        return 2 * np.array([outline["a"], outline["b"], outline["c"]], float)
    if "diameter" in outline:
        return np.full(3, outline["diameter"], float)
    if outline.get("vertices"):
        spans = np.ptp(np.array(outline["vertices"], float), axis=0)
        return np.asarray(np.r_[spans, 0][:3] + 2 * outline.get("rounding_radius", 0))
    if outline.get("centers"):
        centres, radii = np.array(outline["centers"]), np.c_[outline["diameters"]] / 2
        return np.asarray((centres + radii).max(axis=0) - (centres - radii).min(axis=0))
    return np.full(3, np.nan)


def kinds(outlines: Sequence[Outline]) -> set[str]:
    """The types of these outlines other than spheres. A rounded segment is a "rod"."""
    found = set()
    for outline in outlines:
        kind = outline.get("type")
        if outline.get("vertices") and outline.get("rounding_radius"):
            spans = np.ptp(np.array(outline["vertices"], float), axis=0)
            kind = {0: "Sphere", 1: "rod"}.get(int(np.sum(spans > 1e-6 * spans.max())), kind)
        elif kind == "Ellipsoid" and not np.ptp(extent(outline)):
            kind = "Sphere"
        found.add(kind)
    return {kind for kind in found if kind not in (None, "Sphere")}


def outline_of(shape: Shape) -> Outline:
    """An ellipsoid lies along x. A rod lies along z, as OVITO reads no other."""
    if shape.a == shape.b:
        return {"type": "Sphere", "diameter": shape.a}
    if half := shape.straight_length / 2:
        ends = [[0, 0, -half], [0, 0, half]]
        return {"type": "ConvexPolyhedron", "vertices": ends, "rounding_radius": shape.b / 2}
    return {"type": "Ellipsoid", "a": shape.a / 2, "b": shape.b / 2, "c": shape.b / 2}

"""Which ellipses, or spheroids, touch: by their true surfaces, not by the potential's estimate."""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import neighbour_pairs
from pyorch.analysis.guards import require_orientations
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame

Array = NDArray[np.float64]

# Pairs still undecided after this many refinements lie on the threshold, and count as touching.
_MAX_REFINEMENTS = 1000
_MAX_GAP_IN_LENGTHS = 10
_PAIRS_PER_BATCH = 100_000


def full_axes(frame: Frame, context: Context) -> tuple[Array, Array]:
    """Each particle's length and width."""
    types, index = np.unique(frame.types, return_inverse=True)
    shapes = [context.shape_of(int(kind)) for kind in types]
    return np.array([s.a for s in shapes])[index], np.array([s.b for s in shapes])[index]


def touching_pairs(
    frame: Frame, context: Context, gap: float
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The indices of the pairs whose surfaces are at most `gap` apart, periodic images included."""
    lengths, widths = full_axes(frame, context)
    longest = float(lengths.max(initial=0))
    if not 0 <= gap <= _MAX_GAP_IN_LENGTHS * (longest or math.inf):
        raise PyorchError(
            f"The gap must be between 0 and {_MAX_GAP_IN_LENGTHS} particle lengths, not {gap}."
        )
    if not longest:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    dimension = frame.dimension
    forms = (widths**2 / 4)[:, None, None] * np.eye(dimension)
    if np.any(lengths > widths):
        axis = require_orientations(frame, "The contact search")[:, :dimension]
        forms += ((lengths**2 - widths**2) / 4)[:, None, None] * axis[:, :, None] * axis[:, None]

    pairs = neighbour_pairs(frame, (longest + gap) * (1 + 1e-9))
    first, second, separations = pairs.first, pairs.second, pairs.separations[:, :dimension]
    touching = np.linalg.norm(separations, axis=1) <= (widths[first] + widths[second]) / 2 + gap
    doubtful = np.flatnonzero(~touching)
    for start in range(0, len(doubtful), _PAIRS_PER_BATCH):
        batch = doubtful[start : start + _PAIRS_PER_BATCH]
        bodies = [forms[first[batch]], forms[second[batch]]]
        if gap**2 > 0:
            bodies.append(np.broadcast_to(gap**2 * np.eye(dimension), bodies[0].shape))
        touching[batch] = _within_minkowski_sum(separations[batch], np.stack(bodies, axis=1))
    return first[touching], second[touching]


def _within_minkowski_sum(points: Array, bodies: Array) -> NDArray[np.bool_]:
    """Whether each point r is a sum of one point from each of its ellipsoids xᵀA_k⁻¹x ≤ 1.

    This is Perram and Wertheim's overlap test, extended by a ball for the gap. For weights w that
    add to 1, let n = (Σ A_k/w_k)⁻¹ r and h_k = √(nᵀA_k n). If n·r > Σ h_k, a plane with normal n
    separates r from the sum. If every h_k ≤ w_k, the points A_k n/w_k lie in their ellipsoids and
    add to r. Otherwise w ∝ h is a better guess.
    """
    within = np.ones(len(points), dtype=bool)
    undecided = np.arange(len(points))
    normals = points
    for _ in range(_MAX_REFINEMENTS):
        weights = _extents(bodies, normals)
        weights /= weights.sum(axis=1, keepdims=True)
        envelope = np.einsum("pkij,pk->pij", bodies, 1 / weights)
        normals = np.linalg.solve(envelope, points[..., None])[..., 0]
        extents = _extents(bodies, normals)
        outside = np.einsum("pi,pi->p", normals, points) > extents.sum(axis=1) * (1 + 1e-12)
        within[undecided[outside]] = False
        keep = ~outside & np.any(extents > weights * (1 + 1e-12), axis=1)
        if not keep.any():
            break
        undecided, points, bodies, normals = (x[keep] for x in (undecided, points, bodies, normals))
    return within


def _extents(bodies: Array, normals: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("pkij,pi,pj->pk", bodies, normals, normals)))

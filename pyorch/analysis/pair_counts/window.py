"""The pairs that a field of view hides.

Both particles of a pair with separation d are seen from a share Π(1 − |d_k|/L_k) of a window with
edges L_k. Averaged over the directions of d, that is a polynomial in the distance r.
"""

import math

import numpy as np

from pyorch.analysis.guards import NotApplicable, window_axes
from pyorch.model.box import Array
from pyorch.model.frame import Frame

# The means of |x|, |x·y| and |x·y·z| over unit vectors.
_MEAN_PRODUCTS = {
    2: (2 / math.pi, 1 / math.pi, 0),
    3: (1 / 2, 2 / (3 * math.pi), 1 / (4 * math.pi)),
}


def hidden_terms(frame: Frame) -> Array:
    """c1, c2 and c3 of the share 1 + c1·r + c2·r² + c3·r³ that is seen; zero in a periodic box."""
    terms, axes = np.zeros(3), window_axes(frame)
    if axes and frame.box.is_triclinic:
        raise NotApplicable("Pairs are counted in a field of view only if it is a rectangle.")
    if axes:
        terms[: len(axes)] = np.poly(1 / frame.box.lengths[axes])[1:]
    return terms * _MEAN_PRODUCTS[frame.dimension]


def ideal_counts(r_edges: Array, dimension: int, pair_density: float, terms: Array) -> Array:
    """An ideal gas's pairs in each shell. `terms` is the sum of pair density × `hidden_terms`."""
    powers = dimension + np.arange(4)[:, None]
    integrals = np.diff(r_edges**powers) / powers
    return np.asarray(2 * (dimension - 1) * math.pi * np.r_[pair_density, terms] @ integrals)

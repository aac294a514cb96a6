"""Sixfold order of the positions."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.uncorrelated import mean_resultant
from pyorch.analysis.geometry.view import within_window
from pyorch.analysis.guards import NotApplicable, require_dimension, require_finite
from pyorch.analysis.series import Series
from pyorch.model.frame import Frame

_NEIGHBOURS = 6


class Hexatic(Series):
    """Hexatic order in two dimensions: the mean of |ψ6|, and the size of the mean of ψ6.

    ψ6 is the mean of exp(6iθ) over the directions to a particle's six nearest neighbours.
    `hexatic_local` is 1 in a triangular lattice and 0.37 in an ideal gas. `hexatic_global` is 1
    only if the lattice has one orientation throughout.
    """

    name, version = "hexatic", 1

    def measure(self, frame: Frame) -> dict[str, float]:
        require_dimension(frame, 2, "Hexatic order")
        require_finite(frame)
        if frame.count <= _NEIGHBOURS:
            raise NotApplicable(f"Hexatic order needs more than {_NEIGHBOURS} particles.")
        bonds = _bonds(frame)
        # In a field of view, a particle near the edge may have nearer neighbours outside.
        is_seen = within_window(frame.positions[:, :2], frame, np.abs(bonds[:, -1]))
        with np.errstate(invalid="ignore"):
            psi = np.mean((bonds[is_seen] / np.abs(bonds[is_seen])) ** 6, axis=1)
        if not len(psi):
            return {"hexatic_local": math.nan, "hexatic_global": math.nan}
        return {"hexatic_local": float(np.abs(psi).mean()), "hexatic_global": abs(psi.mean())}

    def uncorrelated(self) -> dict[str, float]:
        return {"hexatic_local": float(mean_resultant(_NEIGHBOURS, 2))}


def _bonds(frame: Frame) -> NDArray[np.complex128]:
    """From each particle to its nearest neighbours, the nearest first."""
    from scipy.spatial import cKDTree

    box = frame.box
    points = box.wrap(frame.positions[:, :2])
    if box.is_triclinic:
        images = itertools.product(
            *((-1, 0, 1) if repeats else (0,) for repeats in box.periodic[:2])
        )
        copies = np.concatenate(points + box.translation(list(images))[:, None])
        vectors = copies[cKDTree(copies).query(points, _NEIGHBOURS + 1)[1][:, 1:]] - points[:, None]
    else:
        tree = box.tree(points)
        nearest = tree.query(tree.data, _NEIGHBOURS + 1)[1][:, 1:]
        vectors = box.nearest_image(points[nearest] - points[:, None])
    return np.asarray(vectors[..., 0] + 1j * vectors[..., 1])

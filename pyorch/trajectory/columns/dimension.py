"""Whether particles lie in a plane, judged on their own scale and so in any unit."""

import numpy as np

from pyorch.model.frame import Frame

# Heights over the particles' scale, and z components of unit vectors.
ROUNDING, FLAT, THIN = 1e-3, 0.02, 0.5
_FEW = 8


def roughness(frame: Frame, width: float | None) -> float:
    """How far the particles leave the xy plane, in position or in orientation."""
    tilts = np.zeros(0) if frame.orientations is None else np.abs(frame.orientations[:, 2])
    return max(_thickness(frame, width), float(tilts.max(initial=0)))


def _thickness(frame: Frame, width: float | None) -> float:
    """The range of z over the least of their width, their spacing and a periodic box's height."""
    height = float(np.ptp(frame.positions[:, 2])) if frame.count else 0.0
    if height == 0:
        return 0.0
    box = frame.box
    scales = [width, (box.measure(2) / frame.count) ** 0.5, box.periodic[2] and box.lengths[2]]
    return height / float(min((scale for scale in scales if scale), default=height))


def doubt(frame: Frame, width: float | None) -> str | None:
    """A remark if the frame's dimension is not plain to see."""
    if frame.dimension == 2 and roughness(frame, width) > ROUNDING:
        return (
            "The particles lie almost in a plane, so z is ignored. Give --dimension 2 or "
            "--dimension 3 to decide."
        )
    if frame.dimension == 3 and frame.count >= _FEW and _thickness(frame, width) < THIN:
        return (
            "The particles lie in a thin layer, but are analysed in three dimensions, with the "
            "whole volume of the box. Give --dimension 2 or --dimension 3 to decide."
        )
    return None

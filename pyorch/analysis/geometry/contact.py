"""Which ellipses, or spheroids, touch: by their true surfaces, not by the potential's estimate."""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import require_few_images, searchable
from pyorch.analysis.guards import require_orientations
from pyorch.errors import PyorchError
from pyorch.model.frame import Frame

_MAX_GAP_IN_LENGTHS = 10


def touching_pairs(frame: Frame, gap: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The indices of the pairs whose surfaces are at most `gap` apart, periodic images included."""
    lengths, widths = frame.lengths, frame.widths
    longest = float(lengths.max(initial=0))
    if not 0 <= gap <= _MAX_GAP_IN_LENGTHS * (longest or math.inf):
        raise PyorchError(
            f"The gap must be between 0 and {_MAX_GAP_IN_LENGTHS} particle lengths, not {gap}."
        )
    if not longest:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    axes, elongated = np.zeros((frame.count, 3)), lengths > widths
    if elongated.any():
        axes[elongated] = require_orientations(frame.select(elongated), "The contact search")
    particles, cutoff = searchable(frame), (longest + gap) * (1 + 1e-9)
    require_few_images(frame, cutoff, "The particles' length")
    first, second = particles.list_contacts(axes, lengths, widths, gap, cutoff).T
    return first, second

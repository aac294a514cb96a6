"""Whether a state is homogeneous and isotropic, as a pair distribution assumes."""

import math

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis.geometry.fields import global_order
from pyorch.analysis.geometry.view import window_counts
from pyorch.model.frame import Frame

# What `measure_uniformity` returns. All can be added over frames.
MEASURES = ("particles", "count_variance", "degrees_of_freedom", "polar", "nematic")

PARTICLES_PER_CELL = 25
# Variance over mean of the cells' counts: 1 for an ideal gas, and less with repulsion.
HIGHEST_DISPERSION = 3.0
# Global order must exceed both this, and that multiple of the 1/√N of random orientations.
HIGHEST_ORDER = 0.15
HIGHEST_ORDER_OVER_CHANCE = 4.0


def measure_uniformity(frame: Frame, orientations: NDArray[np.float64]) -> NDArray[np.float64]:
    """The MEASURES of a frame; `orientations` are NaN where there are none."""
    dimension, count = frame.dimension, len(frame.ids)
    cell_width = (frame.accessible_measure * PARTICLES_PER_CELL / count) ** (1 / dimension)
    cells = np.clip(np.rint(frame.box.lengths[:dimension] / cell_width), 1, count).astype(int)
    (occupancy,) = window_counts(frame, [cells])
    chi_squared = occupancy.size * occupancy.var() / occupancy.mean() if occupancy.any() else 0
    polar = nematic = 0.0
    if not np.isnan(orientations[0, 0]):
        polar, nematic = global_order(orientations[:, :dimension], np.full(count, 1 / count))
    return np.array(
        [count, chi_squared, max(occupancy.size - 1, 0), polar * frame.context.has_head, nematic]
    )


def uniformity_caveats(sums: NDArray[np.float64], frames: int) -> list[str]:
    """Why the frames whose MEASURES add up to `sums` are not uniform; empty if they are."""
    if not sums[0]:
        return []
    particles, chi_squared, freedom, polar, nematic = sums / frames
    caveats = []
    # The second term keeps the chance fluctuations of a few cells from counting.
    if freedom and chi_squared / freedom > HIGHEST_DISPERSION + 2 * math.sqrt(2 / freedom):
        caveats.append(
            f"its density varies {chi_squared / freedom:.1f} times as much as an ideal gas's"
        )
    highest = max(HIGHEST_ORDER, HIGHEST_ORDER_OVER_CHANCE / math.sqrt(particles))
    for name, value in [("polar", polar), ("nematic", nematic)]:
        if value > highest:
            caveats.append(f"its global {name} order is {value:.2f}")
    return caveats

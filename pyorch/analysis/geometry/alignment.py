"""How well a set of directions is aligned."""

import numpy as np
from numpy.typing import NDArray


def global_order(
    orientations: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """Polar and nematic order of unit vectors (N, dimension), with weights that add up to 1."""
    dimension = orientations.shape[1]
    largest = np.linalg.eigvalsh((orientations.T * weights) @ orientations)[-1]
    nematic = max(0.0, float(dimension * largest - 1) / (dimension - 1))
    return float(np.linalg.norm(weights @ orientations)), nematic

"""Points that fill a cube evenly, and are the same on every machine."""

import numpy as np
from numpy.typing import NDArray

_PRIMES = (2, 3, 5, 7, 11, 13)


def even_points(count: int, dimension: int) -> NDArray[np.float64]:
    """(count, dimension) numbers in [0, 1): multiples of irrational steps, the first being 0."""
    return np.arange(count, dtype=np.float64)[:, None] * np.sqrt(_PRIMES[:dimension]) % 1

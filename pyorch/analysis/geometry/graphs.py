"""Groups of things that are linked in pairs."""

import numpy as np
from numpy.typing import NDArray

from pyorch.analysis import _analysis  # type: ignore[attr-defined]


def connected_groups(
    count: int, first: NDArray[np.int64], second: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A group number for each of `count` items, from 0 for the largest group."""
    ends = (np.ascontiguousarray(end, np.int64) for end in (first, second))
    groups = _analysis.lowest_linked(count, *ends)[:, 0]
    by_size = np.argsort(-np.bincount(groups), kind="stable")
    return np.asarray(np.argsort(by_size)[groups])

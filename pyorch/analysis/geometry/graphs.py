"""Groups of things that are linked in pairs."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def connected_groups(
    count: int, first: NDArray[np.int64], second: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A group number for each of `count` items, from 0 for the largest group."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    _, groups = connected_components(links, directed=False)
    by_size = np.argsort(-np.bincount(groups), kind="stable")
    return np.argsort(by_size)[groups]

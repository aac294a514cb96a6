"""The order that particles show by chance, if their places and directions are all random.

Each level is the mean length of a sum of random unit vectors, which is an integral over that sum's
characteristic function. A nematic tensor counts as a unit vector with two components in the plane,
and with five in space.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyorch.analysis.geometry.fields import reach_of, weight_levels
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.particle import Shape

_WAVES = np.geomspace(1e-3, 1e3, 300)  # in units of one over the sum's root mean square
_GROUPS_PER_OCTAVE = 4
_NEMATIC_COMPONENTS = {2: 2, 3: 5}
# The mean of a random tensor's largest eigenvalue, over that of a uniaxial one of the same norm.
_LARGEST_EIGENVALUE = {2: 1.0, 3: 27 / 32}


def kinds_of(frame: Frame) -> list[list[float]]:
    """The particles in a few groups by size, as `local_levels_of_mixture` takes them."""
    sizes = np.array([frame.lengths, frame.widths, frame.particle_measures])
    if not frame.count:
        return []
    group = np.rint(_GROUPS_PER_OCTAVE * np.log2(sizes[2] / sizes[2].min())).astype(np.intp)
    counts = np.bincount(group)
    means = [np.bincount(group, each) / np.maximum(counts, 1) for each in sizes]
    return [*np.column_stack([*means, counts])[counts > 0].tolist()]


def evenness(kinds: Sequence[Sequence[float]]) -> float:
    """How many equal particles each one is worth, in a mean that weights them by their size."""
    _, _, measures, counts = np.transpose(kinds)
    return float((counts @ measures) ** 2 / (counts @ measures**2) / counts.sum())


def mean_resultant(count: ArrayLike, components: int) -> Array:
    """The mean length of the mean of `count` random unit vectors."""
    n = np.asarray(count, float)
    waves = _of_unit_vector(_WAVES / np.sqrt(n)[..., None], components) ** n[..., None]
    return np.minimum(_mean_length(waves, components) / np.sqrt(n), 1)


def global_levels(particles: float, dimension: int) -> tuple[float, float]:
    """polar_global and nematic_global."""
    count = max(round(particles), 1)
    nematic = mean_resultant(count, _NEMATIC_COMPONENTS[dimension]) * _LARGEST_EIGENVALUE[dimension]
    return float(mean_resultant(count, dimension)), float(nematic)


def local_levels(
    shape: Shape, phi: float, dimension: int, reach: float | None = None
) -> tuple[float, float]:
    """polar_local and nematic of an ideal gas of one shape."""
    kinds = [(shape.a, shape.b, shape.measure(dimension), 1.0)]
    return local_levels_of_mixture(kinds, phi, dimension, reach or reach_of(shape))


def local_levels_of_mixture(
    kinds: Sequence[Sequence[float]], phi: float, dimension: int, reach: float
) -> tuple[float, float]:
    """Each kind is a length, a width, an area or volume, and a relative number of particles."""
    lengths, widths, measures, shares = np.transpose(kinds)
    weights, spaces = weight_levels(lengths, widths, measures, reach, dimension)
    # At any point, the number of particles that add each of these weights is Poissonian.
    numbers = (spaces * (phi * shares / (shares @ measures))[:, None]).ravel()
    spread = math.sqrt(numbers @ weights.ravel() ** 2)

    def level(components: int) -> float:
        each = _of_unit_vector(np.outer(_WAVES, weights / spread), components)
        return float(_mean_length(np.exp((each - 1) @ numbers), components) * spread / phi)

    return level(dimension), level(_NEMATIC_COMPONENTS[dimension])


def _of_unit_vector(k: Array, components: int) -> Array:
    """The characteristic function of a random unit vector."""
    from scipy.special import jv

    order, k = components / 2 - 1, np.maximum(k, 1e-30)
    exact = math.gamma(order + 1) * (2 / k) ** order * jv(order, k)
    return np.where(k < 1e-2, np.exp(-(k.clip(max=1) ** 2) / (2 * components)), exact)


def _mean_length(characteristic: Array, components: int) -> Array:
    """Of an isotropic vector of mean square 1. It uses |x| = (2/π)∫(1 − cos kx)/k² dk."""
    heights = (1 - characteristic) / _WAVES
    ends = heights[..., 0] + heights[..., -1]  # the integrals below and above the range
    integral = (heights.sum(axis=-1) - ends / 2) * math.log(_WAVES[1] / _WAVES[0]) + ends
    mean_cosine = math.gamma(components / 2) / math.gamma((components + 1) / 2) / math.sqrt(math.pi)
    return np.asarray(2 / math.pi * integral / mean_cosine)

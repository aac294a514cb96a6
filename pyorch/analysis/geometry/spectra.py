"""Fourier sums over the particles, on the wave vectors of the box, in N log N."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyorch.analysis.geometry.view import mean_wave
from pyorch.analysis.guards import require_finite, unit_axes
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.view import View

MOST_WAVE_VECTORS = 200_000_000
_VECTORS_PER_PARTICLE = 20
_SHELLS_PER_STEP = 4  # so that the shortest wave vectors each keep a shell of their own
# One transform and 2,000 particles at a time, so that the grid is reused and stays in the cache.
_TRANSFORM: dict[str, Any] = {
    "eps": 1e-7,
    "upsampfac": 1.25,
    "nthreads": 1,
    "maxbatchsize": 1,
    "spread_max_sp_size": 2000,
}


class Shells(NamedTuple):
    """Wave vectors gathered by their length, from `width` on up to `number` widths."""

    width: float
    number: int

    @classmethod
    def of(cls, frame: Frame, k_max: float | None = None) -> "Shells":
        """The default costs a fixed time per particle, and covers a liquid's first two peaks."""
        require_finite(frame)
        dimension = frame.dimension
        density = _VECTORS_PER_PARTICLE * frame.count / frame.accessible_measure
        reach = k_max or np.pi * density ** (1 / dimension)
        width = 2 * np.pi / frame.box.widths(dimension).max() / _SHELLS_PER_STEP
        if reach < _SHELLS_PER_STEP * width:
            raise PyorchError(
                f"The box has no wave vector shorter than {reach:g}. Raise k_max to at least "
                f"{_SHELLS_PER_STEP * width:.4g}."
            )
        return cls(float(width), int(reach / width + 1e-6))

    @property
    def k_max(self) -> float:
        return self.width * self.number


class WaveVectors:
    """Those of one box. `number` counts them by shell, and `length` is the sum of their lengths.

    A round or polygonal `view` has a spectrum of its own, which is taken out of every field's.
    `chance` is what is then left of an ideal gas's, and equals `number` without such a view.
    """

    def __init__(self, edges: Array, shells: Shells, view: View | None) -> None:
        highest = (shells.k_max + shells.width) * np.linalg.norm(edges, axis=1) / (2 * np.pi)
        if (2 * highest + 1).prod() > MOST_WAVE_VECTORS:
            raise PyorchError(
                f"That would take more than {MOST_WAVE_VECTORS:,} wave vectors. Lower k_max."
            )
        self._shape = tuple(2 * int(each) + 1 for each in highest)
        whole = np.ix_(*(np.arange(size) - size // 2 for size in self._shape))
        reciprocal = 2 * np.pi * np.linalg.inv(edges)
        components: list[Any] = [
            sum(m * x for m, x in zip(whole, row, strict=True)) for row in reciprocal
        ]
        k = np.sqrt(sum(each**2 for each in components))
        # Shell 0 takes k = 0 and whatever lies beyond the last one.
        shell = np.floor(k / shells.width + 0.5001).astype(np.intp).ravel()
        self._shell, self._count = np.where(shell > shells.number, 0, shell), shells.number
        self.number, self.length = self._by_shell(np.ones(k.size)), self._by_shell(k.ravel())
        self._mean_wave, self.chance = None, self.number
        if view is not None:
            in_plane = whole[2] == 0 if len(whole) == 3 else True
            self._mean_wave = (mean_wave(view, components[0], components[1]) * in_plane).ravel()
            self.chance = self._by_shell(1 - np.abs(self._mean_wave) ** 2)

    def _by_shell(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._shell, values, self._count + 1)[1:], float)

    def power(self, frame: Frame, fields: list[Array]) -> Array:
        """For each field a (N, components), the sum of |Σ_j a_j exp(ik·r_j)|² over each shell."""
        import finufft

        places = frame.box.fractional(frame.positions[:, : frame.dimension])
        # A shell holds k and −k, so two real components can share one complex transform.
        padded = [np.pad(field, [(0, 0), (0, field.shape[1] % 2)]) for field in fields]
        pairs = np.ascontiguousarray(np.hstack(padded), float).view(complex).T.copy()
        plan = finufft.Plan(1, self._shape, len(pairs), **_TRANSFORM)
        plan.setpts(*np.ascontiguousarray(2 * np.pi * (places - np.rint(places)).T))
        waves = plan.execute(pairs).reshape(len(pairs), -1)
        if self._mean_wave is not None:
            waves -= pairs.sum(axis=1, keepdims=True) * self._mean_wave
        squares = waves.view(float)
        squares *= squares
        sums = [self._by_shell(each[::2] + each[1::2]) for each in squares]
        widths = np.array([each.shape[1] // 2 for each in padded])
        return np.add.reduceat(sums, np.cumsum(widths) - widths)


def wave_vectors(frame: Frame, shells: Shells, view: View | None = None) -> WaveVectors:
    edges = frame.box.vectors[: frame.dimension, : frame.dimension]
    return _remembered(tuple(map(tuple, edges)), Shells(*shells), view)


@lru_cache(maxsize=2)
def _remembered(
    edges: tuple[tuple[float, ...], ...], shells: Shells, view: View | None
) -> WaveVectors:
    return WaveVectors(np.array(edges), shells, view)


def polar_and_nematic(frame: Frame) -> dict[str, Array]:
    """Each particle's polar vector and nematic tensor, where it has them. Both have length 1."""
    u = unit_axes(frame)[:, : frame.dimension]
    if not u.any(axis=1).all():
        return {}
    x, y = u[:, 0], u[:, 1]
    nematic = np.column_stack([x**2 - y**2, 2 * x * y])
    if frame.dimension == 3:
        z = u[:, 2]
        in_space = np.column_stack([nematic, 2 * x * z, 2 * y * z])
        nematic = np.column_stack([np.sqrt(3) / 2 * in_space, (3 * z**2 - 1) / 2])
    return {"polar": u, "nematic": nematic} if frame.context.has_head else {"nematic": nematic}

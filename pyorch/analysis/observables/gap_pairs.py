"""g counted by the gap to contact."""

from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pyorch.analysis.geometry.neighbours import searchable
from pyorch.analysis.guards import NotApplicable, require_one_shape, require_plane_swimmers
from pyorch.analysis.protocol import Observable
from pyorch.analysis.results import ANGLE
from pyorch.model.bodies import body_named
from pyorch.model.frame import Frame
from pyorch.model.particle import PAPER_SHAPE, Shape

_WHAT = "The distribution of gaps"
ANGLE_BINS = 60
# In diameters of the sphere of equal volume: fine across the wall, then ever wider.
S_EDGES = np.r_[
    np.arange(-60, 32) * 0.005,
    np.arange(8, 20) * 0.02,
    np.arange(8, 32) * 0.05,
    np.arange(8, 33) * 0.2,
]
_TABLE_SIZE = 300  # small enough for the cache; σ is then off by 0.002 on average


@lru_cache(maxsize=2)
def _contact_table(shape: Shape) -> NDArray[np.float32]:
    angles = (np.arange(_TABLE_SIZE) + 0.5) * np.pi / _TABLE_SIZE
    # The partner lies along x. From afar, Newton's method finds the distance that leaves no gap.
    first, second = (np.exp(-1j * each) for each in np.meshgrid(angles, angles, indexing="ij"))
    u, v = np.array([first.real, first.imag]), -np.array([second.real, second.imag])
    body, r = body_named(shape.body), np.full(first.shape, 1.1 * shape.a)
    for _ in range(30):
        gap = body.gap(np.array([r, 0 * r]), u, v, shape, shape)
        r -= gap.width / gap.normal[0]
        if np.abs(gap.width).max() < 1e-4 * shape.b:
            break
    return r.astype(np.float32)


class GapPairs(Observable):
    """The pair distribution over the gap to contact, from which `pyorch fit` makes its best g.

    The gap is s = r − σ, with σ the distance of contact in that direction, so the steep wall of the
    potential lies at one place. Bins in r smear it, which spoils integrals with the force. `theta1`
    and `theta2` are the directions in which each particle sees the other. It needs particles of one
    shape, with a head, in a periodic plane.
    """

    name, version = "gap_pairs", 1
    pools_runs = assumes_uniform = True
    units: ClassVar = {"theta1": ANGLE, "theta2": ANGLE}

    def __init__(self) -> None:
        self.counts = np.zeros((0, ANGLE_BINS, ANGLE_BINS), np.int64)
        self.kappa, self.body = 1.0, PAPER_SHAPE.body
        self.pairs_per_area = 0.0  # N(N − 1)/A, summed over frames

    def prepare(self, frame: Frame) -> None:
        require_plane_swimmers(frame, _WHAT)
        shape = frame.typical_shape
        room = (frame.box.widths(2).min() / 2 - shape.a) / shape.diameter
        if room < 0.5:
            raise NotApplicable(f"{_WHAT} needs a box that is wider than this.")
        shells = np.searchsorted(S_EDGES, room, "right") - 1
        self.counts = np.zeros((shells, ANGLE_BINS, ANGLE_BINS), np.int64)
        self.kappa, self.body = shape.kappa, shape.body

    def add(self, frame: Frame) -> None:
        axes, shape = require_plane_swimmers(frame, _WHAT), frame.typical_shape
        require_one_shape(frame, _WHAT)
        if not np.isclose(shape.kappa, self.kappa) or shape.body != self.body:
            raise NotApplicable(f"{_WHAT} needs one shape, and step {frame.step} has another.")
        unit = shape.diameter
        edges = (unit * S_EDGES[: len(self.counts) + 1]).tolist()
        searchable(frame).count_gaps(axes, _contact_table(shape), edges, self.counts)
        self.pairs_per_area += frame.count * (frame.count - 1) * unit**2 / frame.box.measure(2)

    def merge(self, later: Self) -> None:
        self.counts += later.counts
        self.pairs_per_area += later.pairs_per_area

    def result(self) -> xr.Dataset:
        edges = S_EDGES[: len(self.counts) + 1]
        s, angles = (edges[1:] + edges[:-1]) / 2, (np.arange(ANGLE_BINS) + 0.5) / ANGLE_BINS
        cells = np.tile(_contact_table(Shape.from_kappa(self.kappa, body=self.body)), (2, 2))
        blocks = cells.reshape(ANGLE_BINS, -1, ANGLE_BINS, len(cells) // ANGLE_BINS)
        r = s[:, None, None] + blocks.mean(axis=(1, 3), dtype=float)
        areas = 2 * np.pi * r * np.diff(edges)[:, None, None] / ANGLE_BINS**2
        counts = self.counts + self.counts.swapaxes(1, 2)  # ordered pairs
        axes = ("s", "theta1", "theta2")
        return xr.Dataset(
            {"g": (axes, counts / (self.pairs_per_area * areas)), "counts": (axes, counts)},
            {"s": s, "theta1": 2 * np.pi * angles, "theta2": 2 * np.pi * angles, "s_edges": edges},
        )

    @staticmethod
    def draw(axes: Any, result: xr.Dataset) -> None:
        axes.plot(result["s"], result["g"].mean(("theta1", "theta2")))
        axes.set(xlabel="gap to contact, in diameters", ylabel="$g$", xlim=(-0.3, 3))

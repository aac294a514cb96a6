"""The bins of the pair distributions."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyorch.analysis.guards import require_positive
from pyorch.errors import PyorchError

PAPER_R_MAX = 10.0
PAPER_ANGLE_BINS = 180
MOST_BINS = 250_000_000  # ten times the paper's; 2 GB of counts
MOST_RADIAL_BINS = 100_000
MOST_ANGLE_BINS = 3600
Axes = dict[str, NDArray[np.float64]]  # the edges of the bins, by the name of each axis


def _require_count(value: int, name: str, limit: int) -> None:
    if not isinstance(value, Integral) or not 1 <= value <= limit:
        raise PyorchError(f"The number of {name} must be from 1 to {limit:,}, not {value}.")


def checked_edges(r_edges: ArrayLike) -> NDArray[np.float64]:
    edges = np.array(r_edges, dtype=np.float64)
    _require_count(edges.size - 1, "radial bins", MOST_RADIAL_BINS)
    if edges.ndim != 1 or not (edges[0] >= 0 and np.all(np.diff(edges) > 0)):
        raise PyorchError("The radial edges must be one list that rises from 0 or more.")
    if not 1e-30 <= edges[-1] <= 1e30:
        raise PyorchError(f"r_max must be between 1e-30 and 1e30, not {edges[-1]:g}.")
    edges.flags.writeable = False
    return edges


def radial_edges(
    r_max: float = PAPER_R_MAX, r_bins: int | None = None, unit: float = 1.0
) -> NDArray[np.float64]:
    """`r_bins` equal bins up to `r_max`, or the paper's: in `unit`s, 0.005 wide to 3, then 0.05."""
    require_positive(r_max, "r_max")
    if r_bins is not None:
        _require_count(r_bins, "radial bins", MOST_RADIAL_BINS)
        return checked_edges(np.linspace(0, r_max, r_bins + 1))
    if r_max / unit > MOST_RADIAL_BINS / 25:
        raise PyorchError(f"r_max = {r_max:g} is too far for the paper's bins. Give r_bins too.")
    edges = unit * np.concatenate([np.arange(600) / 200, np.arange(60, 20 * r_max / unit) / 20])
    return checked_edges(np.append(edges[edges < r_max * (1 - 1e-9)], r_max))


def equal_bins(low: float, high: float, count: int) -> NDArray[np.float64]:
    _require_count(count, "bins of an angle", MOST_ANGLE_BINS)
    return np.linspace(low, high, count + 1)


def shape_of(axes: Axes) -> tuple[int, ...]:
    """The numbers of bins, if they fit in memory."""
    shape = tuple(len(edges) - 1 for edges in axes.values())
    if math.prod(shape) > MOST_BINS:
        raise PyorchError(
            f"{' × '.join(map(str, shape))} bins are more than the limit of {MOST_BINS:,}. Use "
            "fewer radial or angle bins."
        )
    return shape


def edges_within(edges: NDArray[np.float64], r_max: float) -> NDArray[np.float64]:
    return edges[edges <= r_max * (1 + 1e-12)]


def centres(edges: NDArray[np.float64]) -> NDArray[np.float64]:
    return (edges[1:] + edges[:-1]) / 2


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PairBins:
    """Radial edges, and the numbers of equal bins of φ1 and φ2 from 0 to 2π."""

    r_edges: NDArray[np.float64]
    phi1_bins: int
    phi2_bins: int

    def __init__(
        self, r_edges: ArrayLike, phi1_bins: int = PAPER_ANGLE_BINS, phi2_bins: int | None = None
    ) -> None:
        object.__setattr__(self, "r_edges", checked_edges(r_edges))
        phi2_bins = phi1_bins if phi2_bins is None else phi2_bins
        for name, count in [("phi1_bins", phi1_bins), ("phi2_bins", phi2_bins)]:
            _require_count(count, "bins of an angle", MOST_ANGLE_BINS)
            object.__setattr__(self, name, int(count))
        shape_of(self.axes)

    @classmethod
    def paper(cls) -> "PairBins":
        """740 × 180 × 180 bins up to r = 10."""
        return cls(radial_edges())

    @classmethod
    def of(cls, result: Any) -> "PairBins":
        """Those of a result of `pairdist` or `radial`."""
        return cls(result["r_edges"], *(result.sizes.get(name, 1) for name in ("phi1", "phi2")))

    @classmethod
    def uniform(cls, r_max: float, r_bins: int, angle_bins: int) -> "PairBins":
        return cls(radial_edges(r_max, r_bins), angle_bins)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.r_edges) - 1, self.phi1_bins, self.phi2_bins

    @property
    def phi1_edges(self) -> NDArray[np.float64]:
        return np.linspace(0, 2 * np.pi, self.phi1_bins + 1)

    @property
    def phi2_edges(self) -> NDArray[np.float64]:
        return np.linspace(0, 2 * np.pi, self.phi2_bins + 1)

    @property
    def axes(self) -> Axes:
        return {"r": self.r_edges, "phi1": self.phi1_edges, "phi2": self.phi2_edges}

    def cut_at(self, r_max: float) -> "PairBins":
        """The bins that lie wholly within `r_max`."""
        return PairBins(edges_within(self.r_edges, r_max), self.phi1_bins, self.phi2_bins)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PairBins)
            and self.shape == other.shape
            and np.allclose(self.r_edges, other.r_edges, rtol=1e-12, atol=0)
        )

    def __repr__(self) -> str:
        return f"<PairBins {' × '.join(map(str, self.shape))} up to r = {self.r_edges[-1]:g}>"

    def __hash__(self) -> int:
        return hash(self.shape)

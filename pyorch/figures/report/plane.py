"""The Pe–Φ plane as cells around the state points, and the borders between their states."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter

from pyorch.analysis.diagram.states import STATES, State
from pyorch.figures.style import label

_MOST_TICKS = 12
_PIXELS = 240  # along each axis of the picture in which borders are traced


def _edges(centres: NDArray[np.float64], lone_width: float) -> NDArray[np.float64]:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * lone_width
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def thinned(values: NDArray[np.float64], most: int = _MOST_TICKS) -> NDArray[np.float64]:
    return values[:: -(-len(values) // most)]


def pe_axis(axes: Axes, pe: NDArray[np.float64]) -> None:
    ticks = thinned(pe, 8)
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{value:.4g}" for value in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(label("pe"))


class Plane:
    """The classified points of one aspect ratio. They need not fill the grid."""

    def __init__(self, points: pd.DataFrame) -> None:
        self.points = points
        self.pe, self.columns = np.unique(points["pe"].to_numpy(float), return_inverse=True)
        self.phi, self.rows = np.unique(points["phi"].to_numpy(float), return_inverse=True)
        self.pe_edges = np.exp(_edges(np.log(self.pe), np.log(2)))
        self.phi_edges = _edges(self.phi, min(0.1, self.phi[0])).clip(min=0)

    def arranged(self, values: ArrayLike, empty: float = np.nan) -> NDArray[np.float64]:
        """One value per point as an array over (Φ, Pe)."""
        grid = np.full((len(self.phi), len(self.pe)), empty)
        grid[self.rows, self.columns] = values
        return grid

    def cells(self) -> NDArray[np.float64]:
        """For each point, the lower and the upper corner of its cell as (Pe, Φ)."""
        corners = [
            np.column_stack([self.pe_edges[self.columns + side], self.phi_edges[self.rows + side]])
            for side in (0, 1)
        ]
        return np.stack(corners, axis=1)

    def frame_axes(self, axes: Axes) -> None:
        pe_axis(axes, self.pe)
        ticks = thinned(self.phi)
        axes.set_yticks(ticks, [f"{value:.4g}" for value in ticks])
        axes.set(xlim=self.pe_edges[[0, -1]], ylim=self.phi_edges[[0, -1]])
        axes.set_ylabel(label("phi"))

    def leads(
        self,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], dict[State, np.ma.MaskedArray]]:
        """Fine Pe and Φ values, and for each state a field that is positive where it prevails.

        Decided points claim their surroundings, so a border runs midway between them, and
        through any undecided points that lie there.
        """
        zoom = [max(3, _PIXELS // len(values)) for values in (self.phi, self.pe)]

        def fine(values: ArrayLike) -> NDArray[np.float64]:
            return np.asarray(np.kron(self.arranged(values, 0.0), np.ones(zoom)), float)

        labels = self.points["state"]
        claims = []
        for state in STATES:
            own = fine(labels == state)
            claim = gaussian_filter(own, 0.25 * np.array(zoom), mode="nearest", truncate=8)
            claims.append(claim)
        unclaimed = (np.max(claims, axis=0) == 0) | (fine(np.ones(len(labels))) == 0)
        strengths = np.log(np.maximum(claims, np.finfo(float).tiny))
        leads = {}
        for index, state in enumerate(STATES):
            rivals = np.delete(strengths, index, axis=0).max(axis=0)
            leads[state] = np.ma.masked_where(unclaimed, strengths[index] - rivals)

        def centres(edges: NDArray[np.float64], factor: int) -> NDArray[np.float64]:
            cells = (np.arange((len(edges) - 1) * factor) + 0.5) / factor
            return np.interp(cells, np.arange(len(edges)), edges)

        pe = np.exp(centres(np.log(self.pe_edges), zoom[1]))
        return pe, centres(self.phi_edges, zoom[0]), leads

    def draw_borders(self, axes: Axes) -> None:
        pe, phi, leads = self.leads()
        crossing = [lead for lead in leads.values() if lead.count() and lead.min() < 0 < lead.max()]
        for colour, width in (("white", 2.6), ("black", 1.1)):
            for lead in crossing:
                axes.contour(pe, phi, lead, levels=[0], colors=colour, linewidths=width)

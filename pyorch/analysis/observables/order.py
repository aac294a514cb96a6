"""Polar and nematic order, local and global. Each is 1 for perfect alignment."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pyorch
from pyorch.analysis.geometry.fields import Smoothing, magnitude
from pyorch.analysis.guards import accessible_measure, require_orientations
from pyorch.analysis.parallel import Communicator, on_every_rank
from pyorch.analysis.results import ENERGY, TIME, labelled
from pyorch.analysis.selection import (
    FrameRange,
    Species,
    select_species,
    species_label,
    unknown_species,
)
from pyorch.model.frame import Context, Frame

_QUANTITIES = ("polar_local", "polar_global", "nematic", "nematic_global")


def global_order(
    orientations: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """Polar and nematic order of unit vectors (N, dimension), with weights that add up to 1."""
    dimension = orientations.shape[1]
    largest = np.linalg.eigvalsh((orientations.T * weights) @ orientations)[-1]
    nematic = max(0.0, float(dimension * largest - 1) / (dimension - 1))
    return float(np.linalg.norm(weights @ orientations)), nematic


class OrderParameters:
    """Collects the order parameters frame by frame. The options are `order_parameters`'."""

    def __init__(
        self,
        context: Context | None = None,
        *,
        reach: float | None = None,
        spacing: float | None = None,
        species: Species | None = None,
        per_species: bool = False,
    ) -> None:
        self.context = context or Context()
        self.species = species
        self.per_species = per_species
        self.rows: list[dict[str, float]] = []
        self._smoothing = Smoothing(self.context, reach, spacing)
        self._dimension = 2

    def add(self, frame: Frame) -> dict[str, float]:
        """Measure a frame, and return its row of the table."""
        frame = select_species(frame, self.context, self.species)
        row: dict[str, float] = {"step": frame.step}
        if frame.time is not None:
            row["time"] = frame.time
        row |= {"particles": len(frame.ids), **self._measure(frame)}
        if frame.energy_per_particle is not None:
            row["energy"] = frame.energy_per_particle
        if self.per_species:
            for particle_type in map(int, np.unique(frame.types)):
                label = species_label(self.context, particle_type)
                values = self._measure(select_species(frame, self.context, particle_type))
                row |= {f"{name}_{label}": value for name, value in values.items()}
        self._dimension = frame.dimension
        self.rows.append(row)
        return row

    def result(self) -> pd.DataFrame:
        table = pd.DataFrame(self.rows)
        units = {name: unit for name, unit in [("time", TIME), ("energy", ENERGY)] if name in table}
        settings = {
            "dimension": self._dimension,
            "reach": self._smoothing.reach,
            "spacing": self._smoothing.spacing(self._dimension),
            "species": self.species,
            "shapes": {str(kind): asdict(shape) for kind, shape in self.context.shapes.items()}
            or {"all": asdict(self.context.default_shape)},
            "source": dict(self.context.settings),
        }
        return labelled(table, "order_parameters", units, settings)

    def _measure(self, frame: Frame) -> dict[str, float]:
        if not len(frame.ids):
            return {"phi": 0.0} | dict.fromkeys(_QUANTITIES, math.nan)
        dimension = frame.dimension
        orientations = require_orientations(frame, "The order parameters")[:, :dimension]
        types, type_index = np.unique(frame.types, return_inverse=True)
        measures = np.array([self.context.shape_of(int(t)).measure(dimension) for t in types])
        occupied = measures[type_index]

        # Dividing by the density summed on the same grid cancels most of the grid's error.
        density = polar = nematic = 0.0
        for slab in self._smoothing.slabs(frame, *self._smoothing.grid(frame)):
            density += float(slab[0].sum(dtype=float))
            polar += float(magnitude(slab[1 : 1 + dimension]).sum(dtype=float))
            nematic += float(magnitude(slab[1 + dimension :]).sum(dtype=float))
        polar_global, nematic_global = global_order(orientations, occupied / occupied.sum())
        values = (polar / density, polar_global, nematic / density, nematic_global)
        phi = float(occupied.sum()) / accessible_measure(frame, self.context)
        return {"phi": phi} | {n: min(v, 1.0) for n, v in zip(_QUANTITIES, values, strict=True)}


def order_parameters(
    source: Any,
    *,
    reach: float | None = None,
    spacing: float | None = None,
    species: Species | None = None,
    per_species: bool = False,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> pd.DataFrame:
    """The order parameters of each frame of `source`, which is anything that `read` takes.

    The columns are step, particles, phi, polar_local, polar_global, nematic and nematic_global,
    and time and energy (per particle) where the source knows them. `time_averages` gives their
    means with errors.

    `reach` is how far from its centre a particle counts towards the local order; the default is
    the paper's 4.92. `spacing` is the grid's. `species` keeps one species, by name or type, and
    `per_species` adds columns for each. `start`, `stop` and `stride` choose frames as a slice does.
    With an mpi4py communicator `comm`, its ranks share the frames and each gets the whole table.
    """
    chosen = FrameRange(start, stop, stride)

    def measure_share(rank: int, ranks: int) -> OrderParameters:
        trajectory = pyorch.read(source)
        share = OrderParameters(
            trajectory.context,
            reach=reach,
            spacing=spacing,
            species=species,
            per_species=per_species,
        )
        for frame in chosen.frames(trajectory, rank, ranks):
            share.add(frame)
        if rank == 0 and not share.rows:
            raise chosen.nothing_chosen(trajectory)
        return share

    shares = on_every_rank(comm, measure_share)
    whole, ranks = shares[0], len(shares)
    frames = sum(len(share.rows) for share in shares)
    whole.rows = [shares[index % ranks].rows[index // ranks] for index in range(frames)]
    if species is not None and not any(row["particles"] for row in whole.rows):
        raise unknown_species(pyorch.read(source)[0], whole.context, species)
    table = whole.result()
    table.attrs["settings"].update(asdict(chosen))
    return table

"""How alike two particles are as a function of their distance, and the length of that correlation.

It comes from the spectra, so pairs at all distances cost N log N. `order_correlation` defines it.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyorch.analysis.drawing import CHANCE, with_unit
from pyorch.analysis.geometry.spectra import Shells, WaveVectors, wave_vectors
from pyorch.analysis.guards import NotApplicable, require_finite
from pyorch.analysis.protocol import Observable
from pyorch.analysis.results import LENGTH
from pyorch.analysis.selection import require_species
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.model.box import Array
from pyorch.model.frame import Frame

_BLUR = 3.5  # over k_max, where the Gaussian has then fallen to 0.002
_RADIUS_RATIO = 1.06
_FEWEST_PAIRS = 0.3  # of an unbounded ideal gas's; there are fewer in the core and across a view
_LEAST_SIGMAS = 4
# With the mean subtracted, C must turn negative within the box, which shortens longer correlations.
_LONGEST_SHARE = 1 / 6


class Correlations(Observable):
    """An observable of the correlations of some fields. A subclass passes them to `add_fields`."""

    fields: ClassVar[tuple[str, ...]]
    units: ClassVar = {"r": LENGTH}
    assumes_uniform = True

    def __init__(self) -> None:
        self.shells = Shells(1.0, 0)
        self.radii = np.zeros(0)
        self.box_width = self.noise = 0.0
        self.rows: list[Array] = []  # for each frame, g(r) and then g·C of each field
        self.reasons: dict[str, str] = {}

    def prepare(self, frame: Frame) -> None:
        chosen = require_species(frame, self.options.species)
        self.shells = Shells.of(chosen)
        dimension, space = frame.dimension, frame.accessible_measure
        periods = frame.box.widths(dimension)[list(frame.box.periodic[:dimension])]
        self.box_width = float(periods.min(initial=space ** (1 / dimension)))
        self.noise = 1 / math.sqrt(chosen.count)
        nearest = (space / chosen.count) ** (1 / dimension) / 4
        count = math.log(self.box_width / 2 / nearest, _RADIUS_RATIO)
        self.radii = nearest * _RADIUS_RATIO ** np.arange(max(2, int(count)))

    def add_fields(self, frame: Frame, values: dict[str, Array]) -> None:
        require_finite(frame)
        if frame.count < 2:
            return
        deviations = {name: each - each.mean(axis=0) for name, each in values.items()}
        spreads = {
            name: math.sqrt(np.sum(each**2) / frame.count) for name, each in deviations.items()
        }
        fields = {"g": np.ones((frame.count, 1))}
        for name, spread in spreads.items():
            if spread > 1e-9 * np.abs(values[name]).max():
                fields[name] = deviations[name] / spread
            else:
                self.reasons[name] = "all particles have the same value"
        # With room beyond each open face, no two particles meet through it.
        is_open, widths = ~np.array(frame.box.periodic), frame.box.widths(3)
        room = self.radii[-1] + 4 * _BLUR / Shells(*self.shells).k_max
        vectors_of_box = frame.box.vectors * (1 + is_open * room / widths)[:, None]
        padded = replace(frame, box=replace(frame.box, vectors=vectors_of_box))
        vectors = wave_vectors(padded, self.shells)
        # Each particle with itself adds 1 at every k, and at k = 0 only g's field has a sum.
        spectra = vectors.power(padded, list(fields.values())) / frame.count - vectors.number
        transform = _transform(vectors, tuple(self.radii), Shells(*self.shells), frame.dimension)
        pairs = dict(zip(fields, (spectra @ transform - 1) / frame.count, strict=True))
        pairs["g"] += 1
        missing = np.full(len(self.radii), math.nan)
        filled = frame.accessible_measure / padded.box.measure(frame.dimension)
        self.rows.append(filled * np.array([pairs.get(x, missing) for x in ("g", *self.fields)]))

    def _ratio(self, number: int) -> tuple[Array, Array]:
        """C(r) of one field, and by how much each frame alone would shift it."""
        rows = np.array(self.rows)
        g, product = rows[np.isfinite(rows[:, 1 + number, 0])][:, [0, 1 + number]].swapaxes(0, 1)
        if not len(g):
            return np.full(len(self.radii), math.nan), g
        pairs = np.where(g.mean(axis=0) > _FEWEST_PAIRS, g.mean(axis=0), math.nan)
        ratio = product.mean(axis=0) / pairs
        return ratio, (product - ratio * g) / pairs

    def result(self) -> pd.DataFrame:
        if not self.rows:
            raise NotApplicable("Too few frames or particles for a correlation. Give more.")
        table = pd.DataFrame({"r": self.radii})
        for number, name in enumerate(self.fields):
            table[name], shifts = self._ratio(number)
            table[f"{name}_error"] = [mean_with_error(series).error for series in shifts.T]
        return table

    def scalars(self) -> dict[str, Scalar]:
        self.result()
        return {
            f"{name}_correlation_length": self._length(name, *self._ratio(number))._replace(
                unit=LENGTH
            )
            for number, name in enumerate(self.fields)
        }

    def uncorrelated(self) -> dict[str, float]:
        return dict.fromkeys(self.fields, 0.0)

    def _length(self, name: str, ratio: Array, shifts: Array) -> Scalar:
        """The distance over which C falls from its peak by a factor e."""
        if np.isnan(ratio).all():
            return Scalar.unknown(self.reasons.get(name, "there are too few pairs"))
        peak = int(np.nanargmax(ratio))
        # The error of a few frames is unsure, but the noise is at least that of chance.
        noise = np.fmax(mean_with_error(shifts[:, peak]).error, self.noise / math.sqrt(len(shifts)))
        if not ratio[peak] > _LEAST_SIGMAS * noise:
            return Scalar.unknown("no correlation stands out from the noise")
        level = ratio[peak] / math.e
        below = peak + np.flatnonzero(ratio[peak:] < level)
        if not len(below) or self.radii[below[0]] > _LONGEST_SHARE * self.box_width:
            return Scalar.unknown(
                "the correlation reaches beyond a sixth of the box; use a larger one"
            )
        ends = [below[0] - 1, below[0]]
        slope = float(np.diff(ratio[ends])[0] / np.diff(self.radii[ends])[0])
        crossing = self.radii[ends[0]] + (level - ratio[ends[0]]) / slope
        moved = (shifts[:, peak] / math.e - shifts[:, ends].mean(axis=1)) / slope
        return Scalar.of(mean_with_error(crossing - self.radii[peak] + moved))

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        for name in result.columns[1::2]:
            if result[name].notna().any():
                value, error = result[name], result[f"{name}_error"]
                (line,) = axes.plot(result["r"], value, label=name)
                axes.fill_between(
                    result["r"],
                    value - error,
                    value + error,
                    color=line.get_color(),
                    alpha=0.25,
                    linewidth=0,
                )
        axes.axhline(0, label="uncorrelated", **CHANCE)
        axes.set(xlabel=with_unit("$r$", result, "r"), ylabel="$C(r)$")
        axes.legend()


@lru_cache(maxsize=2)
def _transform(
    vectors: WaveVectors, radii: tuple[float, ...], shells: Shells, dimension: int
) -> Array:
    """From shells to distances: a plane wave averaged over directions, times the blur."""
    from scipy.special import j0

    k = (vectors.length / np.maximum(vectors.number, 1))[:, None]
    phases = k * np.array(radii)
    wave = j0(phases) if dimension == 2 else np.sinc(phases / np.pi)
    return np.asarray(wave * np.exp(-((_BLUR * k / shells.k_max) ** 2) / 2))

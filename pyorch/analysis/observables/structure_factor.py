"""The spectra of density, polar and nematic order: |Σ_j a_j exp(ik·r_j)|²/N, for a = 1, u and Q."""

import math
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field

from pyorch.analysis.drawing import CHANCE, short_log_ticks, with_unit
from pyorch.analysis.geometry.spectra import Shells, polar_and_nematic, wave_vectors
from pyorch.analysis.guards import require_bulk, require_finite
from pyorch.analysis.protocol import Observable
from pyorch.analysis.selection import require_species
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.model.frame import Frame

_SPECTRA = {"density": "S", "polar": "S_polar", "nematic": "S_nematic"}


class StructureFactor(Observable):
    """S(k) on the box's own wave vectors, with the polar and nematic spectra.

    S(k) = ⟨|Σ a_j exp(ik·r_j)|²⟩/N. The column `S` has a = 1, `S_polar` the particle's direction,
    and `S_nematic` its nematic tensor, scaled to length 1. All three are 1 for an ideal gas. S
    rises at small k when clusters form, and peaks where neighbours sit at regular distances.

    The wave vectors are averaged in shells that are a quarter as wide as the shortest of them. `k`
    is the mean length in a shell, `vectors` is how many it holds, and `S_longest_wave` is S in the
    first. In a round or polygonal view, the spectrum of the outline itself is taken out. Walls and
    obstacles are refused. The sums are non-uniform fast Fourier transforms, by FINUFFT.
    """

    name, version = "structure_factor", 1
    units: ClassVar = {"k": "sigma0^-1"}
    assumes_uniform = True
    depends_on_box = ("S_longest_wave",)

    class Options(Observable.Options):
        k_max: float | None = Field(
            default=None,
            gt=0,
            description="The largest wave number; by default 14 over the mean spacing in 2D.",
        )

    def __init__(self) -> None:
        self.shells = Shells(1.0, 0)
        # By shell: the wave vectors, their lengths, and each spectrum, summed over the frames.
        self.sums = np.zeros((2 + len(_SPECTRA), 0))
        self.longest_wave: list[float] = []

    def prepare(self, frame: Frame) -> None:
        self.shells = Shells.of(require_species(frame, self.options.species), self.options.k_max)
        self.sums = np.zeros((len(self.sums), self.shells.number))

    def add(self, frame: Frame) -> None:
        require_bulk(frame, "The structure factor")
        require_finite(frame)
        vectors = wave_vectors(frame, self.shells, frame.context.view)
        fields = {"density": np.ones((frame.count, 1))} | polar_and_nematic(frame)
        per_particle = vectors.number / np.maximum(vectors.chance, 1e-12) / frame.count
        power = dict(
            zip(fields, vectors.power(frame, [*fields.values()]) * per_particle, strict=True)
        )
        missing = np.full(len(vectors.number), math.nan)
        self.sums += [vectors.number, vectors.length, *(power.get(x, missing) for x in _SPECTRA)]
        first = np.argmax(vectors.number > 0)
        self.longest_wave.append(float(power["density"][first] / vectors.number[first]))

    def merge(self, later: Self) -> None:
        self.sums += later.sums
        self.longest_wave += later.longest_wave

    def result(self) -> pd.DataFrame:
        number, *sums = self.sums[:, self.sums[0] > 0]
        table = pd.DataFrame(dict(zip(["k", *_SPECTRA.values()], sums / number, strict=True)))
        return table.assign(vectors=number / len(self.longest_wave))

    def scalars(self) -> dict[str, Scalar]:
        return {"S_longest_wave": Scalar.of(mean_with_error(self.longest_wave))}

    def uncorrelated(self) -> dict[str, float]:
        return dict.fromkeys(["S_longest_wave", *_SPECTRA.values()], 1.0)

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        for name, column in _SPECTRA.items():
            if result[column].notna().any():
                axes.loglog(result["k"], result[column], label=name, linewidth=0.9)
        axes.axhline(1, label="uncorrelated", **CHANCE)
        axes.set(xlabel=with_unit("$k$", result, "k"), ylabel="$S(k)$")
        short_log_ticks(axes.xaxis, axes.yaxis)
        axes.legend()

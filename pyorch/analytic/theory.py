"""The one-particle equation, linearised about the uniform isotropic state with g held fixed.

A disturbance Σ a_n exp(inφ + ikx) obeys da/dt = L(k) a, with L = Σ_p (ik)^p L_p. The real matrices
L_p come from the free motion and from the pair moments.
docs/explanation/field-theory.md derives them.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.mean_field import Moment

_MODES = 32  # |n| in the matrix; rotational diffusion damps the higher ones
_LARGEST_REMAINDER = 1e-3  # of the series of exp(ikr) at the edge of the interaction
_NEEDED = ("swim_speed", "diffusion_along", "diffusion_across", "rotational_diffusion", "reach")


class LinearTheory:
    """How small disturbances of the disordered state grow or decay, in mean-field theory.

    Args:
        mean_field: The result of `pyorch.mean_field` for a run, or of `AnalyticG.mean_field`. A
            moment that it lacks counts as zero.
    """

    def __init__(self, mean_field: Mapping[str, Any]) -> None:
        if missing := [name for name in _NEEDED if name not in mean_field]:
            raise PyorchError(
                f"The theory needs {missing[0]}. Give it the mean field of a run at one "
                "temperature, with no external force, torque, tumbles or reversals."
            )
        found = {Moment.named(name): value for name, value in mean_field.items()}
        moments = {moment: float(value) for moment, value in found.items() if moment}
        self._order = max((moment.power for moment in moments), default=0)
        self._reach = float(mean_field["reach"])
        self._matrices = np.zeros((max(3, self._order + 2), 2 * _MODES + 1, 2 * _MODES + 1))
        self._add_free_motion(*(float(mean_field[name]) for name in _NEEDED[:4]))
        for moment, value in moments.items():
            self._add_moment(moment, value)
            if moment.l or moment.n:  # its mirror image
                mirrored = moment._replace(l=-moment.l, n=-moment.n)
                self._add_moment(mirrored, value if moment.drift == "along" else -value)

    def __repr__(self) -> str:
        unstable = [mode for mode, margin in self.margins().items() if margin < 0]
        return f"<LinearTheory: {'unstable: ' + ', '.join(unstable) if unstable else 'stable'}>"

    def _add_free_motion(self, speed: float, along: float, across: float, turning: float) -> None:
        size, n = 2 * _MODES + 1, np.arange(-_MODES, _MODES + 1)
        self._matrices[0] -= turning * np.diag(n**2)
        self._matrices[1] -= speed / 2 * (np.eye(size, k=1) + np.eye(size, k=-1))
        self._matrices[2] += (along + across) / 2 * np.eye(size)
        self._matrices[2] += (along - across) / 4 * (np.eye(size, k=2) + np.eye(size, k=-2))

    def _add_moment(self, moment: Moment, value: float) -> None:
        """Mode n of the partners gives a drift with the angular mode n + l."""
        drift, power, l, n = moment  # noqa: E741
        # The share of exp(ilθ) in cos(θ)^p / p!
        value *= math.comb(power, (power + l) // 2) / 2**power / math.factorial(power)
        if drift == "turn":
            entries = [(power, n + l, (n + l) * value)]
        else:
            # The current along x is the drift times cos φ, or for one across the axis −sin φ.
            sign = -1 if drift == "along" else 1
            entries = [(power + 1, n + l + 1, sign * value / 2), (power + 1, n + l - 1, -value / 2)]
        for order, m, entry in entries:
            if max(abs(m), abs(n)) <= _MODES:
                self._matrices[order, _MODES + m, _MODES + n] += entry

    def _entry(self, order: int, m: int, n: int) -> float:
        return float(self._matrices[order, _MODES + m, _MODES + n])

    @property
    def largest_k(self) -> float:
        """The wave number up to which the moments describe the interaction."""
        if not self._reach:
            return math.inf
        terms = self._order + 1
        return float((_LARGEST_REMAINDER * math.factorial(terms)) ** (1 / terms) / self._reach)

    def spectrum(self, k: float) -> NDArray[np.complex128]:
        """The growth rates of all modes at the wave number k, the least stable first."""
        if not 0 <= k <= self.largest_k:
            raise PyorchError(
                f"These moments hold for wave numbers from 0 to {self.largest_k:.3g}, not {k:g}. "
                "Those of AnalyticG.linear_theory reach farthest."
            )
        matrix = np.tensordot((1j * k) ** np.arange(len(self._matrices)), self._matrices, 1)
        rates = np.linalg.eigvals(matrix)
        return np.asarray(rates[np.argsort(-rates.real)], complex)

    def growth_rate(self, k: ArrayLike) -> Array:
        """The rate at which the least stable mode grows, at each wave number. Decay is negative."""
        return np.vectorize(lambda each: self.spectrum(each)[0].real, otypes=[float])(k)[()]

    def coefficients(self) -> "pd.Series[float]":
        """Those of the equations for density, polarisation and nematic tensor, by name."""
        entry = self._entry
        return pd.Series(
            {
                "v_rho": -2 * entry(1, 0, 1),
                "D_rho": entry(2, 0, 0),
                "B_rho": 4 * entry(2, 0, 2),
                "a_P": entry(0, 1, 1),
                "v_P": -entry(1, 1, 0),
                "w_P": -2 * entry(1, 1, 2),
                "D_P": entry(2, 1, 1),
                "B_P": entry(2, 1, -1),
                "a_Q": entry(0, 2, 2),
                "v_Q": -entry(1, 2, 1),
                "B_Q": entry(2, 2, 0),
                "D_Q": entry(2, 2, 2),
            }
        )

    @property
    def density_diffusion(self) -> float:
        """How fast long density waves spread. NaN where the polarisation does not relax."""
        c = self.coefficients()
        return float(c.D_rho - c.v_rho * c.v_P / c.a_P) if c.a_P < 0 else math.nan

    def margins(self) -> dict[str, float]:
        """For long density, polar and nematic waves, a number that is negative if they grow."""
        c = self.coefficients()
        # The density's diffusion times the polar decay rate, which has no pole at the polar onset.
        density = c.v_rho * c.v_P - c.D_rho * c.a_P if c.a_P < 0 else math.nan
        return {"density": float(density), "polar": float(-c.a_P), "nematic": float(-c.a_Q)}

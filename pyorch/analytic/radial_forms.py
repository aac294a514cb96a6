"""Table I of the paper: how each of its 25 Fourier coefficients depends on r."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special


class Mode(NamedTuple):
    kind: str  # coscos or sinsin
    h: int
    j: int

    def __str__(self) -> str:
        return f"{self.kind} {self.h} {self.j}"


def gaussian(r: Any, mu: Any, sigma: Any) -> NDArray[np.float64]:
    return np.asarray(np.exp(-0.5 * ((r - mu) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi)))


def emg(r: Any, mu: Any, sigma: Any, rate: Any) -> NDArray[np.float64]:
    """The exponentially modified Gaussian. erfcx stands in where exp would overflow."""
    x = r - mu
    z = (rate * sigma**2 - x) / (np.sqrt(2) * sigma)
    rising = np.exp(-0.5 * (x / sigma) ** 2) * special.erfcx(np.maximum(z, 0))
    falling = np.exp(np.where(z > 0, 0, rate * (rate * sigma**2 / 2 - x))) * special.erfc(z)
    return rate / 2 * np.where(z > 0, rising, falling)


@dataclass(frozen=True)
class Form:
    """a × peak(r) × (r² + l1 r + l2, if `quadratic`) × Π (r − l) over `roots` more parameters.

    Two forms differ: "step" adds a tanh to an EMG, and "two gaussians" is their sum.
    """

    peak: Literal["emg", "gaussian", "step", "two gaussians"]
    roots: int = 0
    quadratic: bool = False

    @property
    def degree(self) -> int:
        return self.roots + 2 * self.quadratic

    @property
    def parameters(self) -> tuple[str, ...]:
        if self.peak == "two gaussians":
            return "a1", "mu1", "sigma1", "a2", "mu2", "sigma2"
        rate = ("lambda",) * (self.peak != "gaussian")
        return "a", "mu", "sigma", *rate, *("l1", "l2", "l3")[: self.degree + (self.peak == "step")]

    def __call__(self, r: Any, values: Sequence[Any] | NDArray[np.float64]) -> NDArray[np.float64]:
        a, mu, sigma, *rest = values
        if self.peak == "two gaussians":
            return a * gaussian(r, mu, sigma) + rest[0] * gaussian(r, *rest[1:])
        result = a * (
            gaussian(r, mu, sigma) if self.peak == "gaussian" else emg(r, mu, sigma, rest.pop(0))
        )
        if self.peak == "step":
            return result + np.tanh((r - mu) * rest[0]) / 2 + 0.5
        if self.quadratic:
            result = result * (r**2 + rest.pop(0) * r + rest.pop(0))
        for root in rest:
            result = result * (r - root)
        return result


_EMG = [Form("emg", roots) for roots in range(4)]
_GAUSSIAN = [Form("gaussian", roots) for roots in range(3)]
_QUADRATIC, _CUBIC = Form("emg", 0, quadratic=True), Form("emg", 1, quadratic=True)

_COSCOS = [  # h from 0 down, j from 0 across
    [Form("step"), Form("two gaussians"), _QUADRATIC, _GAUSSIAN[0]],
    [_QUADRATIC, _CUBIC, _CUBIC, _GAUSSIAN[0]],
    [_EMG[2], _EMG[1], _EMG[1], _GAUSSIAN[0]],
    [_EMG[3], _GAUSSIAN[2], _EMG[1], _EMG[2]],
]
_SINSIN = [  # both from 1
    [_QUADRATIC, _QUADRATIC, _EMG[2]],
    [_EMG[1], _EMG[2], _GAUSSIAN[2]],
    [_GAUSSIAN[1], _EMG[2], _EMG[2]],
]
FORMS = {
    Mode(kind, h, j): form
    for kind, table, first in (("coscos", _COSCOS, 0), ("sinsin", _SINSIN, 1))
    for h, row in enumerate(table, first)
    for j, form in enumerate(row, first)
}
# A row of the table for each parameter of each form.
ROWS = [(mode, index) for mode, form in FORMS.items() for index in range(len(form.parameters))]

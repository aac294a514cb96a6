"""Fitting one of the paper's radial forms to one Fourier coefficient."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pyorch.analytic.radial_forms import Form, emg, gaussian
from pyorch.model.box import Array

_BOUNDS = {"mu": (0, 10), "sigma": (2e-3, 10), "lambda": (0.02, 300)}
# A change of every parameter by its own size is worth this many times the least squared misfit.
_STIFFNESS = 3.0


@dataclass(frozen=True)
class RadialFit:
    values: Array
    misfit: float  # the norm of the residual over that of the data
    converged: bool


def fit_radial(
    form: Form, r: Array, data: Array, start: Array | None = None, stiffness: float = _STIFFNESS
) -> RadialFit:
    """Least squares over r, from `start`, or else from the best of a coarse search.

    Of the fits that are nearly as good as the best, it takes one near `start`, so that parameters
    which the data hardly constrain do not wander from one state point to the next.
    """
    weights = np.sqrt(np.gradient(r))
    size = float(np.linalg.norm(weights * data)) or 1.0
    unbounded = (-np.inf, np.inf)
    low, high = np.array([_BOUNDS.get(name.rstrip("12"), unbounded) for name in form.parameters]).T

    def solve(origin: Array, pull: float = 0.0) -> RadialFit:
        origin = np.clip(origin, low, high)
        scale = np.maximum(np.abs(origin), 0.03)

        def residuals(values: Array) -> Array:
            """Takes the parameters along the first axis, and several sets along the second."""
            misses = weights * (form(r, values[..., None]) - data) / size
            return np.concatenate([misses, pull * (values.T - origin) / scale], axis=-1)

        def jacobian(values: Array) -> Array:
            steps = np.diag(1e-6 * scale)
            both = residuals(values[:, None] + np.hstack([steps, -steps]))
            return (both[: len(values)] - both[len(values) :]).T / (2e-6 * scale)

        best = optimize.least_squares(
            residuals, origin, jacobian, (low, high), x_scale=scale, ftol=1e-6, max_nfev=300
        )
        return RadialFit(best.x, float(np.linalg.norm(best.fun[: len(r)])), best.status > 0)

    if start is None:
        start = min(map(solve, _guesses(form, r, data)), key=lambda fit: fit.misfit).values
    free = solve(start)
    return (
        solve(start, pull)
        if (pull := np.sqrt(stiffness / len(start)) * free.misfit) > 1e-7
        else free
    )


def _guesses(form: Form, r: Array, data: Array) -> Iterator[Array]:
    """Searches over the peak's place and widths alone: the rest follows by linear least squares."""

    def linear_part(log_peak: Array) -> tuple[Array, Array]:
        peak, target = np.exp(np.clip(log_peak, -6, 5.5)), data
        if form.peak == "two gaussians":
            columns = np.column_stack([gaussian(r, *peak[:2]), gaussian(r, *peak[2:])])
        else:
            curve = gaussian(r, *peak) if form.peak == "gaussian" else emg(r, *peak[:3])
            columns = curve[:, None] * np.vander(r, form.degree + 1)
        if form.peak == "step":
            target = data - form(r, [0, *peak])
        factors = np.asarray(np.linalg.lstsq(columns, target)[0], float)
        return factors, columns @ factors - target

    contact = r[np.argmax(np.abs(data) > 0.05 * np.abs(data).max())]
    peaks = list(itertools.product(contact + np.array([0, 0.1, 0.25, 0.5, 0.8]), [0.03, 0.1, 0.3]))
    rest: dict[str, list[tuple[float, ...]]] = {
        "gaussian": [()],
        "emg": [(1,), (3,), (8,)],
        "step": [(1, 10), (3, 10), (8, 10)],
        "two gaussians": list(peaks),
    }
    grid = np.log([(*peak, *more) for peak in peaks for more in rest[form.peak] if more != peak])
    for origin in sorted(grid, key=lambda peak: np.linalg.norm(linear_part(peak)[1]))[:6]:
        best = optimize.least_squares(lambda peak: linear_part(peak)[1], origin, max_nfev=40).x
        yield _as_parameters(form, linear_part(best)[0], np.exp(np.clip(best, -6, 5.5)))


def _as_parameters(form: Form, factors: Array, peak: Array) -> Array:
    if form.peak == "two gaussians":
        # The nearer one first: either order fits as well, and rounding must not choose.
        both = sorted(zip(factors, peak[::2], peak[1::2], strict=True), key=lambda each: each[1])
        return np.ravel(both)
    factors[0] = factors[0] or 1e-9
    # Real roots come last, so that a complex pair goes to the quadratic.
    roots = np.array(sorted(np.roots(factors), key=lambda root: (root.imag == 0, root.real)))
    quadratic = np.poly(roots[:2])[1:].real if form.quadratic else ()
    return np.array([factors[0], *peak, *quadratic, *roots[len(quadratic) :].real])

"""Smooth surfaces through noisy values at scattered points of a plane, and how sure they are.

The model is a Gaussian process: a plane, a gentle undulation, and a rougher part whose height may
change from place to place, since an order parameter is calm in one state and steep at the edge of
another. The data choose the heights and lengths, and their uncertainty is carried along.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from pyorch.model.box import Array

# The mean and width of each parameter's normal prior. The plane is scaled to the unit square and
# the values to unit variance. Heights, lengths and scatters are logarithms.
_PRIOR_MEAN, _PRIOR_WIDTH = np.array(
    [
        (-1.5, 1.5),  # height of the rough part at the centre
        *[(0.0, 1.0)] * 2,  # its slopes
        *[(0.0, 0.7)] * 3,  # its curvatures
        (1.0, 0.5),  # the power of the local steepness that it follows
        *[(-1.2, 0.7)] * 2,  # lengths of the rough part
        (0.0, 1.0),  # height of the gentle part
        *[(-0.2, 0.5)] * 2,  # its lengths
        (-1.5, 1.0),  # further scatter, relative to the stated errors
        (-5.0, 1.5),  # further scatter, relative to the rough part
    ]
).T
_TREND_HEIGHT = 3.0
_STEEPNESS_STEP, _STEEPNESS_BLUR = 0.06, 0.14
_LEAST_VARIANCE = 1e-9
_MOST_POINTS_TO_TUNE = 300
_PARAMETER_SETS, _STEPS_BETWEEN_SETS = 20, 50


def _matern(distance: Array) -> Array:
    scaled = np.sqrt(5) * np.abs(distance)
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))


def _gaussian(distance: Array) -> Array:
    return np.exp(-(distance**2) / 2)


class _Part(NamedTuple):
    """A random field: a height that varies, times one with a product of two correlations."""

    powers: Array  # one for each of `_height_terms`
    correlation: Callable[[Array], Array]
    lengths: Array

    def height(self, height_terms: Array) -> Array:
        return np.asarray(np.exp(height_terms[..., : len(self.powers)] @ self.powers))

    def along(self, axis: int, first: Array, second: Array) -> Array:
        return self.correlation((first[:, None] - second) / self.lengths[axis])

    def modes(self, axis: int, grid: Array, points: Array) -> tuple[Array, Array]:
        """Functions along one axis whose sum, with unit normal weights, has its correlation."""
        variances, vectors = np.linalg.eigh(self.along(axis, grid, grid))
        kept = variances > 1e-12 * variances[-1]
        sizes, vectors = np.sqrt(variances[kept]), vectors[:, kept]
        return vectors * sizes, self.along(axis, points, grid) @ (vectors / sizes)


def _parts(parameters: Array) -> tuple[_Part, _Part]:
    """The rough and the gentle one."""
    return (
        _Part(parameters[:7], _matern, np.exp(parameters[7:9])),
        _Part(parameters[9:10], _gaussian, np.exp(parameters[10:12])),
    )


def _height_terms(u: Array, v: Array, values: Array, at: Array) -> Array:
    """The terms that a part's height may vary with, at each place in `at`.

    They are the position, to second order, and how steep a crude fit of the values is there.
    """
    crude = RBFInterpolator(np.column_stack([u, v]), values, kernel="linear", smoothing=0.02)
    steps = _STEEPNESS_STEP * np.eye(2)
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), axis=-1).reshape(-1, 2)
    local = np.hypot(*(crude(nodes + step) - crude(nodes - step) for step in steps))
    # Blurred, since every ripple in the height would be printed onto the surface.
    nearness = _gaussian(cdist(at, nodes) / _STEEPNESS_BLUR)
    steepness = nearness @ local / nearness.sum(axis=1)
    s, t = 2 * at.T - 1
    # Over the step, a plane of unit variance rises by about this much.
    relative = np.log(0.25 + steepness / (7 * _STEEPNESS_STEP))
    return np.column_stack([np.ones(len(at)), s, t, s * s, s * t, t * t, relative])


class _Grid(NamedTuple):
    u: Array
    v: Array
    trend: Array  # over (u, v, term)
    height_terms: Array


class _Data(NamedTuple):
    u: Array
    v: Array
    values: Array
    errors: Array
    trend: Array  # a row per point
    height_terms: Array  # likewise

    def noise(self, parameters: Array) -> Array:
        scatter = np.exp(parameters[13]) * _parts(parameters)[0].height(self.height_terms)
        stated = self.errors**2 * (1 + np.exp(2 * parameters[12]))
        return np.asarray(stated + scatter**2 + _LEAST_VARIANCE)

    def covariance(self, parameters: Array) -> Array:
        total = self.trend @ self.trend.T + np.diag(self.noise(parameters))
        for part in _parts(parameters):
            height = part.height(self.height_terms)
            shape = part.along(0, self.u, self.u) * part.along(1, self.v, self.v)
            total += np.outer(height, height) * shape
        return np.asarray(total)

    def negative_log_posterior(self, parameters: Array) -> float:
        try:
            factor = cho_factor(self.covariance(parameters), check_finite=False)
        except LinAlgError:
            return np.inf
        misfit = self.values @ cho_solve(factor, self.values, check_finite=False)
        prior = np.sum(((parameters - _PRIOR_MEAN) / _PRIOR_WIDTH) ** 2)
        return float((misfit + prior) / 2 + np.log(np.diag(factor[0])).sum())

    def slope_and_information(self, parameters: Array) -> tuple[Array, Array]:
        """The gradient of `negative_log_posterior`, and its expected second derivatives."""
        covariance, step = self.covariance(parameters), 1e-4
        inverse = np.linalg.inv(covariance)
        shifted = parameters + step * np.eye(len(parameters))
        changes = np.array([self.covariance(each) - covariance for each in shifted]) / step
        weights, relative = inverse @ self.values, inverse @ changes
        slope = (np.trace(relative, axis1=1, axis2=2) - changes @ weights @ weights) / 2
        information = np.tensordot(relative, relative, ((1, 2), (2, 1))) / 2
        return (
            slope + (parameters - _PRIOR_MEAN) / _PRIOR_WIDTH**2,
            (information + information.T) / 2 + np.diag(_PRIOR_WIDTH**-2),
        )


def _likeliest_parameters(data: _Data) -> tuple[Array, Array]:
    """The peak of the posterior, and the information there."""
    derivatives = cache(lambda *parameters: data.slope_and_information(np.array(parameters)))
    peak = minimize(
        data.negative_log_posterior,
        _PRIOR_MEAN,
        method="dogleg",
        jac=lambda parameters: derivatives(*parameters)[0],
        hess=lambda parameters: derivatives(*parameters)[1],
        options={"gtol": 0.5, "maxiter": 30},  # the walk that follows needs only a start
    )
    return peak.x, peak.hess


def _plausible_parameters(data: _Data, random: np.random.Generator) -> Iterator[Array]:
    """A Metropolis walk through the posterior, from its peak."""
    parameters, information = _likeliest_parameters(data)
    cost = data.negative_log_posterior(parameters)
    stiffness, directions = np.linalg.eigh(information)
    stride = 0.55 * directions / np.sqrt(np.maximum(stiffness, _PRIOR_WIDTH.max() ** -2))
    for _ in range(_PARAMETER_SETS):
        for _ in range(_STEPS_BETWEEN_SETS):
            trial = parameters + stride @ random.standard_normal(len(parameters))
            if (found := data.negative_log_posterior(trial)) < cost + random.exponential():
                parameters, cost = trial, found
        yield parameters


def draw_surfaces(
    points: tuple[Array, Array],
    values: Array,
    errors: Array,
    grid: tuple[Array, Array],
    count: int,
    random: np.random.Generator,
) -> Array:
    """About `count` equally plausible surfaces, as an array over (surface, x, y) of `grid`.

    The grid spans the points and is finer than any feature. y is positive, like a density.
    """
    centre, spread = values.mean(), float(values.std()) or 1.0
    u, v = ((each - axis[0]) / (np.ptp(axis) or 1) for each, axis in zip(points, grid, strict=True))
    grid_u, grid_v = ((axis - axis[0]) / (np.ptp(axis) or 1) for axis in grid)

    def trend(u: Array, v: Array, y: Array) -> Array:
        terms = np.broadcast_arrays(1.0, u - 0.5, v - 0.5, np.log(y / grid[1].mean()))
        return _TREND_HEIGHT * np.stack(terms, axis=-1)

    values, some = (values - centre) / spread, random.permutation(len(u))[:_MOST_POINTS_TO_TUNE]
    nodes = np.stack(np.broadcast_arrays(grid_u[:, None], grid_v), axis=-1)
    places = np.concatenate([np.column_stack([u, v]), nodes.reshape(-1, 2)])
    height_terms, grid_height_terms = np.split(
        _height_terms(u[some], v[some], values[some], places), [len(u)]
    )
    data = _Data(u, v, values, errors / spread, trend(u, v, points[1]), height_terms)
    grid_trend = trend(grid_u[:, None], grid_v, grid[1])
    fine = _Grid(grid_u, grid_v, grid_trend, grid_height_terms.reshape(*nodes.shape[:2], -1))
    each = max(1, count // _PARAMETER_SETS)
    surfaces = [
        _conditioned(data, parameters, fine, each, random)
        for parameters in _plausible_parameters(_Data(*(column[some] for column in data)), random)
    ]
    return np.asarray(centre + spread * np.concatenate(surfaces))


def _conditioned(
    data: _Data,
    parameters: Array,
    grid: _Grid,
    count: int,
    random: np.random.Generator,
) -> Array:
    """Draw surfaces that know nothing of the data, then bend each onto them (Matheron's rule)."""
    u, v = grid.u, grid.v
    slopes = random.standard_normal((count, data.trend.shape[1]))
    surfaces = np.tensordot(slopes, grid.trend, (1, 2))
    at_points = slopes @ data.trend.T
    at_points += np.sqrt(data.noise(parameters)) * random.standard_normal(at_points.shape)
    for part in _parts(parameters):
        (on_u, at_u), (on_v, at_v) = part.modes(0, u, data.u), part.modes(1, v, data.v)
        weights = random.standard_normal((count, on_u.shape[1], on_v.shape[1]))
        surfaces += part.height(grid.height_terms) * (on_u @ weights @ on_v.T)
        at_points += part.height(data.height_terms) * (at_u @ weights * at_v).sum(axis=-1)

    pulls = np.linalg.solve(data.covariance(parameters), (data.values - at_points).T).T
    surfaces += np.tensordot(pulls @ data.trend, grid.trend, (1, 2))
    for part in _parts(parameters):
        scaled = (pulls * part.height(data.height_terms))[:, None, :]
        bend = (part.along(0, u, data.u) * scaled) @ part.along(1, data.v, v)
        surfaces += part.height(grid.height_terms) * bend
    return surfaces

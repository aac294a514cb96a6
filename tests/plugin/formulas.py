"""The model in its matrix form, which shares no algebra with the plugin."""

import numpy as np
from scipy.spatial.transform import Rotation


def wca(rho):
    return np.where(rho < 2 ** (1 / 6), 4 * (rho**-12.0 - rho**-6.0) + 1, 0)


def _axis_matrix(u, along, across):
    return across * np.eye(3) + (along - across) * u[..., :, None] * u[..., None, :]


def _inverse_form(matrix, direction):
    return np.sum(direction * np.linalg.solve(matrix, direction[..., None])[..., 0], axis=-1)


def contact(direction, u_i, u_j, first, second):
    matrix = sum(_axis_matrix(u, s[0] ** 2, s[1] ** 2) for u, s in ((u_i, first), (u_j, second)))
    return (2 * _inverse_form(matrix, direction)) ** -0.5


def additive_contact(direction, u_i, u_j, first, second):
    d_i, d_j = (np.cbrt(s[0] * s[1] ** 2) for s in (first, second))
    share = d_i / (d_i + d_j)
    matrix = (1 - share) * _axis_matrix(u_i, first[0] ** 2, first[1] ** 2)
    matrix += share * _axis_matrix(u_j, second[0] ** 2, second[1] ** 2)
    return (4 * share * (1 - share) * _inverse_form(matrix, direction)) ** -0.5


def pair_energy(d, u_i, u_j, first, second, epsilon=1, sigma0=1, nu=1, mu=0):
    """`first` and `second` are (a, b) or (a, b, side_over_end)."""
    r = np.linalg.norm(d, axis=-1)
    direction = d / r[..., None]
    energy = epsilon * wca((r - contact(direction, u_i, u_j, first, second)) / sigma0 + 1)

    def volume(u, v):
        return np.linalg.det(
            _axis_matrix(u, first[0] ** 2, first[1] ** 2)
            + _axis_matrix(v, second[0] ** 2, second[1] ** 2)
        )

    energy = energy * (volume(*np.eye(3)[:2]) / volume(u_i, u_j)) ** (nu / 2)
    if mu:
        well = _axis_matrix(u_i, first[2] ** (1 / mu), 1) + _axis_matrix(
            u_j, second[2] ** (1 / mu), 1
        )
        energy = energy * (2 * _inverse_form(well, direction)) ** mu
    return energy


def finite_differences(energy, positions, orientations, dimension, h=1e-6):
    """Forces and torques from energy(positions, orientations)."""
    forces, torques = np.zeros_like(positions), np.zeros_like(positions)
    for i in range(len(positions)):
        for axis, unit in enumerate(np.eye(3)):
            for sign in (1, -1):
                moved, turned = positions.copy(), orientations.copy()
                moved[i] += sign * h * unit
                turned[i] = Rotation.from_rotvec(sign * h * unit).apply(turned[i])
                if axis < dimension:
                    forces[i, axis] -= sign * energy(moved, orientations) / (2 * h)
                if dimension == 3 or axis == 2:
                    torques[i, axis] -= sign * energy(positions, turned) / (2 * h)
    return forces, torques


def assert_mean(samples, expected, sigmas=4.5, bias=0.0):
    """Independent samples have this mean, within their standard error and a relative bias."""
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    difference = np.abs(samples.mean(axis=0) - expected)
    assert np.all(difference <= sigmas * error + bias * np.abs(expected)), (
        samples.mean(axis=0),
        expected,
        error,
    )


def outline_spheres(a, b, taper=None, count=4001):
    """Centres along the axis, and radii, of spheres that fill a spheroid or a tapered rod."""
    along = np.linspace(-1, 1, count)
    if taper is not None:
        return along * (a - b) / 2, b / 2 * np.sqrt(1 - 2 * taper * along**2)
    centres = along * (a**2 - b**2) / (2 * a)
    return centres, b / 2 * np.sqrt(1 - along**2 * (1 - b**2 / a**2))


def gap_to(distance, x, u, spheres):
    """The least of distance(centre) − radius over those spheres, for each particle."""
    centres, radii = spheres
    gaps = distance(x[:, None] + centres[:, None] * u[:, None]) - radii
    # A parabola through the three lowest makes the result smooth enough to differentiate.
    rows, k = np.arange(len(x)), gaps.argmin(axis=1).clip(1, len(centres) - 2)
    left, middle, right = gaps[rows, k - 1], gaps[rows, k], gaps[rows, k + 1]
    bend = np.maximum(left - 2 * middle + right, 1e-300)
    vertex = middle - (right - left) ** 2 / (8 * bend)
    return np.where(np.abs(right - left) < 2 * bend, vertex, gaps.min(axis=1))

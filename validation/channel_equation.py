"""The steady density of lone swimmers in a Poiseuille flow between two walls, by finite volumes.

With the height y, the angle φ and the walls' energy U, the density ψ has the currents

    J_y = ψ v sin φ − m(φ) (kT ∂ψ/∂y + ψ ∂U/∂y)       m = sin²φ/γ∥ + cos²φ/γ⊥
    J_φ = ψ (Ω − ∂U/∂φ/γR) − D_R ∂ψ/∂φ                Ω = −w′(y) (1 − β cos 2φ)/2

and their divergence is 0. Nothing here comes from the plugin.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pyorch

_SPACING, _ANGLES = 0.04, 72


def channel_density(
    width: float,
    peak: float,
    force: float,
    kt: float,
    turning: float,
    shape: pyorch.Shape,
    friction: tuple[float, float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """Heights, and the share of the swimmers at each. The walls have ε = σ0 = 1."""
    along, across, rotational = friction
    rows, turn = round(width / _SPACING), 2 * np.pi / _ANGLES
    y, angle = np.meshgrid(
        (np.arange(rows) + 0.5) * _SPACING, np.arange(_ANGLES) * turn, indexing="ij"
    )
    cells = np.arange(y.size).reshape(y.shape)

    gap = np.minimum(y, width - y) - np.hypot(shape.a * np.sin(angle), shape.b * np.cos(angle)) / 2
    energy = (2 * np.clip(gap + 1, 0.8, 2 ** (1 / 6)) ** -6.0 - 1) ** 2
    energy += 1000 * np.clip(-0.2 - gap, 0, None)  # where no swimmer gets, it need only rise

    def exchange(here: np.ndarray, there: np.ndarray, *terms: np.ndarray) -> sparse.coo_array:
        """Across the faces between cells. The wall's steep drift is fitted by an exponential."""
        drift, diffusion, mobility, step = terms
        rise = (energy.flat[there] - energy.flat[here]) * mobility / diffusion
        rise = np.where(rise == 0, 1e-12, rise).clip(-500, 500)
        onward, back = (diffusion / step**2 * each / np.expm1(each) for each in (rise, -rise))
        onward, back = (
            rate * (1 + sign * drift * step / diffusion / 2)
            for rate, sign in ((onward, 1), (back, -1))
        )
        entries = np.ravel([-onward, onward, back, -back])
        places = np.ravel([here, there, here, there]), np.ravel([here, here, there, there])
        return sparse.coo_array((entries, places), (y.size, y.size))

    mobility = np.sin(angle[1:]) ** 2 / along + np.cos(angle[1:]) ** 2 / across
    swim = force / along * np.sin(angle[1:])
    beta = (shape.a**2 - shape.b**2) / (shape.a**2 + shape.b**2)
    spin = -4 * peak * (width - 2 * y) / width**2 * (1 - beta * np.cos(2 * angle + turn)) / 2
    rates = exchange(cells[:-1], cells[1:], swim, kt * mobility, mobility, _SPACING)
    rates += exchange(cells, np.roll(cells, -1, axis=1), spin, turning, 1 / rotational, turn)

    # One cell in the middle is held at 1 in place of its own balance, which the others imply.
    anchor = np.eye(1, y.size, cells[rows // 2, 0])[0]
    matrix = sparse.diags_array(1 - anchor) @ rates + sparse.diags_array(anchor)
    density = spsolve(matrix.tocsc(), anchor).reshape(y.shape).sum(axis=1)
    return y[:, 0], density / density.sum()

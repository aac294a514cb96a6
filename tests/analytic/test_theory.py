"""The linear theory against its known limits, and against the equation that it linearises."""

import numpy as np
import pytest
from analytic.synthetic import contact

from pyorch import PyorchError
from pyorch.analytic.integrals import ContactGrid
from pyorch.analytic.theory import LinearTheory
from pyorch.model.mean_field import Swimmer
from pyorch.model.potential import pair_energy, pair_interaction

SWIMMER = Swimmer.of(2)
FREE = {
    "swim_speed": 7.0,
    "diffusion_along": 0.9,
    "diffusion_across": 0.5,
    "rotational_diffusion": 1.6,
    "reach": 0,
}


@pytest.fixture(scope="module")
def grid():
    return ContactGrid(SWIMMER)


def unit(angle):
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def lopsided_g(r, phi1, phi2):
    """More partners ahead and head-on, with the symmetries of a real g."""
    s, ahead = r - contact(phi1, phi2, 2), np.cos(phi1) - np.cos(phi1 - phi2)
    return np.exp(-((np.minimum(s, 0) / 0.06) ** 2) + 0.7 * ahead + 0.4 * np.cos(2 * phi2))


def test_free_swimmers_diffuse_with_the_known_constant():
    theory, expected = LinearTheory(FREE), (0.9 + 0.5) / 2 + 7**2 / (2 * 1.6)
    assert theory.density_diffusion == pytest.approx(expected)
    assert theory.growth_rate(1e-3) == pytest.approx(-expected * 1e-6, rel=1e-4)


def test_at_zero_wave_number_each_mode_has_its_own_rate(grid):
    field = grid.integrals(lopsided_g(grid.r, grid.phi1, grid.phi2), 5, 0.3, order=2, modes=2)
    rates, turning = LinearTheory(field).spectrum(0), field["rotational_diffusion"]
    assert turning == pytest.approx(25.11594 / 2 ** (2 / 3) / 5)
    for n, coupling in ((0, 0), (1, field["polar_coupling"]), (2, field["nematic_coupling"])):
        assert np.abs(rates - (n * coupling - n**2 * turning)).min() < 1e-9


def test_passive_rods_turn_nematic_at_onsagers_density(grid):
    pe = 8
    kt = 7.937005 / pe

    def boltzmann(r, phi1, phi2):
        return np.exp(-pair_energy(r[..., None] * unit(phi1), (1, 0), unit(phi2)) / kt)

    r, angles = (np.arange(180) + 0.5) * 0.01, (np.arange(32) + 0.5) * np.pi / 32
    hole = 1 - boltzmann(*np.meshgrid(r, angles, angles, indexing="ij"))
    excluded = 2 * np.pi * 0.01 * r @ hole.mean(axis=1)
    onset = -0.989540 / np.mean(excluded * np.cos(2 * angles))

    g = boltzmann(grid.r, grid.phi1, grid.phi2)
    field = grid.integrals(g, pe, onset, order=2, modes=2)
    margins = LinearTheory(field).margins()
    assert margins["nematic"] / field["rotational_diffusion"] == pytest.approx(0, abs=1e-3)
    assert field["polar_coupling"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("slowing", [1.0, 3.0, 5.0])
def test_spheres_that_only_slow_each_other_separate_as_known(slowing):
    spheres = FREE | {
        "diffusion_across": 0.9,
        "swim_speed": 7 - slowing,
        "along_r0_l0_n0": -slowing,
    }
    expected = 0.9 + (7 - slowing) * (7 - 2 * slowing) / (2 * 1.6)
    theory = LinearTheory(spheres)
    assert theory.density_diffusion == pytest.approx(expected)
    assert theory.spectrum(1e-3)[0].real == pytest.approx(-expected * 1e-6, rel=1e-3)
    assert np.sign(theory.margins()["density"]) == np.sign(expected)


def test_the_spectrum_is_that_of_the_equation_on_a_grid_of_angles(grid):
    """Brute force: forces in the laboratory's frame, with no moments and no series in k."""
    pe, phi, k, count = 5, 0.3, 1.7, 33
    kt, friction, density = 7.937005 / pe, SWIMMER.friction, phi / 0.989540
    angle = 2 * np.pi * np.arange(count) / count
    nodes, weights = np.polynomial.legendre.leggauss(20)
    s, bearing = 0.21 * nodes - 0.088, 2 * np.pi * np.arange(48) / 48
    own, other, towards, gap = np.meshgrid(angle, angle, bearing, s, indexing="ij")
    r = gap + contact(towards - own, other - own, 2)
    pair = pair_interaction(r[..., None] * unit(towards), unit(own), unit(other))
    share = density * lopsided_g(r, towards - own, other - own) * r * 0.21 * weights
    share *= 2 * np.pi / 48 / count
    cos, sin = np.cos(angle), np.sin(angle)
    xx = cos**2 / friction.parallel + sin**2 / friction.perpendicular
    xy = cos * sin * (1 / friction.parallel - 1 / friction.perpendicular)
    vx = xx[:, None, None, None] * pair.force[..., 0] + xy[:, None, None, None] * pair.force[..., 1]
    wave = share * np.exp(1j * k * r * np.cos(towards))
    modes = np.fft.fftfreq(count, 1 / count)
    slope = np.fft.ifft(1j * modes[:, None] * np.fft.fft(np.eye(count), axis=0), axis=0)
    uniform = 24 / friction.parallel * cos + (share * vx).sum(axis=(1, 2, 3))
    matrix = (
        np.diag(-1j * k * uniform - k**2 * kt * xx)
        - 1j * k * (wave * vx).sum(axis=(2, 3))
        - slope @ (wave * pair.torque_i).sum(axis=(2, 3)) / friction.rotational
        + kt / friction.rotational * slope @ slope
    )
    expected = np.linalg.eigvals(matrix)

    g = lopsided_g(grid.r, grid.phi1, grid.phi2)
    rates = LinearTheory(grid.integrals(g, pe, phi, order=24, modes=14)).spectrum(k)
    for rate in rates[:5]:
        assert np.abs(expected - rate).min() < 2e-3 * abs(rate)


def test_the_three_field_equations_give_the_slow_modes_of_the_matrix(grid):
    g = lopsided_g(grid.r, grid.phi1, grid.phi2)
    theory, k = LinearTheory(grid.integrals(g, 2, 0.1, order=2, modes=2)), 0.05
    c, d = theory.coefficients(), 1j * k
    along = [  # ρ, Px and Qxx
        [c.D_rho * d**2, -c.v_rho * d, c.B_rho * d**2],
        [-c.v_P * d, c.a_P + (c.D_P + c.B_P) * d**2, -c.w_P * d],
        [c.B_Q * d**2 / 2, -c.v_Q * d / 2, c.a_Q + c.D_Q * d**2],
    ]
    across = [  # Py and Qxy
        [c.a_P + (c.D_P - c.B_P) * d**2, -c.w_P * d],
        [-c.v_Q * d / 2, c.a_Q + c.D_Q * d**2],
    ]
    at_rest, rates = theory.spectrum(0), theory.spectrum(k)
    slowest = np.sort([*np.linalg.eigvals(along).real, *np.linalg.eigvals(across).real])[::-1]
    assert slowest[:3] - at_rest[:3].real == pytest.approx((rates - at_rest)[:3].real, rel=2e-3)


def test_wave_numbers_beyond_the_moments_are_refused(grid):
    g = lopsided_g(grid.r, grid.phi1, grid.phi2)
    with pytest.raises(PyorchError, match=r"hold for wave numbers from 0 to 0\.1"):
        LinearTheory(grid.integrals(g, 5, 0.3, order=2, modes=2)).growth_rate([0.05, 1])
    with pytest.raises(PyorchError, match="needs diffusion_along"):
        LinearTheory({"swim_speed": 1})

import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, unit_vectors
from pyorch.figures.pairs import draw_g_angles, draw_g_plane, plot_g_angles, plot_g_plane

from pyorch import PairDistribution, PyorchError
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analysis.pair_counts.cuts import angles_cut, plane_cut
from pyorch.figures.style import new_figure
from pyorch.model.box import Box

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
BOX = Box.orthogonal(20, 20)


def counted(frames):
    total = PairDistribution(PairBins.uniform(3, 100, 36))
    for frame in frames:
        total.add(frame)
    return total.result()


@pytest.fixture(scope="module")
def one_pair():
    """The partner is at r = 2, φ1 = 1, φ2 = 0.6."""
    positions = [(5, 5), 5 + 2 * unit_vectors([0.4 + 1])[0, :2]]
    return counted([frame_of(positions, unit_vectors([0.4, 0.4 + 0.6]), BOX)])


def occupied_cells(mesh):
    corners = mesh.get_coordinates()
    return np.asarray((corners[1:, 1:] + corners[:-1, :-1])[mesh.get_array() > 0] / 2)


def test_the_partner_appears_where_it_is(one_pair):
    mesh = draw_g_plane(new_figure().subplots(), one_pair, 0.6, angle_bins=36)
    place = occupied_cells(mesh).mean(axis=0)
    np.testing.assert_allclose(place, [2 * np.cos(1), 2 * np.sin(1)], atol=0.1)
    assert not plane_cut(one_pair, 2, 3, 36).g.any()


def test_both_orders_of_the_pair_appear_over_the_angles(one_pair):
    cells = occupied_cells(draw_g_angles(new_figure().subplots(), one_pair, 2, angle_bins=36))
    places = [cells[sign * cells[:, 0] > 0].mean(axis=0) for sign in (1, -1)]
    np.testing.assert_allclose(places, [(1, 0.6), (1 - 0.6 - np.pi, 2 * np.pi - 0.6)], atol=0.1)


def test_smoothing_keeps_the_number_of_pairs(one_pair):
    for bins in (7, 24, 180):
        cut = plane_cut(one_pair, None, 3, bins)
        areas = np.outer(np.diff(cut.rows**2) / 2, np.diff(cut.columns))
        assert np.sum(cut.g * areas) * float(one_pair["pair_density"]) == pytest.approx(2, rel=1e-3)


def test_an_ideal_gas_is_flat_with_little_noise():
    result = counted(ideal_gas(seed, 2000, BOX) for seed in range(6))
    for g in (plane_cut(result, 0, 3).g[50:], angles_cut(result, 1.5).g):
        assert g.mean() == pytest.approx(1, abs=0.03)
        assert g.std() < 0.12


def test_the_default_panels_are_the_papers_on_one_scale(one_pair):
    panels = plot_g_plane(one_pair).axes[:-1]
    assert [axes.get_title("left") for axes in panels[1::3]] == [
        r"(b) $\varphi_2 = 0$",
        r"(e) $\varphi_2 = \pi/2$",
        r"(h) $\varphi_2 = \pi$",
    ]
    assert len({axes.collections[0].get_clim() for axes in panels}) == 1
    assert len(plot_g_angles(one_pair).axes) == 8 + 1


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (plot_g_angles, {"r": [3.5]}),
        (plot_g_angles, {"r": [1] * 99}),
        (plot_g_plane, {"phi2": [np.nan]}),
        (plot_g_plane, {"r_max": -1}),
        (plot_g_plane, {"g_max": 1}),
        (plot_g_plane, {"angle_bins": 0}),
    ],
)
def test_senseless_cuts_are_refused(one_pair, draw, options):
    with pytest.raises(PyorchError):
        draw(one_pair, **options)

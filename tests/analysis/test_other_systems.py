"""Fields of view, rods without a head, sizes by particle, rectangles and obstacles."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import DATA, PAPER, frame_of, ideal_gas, unit_vectors
from pyorch.analysis.clusters import cluster_labels

import pyorch
from pyorch import NotApplicable, PairBins, Shape
from pyorch.model.box import Box
from pyorch.model.frame import Context, RoundObstacles

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
VIEW, HEADLESS = replace(PAPER, field_of_view=True), replace(PAPER, has_head=False)
EDGES = np.linspace(0.5, 5, 10)


@pytest.mark.parametrize(
    ("dimension", "periodic"), [(2, (0, 0, 0)), (2, (1, 0, 0)), (3, (0, 0, 0)), (3, (0, 1, 0))]
)
def test_an_ideal_gas_has_g_of_one_in_a_field_of_view(dimension, periodic, tmp_path):
    box = Box.orthogonal(16, 10, 12, periodic=tuple(map(bool, periodic)))
    frames = [ideal_gas(k, 500, box, dimension=dimension, context=VIEW) for k in range(40)]
    result = pyorch.radial_distribution(frames, r_edges=EDGES)
    # Without the correction, g would fall to between 0.4 and 0.7.
    np.testing.assert_array_less(np.abs(result.g - 1), 0.006 + 4 * np.sqrt(2 / result.counts))
    pyorch.save_result(result, tmp_path / "g.h5")
    np.testing.assert_allclose(
        pyorch.RadialDistribution.load(tmp_path / "g.h5").result().g, result.g
    )


@pytest.fixture(scope="module")
def whole_and_window(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    settings = {"dt": "auto", "time": 21, "equilibrate": 1, "sample_every": 0.05}
    pyorch.run(pyorch.RunSettings(pe=4, phi=0.3, box=32, **settings), folder)
    return pyorch.read(folder), pyorch.read(folder, view=(24, 18))


def test_a_window_cut_from_a_run_has_its_g(whole_and_window):
    bins = PairBins([0.5, 1, 1.5, 2, 3, 5, 7, 9], 4, 2)
    whole, window = np.array(
        [
            [pyorch.pair_distribution(each[k : k + 20], bins=bins).g for k in range(0, 400, 20)]
            for each in whole_and_window
        ]
    )
    assert whole.mean(axis=0).max() > 1.5
    # From twenty blocks of time, since the pairs of nearby frames are much the same.
    errors = (window - whole).std(axis=0, ddof=1) / 20**0.5
    assert errors[-1].max() < 0.02  # without the correction, g would be 0.4 too low there
    np.testing.assert_array_less(np.abs((window - whole).mean(axis=0)), 5 * errors)


def test_a_window_cut_from_a_run_has_its_local_order_and_defects(whole_and_window):
    names = ["order", "defects"]
    whole, window = (pyorch.measure(names, each, stride=2) for each in whole_and_window)
    for name, key in [
        ("order", "polar_local"),
        ("order", "nematic"),
        ("defects", "polar_defect_density"),
    ]:
        expected, found = whole[name].scalars()[key], window[name].scalars()[key]
        assert abs(found.value - expected.value) < 3 * found.error < 0.25 * expected.value


def test_the_signs_of_rods_without_a_head_change_nothing():
    frame = pyorch.read(DATA / "clusters.dump")[0].with_context(HEADLESS)
    signs = np.random.default_rng(0).choice([-1, 1], (frame.count, 1))
    names, options = (
        ["order", "defects", "clusters", "pairdist", "radial"],
        {"r_max": 3, "r_bins": 9},
    )
    one, other, headed = (
        pyorch.measure(names, [each], angle_bins=8, **options)
        for each in (
            frame,
            replace(frame, orientations=signs * frame.orientations),
            frame.with_context(PAPER),
        )
    )
    for name in names[:3]:
        for key, scalar in one[name].scalars().items():
            if "polar" in key:
                assert np.isnan(scalar.value) and "--head motion" in scalar.note
            else:
                assert scalar.value == pytest.approx(other[name].scalars()[key].value, rel=1e-6)
                assert scalar.value == headed[name].scalars()[key].value
    g, unfolded = one["pairdist"].result().g.values, headed["pairdist"].result().g.values
    np.testing.assert_allclose(g, other["pairdist"].result().g)
    np.testing.assert_allclose(g[:, :4, :4], unfolded.reshape(9, 2, 4, 2, 4).mean(axis=(1, 3)))
    assert one["radial"].result().polar.isnull().all()
    assert pyorch.order_fields(frame).P.isnull().all()


def test_sizes_by_particle_give_what_sizes_by_type_give():
    shapes = {1: Shape(3, 0.8), 2: Shape(1.2, 1)}
    typed = ideal_gas(3, 150, Box.orthogonal(30, 20), species=2, context=Context(shapes))
    sizes = np.column_stack([typed.lengths, typed.widths])
    sized = replace(typed, types=np.ones(150, int), sizes=sizes, context=Context())
    one, other = (pyorch.order_parameters([each], reach=5) for each in (typed, sized))
    assert one.equals(other)
    assert one["phi"].item() == pytest.approx(np.pi / 4 * sizes.prod(axis=1).sum() / 600)
    assert np.array_equal(cluster_labels(typed, gap=0.1), cluster_labels(sized, gap=0.1))


def test_frames_carry_their_shape_into_every_front():
    frame = ideal_gas(1, 100, Box.orthogonal(40, 10), context=Context(default_shape=Shape(3, 0.5)))
    phi = 100 * np.pi * 3 * 0.5 / 4 / 400
    assert pyorch.OrderParameters().add(frame)["phi"] == pytest.approx(phi)
    assert float(pyorch.order_fields(frame).density.mean()) == pytest.approx(phi, rel=1e-4)


def test_obstacles_are_allowed_for_or_refused():
    posts = RoundObstacles(np.array([[20.0, 20, 0], [0, 0, 0]]), np.array([2.0, 3]))
    points = np.mgrid[0.5:40, 0.5:40].reshape(2, -1).T
    aster = unit_vectors(np.arctan2(*(points - 20).T[::-1]))
    open_space = frame_of(points, aster, Box.orthogonal(40, 40))
    frame = open_space.with_context(replace(PAPER, obstacles=posts))
    free = 1600 - 13 * np.pi
    assert pyorch.order_parameters([frame])["phi"].item() == pytest.approx(1600 * 0.98954 / free)
    found, without = pyorch.find_defects([frame]), pyorch.find_defects([open_space])
    assert found.frames["filled_area"].item() == pytest.approx(free, abs=2)
    assert [
        (each.defects[["x", "y"]] - 20).abs().max(axis=1).lt(1).any() for each in (found, without)
    ] == [False, True]
    for name in ("pairdist", "radial", "fluctuations"):
        with pytest.raises(NotApplicable, match="obstacles"):
            pyorch.measure(name, [frame])


@pytest.mark.parametrize("name", ["global", "error", "global_reliable", "defect_density"])
def test_no_species_name_takes_another_column(name):
    frame = ideal_gas(1, 30, Box.orthogonal(12, 12), species=2)
    named = frame.with_context(replace(PAPER, species={1: name, 2: "b"}))
    plain, found = (pyorch.OrderParameters(per_species=True).add(each) for each in (frame, named))
    assert list(found.values()) == list(plain.values())
    assert found[f"nematic[{name}]"] == plain["nematic_1"]
    assert not any(key.endswith(("_error", "_reliable", "_density")) for key in found)

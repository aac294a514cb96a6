import numpy as np
import pytest
from matplotlib.figure import Figure

import pyorch
from pyorch.analysis.pair_counts.cuts import plane_cut
from pyorch.demo import CLUSTERS, DISORDER

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A tiny demo: its folder, its order parameters, and the figure in each of its files."""
    folder, figures, save = tmp_path_factory.mktemp("demo") / "my demo", {}, Figure.savefig

    def remembering(figure, path, **options):
        save(figure, path, **options)
        figures[path.read_bytes()] = figure

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", remembering)
        pictures, order = pyorch.run_demo(
            folder,
            disorder=DISORDER.replace(box=16, time=1.5),
            clusters=CLUSTERS.replace(box=16, time=0.2),
        )
    drawn = {path.relative_to(folder).as_posix(): figures[path.read_bytes()] for path in pictures}
    return folder, order, drawn


def assert_shows_last_frame(axes, run):
    """Every particle at its place and angle. Further ellipses are periodic images."""
    frame, ellipses = pyorch.read(run)[-1], axes.collections[0]
    np.testing.assert_allclose(ellipses.get_offsets()[: frame.count], frame.positions[:, :2])
    angles = np.radians(ellipses.get_angles()[: frame.count])
    axes_drawn = np.column_stack([np.cos(angles), np.sin(angles)])
    np.testing.assert_allclose(axes_drawn, frame.orientations[:, :2], atol=1e-3)


def assert_shows_order(axes, run):
    table = pyorch.order_parameters(run)
    curves, levels = ([x for x in axes.lines if x.get_linestyle() == style] for style in "-:")
    names = ("polar_local", "polar_global", "nematic")
    for line, name in zip(curves, names, strict=True):
        np.testing.assert_allclose(line.get_xydata(), table[["time", name]])
    heights = [line.get_ydata()[0] for line in levels if len(line.get_ydata())]
    assert heights == pytest.approx([table.attrs["uncorrelated"][name] for name in names])


def test_the_demo_makes_the_pictures_that_the_manual_lists(demo):
    _, order, drawn = demo
    stems = [f"disorder/{kind}" for kind in ("snapshot", "order", "g-plane", "g-angles")]
    stems += [f"clusters/{kind}" for kind in ("snapshot", "order", "fields", "defects")]
    assert set(drawn) == {"demo.png"} | {stem + end for stem in stems for end in (".png", ".pdf")}
    assert order["energy"].mean() == pytest.approx(0.262, abs=0.08)


def test_each_picture_shows_its_own_run(demo):
    folder, _, drawn = demo
    for name in ("disorder", "clusters"):
        assert_shows_last_frame(drawn[f"{name}/snapshot.png"].axes[0], folder / name / "run")
        assert_shows_order(drawn[f"{name}/order.png"].axes[0], folder / name / "run")
    assert_shows_last_frame(drawn["clusters/defects.png"].axes[0], folder / "clusters/run")
    density = pyorch.order_fields(pyorch.read(folder / "clusters/run")[-1]).density
    mesh = drawn["clusters/fields.png"].axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array()[:-1, :-1], density)


def test_the_overview_has_the_clusters_and_the_g_of_the_disordered_state(demo):
    folder, _, drawn = demo
    panels = {axes.get_title("left")[:3]: axes for axes in drawn["demo.png"].axes}
    assert "= 100$" in panels["(a)"].get_title("left")
    assert_shows_last_frame(panels["(a)"], folder / "clusters/run")
    assert_shows_order(panels["(b)"], folder / "clusters/run")

    g = pyorch.load_result(folder / "disorder/g.h5")
    assert g.attrs["settings"]["source"]["pe"] == 4
    planes = [panels["(c)"], panels["(d)"], panels["(e)"], drawn["disorder/g-plane.png"].axes[0]]
    for axes, phi2 in zip(planes, (None, 0, np.pi, None), strict=True):
        np.testing.assert_allclose(axes.collections[0].get_array(), plane_cut(g, phi2, 3).g)
    rings = panels["(c)"].collections[0].get_array().mean(axis=1)  # 150 of them, up to r = 3
    assert not rings[:25].any(), "no partner lies within the particle"
    assert rings[100:].mean() == pytest.approx(1, abs=0.2)


def test_an_unwritable_folder_is_refused_before_any_simulation(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "not a writable folder" in cli("demo", "--out", "taken", fails=True).stderr

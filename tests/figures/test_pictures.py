import shutil
from dataclasses import replace
from pathlib import Path

import imageio_ffmpeg
import matplotlib as mpl
import numpy as np
import pytest
from analysis.configurations import DATA, ideal_gas, tilted_box
from PIL import Image

import pyorch
from pyorch import PyorchError
from pyorch.model.box import Box
from pyorch.model.frame import Context

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
BOX = Box.orthogonal(14, 14, 14)
QUICK = {"formats": ["png"], "dpi": 40}


def swimmers(box=BOX, count=3, **options):
    start = ideal_gas(0, 100, box, **options)
    return [
        replace(start, step=i, time=i / 10, positions=start.positions + i * start.orientations)
        for i in range(count)
    ]


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        (swimmers(tilted_box(14)), ["snapshot", "order", "g-plane", "g-angles", "radial"]),
        (swimmers(dimension=3), ["snapshot", "order", "g-space", "g-cosines", "radial"]),
        (swimmers(replace(BOX, periodic=(True, False, True))), ["snapshot", "order"]),
        ([replace(frame, orientations=None) for frame in swimmers()], ["snapshot", "radial"]),
    ],
)
def test_a_source_gets_the_pictures_that_apply_to_it(tmp_path, frames, expected):
    assert pyorch.plot(frames, tmp_path, **QUICK) == [tmp_path / f"{k}.png" for k in expected]
    assert len(list(tmp_path.iterdir())) == len(expected)


@pytest.mark.parametrize(
    ("kind", "analysis", "across", "up"),
    [
        ("order", pyorch.order_parameters, "time", "polar_local"),
        ("radial", pyorch.radial_distribution, "r", "g"),
        (
            "cluster-history",
            lambda f: pyorch.find_clusters(f).frames,
            "time",
            "largest_cluster_fraction",
        ),
        ("defect-history", lambda f: pyorch.find_defects(f).frames, "time", "nematic_defects"),
        ("dynamics", pyorch.measure_dynamics, "lag", "msd"),
        ("fluctuations", pyorch.number_fluctuations, "mean", "deviation"),
    ],
)
def test_the_figure_shows_the_result(kind, analysis, across, up):
    result = analysis(swimmers())
    for figure in (pyorch.plot(swimmers(), kinds=kind), pyorch.plot(result)):
        drawn = figure.axes[0].lines[0].get_xydata()
        np.testing.assert_allclose(drawn, np.column_stack([result[across], result[up]]))


@pytest.mark.parametrize(
    ("name", "across", "drawn"),
    [
        ("structure_factor", "k", ["S", "S_polar", "S_nematic"]),
        ("order_correlation", "r", ["polar", "nematic"]),
        ("velocity_correlation", "r", ["velocity"]),
        ("global_order", "time", ["polar_global", "nematic_global"]),
        ("hexatic", "time", ["hexatic_local", "hexatic_global"]),
    ],
)
def test_an_observable_is_a_kind_of_picture(name, across, drawn):
    result = pyorch.measure(name, swimmers()).result()
    lines = pyorch.plot(swimmers(), kinds=name).axes[0].lines
    for number, column in enumerate(drawn):
        np.testing.assert_allclose(lines[number].get_xydata(), result[[across, column]])


def test_the_mean_field_shows_its_five_quantities_and_not_the_moments():
    frames = pyorch.read(DATA / "clusters.dump")
    found = pyorch.mean_field(frames)
    panels = pyorch.plot(frames, kinds="mean_field").axes
    drawn = [line.get_ydata()[0] for axes in panels for line in axes.lines]
    names = ["energy", "swim_speed", "pressure", "polar_coupling", "nematic_coupling"]
    assert drawn == pytest.approx(found[names].tolist())


def test_the_labels_of_a_short_logarithmic_axis_do_not_collide():
    figure = pyorch.plot(swimmers(), kinds="structure_factor")
    figure.draw_without_rendering()
    labels = [each for each in figure.axes[0].get_xticklabels(which="both") if each.get_text()]
    boxes = [each.get_window_extent() for each in labels]
    assert len(boxes) > 2
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_distribution_of_density_is_drawn_as_steps():
    table = pyorch.measure("density", swimmers()).result().query("probability > 0")
    (outline,) = pyorch.plot(swimmers(), kinds="density").axes[0].collections[0].get_paths()
    phi, height = table.to_numpy().T
    assert outline.contains_points(np.column_stack([phi, 0.99 * height])).all()
    assert not outline.contains_points(np.column_stack([phi, 1.01 * height])).any()


def test_the_size_distribution_starts_with_the_share_of_single_particles():
    sizes = pyorch.find_clusters(swimmers()).sizes
    size, share = pyorch.plot(sizes).axes[0].lines[0].get_xydata()[0]
    assert (size, share) == (1, pytest.approx(sizes["count"][0] / sizes["count"].sum()))


def test_fields_and_defects_show_the_chosen_frame():
    frame = swimmers()[1]
    mesh = pyorch.plot(swimmers(), kinds="fields", frame=1).axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array()[:-1, :-1], pyorch.order_fields(frame).density)
    marks = pyorch.plot(swimmers(), kinds="defects", frame=1).axes[0].collections[1:]
    listed = pyorch.find_defects([frame]).defects.query("field == 'nematic'")
    assert sorted(x for each in marks for x, _ in each.get_offsets()) == sorted(listed["x"]) != []


def test_ones_own_observable_is_drawn_from_frames_and_from_its_file(tmp_path):
    def height(frame):
        return frame.positions[:, 1].mean()

    pyorch.save_result(pyorch.measure(height, swimmers()), tmp_path / "h.csv")
    for source, kinds in ((swimmers(), height), (tmp_path / "h.csv", None)):
        written = pyorch.plot(source, tmp_path, kinds, **QUICK)
        assert written == [tmp_path / "height.png"]
        (axes,) = written.figures["height"].axes
        assert axes.lines[0].get_ydata().tolist() == pytest.approx([*map(height, swimmers())])
        assert axes.get_ylabel() == "height"
    assert written.figures["height"]._repr_png_().startswith(b"\x89PNG")


def test_an_unrelated_json_file_does_not_make_a_source_a_result(tmp_path):
    run = shutil.copytree(DATA / "formats" / "run-1", tmp_path / "r1")
    dump = shutil.copy(DATA / "clusters.dump", tmp_path)
    for source in (run, dump):
        Path(f"{source}.json").write_text('{"mine": 1}')
        assert "$N =" in pyorch.plot(source).axes[0].get_title()


def test_a_pdf_is_reproducible_and_leaves_matplotlib_as_it_was(tmp_path):
    before = mpl.rcParams.copy()
    source = pyorch.read(swimmers(species=2), context=Context(species={1: r"$\frac$", 2: "_b"}))
    first, second = (
        pyorch.plot(source, tmp_path / n, colour="species")[0] for n in ("a.pdf", "b.pdf")
    )
    assert first.read_bytes().startswith(b"%PDF")
    assert first.read_bytes() == second.read_bytes()
    assert mpl.rcParams["font.family"] == before["font.family"]


def test_movies_hold_the_chosen_frames(tmp_path):
    for name in ("-a b%d.mp4", "film.gif"):
        pyorch.plot(swimmers(count=7), tmp_path / name, stride=2, dpi=45, fps=4)
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "-a b%d.mp4")[0] == 4
    with Image.open(tmp_path / "film.gif") as film:
        assert (film.n_frames, film.info["duration"]) == (4, 250)


@pytest.mark.parametrize("name", ["film.mp4", "film.gif"])
@pytest.mark.parametrize("broken", [0, 2])
def test_a_movie_that_fails_leaves_the_old_file(tmp_path, name, broken):
    frames = swimmers()
    frames[broken].positions[0] = np.nan
    (tmp_path / name).write_text("old")
    with pytest.raises(PyorchError, match="blown up"):
        pyorch.plot(frames, tmp_path / name, dpi=30)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("a", {"kinds": ["snapshot", "nonsense"]}, "Choose from"),
        ("a", {"formats": ["bmp"]}, "png, pdf and svg"),
        ("a.jpg", {}, "use .png"),
        ("a.png", {"kinds": ["order", "g-space", "g-cosines", "radial"]}, "one picture"),
        ("a.png", {"kinds": "movie"}, ".mp4 or .gif"),
        ("a.png", {"frame": 3}, "no frame 3"),
        ("a.png", {"dpi": 1e6}, "dpi"),
        ("a.gif", {"fps": np.nan}, "fps"),
        ("a.gif", {"colour": "speed"}, "Cannot colour"),
        ("a.mp4", {"colour": "speed"}, "Cannot colour"),
        ("a", {"r": [np.inf]}, "positive"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, out, options, message):
    with pytest.raises(PyorchError, match=message):
        pyorch.plot(swimmers(), tmp_path / out, **options)
    assert not list(tmp_path.iterdir())

from dataclasses import replace

import imageio_ffmpeg
import matplotlib as mpl
import numpy as np
import pytest
from analysis.configurations import ideal_gas, tilted_box
from PIL import Image

import pyorch
from pyorch import PyorchError
from pyorch.figures.pictures import kinds_of_picture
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
        (swimmers(dimension=3), ["snapshot", "order", "radial"]),
        (swimmers(replace(BOX, periodic=(True, False, True))), ["snapshot", "order"]),
        ([replace(frame, orientations=None) for frame in swimmers()], ["snapshot", "radial"]),
    ],
)
def test_a_source_gets_the_pictures_that_apply_to_it(tmp_path, frames, expected):
    assert pyorch.plot(frames, tmp_path, **QUICK) == [tmp_path / f"{k}.png" for k in expected]
    assert len(list(tmp_path.iterdir())) == len(expected)


@pytest.mark.parametrize(
    "kind", sorted(set(kinds_of_picture()) - {"movie", "g-plane", "g-angles", "order"})
)
def test_every_other_kind_draws_in_colour(tmp_path, kind):
    (path,) = pyorch.plot(swimmers(), tmp_path, kind, **QUICK)
    assert np.ptp(np.asarray(Image.open(path).convert("RGB")), axis=2).max() > 50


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
        ("a.png", {"kinds": ["order", "radial"]}, "one picture"),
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

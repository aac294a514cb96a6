"""Tables as each program writes them, of rods whose true places, axes and sizes are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skimage.measure import regionprops_table

import pyorch

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(1)
X, Y = (np.indices((5, 4)).reshape(2, -1) * 70 + 40 + RANDOM.uniform(-5, 5, (2, 20))).round(2)
ANGLE, N = RANDOM.uniform(0, 2 * np.pi, 20), np.arange(20)
LENGTH, WIDTH = np.linspace(36, 50, 20), 12.0
AREA = np.pi / 4 * LENGTH * WIDTH
COS, SIN = np.cos(ANGLE), np.sin(ANGLE)
BOX_X, BOX_Y = np.hypot(LENGTH * COS, WIDTH * SIN), np.hypot(LENGTH * SIN, WIDTH * COS)
ON_SCREEN = np.degrees(-ANGLE) % 180  # counter-clockwise with y downwards


def picture(is_rod=False):
    columns, rows = np.meshgrid(np.arange(360), np.arange(290))
    labels = np.zeros(rows.shape, int)
    for k in N:
        dx, dy = columns - X[k], rows - Y[k]
        along, across = np.abs(dx * COS[k] + dy * SIN[k]), dy * COS[k] - dx * SIN[k]
        straight = (LENGTH[k] - WIDTH) * is_rod
        along = np.maximum(along - straight / 2, 0) / (LENGTH[k] - straight)
        labels[np.hypot(along, across / WIDTH) < 0.5] = k + 1
    return labels


def regions(is_rod=False):
    names = "label area bbox centroid orientation axis_major_length axis_minor_length"
    return pd.DataFrame(regionprops_table(picture(is_rod), properties=names.split()))


def cellprofiler(prefix):
    found = regions()
    columns = {
        "AreaShape_Area": found.area,
        "AreaShape_Center_X": found["centroid-1"],
        "AreaShape_Center_Y": found["centroid-0"],
        "AreaShape_MajorAxisLength": found.axis_major_length,
        "AreaShape_MinorAxisLength": found.axis_minor_length,
        "AreaShape_Orientation": np.degrees(found.orientation),
        "Location_Center_Z": 0,
        "TrackObjects_Label_50": N + 1,
    }
    numbers = {"ImageNumber": 1, "ObjectNumber": 20 - N, "Metadata_Frame": 0}
    return numbers | {prefix + name: values for name, values in columns.items()}


def renamed():
    return regions().rename(columns={"centroid-0": "y", "centroid-1": "x"})


PARTICLES = {" ": N + 1, "Area": AREA, "X": X, "Y": Y, "Width": BOX_X, "Height": BOX_Y}
HALVES = {"xHead": X + 9 * COS, "yHead": Y + 9 * SIN, "xTail": X - 9 * COS, "yTail": Y - 9 * SIN}
TABLES = {
    "scikit-image": lambda: regions().assign(frame=0),
    "scikit-image, one picture": regions,
    "scikit-image, linked by trackpy": lambda: renamed().assign(frame=0, particle=N),
    "btrack": lambda: renamed().assign(ID=N + 1.0, t=0.0, z=0.0, parent=N, root=N, dummy=0.0),
    "CellProfiler": lambda: cellprofiler(""),
    "CellProfiler, with the objects' name": lambda: cellprofiler("Cells_"),
    "ImageJ": lambda: PARTICLES | {"Major": LENGTH, "Minor": WIDTH, "Angle": ON_SCREEN, "Slice": 1},
    "ImageJ, calipers": lambda: (
        PARTICLES | {"Feret": LENGTH, "FeretAngle": ON_SCREEN, "MinFeret": WIDTH, "Frame": 1}
    ),
    "MATLAB": lambda: (
        {"Area": AREA, "Centroid_1": X, "Centroid_2": Y, "Orientation": (ON_SCREEN + 90) % 180 - 90}
        | {"MajorAxisLength": LENGTH, "MinorAxisLength": WIDTH, "Frame": 1}
    ),
    "TrackMate": lambda: (
        {"ID": 99 - N, "TRACK_ID": N, "POSITION_X": X, "POSITION_Y": Y, "FRAME": 0, "RADIUS": 9}
        | {"ELLIPSE_X0": 0.1, "ELLIPSE_Y0": 0.2, "ELLIPSE_THETA": ANGLE % np.pi}
        | {"ELLIPSE_MAJOR": LENGTH / 2, "ELLIPSE_MINOR": WIDTH / 2}
    ),
    "FastTrack": lambda: (
        HALVES
        | {"xBody": X, "yBody": Y, "tBody": 2 * np.pi - ANGLE, "imageNumber": 0, "id": N}
        | {"bodyMajorAxisLength": LENGTH / 2, "bodyMinorAxisLength": WIDTH / 2}
    ),
    "MicrobeJ": lambda: (
        {"NAME": [f"b{k}" for k in N], "LOCATION.x": X, "LOCATION.y": Y, "POSITION": 1}
        | {"SHAPE.length": LENGTH, "SHAPE.width": WIDTH, "SHAPE.orientation": np.degrees(ANGLE)}
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_programs_conventions_need_no_motion(tmp_path, name):
    separator = {"FastTrack": "\t", "btrack": " "}.get(name, ",")
    pd.DataFrame(TABLES[name]()).to_csv(tmp_path / "table", sep=separator, index=False)
    assert pyorch.describe(tmp_path / "table")["program"] == name.split(",")[0]
    frame = pyorch.read(tmp_path / "table")[0]
    order = np.argmin(np.hypot(*(frame.positions[:, :2, None] - [X, Y]).swapaxes(0, 1)), axis=0)
    assert_allclose(frame.positions[order, :2].T, [X, Y], atol=0.4)
    assert_allclose(frame.lengths[order], LENGTH, rtol=0.04)
    assert_allclose(frame.widths, WIDTH, rtol=0.04)
    cosines = (frame.orientations[order, :2].T * [COS, SIN]).sum(axis=0)
    assert frame.context.has_head == (name == "FastTrack")
    assert_allclose(cosines if frame.context.has_head else np.abs(cosines), 1, atol=1e-3)
    assert ("orientation" in frame.assumptions) == (name == "MicrobeJ")


def test_ellipses_that_were_fitted_to_rods_give_the_rods_back():
    ellipses = pyorch.read(regions(is_rod=True).assign(frame=0))
    assert np.mean(ellipses[0].widths) > 1.08 * WIDTH
    rods = pyorch.read(ellipses, body="rod")[0]
    assert_allclose([rods.lengths, rods.widths], [LENGTH, [WIDTH] * 20], rtol=0.05)
    assert rods.particle_measures.sum() == pytest.approx(np.sum(picture(True) > 0), rel=0.005)
    same_area = pyorch.read(pd.DataFrame(TABLES["ImageJ"]()), body="rod")[0]
    assert_allclose(same_area.particle_measures, AREA, rtol=1e-4)


def test_angles_that_were_converted_since_are_not_read_by_the_programs_rule():
    frame = pyorch.read(renamed().assign(frame=0, orientation=ANGLE))[0]
    assert_allclose(frame.orientations[:, :2].T, [COS, SIN], atol=1e-9)


def test_points_of_napari_and_regions_in_three_dimensions():
    points = pd.DataFrame({"index": N, "axis-0": N // 10, "axis-1": Y, "axis-2": X})
    assert_allclose(pyorch.read(points)[1].positions[:, :2].T, [X[10:], Y[10:]])
    space = pd.DataFrame({"frame": 0, "centroid-0": LENGTH, "centroid-1": Y, "centroid-2": X})
    assert_allclose(pyorch.read(space, dimension=3)[0].positions.T, [X, Y, LENGTH])


def test_the_rows_that_imagej_adds_to_summarise_are_no_particles(tmp_path):
    rows = pd.DataFrame(TABLES["ImageJ"]())
    rows = pd.concat([rows, rows.agg(["mean", "max"]).rename(index=str.title)])
    rows.insert(1, "Label", rows.index.where(rows.index.isin(["Mean", "Max"]), ""))
    rows.to_csv(tmp_path / "Results.csv", index=False)
    with pytest.warns(pyorch.PyorchWarning, match="line 22: 2 row.* sum up"):
        assert pyorch.read(tmp_path / "Results.csv").stack("count").tolist() == [20]


def test_btracks_dummies_are_gaps():
    rows = pd.DataFrame({"ID": 1, "t": N, "x": N, "y": N, "parent": 1, "root": 1, "dummy": N == 4})
    with pytest.warns(pyorch.PyorchWarning, match="1 row.* filled in"):
        assert 4 not in pyorch.read(rows).stack("step")


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_matlabs_ellipses_become_the_rods_that_gave_them():
    titles = {"centroid-1": "Centroid_1", "centroid-0": "Centroid_2"}
    titles |= {"axis_major_length": "MajorAxisLength", "axis_minor_length": "MinorAxisLength"}
    table = regions(is_rod=True)[list(titles)].rename(columns=titles)
    frame = pyorch.read(table.assign(Orientation=(ON_SCREEN + 90) % 180 - 90), body="rod")[0]
    assert_allclose(frame.lengths, LENGTH, rtol=0.03)
    assert_allclose(frame.widths, WIDTH, rtol=0.04)


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_an_equivalent_diameter_is_no_width():
    table = regions().drop(columns="axis_minor_length")
    frame = pyorch.read(table.assign(equivalent_diameter=np.sqrt(4 * table.area / np.pi)))[0]
    assert_allclose(frame.widths, WIDTH, rtol=0.04)


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_labels_of_single_pictures_are_no_tracks_even_after_filtering():
    random = np.random.default_rng(2)
    rows, columns = random.uniform(0, 300, (2, 1, 60)) + random.normal(size=(2, 30, 60)).cumsum(1)
    places = {"centroid-0": rows.ravel(), "centroid-1": columns.ravel()}
    table = pd.DataFrame({"frame": np.arange(30).repeat(60), **places})
    table = table.sort_values(["frame", "centroid-0"])
    table["label"] = table.groupby("frame").cumcount() + 1
    film = pyorch.read(table[random.random(len(table)) > 0.03])
    assert film.context.settings["linked"] is False

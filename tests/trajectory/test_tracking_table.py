"""Tables as trackers and spreadsheets write them, made from swimmers whose paths are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import directions, swimmers, write

import pyorch
from pyorch import PyorchError, PyorchWarning

pytestmark = pytest.mark.filterwarnings("error")
PATHS, ANGLES = swimmers(30, 12, edge=2000, speed=100)
LENGTHS = np.broadcast_to(np.linspace(20, 40, 30), ANGLES.shape)
AXES = directions(ANGLES)


def table(**more):
    frame, particle = np.indices(ANGLES.shape)
    columns = {"y": PATHS[..., 1], "x": PATHS[..., 0], "frame": frame, "particle": particle} | more
    rows = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    return rows.sample(frac=1, random_state=1)


def assert_positions(trajectory):
    assert_allclose(trajectory.stack("positions")[..., :2], PATHS)


def assert_axes(trajectory):
    assert_allclose(np.abs((trajectory.stack("orientations") * AXES).sum(axis=-1)), 1)


def test_trackpy_with_gaps():
    rows = table(size=LENGTHS, mass=LENGTHS).set_index("frame", drop=False)
    tracks = pyorch.read(rows[(rows.particle != 3) | ~rows.frame.isin([4, 5])], timestep=0.5)
    with pytest.warns(PyorchWarning, match="are missed"):
        paths = tracks.stack("paths")
    expected = PATHS.copy()
    expected[4:6, 3] = np.nan
    assert_allclose(paths, expected)
    assert tracks[3].time == 1.5 and tracks.context.field_of_view
    assert set(tracks[0].assumptions) == {"box", "shape"}
    assert_positions(pyorch.read(rows.drop(columns="frame")))


def trackmate(rows):
    names = {"x": "POSITION_X", "y": "POSITION_Y", "frame": "FRAME", "particle": "TRACK_ID"}
    rows = rows.assign(ID=range(len(rows)), POSITION_Z=0.0, POSITION_T=rows.frame / 4, RADIUS=3)
    units = {"x": "(micron)", "y": "(micron)", "POSITION_T": "(sec)", "ELLIPSE_THETA": "(radians)"}
    header, body = rows.rename(columns=names).to_csv(index=False).split("\n", 1)
    above = [header, header.title(), header.title(), ",".join(units.get(n, "") for n in rows)]
    return "\n".join([*above, body])


def test_trackmate_as_a_file_and_as_pandas_reads_it(tmp_path):
    ellipses = {"ELLIPSE_MAJOR": LENGTHS / 2, "ELLIPSE_MINOR": 0 * LENGTHS + 4}
    path = write(tmp_path, trackmate(table(**ellipses, ELLIPSE_THETA=ANGLES % np.pi)))
    for source in (path, pd.read_csv(path), pd.read_csv(path, header=[0, 1, 2, 3])):
        cells = pyorch.read(source)
        assert_positions(cells)
        assert_axes(cells)
        assert_allclose([cells[2].lengths, cells[2].widths], [LENGTHS[2], [8] * 30])
        assert (cells[2].time, cells[2].dimension, cells.context.has_head) == (0.5, 2, False)
    context = pyorch.read(path).context
    assert (context.length_unit, context.time_unit) == ("micron", "sec")


def test_trackmate_spots_on_no_track_or_on_one_that_splits(tmp_path):
    rows = table().astype({"particle": float})
    rows.loc[rows.particle == 0, "particle"] = np.nan
    rows = rows[(rows.particle != 2) | (rows.frame >= 6)].replace({"particle": {2: 1}})
    with pytest.warns(PyorchWarning, match="1 track.* split"):
        cells = pyorch.read(write(tmp_path, trackmate(rows)))
    assert cells.stack("count").tolist() == [29] * 6 + [30] * 6
    assert [len(np.intersect1d(cells[k].ids, cells[k + 1].ids)) for k in (4, 5, 6)] == [28, 27, 27]
    assert "tracker's setting" in cells[0].assumptions["shape"]


@pytest.mark.parametrize("names", ["x1 y1 x2 y2", "tail_x tail_y head_x head_y"])
def test_rods_by_their_end_points(names):
    half = LENGTHS[..., None] / 2 * AXES[..., :2]
    ends = np.moveaxis(np.concatenate([PATHS - half, PATHS + half], axis=-1), -1, 0)
    rows = table(**dict(zip(names.split(), ends, strict=True))).drop(columns=["x", "y"])
    assert "--width" in pyorch.read(rows)[0].assumptions["shape"]
    rods = pyorch.read(rows, width=5, view="-100:2100x-100:2100")
    assert_positions(rods)
    assert_allclose(rods.stack("orientations"), AXES, atol=1e-9)
    assert rods.context.has_head == ("head" in names)
    assert rods[0].phi == pytest.approx(np.pi / 4 * 5 * LENGTHS[0].sum() / 2200**2)
    scaled = pyorch.read(rods, scale="0.1 µm")[0]
    assert (scaled.phi, scaled.context.length_unit) == (pytest.approx(rods[0].phi), "µm")
    assert_allclose(scaled.lengths, LENGTHS[0] / 10)


@pytest.mark.parametrize(
    "angles",
    [ANGLES, np.degrees(ANGLES), -np.degrees(ANGLES), np.pi / 2 - ANGLES],
    ids=["radians", "degrees", "y upwards", "from the y axis"],
)
def test_conventions_for_angles(angles):
    cells = pyorch.read(table(angle=angles % (180 if np.ptp(angles) > 99 else np.pi)))
    assert_axes(cells)
    assert not cells.context.has_head
    assert ("orientation" in cells.context.assumptions) == (angles is not ANGLES)


def test_other_names_and_labels():
    rows = table(kind=np.tile(["wild", "mutant"], 180), dx=AXES[..., 0], dy=AXES[..., 1])
    rows = rows.assign(particle=rows.particle.map("cell {:02}".format))
    rows = rows.rename(columns={"x": "X (px)", "y": "Down", "frame": "Picture No."})
    with pytest.raises(PyorchError, match="--columns x=NAME"):
        pyorch.read(rows)
    cells = pyorch.read(rows, columns="y=down,frame=picture_no,type=kind", orientation="dx,dy")
    assert_positions(cells)
    assert_axes(cells)
    assert (cells.context.species, cells.context.length_unit) == ({1: "mutant", 2: "wild"}, "px")


def with_thousands(rows):
    text = rows.to_csv(sep=";", index=False, float_format="{:,.9f}".format)
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "save",
    [
        lambda rows: rows.to_csv(sep=";", decimal=",", lineterminator="\r\n"),
        lambda rows: rows.to_csv(decimal=",", lineterminator="\r"),
        lambda rows: "Film 3, 20 µm\n\n" + rows.to_csv(sep="\t") + "\t\t\t\t\n",
        lambda rows: "# " + rows.to_string(index=False, float_format="%.9f"),
        lambda rows: rows.to_csv(quoting=1).upper(),
        with_thousands,
    ],
    ids=["semicolons", "quoted commas", "title", "aligned", "quoted", "thousands"],
)
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, save, encoding):
    assert_positions(pyorch.read(write(tmp_path, save(table()).encode(encoding))))


def test_rows_without_a_position_and_copies_are_left_out(tmp_path):
    text = table().to_csv(index=False)
    with pytest.warns(PyorchWarning, match="line 362: 2 row.* no position"):
        assert_positions(pyorch.read(write(tmp_path, f"{text},,3,77\n#N/A,1,3,78\n")))
    with pytest.warns(PyorchWarning, match="360 row.* repeat"):
        assert_positions(pyorch.read(write(tmp_path, text + text)))


def test_spots_that_were_never_linked_have_no_motion():
    spots = pyorch.read(table().drop(columns="particle"))
    assert spots[3].count == 30
    with pytest.raises(PyorchError, match="same particle"):
        spots.stack("paths")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no rows"),
        ("0,1,2.5,3\n0,1,4,5\n", "line 3: particle 1 comes twice in frame 0"),
        ("0,1,2.5,3\n0.5,2,4,5\n", "line 3: frame is 0.5"),
        ("0,1,2.5,3\n0,2,4,high\n", "line 3: y is 'high'"),
        ("0,1,2,5,3,5\n", "line 2: 6 values for 4 columns"),
        ('0,1,"2,500",3\n', "decimal or a thousands comma"),
        ("0,1,2.5,3\n0,2,4", "ends in the middle of line 3"),
    ],
    ids=range(7),
)
def test_damage_is_named(tmp_path, rows, message):
    with pytest.raises(PyorchError, match=message):
        pyorch.read(write(tmp_path, "frame,particle,x,y\n" + rows))


def test_one_name_in_two_encodings_is_one_type_and_in_two_cases_is_queried(tmp_path):
    rows = "frame,particle,type,x,y\n0,1,é,1,2\n0,2,e\u0301,3,4\n".encode() + b"0,3,\xe9,5,7\n"
    assert pyorch.read(write(tmp_path, rows)).context.species == {1: "é"}
    with pytest.warns(PyorchWarning, match="two types"):
        pyorch.read(write(tmp_path, rows + "0,4,É,9,9\n".encode()))


def test_a_decimal_comma_that_early_rows_have_shown_holds_for_later_ones(tmp_path):
    rows = "".join(f"{k}\t1\t{min(k, 1)},500\t1,250\n" for k in range(1500))
    tracks = pyorch.read(write(tmp_path, "frame\tparticle\tx\ty\n" + rows))
    assert tracks[-1].positions.tolist() == [[1.5, 1.25, 0]]


@pytest.mark.parametrize(("unit", "is_doubted"), [("px", True), ("microns", False)])
def test_sizes_in_another_unit_than_the_positions_are_pointed_out(unit, is_doubted):
    rows = table(**{f"length ({unit})": LENGTHS, f"width ({unit})": LENGTHS / 3})
    frame = pyorch.read(rows.rename(columns={"x": "x (µm)", "y": "y (µm)"}))[0]
    assert ("positions in µm" in frame.assumptions.get("shape", "")) == is_doubted


def test_an_ideal_gas_in_a_guessed_field_of_view_has_no_structure():
    """20 frames of 1000 points give each bin over 50,000 pairs, and an error below 1 %."""
    x, y = np.random.default_rng(1).uniform((100, 50), (612, 306), (20_000, 2)).T
    rows = pd.DataFrame({"frame": np.arange(20_000) // 1000, "x": x, "y": y, "radius": x / 500})
    with pytest.warns(PyorchWarning, match="field of view"):
        g = pyorch.radial_distribution(rows, r_edges=np.linspace(0, 100, 6)).g
    assert_allclose(g, 1, atol=0.02)

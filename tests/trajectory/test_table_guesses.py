"""Tables of no known program: the reading is tested against the data, and each guess is said."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import directions, swimmers

import pyorch
from pyorch import PyorchError, PyorchWarning

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(1)
PATHS, ANGLES = swimmers(40, 30, edge=3000, speed=100, interval=0.02)
FRAME, PARTICLE = np.indices(ANGLES.shape)
AXES, DEGREES = directions(ANGLES), np.degrees(ANGLES)


def table(*left_out, **more):
    columns = {"frame": FRAME, "particle": PARTICLE, "x": PATHS[..., 0], "y": PATHS[..., 1]}
    columns |= {"angle": ANGLES % (2 * np.pi), "length": 4.0, "width": 2.0} | more
    flat = {name: np.broadcast_to(v, ANGLES.shape).ravel() for name, v in columns.items()}
    return pd.DataFrame(flat).drop(columns=list(left_out))


def guesses(source, **options):
    found = pyorch.read(source, **options).context.assumptions
    return {topic: note for topic, note in found.items() if topic != "box"}


def crowd(count=500, edge=100.0, length=4.0, seed=1):
    """Ellipses of width 1, put down at random where no point of one lies within another."""
    random, placed = np.random.default_rng(seed), np.zeros((0, 2), complex)
    turns = np.linspace(0, 2 * np.pi, 24)
    outline = length / 2 * np.cos(turns) + 0.5j * np.sin(turns)
    while len(placed) < count:
        centre, axis = random.uniform(0, edge, 2) @ [1, 1j], np.exp(2j * np.pi * random.random())
        seen = (centre + axis * outline - placed[:, :1]) / placed[:, 1:]
        if np.all(np.hypot(seen.real / length, seen.imag) > 0.5):
            placed = np.vstack([placed, [centre, axis]])
    centres, angles = placed[:, 0], np.angle(placed[:, 1])
    columns = {"frame": 0, "x": centres.real, "y": centres.imag, "angle": angles}
    return pd.DataFrame(columns | {"length": length, "width": 1.0})


CROWD = crowd(edge=75)


def test_an_ordinary_table_needs_no_guess():
    assert guesses(table()) == {}
    assert guesses(CROWD, view="75x75") == {}


@pytest.mark.parametrize(
    "angles",
    [(DEGREES + 90) % 360, (90 - DEGREES) % 360, -ANGLES % 6.283185, (ANGLES + np.pi) % 6.283185],
    ids=["turned", "compass", "y upwards", "towards the tail"],
)
def test_axes_agree_with_the_motion(angles):
    film = pyorch.read(table(angle=angles))
    assert_allclose(film.stack("orientations"), AXES, atol=1e-5)
    assert "only then" in film.context.assumptions["orientation"]


def test_radians_that_were_never_wrapped_are_not_degrees():
    film = pyorch.read(table(angle=ANGLES + 2 * np.pi * (PARTICLE % 9)))
    assert_allclose(film.stack("orientations"), AXES, atol=1e-9)


def test_without_motion_neighbours_tell_how_angles_count():
    frame = pyorch.read(CROWD.assign(angle=np.pi / 2 - CROWD.angle), head="none")[0]
    assert_allclose(np.abs((frame.orientations * directions(CROWD.angle.to_numpy())).sum(1)), 1)
    assert "keep clear" in frame.assumptions["orientation"]


def test_the_users_choice_wins_and_the_doubt_is_said():
    rows = table(angle=(DEGREES + 90) % 360)
    for options in ({"angle_axes": "x,y"}, {"angle": "angle"}):
        film = pyorch.read(rows, angle_unit="degrees", **options)
        assert_allclose(film.stack("orientations"), directions(ANGLES + np.pi / 2), atol=1e-9)
        assert "but only as" in film.context.assumptions["orientation"]
    assert guesses(rows, angle_unit="degrees", angle_axes="-y,x") == {}
    assert "tail first" in guesses(table("angle", ux=-AXES[..., 0], uy=-AXES[..., 1]))["head"]
    mirrored = table("angle", ux=AXES[..., 0], uy=-AXES[..., 1])
    assert "used as they are, but only if mirrored" in guesses(mirrored)["orientation"]


def test_aligned_rods_that_drift_sideways_are_not_turned():
    y = PATHS[0, :, 1] + FRAME + RANDOM.normal(0, 0.1, FRAME.shape)
    x = PATHS[0, :, 0] + RANDOM.normal(0, 0.1, FRAME.shape)
    film = pyorch.read(table(x=x, y=y, angle=RANDOM.normal(0, 0.1, FRAME.shape)))
    assert film[0].orientations[:, 0].min() > 0.9


def test_heads_that_a_tracker_mistakes_are_dropped_but_reversals_are_kept():
    flips = RANDOM.random(ANGLES.shape) < 0.03
    assert "head and tail swap" in guesses(table(angle=(ANGLES + np.pi * flips) % 6.2832))["head"]
    angles = ANGLES + np.pi * np.cumsum(flips, axis=0)
    x, y, _ = np.moveaxis(np.cumsum(2 * directions(angles), axis=0), -1, 0)
    assert guesses(table(x=x + PATHS[0, :, 0], y=y + PATHS[0, :, 1], angle=angles % 6.2832)) == {}


def test_corners_of_bounding_boxes_are_no_end_points():
    half = np.abs(AXES[..., :2]) + 1
    corners = np.moveaxis(np.concatenate([PATHS - half, PATHS + half], axis=-1), -1, 0)
    rows = table(**dict(zip(("x1", "y1", "x2", "y2"), corners, strict=True)))
    assert_allclose(pyorch.read(rows).stack("orientations"), AXES, atol=1e-9)
    boxes = pyorch.read(rows.drop(columns=["x", "y", "angle", "length", "width"]))
    assert boxes[0].orientations is None and "corners" in boxes.context.assumptions["orientation"]
    assert_allclose(boxes.stack("positions")[..., :2], PATHS)


def test_sizes_are_tested_against_areas_and_neighbours():
    assert "semi-axes" in guesses(table(area=8 * np.pi))["shape"]
    assert pyorch.read(table(area=8 * np.pi))[0].typical_shape == pyorch.Shape(8, 4)
    assert pyorch.read(table(area=8 * np.pi), columns="area=")[0].lengths[0] == 4
    assert "bounding boxes" in guesses(table(width=2 + 2 * np.abs(AXES[..., 0])))["shape"]
    assert pyorch.read(table(length=2, width=4))[0].typical_shape == pyorch.Shape(4, 2)
    assert "overlap" in guesses(CROWD, shape="7x1.75")["packing"]
    assert "cannot be" in guesses(CROWD, shape="12x3")["packing"]
    assert "semi-axes" in guesses(CROWD, shape="2x0.5")["packing"]


def test_sizes_are_converted_to_the_unit_of_the_positions():
    rows = table("length", "width", length_um=4, width_um=2)
    assert pyorch.read(rows.rename(columns={"x": "x [mm]", "y": "y [mm]"}))[0].lengths[0] == 0.004
    film = pyorch.read(rows, scale="0.1um", timestep="50 ms")
    assert (film[2].lengths[0], film[2].time, film[0].positions[0, 0]) == pytest.approx(
        (4, 100, PATHS[0, 0, 0] / 10)
    )
    assert (film.context.length_unit, film.context.time_unit) == ("µm", "ms")
    assert pyorch.read(rows, scale="0.1um", shape="3x1um")[0].lengths[0] == pytest.approx(3)
    assert pyorch.read(rows, timestep="20fps")[2].time == 0.1
    with pytest.raises(PyorchError, match="swap"):
        pyorch.read(rows, scale="0.05s")


def clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


@pytest.mark.parametrize(
    ("rows", "options", "is_guess"),
    [
        (table("frame", t=5 * FRAME), {"timestep": 0.1}, True),
        (table(time=np.vectorize(clock)(86395 + FRAME / 2)), {}, False),
        (table(time=np.vectorize(clock)(FRAME // 2)), {}, True),
        (table(time=[[f"2024-03-01T10:00:{k / 2:04.1f}"] for k in range(30)]), {}, False),
        (table("frame", time=FRAME / 2 + PARTICLE * 1e-3), {}, False),
        (table(frame=FRAME - PARTICLE % 3, time=FRAME / 2).query("frame >= 0"), {}, True),
        (table(time=(FRAME - PARTICLE % 3) / 2).query("time >= 0"), {}, True),
    ],
    ids=["counter", "midnight", "seconds", "dates", "stamps", "own frames", "own times"],
)
def test_the_rows_of_a_frame_share_a_time(rows, options, is_guess):
    film = pyorch.read(rows, **options)
    assert_allclose(np.diff(film.stack("time")), 0.5, rtol=0.01)
    assert_allclose(film[20].positions[:, :2], PATHS[20])
    assert bool(guesses(rows, **options)) == is_guess


def test_frames_that_are_missing_count_for_the_timestep():
    rows = table("frame", time=FRAME * 0.25).query("time != 1")
    assert_allclose(pyorch.read(rows, timestep=0.25).stack("time"), rows.time.unique())


def test_a_column_may_come_twice_if_it_is_the_same(tmp_path):
    table().set_index("frame", drop=False).to_csv(tmp_path / "filtered.csv")
    assert_allclose(pyorch.read(tmp_path / "filtered.csv").stack("positions")[..., :2], PATHS)
    table().rename(columns={"width": "x"}).to_csv(tmp_path / "unclear.csv")
    with pytest.raises(PyorchError, match="two columns 'x', and they differ"):
        pyorch.read(tmp_path / "unclear.csv")


@pytest.mark.parametrize(("title", "shift"), [("movie", 100), ("day", 0)])
def test_a_column_that_separates_films_is_found(title, shift):
    other = table(particle=PARTICLE + shift, x=PATHS[..., 1], y=PATHS[..., 0])
    both = pd.concat([table().assign(**{title: "a"}), other.assign(**{title: "b"})])
    with pytest.raises(PyorchError, match=f"joins 2 films, which '{title}' tells apart: a, b"):
        pyorch.read(both)
    assert_allclose(pyorch.read(both, film="b")[3].positions[:, :2], PATHS[3, :, ::-1])
    assert pyorch.read(both, columns=f"film=,type={title}")[0].count == 80


def test_films_are_told_by_passing_through_each_other_but_strains_are_not():
    both = pd.concat([CROWD.assign(k=1), crowd(edge=75, seed=2).assign(k=2)])
    with pytest.raises(PyorchError, match="joins 2 films"):
        pyorch.read(both)
    assert pyorch.read(CROWD.assign(k=np.arange(500) % 2))[0].count == 500
    assert guesses(table(run=(FRAME + PARTICLE) // 20 % 2)) == {}, "a state along each track"
    assert "2 times" in guesses(pd.concat([table(), table(particle=PARTICLE + 50)]))["film"]


def test_labels_in_the_order_of_the_pixels_are_no_tracks():
    ranks = np.argsort(np.argsort(PATHS[..., 1], axis=1), axis=1) + 1
    with pytest.raises(PyorchError, match="same particle"):
        pyorch.read(table("particle", label=ranks)).stack("paths")
    assert_allclose(pyorch.read(table("particle", label=PARTICLE + 1)).stack("paths"), PATHS)


def test_a_lost_particle_at_the_origin_is_a_gap():
    is_lost = (FRAME % 10 == 5) & (PARTICLE == 7)
    with pytest.warns(PyorchWarning, match=r"3 row.* jump to \(0, 0\)"):
        film = pyorch.read(table(x=PATHS[..., 0] * ~is_lost, y=PATHS[..., 1] * ~is_lost))
    assert film.stack("count").sum() == 1197


def gas(inside, count=4000):
    x, y = RANDOM.uniform(0, 100, (2, count))
    return pd.DataFrame({"frame": np.arange(count) % 8, "x": x, "y": y})[inside(x, y)]


def test_the_sample_fills_its_view():
    dish = gas(lambda x, y: np.hypot(x - 50, y - 50) < 50)
    view = pyorch.read(dish).context.view
    assert_allclose([*view.centre, view.radius], 50, rtol=0.01)
    assert pyorch.read(dish).stack("count").sum() == len(dish)
    assert "looks round" in guesses(dish, view="100x100")["view"]
    assert guesses(dish, view="circle:50,50,50") == guesses(gas(lambda x, y: x > 0)) == {}
    assert "view" in guesses(gas(lambda x, y: x < 70), view="100x100")
    assert "view" in guesses(gas(lambda x, y: np.hypot(x - 50, y - 50) > 35))


def test_a_polygon_cuts_the_particles_and_sets_the_density():
    rows = gas(lambda x, y: x > 0)
    frame = pyorch.read(rows, view="polygon:0,0;100,0;0,100", shape="1x1", scale=2)[0]
    assert frame.count == len(rows.query("frame == 0 and x + y < 100"))
    assert frame.phi == pytest.approx(frame.count * np.pi / 4 / 5000)
    with pytest.raises(PyorchError, match="must not cross"):
        pyorch.read(rows, view="polygon:0,0;9,9;9,0;0,9")


def test_a_workbook_with_notes_times_and_two_films(tmp_path):
    times = [[datetime.time(9, 0, k)] for k in range(30)]
    with pd.ExcelWriter(path := tmp_path / "films.xlsx") as book:
        pd.DataFrame({"note": ["30 °C"]}).to_excel(book, sheet_name="notes")
        table(time=times)[:200].to_excel(book, sheet_name="first", startrow=2, index=False)
        table()[:40].to_excel(book, sheet_name="second")
    with pytest.raises(PyorchError, match="sheets 'first', 'second'"):
        pyorch.read(path)
    film = pyorch.read(path, film="first")
    assert_allclose(film.stack("positions")[..., :2], PATHS[:5])
    assert (film[4].time, film.context.time_unit) == (4, "s")


def test_a_trajectory_as_a_table_and_a_dataset():
    film = pyorch.read(table()[1:], scale="2um", timestep="0.5s")
    back = pyorch.read(film.to_dataframe())
    assert_allclose(back.stack("positions"), film.stack("positions"))
    data = film.to_dataset()
    assert_allclose(data["position"].sel(step=3), 2 * PATHS[3])
    assert data["length"].isnull().sum() == 1 and data["time"][3] == 1.5
    assert data.attrs["length_unit"] == "µm"

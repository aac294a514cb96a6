"""What the columns mean: coordinates, orientations, dimension and shapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import frame_text, write

import pyorch
from pyorch import PyorchError, PyorchWarning, Shape

pytestmark = pytest.mark.filterwarnings("error")
Q = "id x y c_q[1] c_q[2] c_q[3] c_q[4]"
# A half angle with cosine 0.8 and sine 0.6.
TURNED = [[0.28, 0.96, 0]]


@pytest.fixture
def read(tmp_path):
    def call(names, *frames, box=None, **options):
        texts = [frame_text(k, rows.split(";"), names, box=box) for k, rows in enumerate(frames)]
        return pyorch.read(write(tmp_path, "".join(texts)), **options)

    return call


@pytest.mark.parametrize(
    ("columns", "row", "unwrapped"),
    [
        ("x y", "16 -1", None),
        ("ys xs", "-0.75 1.1", None),
        ("xu yu", "16 -1", [16, -1, 0]),
        ("xsu ysu", "1.1 -0.75", [16, -1, 0]),
        ("x ys ix iy", "16 -0.75 -2 1", [-4, 3, 0]),
        ("x y xu iy", "16 -1 36 1", [36, 3, 0]),
        ("x y ix", "16 -1 1", None),
    ],
)
def test_coordinates_in_a_shifted_box(read, columns, row, unwrapped):
    frame = read(columns, row, box="pp pp pp\n5 15\n2 6\n-0.5 0.5")[0]
    assert_allclose(frame.positions, [[16, -1, 0]])
    assert (
        (frame.unwrapped is None) if unwrapped is None else np.allclose(frame.unwrapped, unwrapped)
    )
    assert (frame.ids.tolist(), frame.types.tolist(), frame.dimension) == ([1], [1], 2)


def test_an_axis_with_walls_needs_no_image_flag(read):
    frame = read("x y ix", "1 2 1", box="pp fs pp\n0 10\n0 10\n-0.5 0.5")[0]
    assert frame.box.periodic == (True, False, True)
    assert frame.unwrapped.tolist() == [[11, 2, 0]]


@pytest.mark.parametrize(
    ("columns", "row", "options"),
    [
        ("x y mux muy", "0 0 7e200 24e200", {}),
        ("x y muz muy mux", "0 0 0 24e-200 7e-200", {}),
        ("x y quatk quatj quati quatw", "0 0 1.2 0 0 1.6", {}),
        ("x y mux muy quatw quati quatj quatk", "0 0 0 0 .8 0 0 .6", {}),
        ("x y vx vy mux muy", "0 0 7 24 1 0", {"orientation": "vx,vy"}),
        ("x y t", "0 0 1.287002218", {"angle": "t"}),
        ("x y t", "0 0 73.73979529", {"angle": "t", "angle_unit": "degrees"}),
        (Q, "1 0 0 0 0 .6 .8", {"quaternion_order": "xyzw"}),
        (Q, "1 0 0 .8 0 0 .6", {"quaternion_order": "wxyz", "orientation": "c_q"}),
        (Q, "1 0 0 .8 0 0 .6", {"quaternion_order": "wxyz", "orientation": "c_q[1..4]"}),
        ("", "0 0 7 24", {"columns": ["x", "y", "mux", "muy"]}),
    ],
)
def test_orientations(read, columns, row, options):
    assert_allclose(read(columns, row, **options)[0].orientations, TURNED, atol=1e-9)


@pytest.mark.parametrize(
    ("order", "start", "later"),
    [("wxyz", "0 0 0 1", ".8 0 0 .6"), ("xyzw", "0 0 0 1", "0 0 .6 .8")],
)
def test_rotations_in_the_plane_decide_the_order_even_after_an_aligned_start(
    read, order, start, later
):
    with pytest.warns(PyorchWarning, match=f"order {order}"):
        trajectory = read(Q, f"1 0 0 {start}", f"1 0 0 {later}")
    assert_allclose(trajectory[1].orientations, TURNED)
    assert order in trajectory.context.settings["orientation"]


@pytest.mark.parametrize("values", ["0 0 0 1", ".5 .5 .5 .5"])
def test_an_order_that_the_values_leave_open_is_not_guessed(read, values):
    with pytest.warns(PyorchWarning, match="--quaternion-order"):
        assert read(Q, f"1 0 0 {values}")[0].orientations is None
    with pytest.raises(PyorchError, match="--quaternion-order"):
        read(Q, f"1 0 0 {values}", orientation="c_q")


def test_four_columns_that_are_not_unit_quaternions_are_ignored(read):
    assert read(Q, "1 0 0 3 0 0 4")[0].orientations is None


def test_zero_orientations_are_reported_unless_left_out(read):
    columns, rows = "id type x y mux muy", "1 1 0 0 1 0;2 2 1 1 0 0;3 2 2 2 nan 0"
    with pytest.warns(PyorchWarning, match=r"2 of 3 particles .* \(type 2\)"):
        assert not read(columns, rows)[0].orientations[1:].any()
    assert read(columns, rows, types=[1])[0].ids.tolist() == [1]
    with pytest.raises(PyorchError, match="Choose from: 1, 2"):
        read(columns, rows, types=3)


def test_dimension(read):
    flat, rough = "0 0 2;1 1 2", "0 0 2;1 1 2.1"
    assert read("x y z", flat)[0].dimension == 2
    assert read("x y z", flat, rough)[0].dimension == 3
    assert read("x y z", rough, dimension=2)[0].dimension == 2
    assert read("x y z mux muy muz", "0 0 0 1 0 1")[0].dimension == 3
    with pytest.raises(PyorchError, match="leave the plane at step 2"):
        list(read("x y z", flat, flat, rough))


def test_counts_columns_and_boxes_may_change(tmp_path):
    text = frame_text(0, []) + frame_text(1)
    text += frame_text(2, ["0.5 0.5 .8 0 0 .6"], "xs ys qw qx qy qz", box="\n0 4\n0 2\n0 1")
    frames = list(pyorch.read(write(tmp_path, text)))
    assert [len(frame.ids) for frame in frames] == [0, 2, 1]
    assert frames[2].positions.tolist() == [[2, 1, 0]]
    assert_allclose(frames[2].orientations, TURNED)


def test_labels_get_the_same_numbers_in_any_order_of_reading(read):
    trajectory = read("type x y", "rod 0 0", "rod 0 0", "z 0 0", "a 0 0")
    assert [trajectory[index].types[0] for index in (3, 2, 0)] == [3, 2, 1]


def test_shapes(read):
    columns, rows = "type x y shapex shapey shapez", "1 0 0 3 1 1;2 0 0 2 2 2"
    assert read(columns, rows).context.shapes == {1: Shape(3, 1), 2: Shape(2, 2)}
    assert read(columns, rows, shape="2=4x1").context.shapes == {1: Shape(3, 1), 2: Shape(4, 1)}
    assert read(columns, rows, kappa=1).context.shape_of(1) == Shape(1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kapa": 2}, "Did you mean 'kappa'"),
        ({"kappa": 0.5}, "1 or more"),
        ({"kappa": 2, "shape": "2x1"}, "not both"),
        ({"shape": "1x2"}, "length a ≥ width"),
        ({"shape": "2,5"}, "such as 3x1"),
        ({"shape": "rod=3x1"}, "type numbers"),
        ({"timestep": float("nan")}, "above 0"),
        ({"dimension": 4}, "2, 3"),
        ({"dimension": 3}, "lacks a coordinate"),
        ({"types": ""}, "empty"),
        ({"angle": "theta"}, "no column 'theta'"),
        ({"angle_unit": "degrees"}, "need --angle"),
        ({"orientation": "mux"}, "use --angle"),
        ({"body_axis": "y"}, "no columns that look like a quaternion"),
        ({"columns": "x y"}, "names given with --columns"),
        ({"columns": "x y x y"}, "twice"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(PyorchError, match=message):
        list(read("x y mux muy", "0 0 1 0", **options))

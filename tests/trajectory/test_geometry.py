"""Sizes, axes, dimension and heads: what a file states, and what is assumed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory.dumps import directions, dump_of, frame_text, swimmers, write

import pyorch
from pyorch import PyorchError, PyorchWarning, Shape

pytestmark = pytest.mark.filterwarnings("error")
PATHS, ANGLES = swimmers()
X, Y = np.moveaxis(PATHS % 20, -1, 0)


def one_frame(folder, columns, *rows, **options):
    return pyorch.read(write(folder, frame_text(0, rows, columns)), **options)[0]


@pytest.mark.parametrize(
    ("columns", "values", "shape"),
    [
        ("radius", "0.5", (1, 1)),
        ("diameter", "0.5", (0.5, 0.5)),
        ("shapex shapey shapez", "3e-6 1e-6 1e-6", (3e-6, 1e-6)),
        ("shapex shapey shapez", "3e7 1e7 0", (3e7, 1e7)),
        ("c_diameter[1] c_diameter[2] c_diameter[3]", "3 1 5", (3, 1)),
        ("AsphericalShape.X AsphericalShape.Y AsphericalShape.Z", "1.5 .5 .5", (3, 1)),
        ("shapex shapey shapez Radius", "0 0 0 2", (4, 4)),
        ("radius shapex shapey shapez", "2 3 1 1", (3, 1)),
    ],
)
def test_stated_sizes(tmp_path, columns, values, shape):
    frame = one_frame(tmp_path, f"id x y {columns}", f"1 0 0 {values}")
    assert frame.typical_shape == Shape(*shape) and not frame.assumptions


@pytest.mark.parametrize(
    ("columns", "values", "volume", "doubt"),
    [
        ("c_shape[1] c_shape[2] c_shape[3]", "1.5 .5 .5", 3, "semi-axes"),
        ("shapex shapey shapez", "4 2 1", 8, "not a prolate spheroid"),
        ("shapex shapey shapez", "3 3 1", 9, "not a prolate spheroid"),
    ],
)
def test_doubtful_sizes_are_named_until_the_user_decides(tmp_path, columns, values, volume, doubt):
    arguments = tmp_path, f"id x y z {columns}", f"1 0 0 0 {values}"
    frame = one_frame(*arguments, dimension=3)
    assert_allclose(frame.particle_measures, volume * np.pi / 6)
    assert doubt in frame.assumptions["shape"]
    assert not one_frame(*arguments, shape="2x1").assumptions


@pytest.mark.parametrize(
    ("z", "turn", "shape", "direction"),
    [
        (0, ".8 0 0 .6", "1 3 1", [-0.96, 0.28, 0]),
        (0, "1 0 1 0", "1 1 3", [1, 0, 0]),
        (4, ".8 .6 0 0", "1 1 3", [0, -0.96, 0.28]),
    ],
)
def test_a_quaternion_turns_the_long_axis(tmp_path, z, turn, shape, direction):
    columns = "id x y z quatw quati quatj quatk shapex shapey shapez"
    frame = one_frame(tmp_path, columns, f"1 0 0 0 {turn} {shape}", f"2 1 1 {z} 1 0 0 0 3 1 1")
    assert_allclose(frame.orientations, [direction, [1, 0, 0]], atol=1e-12)
    assert (frame.typical_shape, frame.dimension) == (Shape(3, 1), 3 if z else 2)


def test_sizes_may_differ_between_particles_and_frames(tmp_path):
    radii = np.random.default_rng(1).uniform(0.2, 0.5, X.shape)
    path = write(tmp_path, dump_of("type x y radius", 1 + np.arange(100) % 2, X, Y, radii))
    assert_allclose(pyorch.read(path).stack("phi"), np.pi * (radii**2).sum(axis=1) / 400)
    lengths = pyorch.read(path, shape="2=3x1", scale=2)[7].lengths
    assert_allclose(lengths, np.where(np.arange(100) % 2, 6, 4 * radii[7]))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e7])
@pytest.mark.parametrize(
    ("noise", "dimension", "is_named"), [(1e-6, 2, False), (1e-3, 2, True), (0.05, 3, True)]
)
def test_the_dimension_has_a_tolerance_in_any_unit(tmp_path, unit, noise, dimension, is_named):
    z = np.random.default_rng(1).normal(0, noise, X.shape)
    box = f"pp pp pp\n0 {20 * unit}\n0 {20 * unit}\n{-unit / 2} {unit / 2}"
    path = write(tmp_path, dump_of("x y z", X * unit, Y * unit, z * unit, box=box))
    frame = list(pyorch.read(path))[-1]
    assert (frame.dimension, "dimension" in frame.assumptions) == (dimension, is_named)


def with_angles(folder, angles, **options):
    path = write(folder, dump_of("x y theta", X, Y, angles))
    return pyorch.read(path, angle="theta", **options)


RANDOM_SIGNS = np.pi * np.random.default_rng(3).integers(0, 2, ANGLES.shape)
NARROW = np.random.default_rng(4).normal(0, 0.35, ANGLES.shape)


@pytest.mark.parametrize(
    ("angles", "has_head"),
    [
        (ANGLES % np.pi, False),
        ((ANGLES + np.pi / 2) % np.pi - np.pi / 2, False),
        (NARROW % np.pi, False),
        (ANGLES % (2 * np.pi) + RANDOM_SIGNS, False),
        (ANGLES % (2 * np.pi), True),
        (NARROW + np.pi / 2, True),
        (NARROW + RANDOM_SIGNS, True),
        (ANGLES * 0, True),
    ],
    ids=["0 to π", "±π/2", "folded nematic", "any sign", "gas", "flock", "nematic", "aligned"],
)
def test_axes_without_a_sign_are_noticed(tmp_path, angles, has_head):
    assert with_angles(tmp_path, angles).context.has_head == has_head
    told = with_angles(tmp_path, angles, head="none" if has_head else "given")
    assert told.context.has_head != has_head and "head" not in told.context.assumptions


def test_folded_vectors_are_noticed_too(tmp_path):
    ux, uy, _ = np.moveaxis(directions(ANGLES % np.pi), -1, 0)
    assert not pyorch.read(write(tmp_path, dump_of("x y mux muy", X, Y, ux, uy))).context.has_head


def test_degrees_are_not_read_as_radians_in_silence(tmp_path):
    with pytest.warns(PyorchWarning, match="looks like degrees"):
        with_angles(tmp_path, np.degrees(ANGLES) % 360)


def test_motion_gives_axes_their_heads_back(tmp_path):
    headed = with_angles(tmp_path, ANGLES % np.pi, head="motion")
    assert headed.context.has_head
    assert_allclose(headed.stack("orientations"), directions(ANGLES), atol=1e-9)
    assert_allclose(headed[5::9].stack("orientations"), directions(ANGLES[5::9]), atol=1e-9)


def test_without_axes_the_motion_is_the_orientation(tmp_path):
    headed = pyorch.read(write(tmp_path, dump_of("x y", X, Y)), head="motion")
    chords = PATHS[11] - PATHS[9]
    assert_allclose(headed[10].orientations[:, :2], chords / np.hypot(*chords.T)[:, None])


def test_a_view_is_a_window_on_a_periodic_box(tmp_path):
    path = write(tmp_path, dump_of("xu yu", *np.moveaxis(PATHS, -1, 0)))
    frame = pyorch.read(path, view="2:12x5:20")[-1]
    inside = (X[-1] > 2) & (X[-1] < 12) & (Y[-1] > 5)
    assert_allclose(frame.positions[:, :2], PATHS[-1][inside] % 20)
    assert frame.context.field_of_view and frame.accessible_measure == 150
    with pytest.raises(PyorchError, match="beyond"):
        pyorch.read(path, view=(30, 10))[0]


def test_heads_outlast_noise_and_follow_a_clean_reversal(tmp_path):
    noise = np.cumsum(np.random.default_rng(5).normal(0, 0.1, PATHS.shape), axis=0)
    there_and_back = np.concatenate([PATHS[:20], PATHS[18::-1]])
    headings = np.concatenate([ANGLES[:20], ANGLES[19:0:-1] + np.pi])
    for paths, angles in ((PATHS + noise, ANGLES), (there_and_back, headings)):
        text = dump_of("xu yu theta", *np.moveaxis(paths, -1, 0), angles % np.pi)
        heads = pyorch.read(write(tmp_path, text), angle="theta", head="motion").stack(
            "orientations"
        )
        is_wrong = (heads * directions(angles)).sum(axis=-1) < 0
        assert np.delete(is_wrong, 19, axis=0).mean() < 0.002

"""GSD files, written and checked with the gsd package's own classes."""

from dataclasses import replace

import gsd.fl
import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from trajectory.dumps import steps_of

import pyorch
from pyorch import Box, Frame, PyorchError, PyorchWarning, Shape
from pyorch.model.frame import Context

RANDOM = np.random.default_rng(1)
PLACES = RANDOM.uniform(-2, 2, (4, 3)).astype(np.float32)
TURNS = Rotation.random(4, random_state=1)
QUATERNIONS = TURNS.as_quat()[:, [3, 0, 1, 2]]


def written(path, *frames, box=(10, 8, 6, 0.5, 0.25, -0.5)):
    with gsd.hoomd.open(str(path), "w") as file:
        for fields in frames:
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = fields.get("step", 0), box
            for name, value in ({"N": 4, "position": PLACES} | fields).items():
                setattr(frame.particles, name, value)
            file.append(frame)
    return path


def test_tilt_images_shapes_and_inherited_fields(tmp_path):
    shapes = [
        {"type": "Ellipsoid", "a": 0.5, "b": 0.5, "c": 1.5},
        {"type": "Sphere", "diameter": 2},
    ]
    first = {"types": ["rod", "ball"], "typeid": [0, 0, 0, 1], "type_shapes": shapes}
    later = {"step": 50, "orientation": QUATERNIONS, "image": [[1, -1, 2]] * 4}
    trajectory = pyorch.read(written(tmp_path / "a", first, later))
    frame = trajectory[1]
    edges = np.array([[10, 0, 0], [4, 8, 0], [1.5, -3, 6]])
    assert_allclose([*frame.box.vectors, frame.box.centre], [*edges, np.zeros(3)])
    assert_allclose(frame.unwrapped, PLACES + np.array([1, -1, 2]) @ edges)
    assert_allclose(frame.orientations[:3], TURNS.apply([0, 0, 1])[:3], atol=1e-6)
    assert frame.context.shapes == {1: Shape(3, 1), 2: Shape(2, 2)} and not frame.assumptions
    assert trajectory[0].orientations[0].tolist() == [0, 0, 1]
    assert pyorch.read(trajectory, types="ball")[1].ids.tolist() == [4]


def test_a_changed_count_inherits_no_rows(tmp_path):
    first = {"diameter": [2, 2, 2, 3], "typeid": [0, 1, 1, 1], "types": ["A", "B"]}
    frames = pyorch.read(
        written(tmp_path / "a", first, {"step": 1, "N": 2, "position": PLACES[:2]})
    )
    assert (frames[0].lengths.tolist(), frames[1].lengths.tolist()) == ([2, 2, 2, 3], [1, 1])
    assert frames[1].types.tolist() == [1, 1] and "ids" in frames[1].assumptions


def test_what_only_the_first_frame_stores_is_not_passed_off_as_current(tmp_path):
    first = {"orientation": QUATERNIONS, "image": [[1, 0, 0]] * 4}
    frame = pyorch.read(written(tmp_path / "a", first, {"step": 1}))[1]
    assert frame.unwrapped is None and "inherit" in frame.assumptions["orientation"]


def test_a_spherocylinder_in_a_flat_box(tmp_path):
    rod = {"type": "Polygon", "vertices": [[-2, 0], [2, 0]], "rounding_radius": 0.5}
    frame = pyorch.read(written(tmp_path / "a", {"type_shapes": [rod]}, box=(9, 9, 0, 0, 0, 0)))[0]
    assert (frame.dimension, frame.typical_shape) == (2, Shape(5, 1, "rod"))
    assert frame.phi == pytest.approx(4 * (4 + np.pi / 4) / 81) and not frame.assumptions
    square = {"type": "Polygon", "vertices": [[0, 0], [2, 0], [2, 1], [0, 1]]}
    path = written(tmp_path / "a", {"type_shapes": [square]}, box=(9, 9, 0, 0, 0, 0))
    assert "Polygon" in pyorch.read(path)[0].assumptions["shape"]


@pytest.mark.parametrize(
    ("state", "shape"),
    [
        ({"ellipsoid/a": [0.5], "ellipsoid/b": [1.5], "ellipsoid/c": [0.5]}, Shape(3, 1)),
        (
            {
                "convex_spheropolyhedron/N": [2],
                "convex_spheropolyhedron/vertices": [[0, -1.0, 0], [0, 1, 0]],
                "convex_spheropolyhedron/sweep_radius": [0.5],
            },
            Shape(3, 1, "rod"),
        ),
    ],
)
def test_shapes_in_the_state_of_hpmc(tmp_path, state, shape):
    path = tmp_path / "a"
    with gsd.fl.open(str(path), "w", "test", "hoomd", [1, 4]) as file:
        file.write_chunk("configuration/box", np.float32([9, 9, 9, 0, 0, 0]))
        file.write_chunk("particles/N", np.uint32([4]))
        file.write_chunk("particles/position", PLACES)
        file.write_chunk("particles/orientation", np.float32(QUATERNIONS))
        for name, values in state.items():
            file.write_chunk(f"state/hpmc/{name}", np.array(values))
        file.end_frame()
    frame = pyorch.read(path)[0]
    assert frame.typical_shape == shape and not frame.assumptions
    assert_allclose(frame.orientations, TURNS.apply([0, 1, 0]), atol=1e-6)


def test_a_long_axis_that_nothing_states_is_said_to_be_a_guess(tmp_path):
    path = written(tmp_path / "a", {"orientation": QUATERNIONS})
    assert "--body-axis" in pyorch.read(path, shape="3x1")[0].assumptions["axis"]
    assert not pyorch.read(path, shape="3x1", body_axis="z")[0].assumptions


def test_a_rigid_body_is_one_particle_with_the_axis_and_extent_of_its_beads(tmp_path):
    axes = TURNS.apply([0, 0, 1])
    fields = {"N": 12, "position": np.vstack([PLACES, PLACES + axes, PLACES - axes])}
    fields |= {"types": ["rod", "bead"], "typeid": [0] * 4 + [1] * 8, "body": [0, 1, 2, 3] * 3}
    path = written(tmp_path / "a", fields | {"orientation": np.tile(QUATERNIONS, (3, 1))})
    frame = pyorch.read(path, body="rod")[0]
    assert (frame.count, frame.typical_shape) == (4, Shape(3, 1, "rod"))
    assert_allclose(frame.orientations, axes, atol=1e-6)
    assert "8 other beads" in frame.assumptions["parts"]
    assert pyorch.read(path, types="bead")[0].count == 8


def test_steps_that_are_missing_repeated_or_in_several_files(tmp_path):
    def file(name, *steps):
        return written(
            tmp_path / name, *({"step": s, "position": PLACES + k} for k, s in enumerate(steps))
        )

    assert steps_of(pyorch.read(file("unset", 0, 0, 0))) == [0, 1, 2]
    assert steps_of(pyorch.read([file("a", 20, 30), file("b", 0, 10)])) == [0, 10, 20, 30]
    with pytest.warns(PyorchWarning, match="steps repeat"):
        assert steps_of(pyorch.read(file("again", 0, 10, 20, 10, 15))) == [0, 10, 15]
    with pytest.raises(PyorchError, match="2 different runs"):
        pyorch.read([file("a", 0, 10), file("b", 0, 10)])


@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
def test_a_file_that_is_cut_short_is_refused(tmp_path, share):
    path = written(tmp_path / "a", {}, {"step": 1, "position": PLACES + 1})
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    with pytest.raises(PyorchError, match="cut short"):
        list(pyorch.read(path))


@pytest.mark.parametrize("name", ["out.gsd", "out.dump"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("body", ["spheroid", "rod"])
def test_an_export_reads_back(tmp_path, body, dimension, name):
    plane = np.arange(3) < dimension
    box = Box(
        np.array([1.0, 2, 0]), np.array([[9.0, 0, 0], [2, 8, 0], [0, 0, 7]]), (True, False, True)
    )
    paths = box.cartesian(RANDOM.random((30, 3)) + RANDOM.integers(-2, 3, (30, 3)) * box.periodic)
    axes = RANDOM.normal(size=(30, 3)) * plane
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    ids, sizes = np.arange(30) * 3 + 2, np.c_[RANDOM.uniform(2, 3, 30), np.ones(30)]
    first = Frame(0, ids, box.wrap(paths) * plane, axes, box, 7 - ids % 2 * 5, dimension, 0.0)
    context = Context(has_head=False, body=body, length_unit="µm", time_unit="s")
    first = replace(first, unwrapped=paths * plane, sizes=sizes, context=context)
    last = replace(first, step=9, time=0.5).select(ids > 10)
    assert pyorch.export([first, last], tmp_path / name) == 2

    back = pyorch.read(tmp_path / name)[1]
    assert (back.step, back.time, back.dimension) == (9, 0.5, dimension)
    assert back.box.periodic == box.periodic and not back.context.has_head
    assert (back.context.length_unit, back.context.time_unit) == ("µm", "s")
    assert back.context.body == body and back.phi == pytest.approx(last.phi)
    assert_allclose([back.ids, back.types, back.lengths], [last.ids, last.types, last.lengths])
    assert_allclose(np.abs((back.orientations * last.orientations).sum(axis=1)), 1, atol=1e-6)
    places = [frame.box.fractional(frame.unwrapped[:, :dimension]) for frame in (back, last)]
    assert_allclose(*places, atol=1e-6)


def test_the_gsd_package_reads_an_export(tmp_path):
    places, axes = np.array([[1.0, 2, 0], [11, 3, 0]]), np.array([[0.0, 1, 0], [-1, 0, 0]])
    context = Context({1: Shape(3, 1)}, species={1: "rod"})
    frame = Frame(5, np.arange(2), places, axes, Box.orthogonal(10, 8), np.ones(2, int))
    pyorch.export(replace(frame, unwrapped=places, context=context), tmp_path / "out.gsd")
    with gsd.hoomd.open(str(tmp_path / "out.gsd")) as file:
        configuration, particles = file[0].configuration, file[0].particles
    assert (configuration.dimensions, configuration.box.tolist()) == (2, [10, 8, 0, 0, 0, 0])
    assert_allclose(particles.position, [[-4, -2, 0], [-4, -1, 0]])
    assert (particles.types, particles.image.tolist()) == (["rod"], [[0, 0, 0], [1, 0, 0]])
    assert particles.type_shapes == [{"type": "Ellipsoid", "a": 1.5, "b": 0.5, "c": 0.5}]
    turns = Rotation.from_quat(particles.orientation[:, [1, 2, 3, 0]])
    assert_allclose(turns.apply([1, 0, 0]), axes, atol=1e-6)

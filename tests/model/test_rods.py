import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plugin.system import random_directions
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

import pyorch
from pyorch import Box, Context, Frame, PyorchError, RunSettings, Shape
from pyorch.model.bodies import BODIES
from pyorch.model.settings.species import particle_types
from pyorch.model.start.placement import built_in_start, relaxed

ROD = Shape(4, 1, "rod")


def test_the_reference_pairs():
    for row in np.genfromtxt(Path(__file__).parents[1] / "data/rods.csv", delimiter=",")[1:]:
        vectors = row[5:14].reshape(3, 3)
        found = pyorch.pair_interaction(*vectors, Shape(*row[1:3], "rod"), Shape(*row[3:5], "rod"))
        np.testing.assert_allclose(np.hstack(found), row[14:], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("separation", "axis", "partner"),
    [
        ([0.7, 1], [1, 0], ROD),
        ([4, 0], [-1, 0], ROD),
        ([1, 2.5], [0, 1], ROD),
        ([3, 0], [0, 1], Shape(2, 2)),
    ],
    ids=["side by side", "tip to tip", "tip to side", "sphere"],
)
def test_rods_without_a_taper_touch_at_their_outline(separation, axis, partner):
    found = pyorch.pair_interaction(separation, [1, 0], axis, ROD, partner, taper=0)
    assert (found.energy, np.linalg.norm(found.force)) == pytest.approx((1, 24))


def test_rods_do_not_mix_with_spheroids_or_take_their_options():
    with pytest.raises(PyorchError, match="between a rod and a spheroid"):
        pyorch.pair_energy([3, 0], [1, 0], [1, 0], ROD, Shape(2, 1))
    with pytest.raises(PyorchError, match="rod has no nu"):
        pyorch.pair_energy([3, 0], [1, 0], [1, 0], ROD, nu=2)
    with pytest.raises(PyorchError, match="taper means nothing for body spheroid"):
        RunSettings(pe=4, phi=0.2, taper=0.1)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_body_pushes_and_turns_down_the_slope_of_its_energy(body, dimension):
    random, shapes = np.random.default_rng(1), (Shape(3, 0.6, body), Shape(2, 0.9, body))
    u, v, line, move, turn = (
        random_directions(random, 200, dimension)[:, :dimension] for _ in range(5)
    )
    distances = np.linspace(3, 0.7, 300)
    is_near = pyorch.pair_energy(distances[:, None, None] * line, u, v, *shapes) > 0.5
    d = distances[is_near.argmax(axis=0), None] * line

    def energy(h):
        return pyorch.pair_energy(d - h * move, u + h * turn, v, *shapes)

    found = pyorch.pair_interaction(d, u, v, *shapes)
    spin = np.cross(*(np.pad(each, ((0, 0), (0, 3 - dimension))) for each in (u, turn)))
    turning = (
        spin[:, 2] * found.torque_i if dimension == 2 else np.sum(spin * found.torque_i, axis=1)
    )
    work = np.sum(found.force * move, axis=1) + turning
    assert np.mean(found.energy > 0) > 0.9
    np.testing.assert_allclose(work, (energy(-1e-7) - energy(1e-7)) / 2e-7, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("kappa", [1, 2.5, 10])
def test_area_and_volume_are_those_of_the_outline(body, kappa):
    shape = Shape.from_kappa(kappa, body=body)
    x, y = shape.outline(4000).T
    assert (np.ptp(x), np.ptp(y)) == pytest.approx((shape.a, shape.b), rel=1e-5)
    assert ConvexHull(shape.outline(4000)).volume == pytest.approx(shape.measure(2), rel=1e-5)
    revolved = (
        np.pi / 2 * abs(np.trapezoid(np.append(y * abs(y), y[0] * abs(y[0])), np.append(x, x[0])))
    )
    assert (revolved, shape.measure(3)) == pytest.approx((np.pi / 6, np.pi / 6), rel=1e-5)
    assert (shape.kappa, shape.diameter) == pytest.approx((kappa, 1))


def test_a_frame_keeps_its_body_when_its_shapes_change():
    context = replace(Context(default_shape=ROD), shapes={1: Shape(3, 1)})
    one = np.ones(1, int)
    frame = Frame(0, one, np.zeros((1, 3)), None, Box.orthogonal(10, 10), one, context=context)
    assert frame.phi == pytest.approx((2 + np.pi / 4) / 100)
    assert frame.typical_shape == context.shape_of(1) == Shape(3, 1, "rod")
    assert frame.scaled(2, context.scaled(2, 2, "µm")).phi == pytest.approx(frame.phi)
    ellipses = frame.with_context(replace(context, body="spheroid"))
    assert ellipses.phi == pytest.approx(3 * np.pi / 4 / 100)


def closest_axes(state, positions, orientations):
    """The smallest distance between two axes, over the width, by a general optimiser."""
    halves = np.array([kind.shape.straight_length / 2 for kind in state.atom_types])
    halves = halves[particle_types(state.atom_types) - 1]
    samples, nearest = np.linspace(-1, 1, 9)[:, None], []
    for i, j in itertools.combinations(range(len(halves)), 2):
        d = state.cell.nearest_image(positions[j] - positions[i])
        u, v = halves[i] * orientations[i], halves[j] * orientations[j]
        if np.linalg.norm(d + samples * v - (samples * u)[:, None], axis=-1).min() < 0.6:
            squared = lambda s, d=d, u=u, v=v: np.sum((d + s[1] * v - s[0] * u) ** 2)  # noqa: E731
            nearest.append(minimize(squared, (0, 0), bounds=[(-1, 1)] * 2).fun)
    return np.sqrt(min(nearest)) / state.shape.b


@pytest.mark.parametrize(
    "options",
    [
        {"kappa": 20, "phi": 0.8, "box": 14},
        {"kappa": 8, "phi": 0.7, "box": 13, "length_spread": 0.25, "walls": "cavity"},
        {"kappa": 6, "phi": 0.15, "box": 6.2, "dimension": 3, "walls": "z"},
    ],
)
def test_no_rods_cross_in_a_dense_start(options):
    state = RunSettings(pe=16, body="rod", **options)
    assert closest_axes(state, *built_in_start(state, seed=1)) > 0.45


def test_crossed_rods_of_a_given_frame_are_parted():
    state = RunSettings(kt=100, body="rod", kappa=20, phi=0.02, box=14)
    positions, orientations = np.array([[7, 7], [7.3, 7.2]]), np.eye(2)
    assert state.particles == 2
    assert closest_axes(state, *relaxed(state, positions, orientations, seed=1)) > 0.8


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(("kappa", "spread", "box"), [(5, 0.25, 64), (1.6, 0.3, 64), (8, 0.1, 10)])
def test_lengths_have_their_mean_and_spread_at_one_width_and_speed(body, kappa, spread, box):
    state = RunSettings(pe=9, phi=0.2, body=body, kappa=kappa, length_spread=spread, box=box)
    (species,), (lengths, widths) = state.populations, state.particle_sizes.T
    assert (lengths.mean(), lengths.std()) == pytest.approx(
        (species.shape.a, spread * species.shape.a)
    )
    assert np.mean((lengths - lengths.mean()) ** 3) > 0 and set(widths) == {species.shape.b}
    for kind in state.atom_types:
        own = pyorch.Friction.perrin(kind.shape)
        assert kind.friction.rotational == pytest.approx(own.rotational)
        assert state.propulsion_of(kind) / own.parallel == pytest.approx(
            24 / species.friction.parallel
        )


def test_a_spread_that_cannot_be_had_is_refused_and_added_spheres_have_none():
    with pytest.raises(PyorchError, match="shorter than it is wide"):
        RunSettings(pe=4, phi=0.2, kappa=1, length_spread=0.1)
    state = RunSettings(pe=4, phi=0.2, kappa=5, length_spread=0.2, species=["a", "ball:kappa=1"])
    assert [kind.species for kind in state.atom_types] == [1] * 8 + [2]

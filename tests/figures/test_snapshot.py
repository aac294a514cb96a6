"""What the pixels show, against the geometry."""

from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from analysis.configurations import frame_of, tilted_box, unit_vectors
from matplotlib.patches import Circle

from pyorch import PyorchError, RunSettings, Shape
from pyorch.figures.particles import direction_colours
from pyorch.figures.snapshot import draw_snapshot, plot_snapshot
from pyorch.figures.style import new_figure
from pyorch.model.box import Box
from pyorch.model.frame import Context, RoundObstacles

BOX = Box.orthogonal(10, 10, 10)
MIXTURE = Context(shapes={1: Shape(4, 1), 2: Shape(2, 2)})


def painted(frame, context=MIXTURE, **options):
    """The data coordinates and colours of the coloured pixels, and one pixel's area."""
    figure = new_figure(6, 6)
    axes = figure.subplots()
    draw_snapshot(axes, frame, context, **options)
    figure.canvas.draw()
    rgb = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    saturation = np.ptp(rgb, axis=2)
    row, column = np.nonzero(saturation > 0.4 * saturation.max())
    to_data = axes.transData.inverted()
    points = to_data.transform(np.column_stack([column, row]) + 0.5)
    return points, rgb[row, column], np.linalg.det(to_data.get_matrix())


@pytest.mark.parametrize("box", [BOX, tilted_box(10)])
@pytest.mark.parametrize("fraction", [(0.5, 0.5), (0.02, 0.97), (3.02, -1.5)])
def test_a_particle_is_whole_and_true_to_size_wherever_it_is(box, fraction):
    centre = box.origin[:2] + fraction @ box.vectors[:2, :2]
    points, _, pixel = painted(frame_of([centre], unit_vectors([0.6]), box))
    offsets = box.nearest_image(points - centre)
    along, across = (offsets @ unit_vectors([0.6, 0.6 + np.pi / 2])[:, :2].T).T
    assert len(points) * pixel == pytest.approx(np.pi, rel=0.04)
    assert np.max((along / 2) ** 2 + (across / 0.5) ** 2) == pytest.approx(1, abs=0.06)


def test_a_solvent_does_not_hide_the_particles():
    frame = frame_of([(5, 5), (5, 5)], np.array([[1.0, 0, 0], [0, 0, 0]]), BOX, types=[1, 2])
    points, _, pixel = painted(frame)
    assert len(points) * pixel == pytest.approx(np.pi, rel=0.04)


def test_no_image_comes_through_a_wall():
    walled = replace(BOX, periodic=(False, True, True))
    points, _, _ = painted(frame_of([(0.5, 5)], unit_vectors([0]), walled))
    assert points[:, 0].max() == pytest.approx(2.5, abs=0.05)


def test_species_have_their_shapes_and_opposite_directions_differ_in_colour():
    frame = frame_of([(5, 2), (5, 7)], unit_vectors([0, np.pi]), BOX, types=[1, 2])
    points, colours, _ = painted(frame)
    rod = points[:, 1] < 4
    np.testing.assert_allclose(np.ptp(points[rod], axis=0), (4, 1), atol=0.06)
    np.testing.assert_allclose(np.ptp(points[~rod], axis=0), (2, 2), atol=0.06)
    seen = [np.median(colours[part], axis=0) for part in (rod, ~rod)]
    np.testing.assert_allclose(seen, direction_colours(frame.orientations), atol=0.01)
    assert np.abs(seen[0] - seen[1]).max() > 0.5


def test_in_three_dimensions_the_nearer_particle_hides_the_farther():
    azimuth, elevation = np.radians([-62, 22])
    towards = np.append(np.cos(elevation) * unit_vectors([azimuth])[0, :2], np.sin(elevation))
    for sign in (1, -1):
        # A rod seen end on is a disc of its width.
        positions = 5 + sign * 3 * np.array([towards, -towards])
        frame = frame_of(positions, np.tile(towards, (2, 1)), BOX, types=[1, 2], dimension=3)
        _, colours, pixel = painted(frame, colour="species")
        rod_area = np.sum(colours[:, 2] > colours[:, 0]) * pixel
        assert rod_area == pytest.approx(np.pi / 4 if sign > 0 else 0, abs=0.1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_cavity_is_drawn(dimension):
    axes = new_figure().subplots()
    frame = frame_of([(5, 5, 0)], None, BOX, dimension=dimension)
    draw_snapshot(axes, frame, Context(cavity_radius=4))
    assert [patch.radius for patch in axes.patches if isinstance(patch, Circle)] == [4]


def test_an_unknown_colouring_is_refused():
    with pytest.raises(PyorchError, match="orientation, species, cluster"):
        painted(frame_of([(5, 5)], unit_vectors([0]), BOX), colour="speed")


def drawn_ellipses(frame, **options):
    axes = new_figure().subplots()
    draw_snapshot(axes, frame, **options)
    return axes, axes.collections[0]


def test_particles_take_numbers_or_colours():
    frame = frame_of([(2, 5), (5, 5), (7, 5)], unit_vectors([0, 1, 2]), BOX)
    by_number = drawn_ellipses(frame, colour=np.array([3.0, 5, 4]))[1].get_facecolors()
    np.testing.assert_allclose(by_number, mpl.colormaps["viridis"]([0, 1.0, 0.5]))
    by_name = drawn_ellipses(frame, colour=["red", "blue", "red"])[1].get_facecolors()
    assert by_name[:, 0].tolist() == [1, 0, 1]
    with pytest.raises(PyorchError, match="3 particles to colour, but 2 values"):
        drawn_ellipses(frame, colour=[1, 2])


def test_a_rod_without_a_head_has_one_colour_either_way():
    frame = frame_of([(2, 5), (5, 5), (8, 5)], unit_vectors([1, 1 + np.pi, 2]), BOX)
    one, same, other = drawn_ellipses(frame, context=Context(has_head=False))[1].get_facecolors()
    assert one == pytest.approx(same) and one != pytest.approx(other, abs=0.1)


def test_a_rectangle_with_an_obstacle_across_its_edge():
    post = RoundObstacles(np.array([[0.5, 5, 0]]), np.array([2.0]))
    frame = frame_of([(20, 5)], unit_vectors([0]), Box.orthogonal(40, 10))
    axes, ellipses = drawn_ellipses(frame, context=Context(obstacles=post))
    assert np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim()) == pytest.approx(4, rel=0.06)
    assert ellipses.get_offsets().tolist() == [[0.5, 5], [40.5, 5], [20, 5]]
    assert ellipses.get_widths()[:2].tolist() == ellipses.get_heights()[:2].tolist() == [4, 4]


def test_a_rod_has_straight_sides_and_round_ends():
    frame = frame_of([(5, 5)], unit_vectors([0.6]), BOX)
    points, _, pixel = painted(frame, Context(default_shape=Shape(6, 1), body="rod"))
    along, across = ((points - 5) @ unit_vectors([0.6, 0.6 + np.pi / 2])[:, :2].T).T
    assert len(points) * pixel == pytest.approx(5 + np.pi / 4, rel=0.03)
    assert np.hypot(np.maximum(abs(along) - 2.5, 0), across).max() == pytest.approx(0.5, abs=0.03)


def test_only_a_passive_sphere_is_not_coloured_by_its_direction():
    species = ["swimmer:kappa=1", "ball:kappa=1,propulsion=0", "log:propulsion=0"]
    context = RunSettings(pe=4, phi=0.2, species=species).context()
    frame = frame_of([(2, 5), (5, 5), (8, 5)], unit_vectors([1, 1, 1]), BOX, types=[1, 2, 3])
    colours = drawn_ellipses(frame, context=context)[1].get_facecolors()[:, :3]
    assert list(np.ptp(colours, axis=1) == 0) == [False, True, False]


def test_lengths_with_a_unit_get_a_scale_bar():
    frame = frame_of([(5, 5)], unit_vectors([0]), Box.orthogonal(90, 90))
    assert not drawn_ellipses(frame)[0].artists
    (bar,) = drawn_ellipses(frame, context=Context(length_unit="µm"))[0].artists
    assert bar.txt_label.get_text() == "20 µm"
    assert bar.size_bar.get_children()[0].get_width() == 20


@pytest.mark.parametrize("across", [0, 1, 2])
def test_the_slice_cuts_across_a_slab_and_shows_one_layer(across):
    positions = np.random.default_rng(across).uniform(0, 10, (600, 3))
    positions[:, across] = 3 + 0.4 * positions[:, across]
    frame = frame_of(positions, np.tile([0, 0, 1.0], (600, 1)), BOX, dimension=3)
    frame = frame.with_context(Context(default_shape=Shape(0.2, 0.2)))
    panel = plot_snapshot([frame]).axes[1]
    kept = ["xyz".index(label.strip("$")) for label in (panel.get_xlabel(), panel.get_ylabel())]
    assert across in kept
    expected = positions[abs(positions[:, 3 - sum(kept)] - 5) < 0.15][:, kept]
    drawn = panel.collections[0].get_offsets()[::5]  # five shades each
    inside = drawn[((drawn >= 0) & (drawn <= 10)).all(axis=1)]
    np.testing.assert_allclose(sorted(inside.tolist()), sorted(expected.tolist()))

import numpy as np
import pytest

from pyorch.model.particle import contact_distance
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.placement import built_in_start
from pyorch.model.start.relaxation import Overlaps
from pyorch.model.validation import SettingError

MIXTURE = [{"name": "long", "kappa": 4}, {"name": "round", "kappa": 1, "diameter": 1.5}]


def depths_by_brute_force(state, positions, orientations):
    shapes = [kind.shape for kind in state.populations for _ in range(kind.count)]
    edges = np.array(state.edges)
    periods = edges * state.periodic[: state.dimension]
    depths = []
    for i, j in zip(*np.triu_indices(len(shapes), 1), strict=True):
        r = positions[j] - positions[i]
        r -= periods * np.round(r / edges)
        distance, u, v = np.linalg.norm(r), orientations[i], orientations[j]
        if distance < 3:
            sigma = contact_distance(
                r @ u / distance, r @ v / distance, u @ v, *shapes[i : j + 1 : j - i]
            )
            depths.append(max(0, sigma - distance))
    return np.array(depths)


@pytest.mark.parametrize(
    "options",
    [
        {"phi": 0.8, "box": 12},
        {"phi": 0.7, "box": 14, "species": MIXTURE, "walls": "cavity"},
        {"phi": 0.5, "box": 5, "dimension": 3, "walls": "z"},
        {"phi": 0.6, "box": "24x6", "walls": "y", "initial": "aligned"},
        {"phi": 0.2, "box": "5x14x5", "initial": "slab"},
    ],
)
def test_the_start_has_no_deep_overlap(options):
    state = StatePoint(pe=4, **options)
    positions, orientations = built_in_start(state, seed=3)
    assert depths_by_brute_force(state, positions, orientations).max() < 0.05
    assert np.all((positions >= 0) & (positions < state.edges))
    np.testing.assert_allclose(np.linalg.norm(orientations, axis=1), 1)


def test_the_start_is_isotropic_and_decided_by_the_seed():
    state = StatePoint(pe=4, phi=0.5, box=48)
    positions, orientations = built_in_start(state, seed=1)
    angles = np.arctan2(orientations[:, 1], orientations[:, 0])
    for harmonic in (1, 2, 4):
        assert abs(np.exp(1j * harmonic * angles).mean()) < 4 / np.sqrt(state.particles)
    np.testing.assert_array_equal(positions, built_in_start(state, seed=1)[0])
    assert not np.allclose(positions, built_in_start(state, seed=2)[0], atol=1)


def test_an_aligned_start_points_along_x():
    _, orientations = built_in_start(StatePoint(pe=4, phi=0.7, box=16, initial="aligned"), seed=1)
    assert (orientations == [1, 0]).all()


@pytest.mark.parametrize(("box", "axis"), [("96x24", 0), ("24x96", 1)])
def test_a_slab_is_dense_and_mixed_and_lies_across_the_longest_edge(box, axis):
    state = StatePoint(pe=4, phi=0.25, box=box, initial="slab", species=["a", "b"])
    distances = np.abs(built_in_start(state, seed=1)[0][:, axis] - 48)
    assert distances.max() < 22  # a third of the box, and what relaxing adds
    assert np.sum(distances < 10) * 0.98954 / (20 * 24) == pytest.approx(0.73, abs=0.06)
    assert abs(distances[:290].mean() - distances[290:].mean()) < 1.6  # four standard errors
    with pytest.raises(SettingError, match="would fill the box"):
        built_in_start(state.replace(phi=0.8), seed=1)


def test_additive_contact_lets_small_particles_start_at_a_large_ones_surface():
    species = ["large:diameter=10", "small:fraction=360"]
    state = StatePoint(pe=4, phi=0.75, box=22, kappa=1, species=species, contact="additive")
    positions, _ = built_in_start(state, seed=1)
    distances = np.linalg.norm(state.cell.nearest_image(positions[1:] - positions[0]), axis=1)
    assert distances.min() == pytest.approx(5.5, abs=0.1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_push_is_the_gradient_of_the_penalty(dimension):
    state = StatePoint(pe=4, phi=0.15, box=6, dimension=dimension, species=MIXTURE)
    random = np.random.default_rng(5)
    positions = random.uniform(0, 2.5, (state.particles, dimension))
    orientations, move, turn = random.standard_normal((3, state.particles, dimension))
    orientations /= np.linalg.norm(orientations, axis=1, keepdims=True)

    def penalty(shift):
        turned = orientations + shift * turn
        turned /= np.linalg.norm(turned, axis=1, keepdims=True)
        return np.sum(depths_by_brute_force(state, positions + shift * move, turned) ** 4) / 4

    overlaps = Overlaps(state)
    overlaps.find_neighbours(positions.T, orientations.T, margin=0.1)
    push = overlaps.push(positions.T, orientations.T)
    work = np.sum(push.forces.T * move) + np.sum(push.turns.T * turn)
    assert penalty(0) > 0
    assert work == pytest.approx((penalty(-1e-6) - penalty(1e-6)) / 2e-6, rel=1e-5)

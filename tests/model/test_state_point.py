import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyorch.model.particle import Friction, Shape
from pyorch.model.settings.species import apportion
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.validation import SettingError


@pytest.mark.parametrize(("pe", "phi", "count"), [(4, 0.2, 3311), (32, 0.6, 9934)])
def test_the_papers_state_points(pe, phi, count):
    state = StatePoint(pe=pe, phi=phi, box=128)
    assert state.particles == count
    assert state.temperature == pytest.approx(7.937005 / pe, rel=1e-6)
    assert state.actual_phi == pytest.approx(count * 0.989540 / 128**2, rel=1e-6)


def test_pe_follows_its_definition_for_any_friction():
    state = StatePoint(pe=7, phi=0.2, kappa=8, propulsion=10, friction=(2, 3, 5))
    speed, length, rotational_diffusion = 10 / 2, 4, state.temperature / 5
    assert speed / (length * rotational_diffusion) == pytest.approx(7)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"dimension": 3}, 0.3 * 20**3 / (math.pi / 6)),
        ({"dimension": 3, "walls": "cavity"}, 0.3 * 20**3),
        ({"kappa": 1, "walls": "cavity"}, 0.3 * 20**2),
        ({"kappa": 1, "walls": "y"}, 0.3 * 20**2 / (math.pi / 4)),
    ],
)
def test_phi_is_the_filled_share_of_the_space_inside_the_walls(options, count):
    assert StatePoint(pe=4, phi=0.3, box=20, **options).particles == round(count)


def test_a_box_is_the_same_however_it_is_written():
    def state(box, **more):
        return StatePoint(pe=4, phi=0.3, box=box, **more)

    assert state("96x24") == state((96, 24)) == state(" 96 × 24.0 ") == state(np.array([96, 24]))
    assert state("96x24").particles == state(48).particles
    assert state("96x24").model_dump()["box"] == "96x24"
    assert state("16x16x16") == state(16, dimension=3)


def test_species_inherit_what_they_leave_out():
    big = {"name": "big", "fraction": 1, "kappa": 1, "diameter": 2, "propulsion": 0}
    state = StatePoint(
        pe=4, phi=0.3, friction=(2, 3, 5), torque=1.5, species=[{"name": "a", "fraction": 3}, big]
    )
    swimmers, spheres = state.populations
    assert swimmers.count == pytest.approx(3 * spheres.count, abs=3)
    assert (swimmers.friction, swimmers.propulsion) == (Friction(2, 3, 5), 24)
    assert (spheres.propulsion, spheres.torque) == (0, 1.5)
    assert spheres.friction.parallel == pytest.approx(2)  # Stokes
    assert spheres.friction.rotational == pytest.approx(8 / 3)
    filled = swimmers.count * 0.989540 + spheres.count * math.pi
    assert filled / 64**2 == pytest.approx(0.3, abs=1e-3)


@given(st.integers(0, 10**7), st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=16))
def test_apportioned_counts_add_up_and_are_each_off_by_less_than_one(total, shares):
    counts = apportion(total, shares)
    assert sum(counts) == total
    assert all(abs(n - total * s / sum(shares)) < 1 for n, s in zip(counts, shares, strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pe": -4}, "pe should be greater"),
        ({"pe": math.nan}, "pe should be a finite"),
        ({"pe": "4,5"}, "pe should be a valid number"),
        ({"pe": True}, "pe cannot be true"),
        ({"pe": None}, "either pe or kt"),
        ({"kt": 1}, "either pe or kt"),
        ({"phi": 20}, "phi should be less"),
        ({"phi": 1e-9}, "holds no particle"),
        ({"kappa": 0.5}, "kappa should be greater"),
        ({"kapa": 3}, "Did you mean 'kappa'"),
        ({"propulsion": 0}, "Give kt"),
        ({"friction": (1, 1)}, "friction has too few values"),
        ({"box": 3}, "at least 4"),
        ({"box": 15_000}, "limit is 20,000,000"),
        ({"box": "96x3"}, "box 96x3 is too small"),
        ({"box": "96x"}, "as in 96x24"),
        ({"box": (96, -1)}, "as in 96x24"),
        ({"box": "96x24", "dimension": 3}, "has 2 edges"),
        ({"box": "96x24", "walls": "cavity"}, "square box"),
        ({"initial": "slab", "initial_frame": 3}, "frame of a source"),
        ({"initial": np.zeros((5, 2))}, "positions, orientations"),
        ({"walls": "z"}, "no z walls"),
        ({"walls": "sphere"}, "'cavity'"),
        ({"force": (0, 0, 1)}, "no z component"),
        ({"species": [{"name": "a"}, {"name": "a"}]}, "Two species"),
        ({"species": [{"name": "a"}, {"name": "b", "fraction": 1e-6}]}, "'b' gets none"),
        ({"species": [{"name": "a", "kappa": 0}]}, "species 'a': kappa should be"),
        ({"species": [{"kappa": 2}]}, "name is missing"),
    ],
)
def test_bad_values_are_named(options, message):
    with pytest.raises(SettingError, match=message):
        StatePoint(**{"pe": 4, "phi": 0.2, **options})


def test_a_friction_object_is_a_setting():
    friction = Friction.perrin(Shape(3, 1))
    state = StatePoint(
        pe=4, phi=0.2, friction=friction, species=["a", {"name": "b", "friction": friction}]
    )
    assert [kind.friction for kind in state.populations] == [friction] * 2

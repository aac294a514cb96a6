import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyorch.simulation import RunSettings, SettingError, estimate
from pyorch.simulation.deck.text import deck_text

BASE = RunSettings(pe=4, phi=0.2)


def test_the_papers_protocol_for_g_has_5000_frames():
    settings = BASE.replace(box=256, time=550, equilibrate=50, sample_every=0.1)
    assert settings.frame_steps == range(2_505_000, 27_500_001, 5000)
    assert len(settings.frame_steps) == 5000
    assert estimate(settings).frame_bytes == 20 * 13_246 + 20


def test_the_timestep_is_the_papers_unless_that_is_unstable_or_given():
    assert [BASE.replace(kappa=kappa, phi=0.8).dt for kappa in (1, 2, 3)] == [2e-5] * 3
    assert BASE.replace(kappa=10).dt < 1e-5
    assert BASE.replace(dt=2e-5).replace(kappa=10).dt == 2e-5


@pytest.mark.parametrize(
    ("changes", "setting"),
    [
        ({"dt": 0}, "dt"),
        ({"time": math.inf}, "time"),
        ({"time": 1e-6}, "time"),
        ({"time": 1e9, "sample_every": 1000}, "time"),
        ({"equilibrate": 20}, "equilibrate"),
        ({"sample_every": 1e-6}, "sample_every"),
        ({"sample_every": 1e6}, "sample_every"),
        ({"time": 1e5, "sample_every": 2e-5}, "sample_every"),
        ({"seed": 0}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"scheme": "rk4"}, "scheme"),
    ],
)
def test_bad_schedules_are_named(changes, setting):
    with pytest.raises(SettingError, match=setting) as caught:
        BASE.replace(**changes)
    assert caught.value.setting == setting


@given(
    st.dictionaries(
        st.sampled_from(sorted(RunSettings.model_fields)),
        st.one_of(
            st.floats(), st.integers(), st.text(max_size=3), st.none(), st.lists(st.floats())
        ),
        max_size=2,
    )
)
def test_any_input_is_refused_by_name_or_survives_storage(changes):
    try:
        settings = BASE.replace(**changes)
    except SettingError as error:
        assert error.setting in str(error)
    else:
        stored = RunSettings(**settings.model_dump(mode="json"))
        assert deck_text(stored) == deck_text(settings)


def test_a_large_species_keeps_its_released_default_step():
    assert (
        RunSettings(pe=4, phi=0.05, box=24, species=["small", "big:kappa=6,diameter=2"]).dt == 1e-5
    )

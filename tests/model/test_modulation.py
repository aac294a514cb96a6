import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plugin.system import System

from pyorch import Box, PyorchError, RunSettings
from pyorch.model.surroundings.formula import Formula, evaluate
from pyorch.model.surroundings.modulation import Pattern
from pyorch.model.validation import SettingError
from pyorch.simulation.deck.surroundings import expression

# Each with the same in numpy. Most of them mean something else to LAMMPS, or nothing.
FORMULAS = {
    "-x^2 + 2^-y": lambda x, y: -(x**2) + 2.0**-y,
    "2^3^0.5 * x - -y": lambda x, y: 2 ** (3**0.5) * x + y,
    "x % 3 + y % -2": lambda x, y: x % 3 + y % -2,
    "-1 < x <= 2 and not y > 0 or y > 4": lambda x, y: (x > -1) & (x <= 2) & (y <= 0) | (y > 4),
    "tanh(300*x) + log(1 + y²)": lambda x, y: np.tanh(300 * x) + np.log(1 + y**2),
    "min(x, y) − max(x, 1e-3)": lambda x, y: np.minimum(x, y) - np.maximum(x, 1e-3),
    "where(x > y, hypot(x, y), 3)": lambda x, y: np.where(x > y, np.hypot(x, y), 3),
    "where(x > 1, sqrt(x - 1)/(x - 1) + (x - 1)^y/99, log(2 - x))": lambda x, y: np.where(
        x > 1, abs(x - 1) ** -0.5 + abs(x - 1) ** y / 99, np.log(abs(2 - x))
    ),
    "where(x < 0, exp(999*x), where(y > 0, log(x*y), 0))": lambda x, y: np.where(
        x < 0, np.exp(-999 * abs(x)), (y > 0) * np.log(abs(x * y))
    ),
    "abs(X) if y < 0 else floor(x)": lambda x, y: np.where(y < 0, np.abs(x), np.floor(x)),
    "atan2(y, x) × sin(2*π*x)/exp(cos(y))": lambda x, y: (
        np.arctan2(y, x) * np.sin(2 * np.pi * x) / np.exp(np.cos(y))
    ),
    "ramp(0:10, 2:30, 3:-5)": lambda x, y: np.interp(x, [0, 2, 3], [10, 30, -5]),
    "steps(1:10, 2:30, 3:5)": lambda x, y: np.select([x <= 2, x <= 3], [10, 30], 5),
}


@pytest.mark.every_lammps
def test_a_formula_means_the_same_to_python_numpy_and_lammps():
    x, y = np.random.default_rng(1).uniform(-5, 5, (2, 200))
    system = System(np.column_stack([x, y]), np.ones((200, 2)))
    for text, function in FORMULAS.items():
        term, expected = Formula(text).term, function(x, y)
        np.testing.assert_allclose(evaluate(term, {"x": x, "y": y, "t": x}), expected, atol=1e-12)
        system.do(f"variable f atom {expression(term, {'x': 'x', 'y': 'y', 't': 'x'})}")
        found = system.lammps.numpy.extract_variable("f", "all", 1)
        np.testing.assert_allclose(found, expected, atol=1e-12, err_msg=text)
    system.close()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"propulsion": "24\nshell touch here"}, "brackets"),
        ({"propulsion": "24*${HOME}"}, r"'\$' has no meaning"),
        ({"propulsion": "24 # x"}, "'#' has no meaning"),
        ({"propulsion": "x.real"}, "not arithmetic"),
        ({"propulsion": "v_t"}, "'v_t' is not one of x, y"),
        ({"propulsion": "sine(x)"}, "Did you mean 'sin'"),
        ({"propulsion": "24x"}, r"every product with \*"),
        ({"propulsion": "0,5*x"}, "decimals with a point"),
        ({"propulsion": "min(x)"}, "takes 2 arguments"),
        ({"propulsion": "9^9^9^9"}, "no finite value"),
        ({"propulsion": "min(x," * 30 + "y" + ")" * 30}, "too deeply"),
        ({"propulsion": "24/x"}, "it is inf at x = 0"),
        ({"propulsion": "24*sqrt(x-1)"}, "it is nan at x = 0"),
        ({"propulsion": "where(x > 16, sqrt(x - 17), 0)"}, "it is nan at x = 16"),
        ({"propulsion": "24*(1 - 2*density)", "sensing": 2}, "it is -0.48 at density = 0.51"),
        ({"propulsion": "24*exp(-density)"}, "Give sensing"),
        ({"species": ["a:propulsion=density"]}, "Give sensing"),
        ({"propulsion": "density", "sensing": 33}, "more than half of the periodic edge"),
        ({"propulsion": "24*cos(theta)"}, "between 0 and .* at theta"),
        ({"propulsion": "24-t", "time": 30}, "at t = "),
        ({"propulsion": "24+z"}, "two dimensions do not have"),
        ({"propulsion": np.ones((2, 2, 2))}, "two dimensions do not have"),
        ({"propulsion": [[1, np.nan]]}, "it is nan"),
        ({"propulsion": [[1, 2], [3]]}, "rows of equal length"),
        ({"propulsion": "light.npy"}, "settings_from"),
        ({"species": ["a:propulsion=max(-1, 5-x)"]}, "must stay between"),
        ({"pe": "4+x"}, "may use only t"),
        ({"pe": "ramp(0:10, 5:0)"}, "pe must stay between"),
        ({"pe": "50 - 4*t", "time": 10}, "pe falls to -30 by t = 20"),
        ({"pe": "ramp(0:10, 50:0)", "time": 10, "dt": "auto"}, "pe falls to 0 by t = 50"),
        ({"pe": "ramp(5:10, 5:20)"}, "must rise"),
        ({"pe": "ramp(10, 20)"}, "TIME:VALUE"),
        ({"pe": "10:100"}, r"as in ramp\("),
    ],
)
def test_a_bad_formula_is_refused_with_its_fault(values, message):
    with pytest.raises(SettingError, match=message):
        RunSettings(**{"pe": 4, "phi": 0.2, **values})


WORDS = [*"xyt()+-*/^%<,:.1 0\n'\"$&", "sin(", "ramp(", "min(", "1e9", " if ", " else ", "not "]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(WORDS), max_size=8).map("".join))
def test_any_text_is_refused_or_becomes_plain_arithmetic(text):
    try:
        written = expression(Formula(text).term, {"x": "x", "y": "y", "t": "x"})
    except PyorchError:
        return
    assert set(written) <= set("xy0123456789.e()+-*/^<>=!sinflor")


def test_a_schedule_gives_its_values_and_the_temperature():
    run = RunSettings(pe="ramp(0:10, 50:100, 100:10)", phi=0.2, propulsion="steps(0:24, 30:6)")
    assert run.scheduled(25) == pytest.approx({"pe": 55, "propulsion": 24, "kt": 7.937005 / 55})
    assert run.scheduled(30)["propulsion"] == 24 and run.scheduled(30.1)["propulsion"] == 6
    assert run.scheduled(500)["pe"] == 10
    assert run.temperature == pytest.approx(0.7937005)
    floored = RunSettings(pe="max(10, 50 - 4*t)", phi=0.2, time=10)
    assert floored.temperature == pytest.approx(0.7937005)
    assert RunSettings(pe="2*2", phi=0.2, propulsion="24+x").scheduled(1) == {}


def test_extending_a_run_changes_nothing_that_is_derived():
    short = RunSettings(pe="4+t", phi=0.2, propulsion="1+t", time=1, dt="auto")
    long = short.replace(time=500)
    assert short.populations == long.populations


@pytest.mark.parametrize("propulsion", ["24*(x < Lx/2)", np.arange(6.0).reshape(2, 3)])
def test_what_varies_survives_storage(propulsion):
    run = RunSettings(kt="1+t", phi=0.2, box="32x16", propulsion=propulsion)
    for copy in (RunSettings(**json.loads(run.model_dump_json())), pickle.loads(pickle.dumps(run))):
        assert copy == run and copy.populations == run.populations
    assert run != run.replace(propulsion=np.arange(6.0).reshape(3, 2))


def test_an_array_is_linear_between_the_centres_of_its_cells():
    pattern = Pattern.from_array([[0, 8], [100, 108]])
    points = np.array([[1, 1, 0], [3, 1, 0], [1, 3, 0], [1.5, 2, 0], [0, 0, 0]], float)
    box = Box.orthogonal(4, 4, periodic=(True, False, True))
    np.testing.assert_allclose(pattern.at(points, box), [0, 8, 100, 52, 4])

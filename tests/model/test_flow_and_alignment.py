import json
import pickle

import numpy as np
import pytest

from pyorch import RunSettings
from pyorch.model.validation import SettingError


def settings(**values):
    return RunSettings(**{"pe": 4, "phi": 0.1, "box": 20, **values})


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"flow": "3*y; 0", "walls": "y"}, [15, 0]),
        ({"flow": (2, "t*sin(pi*x/10)")}, [2, 2 * np.sin(0.2 * np.pi)]),
        ({"flow": "couette:rate=2", "walls": "y"}, [-10, 0]),
        ({"flow": "Couette: speed=ramp(0:0, 4:20)", "walls": "x"}, [0, -4]),
        ({"flow": "poiseuille:speed=8", "walls": "z", "box": "20x20x12"}, [6, 0, 0]),
        ({"flow": "z; 1", "walls": "z", "dimension": 3}, [3, 1, 0]),
    ],
)
def test_the_velocity_of_each_form_of_flow(values, expected):
    run = settings(**values)
    place = np.array([[2, 5, 3][: run.dimension]], float)
    assert run.flow.velocities(place, 2, run.edges, run.periodic)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"flow": "3*y; 0"}, "jumps by 60 across the periodic edge in y"),
        ({"flow": "y % 20; 0"}, "jumps by 20"),
        ({"flow": "100; sin(x)"}, "periodic edge in x"),
        ({"flow": "y*(t > 5); 0"}, "periodic edge in y"),
        ({"flow": "0; 0; z", "dimension": 3}, "periodic edge in z"),
        ({"flow": "3*y"}, "a formula for each component"),
        ({"flow": "couette", "walls": "y"}, "couette:rate=G"),
        ({"flow": "poiseuille:rate=1", "walls": "y"}, "poiseuille:speed=U"),
        ({"flow": "poiseuille:speed=1"}, "between two flat walls"),
        ({"flow": "poiseuille:speed=1", "walls": "cavity"}, "between two flat walls"),
        ({"flow": "couette:rate=x", "walls": "y"}, "may depend on t, but not on x"),
        ({"flow": "ux; 0"}, "not on ux"),
        ({"flow": "1; 0; 2"}, "two dimensions do not have"),
        ({"flow": "1/y; 0", "walls": "y"}, "must stay within"),
        ({"flow": "1; 0\nshell touch here"}, "Cannot use flow"),
        ({"align": "polar"}, "like polar:strength=1,range=2"),
        ({"align": "vicsek:strength=1,range=2"}, "Cannot read align"),
        ({"align": "polar:strength=1"}, "range is missing"),
        ({"align": "polar:strength=1,range=0"}, "range should be greater than 0"),
        ({"align": "polar:strength=1,range=11"}, "more than half of the periodic edge 20"),
    ],
)
def test_a_bad_flow_or_alignment_is_refused_with_its_fault(values, message):
    with pytest.raises(SettingError, match=message):
        settings(**values)


def test_flow_and_alignment_survive_storage():
    run = settings(flow="couette:rate=2", walls="y", align="Nematic: range=2.0, strength=-1")
    assert run.align == "nematic:strength=-1,range=2"
    for copy in (RunSettings(**json.loads(run.model_dump_json())), pickle.loads(pickle.dumps(run))):
        assert copy == run
        assert copy.align.strength == -1
        assert copy.flow.components((True, False))[1] == 0

import json

import numpy as np
import pytest
import shapely

import pyorch
from pyorch import RunSettings
from pyorch.model.start.placement import built_in_start
from pyorch.model.validation import SettingError

TWO = "1.0,2.0 3.0,4.5 5.0,2.0; 7.0,1.0 7.0,9.0"
X = np.linspace(0, 20, 201)
CHANNEL = [np.column_stack([X, y + 2 * np.sin(np.pi * X / 10)]) for y in (5, 12)]


def settings(**values):
    return RunSettings(**{"pe": 4, "phi": 0.3, "box": 20, **values})


def square(x, y, edge):
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * edge + [x, y]


@pytest.mark.parametrize(
    "given",
    [
        "1,2 3, 4.5 5,2;7,1 7,9;",
        "1,2\n3,4.5\n5,2\n\n7,1\n7,9\n",
        [[[1, 2], [3, 4.5], [5, 2]], np.array([[7, 1], [7, 9]])],
        np.array([[1, 2], [3, 4.5], [5, 2], [np.nan] * 2, [7, 1], [7, 9]]),
    ],
)
def test_each_form_gives_the_same_setting(given):
    run = settings(barriers=given)
    assert run.barriers == TWO
    assert RunSettings(**json.loads(run.model_dump_json())) == run


@pytest.mark.parametrize(
    "text",
    [
        "# two walls\n1 2\n# the apex\n3 4.5\n5 2\n\n\n7 1\n7 9\n\n",
        "Y;X\r\n2;1\r\n4,5;3\r\n2;5\r\n;\r\n1;7\r\n9;7\r\n",
        "1,2\n3,4.5\n5,2\nnan,nan\n7,1\n7,9",
        "wall,x,y\n1,1,2\n1,3,4.5\n\n2,7,1\n1,5,2\n2,7,9\n",
    ],
)
def test_each_form_of_file_gives_the_same_setting(text, tmp_path):
    (tmp_path / "walls.csv").write_bytes(text.encode())
    values = {"pe": 4, "phi": 0.2, "barriers": "walls.csv"}
    assert pyorch.settings_from(values, tmp_path).barriers == TWO


@pytest.mark.parametrize(
    ("values", "free"),
    [
        ({"barriers": TWO}, 400),
        ({"barriers": square(2, 2, 5)}, 375),
        ({"barriers": square(2, 2, 5), "free_region": "inside"}, 25),
        ({"barriers": square(2, 2, 5), "free_region": "all"}, 400),
        ({"barriers": square(2, 2, 5), "free_region": (3, 3)}, 25),
        ({"barriers": np.hstack([square(2, 2, 5)[:-1], square(2, 2, 5)[1:]])}, 375),
        ({"barriers": square(18, -1, 5)}, 375),
        ({"barriers": square(18, -1, 5), "free_region": "19,1"}, 25),
        ({"barriers": square(18, -1, 5), "walls": "x"}, 390),
        ({"barriers": [square(2, 2, 5), square(4, 4, 5), square(2, 2, 5)]}, 359),
        ({"barriers": [square(2, 2, 12), square(5, 5, 4)], "free_region": "inside"}, 128),
        ({"barriers": "2,2 6,6 6,2 2,6 2,2"}, 392),
        ({"barriers": CHANNEL, "free_region": "3,10"}, 140),
        ({"barriers": CHANNEL, "free_region": "3,1"}, 260),
        ({"barriers": CHANNEL, "free_region": "3,1", "walls": "y"}, 100),
        ({"barriers": square(2, 2, 5), "box": "20x20x6"}, 6 * 375),
        ({"barriers": square(2, 2, 5), "obstacles": "7,7,2"}, 375 - 3 * np.pi),
        ({"barriers": square(10, 10, 10), "walls": "cavity"}, 75 * np.pi),
    ],
)
def test_the_free_space(values, free):
    assert settings(**values).free_space == pytest.approx(free, abs=0.05)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"barriers": "1,1; 2,2"}, "Barrier 1 is the single point 1,1"),
        ({"barriers": "1 1 2 2"}, "Cannot read barriers"),
        ({"barriers": "1,1 2,inf"}, "not two finite numbers"),
        ({"barriers": [[1, 2, 3], [4, 5, 6]]}, "rows of two numbers"),
        ({"barriers": 3}, "rows of two numbers"),
        ({"barriers": "0,0 512,300"}, "unit of length"),
        ({"barriers": "1,25 9,25", "walls": "y"}, "No barrier lies in the box"),
        ({"barriers": np.zeros((300_000, 2))}, "the limit is 200,000"),
        ({"barriers": square(0, 0, 20)}, "no room for free_region outside"),
        ({"barriers": TWO, "free_region": "inside"}, "needs a closed barrier"),
        ({"barriers": TWO, "free_region": "7,3"}, "lies on a barrier"),
        ({"barriers": TWO, "free_region": "left"}, "outside, inside, all or a point"),
        ({"free_region": "inside"}, "Give them"),
    ],
)
def test_bad_barriers_are_refused_with_their_fault(values, message):
    with pytest.raises(SettingError, match=message):
        settings(**values)


@pytest.mark.parametrize("name", ["obstacles", "barriers"])
def test_ten_million_rows_are_refused_unread(name, tmp_path):
    np.lib.format.open_memmap(tmp_path / "many.npy", "w+", float, (10_000_000, 4)).flush()
    with pytest.raises(SettingError, match="has 10,000,000 rows, and the limit is 200,000"):
        pyorch.settings_from({"pe": 4, "phi": 0.2, name: "many.npy"}, tmp_path)


@pytest.mark.parametrize(
    "values", [{"phi": 0.6}, {"kappa": 6}, {"body": "rod", "kappa": 8}, {"initial": "aligned"}]
)
def test_a_start_lies_in_the_free_region_and_clear_of_the_barriers(values):
    barriers = [*CHANNEL, np.array([[8, 7], [11, 9], [10, 10]])]
    run = settings(barriers=barriers, free_region="3,10", **values)
    positions, u = built_in_start(run, 1)
    middle = 8.5 + 2 * np.sin(np.pi * positions[:, 0] / 10)
    assert np.all(np.abs(positions[:, 1] - middle) < 3.5)
    outline = run.shape.outline(60) @ [1, 1j] * (u @ [1, 1j])[:, None] + positions @ [[1], [1j]]
    cores = shapely.buffer(shapely.polygons(np.stack([outline.real, outline.imag], axis=-1)), -0.1)
    assert not shapely.intersects(cores, shapely.MultiLineString(barriers)).any()

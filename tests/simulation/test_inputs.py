"""Settings that name files."""

import numpy as np
import pytest

from pyorch import PyorchWarning, RunSettings
from pyorch.model.validation import SettingError
from pyorch.simulation.inputs import settings_from

BASE = {"pe": 4, "phi": 0.2}


@pytest.mark.parametrize(
    "text",
    [
        "4.5,5,1\n20,30,2.5\n",
        "# x y z radius\n4.5 5 0 1\n\n20  30 0 2.5",
        '\ufeff"R";"X";"Y"\r\n1;4,5;5\r\n2,5;20;30\r\n;;\r\n',
        "x\ty\tradius\n4.5\t5\t1\n20\t30\t2.5e0\n",
    ],
)
def test_obstacles_from_a_table(text, tmp_path):
    (tmp_path / "posts.csv").write_bytes(text.encode())
    obstacles = settings_from(BASE | {"obstacles": "posts.csv"}, tmp_path).placed_obstacles
    assert obstacles.centres.tolist() == [[4.5, 5, 0], [20, 30, 0]]
    assert obstacles.radii.tolist() == [1, 2.5]


def test_a_propulsion_from_a_file_is_the_array_itself(tmp_path):
    light = np.array([[1.5, 2, 3], [4, 5, 6]])
    np.save(tmp_path / "light.npy", light)
    np.savetxt(tmp_path / "light.txt", light)
    typed = {"propulsion": "light.npy", "species": ["a:propulsion=light.txt"]}
    meant = {"propulsion": light, "species": [{"name": "a", "propulsion": light}]}
    assert settings_from(BASE | typed, tmp_path) == RunSettings(**BASE, **meant)


@pytest.mark.filterwarnings("error::pyorch.PyorchWarning")
def test_a_row_that_may_only_number_the_columns_is_pointed_out(tmp_path):
    (tmp_path / "pandas.csv").write_text("0,1,2\n5,10,30\n40,15,5\n")
    (tmp_path / "gradient.csv").write_text("0,1,2\n0,1,2\n")
    with pytest.warns(PyorchWarning, match="header=False"):
        settings_from(BASE | {"propulsion": "pandas.csv"}, tmp_path)
    settings_from(BASE | {"propulsion": "gradient.csv"}, tmp_path)


@pytest.mark.parametrize(
    ("name", "file", "text", "message"),
    [
        ("obstacles", "a.csv", "x,y,diameter\n4,4,2\n", "must be named"),
        ("obstacles", "a.csv", "4,4,2\n5,,1\n", "line 2"),
        ("obstacles", "a.csv", "4,4,2\n#REF!,5,1\n", "line 2"),
        ("obstacles", "a.csv", "x,y,r\n", "holds no numbers"),
        ("propulsion", "a.txt", "1 2\n3 n/a\n", "line 2"),
        ("propulsion", "a.txt", "1,5 2,5\n3,5 4,5\n", "decimals with a point"),
        ("propulsion", "a.npy", "1 2\n", "not an array of numbers"),
        ("propulsion", "missing.npy", None, "No such file"),
    ],
)
def test_a_bad_file_is_explained(name, file, text, message, tmp_path):
    if text:
        (tmp_path / file).write_text(text)
    with pytest.raises(SettingError, match=f"In {name}: .*{message}"):
        settings_from(BASE | {name: file}, tmp_path)

import numpy as np
import pytest

from pyorch.errors import PyorchError
from pyorch.formats import StoredFormat

FORMAT = StoredFormat(
    "sample",
    version=4,
    migrations={1: lambda old: {"x": old["x"] + 1}, 3: lambda old: {"x": old["x"] * 10}},
)


@pytest.mark.parametrize(("stored", "x"), [(1, 20), (2, 10), (np.int64(3), 10), (4, 1)])
def test_migrations_run_in_order_from_the_stored_version(stored, x):
    assert FORMAT.upgrade({"x": 1}, stored, "file") == {"x": x}


def test_a_newer_version_is_refused_with_the_remedy():
    with pytest.raises(PyorchError, match=r"a\.json .*newer pyorch.*version 5.*Upgrade"):
        FORMAT.check(5, "a.json")


@pytest.mark.parametrize("stored", [None, 0, -1, "1", 1.5, True, [1]])
def test_a_damaged_version_is_refused(stored):
    with pytest.raises(PyorchError, match="no valid version"):
        FORMAT.check(stored, "file")

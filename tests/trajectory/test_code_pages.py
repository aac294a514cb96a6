"""Type names that are not ASCII, in each format that has them as text."""

import pytest
from trajectory.dumps import frame_text, write

import pyorch
from pyorch import PyorchWarning

pytestmark = pytest.mark.filterwarnings("error")
FORMATS = {
    "dump": frame_text(0, ["1 {} 1 2", "2 {} 3 4"], "id type x y"),
    "xyz": "2\n\n{} 1 2 0\n{} 3 4 0\n",
    "table": "frame,particle,type,x,y\n0,1,{},1,2\n0,2,{},3,4\n",
}


@pytest.fixture(params=FORMATS.values(), ids=FORMATS)
def read(request, tmp_path):
    def call(names, encoding):
        return pyorch.read(write(tmp_path, request.param.format(*names).encode(encoding)))

    return call


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["黒", "枢"], "shift_jis"),  # they differ only in bytes that Windows-1252 lacks
        (["大", "中"], "gbk"),
        (["大", "中"], "big5"),
        (["막대", "구"], "euc_kr"),
        (["палочка", "кокк"], "cp1251"),
    ],
)
def test_names_in_another_code_page_stay_apart_and_are_warned_of(read, names, encoding):
    with pytest.warns(PyorchWarning, match="save the file as UTF-8"):
        assert set(read(names, encoding)[0].types) == {1, 2}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [(["Größe", "Grüße"], "cp1252"), (["été", "é"], "cp1252"), (["黒", "кокк"], "utf-8")],
)
def test_western_names_and_any_in_utf8_are_read_as_they_are(read, names, encoding):
    assert set(read(names, encoding).context.species.values()) == set(names)

"""Whatever is written comes back, and whatever is damaged gives frames or a PyorchError."""

import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trajectory.dumps import frame_bytes, frame_text, steps_of, write

import pyorch
from pyorch import PyorchError, PyorchWarning

NAMES = ["id", "type", "x", "y", "z"]
VALUES = [[1, 1, 1.5, 2.5, 0.6, 0.8], [2, 1, 3.5, 4.25, 0, -1]]
_ROWS = ["2 a .1 .2 .3 1 0 0 0 0 .6 .8 3 1 1", "1 b .4 .5 .6 0 0 1 0 0 .8 .6 2 1 1"]
_COLUMNS = "id type xs y z ix iy iz q[1] q[2] q[3] q[4] shapex shapey shapez"
_BOX = "xy xz yz pp pp ff\n0 10 1\n0 10 0\n0 1 0"
TEXT = "".join(f"ITEM: TIME\n{k}\n{frame_text(k, _ROWS, _COLUMNS, box=_BOX)}" for k in range(3))
BINARY = b"".join(frame_bytes(step, VALUES) for step in range(3))
PIECES = [b"", b"\n", b" ", b"-", b"nan", b"inf", b"1e308", b"9" * 25, b"ITEM:", b"\0", b"\xff" * 4]

coordinate = st.floats(allow_nan=False, allow_infinity=False)
particles = st.dictionaries(
    st.integers(1, 2**53 - 1), st.tuples(st.integers(1, 9), *[coordinate] * 3), min_size=1
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@given(particles, st.permutations(range(5)), st.booleans())
def test_every_number_comes_back_exactly(folder, by_id, order, binary):
    rows = [[(key, *rest)[k] for k in order] for key, rest in by_id.items()]
    columns = " ".join(NAMES[k] for k in order)
    lines = [" ".join(map(repr, row)) for row in rows]
    content = frame_bytes(7, rows, columns) if binary else frame_text(7, lines, columns)
    (frame,) = pyorch.read(write(folder, content), dimension=3)
    assert frame.ids.tolist() == sorted(by_id)
    assert frame.positions.tolist() == [list(by_id[key][1:]) for key in sorted(by_id)]


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "original",
    [TEXT.encode(), BINARY, gzip.compress(BINARY, mtime=0)],
    ids=["text", "binary", "gz"],
)
@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_damage_never_crashes(folder, original, random):
    data = bytearray(original)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data))
        piece = random.choice([*PIECES, random.randbytes(1), random.randbytes(8)])
        data[at : at + random.choice([0, 1, len(piece), len(piece), 30])] = piece
    with contextlib.suppress(PyorchError):
        trajectory = pyorch.read(write(folder, bytes(data)))
        for frame in trajectory:
            assert np.all(np.diff(frame.ids) > 0)
            assert frame.positions.shape == (len(frame.ids), 3)
            assert np.isfinite(frame.positions).all()
        assert steps_of(trajectory) == sorted(set(steps_of(trajectory)))
        pyorch.describe(trajectory)


def test_a_binary_frame_cut_at_any_byte_is_dropped(folder):
    for size in range(len(BINARY) * 2 // 3 + 1, len(BINARY)):
        with pytest.warns(PyorchWarning, match="incomplete"):
            assert steps_of(pyorch.read(write(folder, BINARY[:size]))) == [0, 1]


@pytest.mark.parametrize("count", [2**60, -1, 3])
def test_a_wrong_count_in_a_binary_header(folder, count):
    path = write(folder, BINARY + frame_bytes(3, VALUES, count=count))
    with pytest.raises(PyorchError, match=f"byte {len(BINARY)}: .* {count:,} particles"):
        pyorch.read(path)


def test_the_binary_header_without_column_names(folder):
    path = write(folder, frame_bytes(5, VALUES, old_header=True))
    with pytest.raises(PyorchError, match="--columns"):
        pyorch.read(path)
    frame = pyorch.read(path, columns="id type x y mux muy")[0]
    assert (frame.step, frame.positions[1].tolist()) == (5, [3.5, 4.25, 0])

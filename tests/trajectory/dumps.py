"""Small dumps written by the tests themselves."""

import struct

import numpy as np

ROWS = ["1 1 1.5 2.5 0.6 0.8", "2 1 3.5 4.25 0 -1"]


def frame_text(step=0, rows=ROWS, columns="id type x y mux muy", *, count=None, box=None):
    box = box or "pp pp pp\n0 10\n0 10\n-0.5 0.5"
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows) if count is None else count}\n"
        f"ITEM: BOX BOUNDS {box}\nITEM: ATOMS {columns}\n" + "".join(f"{row}\n" for row in rows)
    )


def frames_text(*steps):
    return "".join(frame_text(step) for step in steps)


def frame_bytes(step, rows, columns="id type x y mux muy", *, count=None, old_header=False):
    rows = np.array(rows, "<f8")
    head = struct.pack("<qqi6i", step, len(rows) if count is None else count, *[0] * 7)
    head += struct.pack("<6di", 0, 10, 0, 10, -0.5, 0.5, rows.shape[1])
    if not old_header:
        head = struct.pack("<q10sii", -10, b"DUMPCUSTOM", 1, 2) + head
        head += struct.pack("<i?i", 0, False, len(columns)) + columns.encode()
    return head + struct.pack("<ii", 1, rows.size) + rows.tobytes()


def write(folder, content, name="test.dump"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def steps_of(trajectory):
    return [frame.step for frame in trajectory]


def swimmers(count=100, frames=40, edge=20.0, speed=2.0, interval=0.05, seed=1):
    """Unwrapped positions (frames, count, 2) and angles of free swimmers with D_R = 1."""
    random = np.random.default_rng(seed)
    turns = random.normal(0, np.sqrt(2 * interval), (frames, count))
    angles = random.uniform(0, 2 * np.pi, count) + np.cumsum(turns, axis=0)
    moves = speed * interval * directions(angles)[..., :2]
    return random.uniform(0, edge, (count, 2)) + np.cumsum(moves, axis=0), angles


def directions(angles):
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)


def dump_of(columns, *arrays, box=None):
    """A dump from an array (frames, count), or a number, for each column after the id."""
    arrays = np.stack(np.broadcast_arrays(*arrays), axis=-1)
    return "".join(
        frame_text(
            step,
            [f"{k + 1} {' '.join(map(repr, row))}" for k, row in enumerate(rows.tolist())],
            f"id {columns}",
            box=box or "pp pp pp\n0 20\n0 20\n-0.5 0.5",
        )
        for step, rows in enumerate(arrays)
    )

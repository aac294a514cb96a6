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

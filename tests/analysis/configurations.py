"""Frames for the analysis tests, and slow but obvious references to compare with."""

import itertools
from pathlib import Path

import numpy as np

from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.model.particle import PAPER_SHAPE

DATA = Path(__file__).parents[1] / "data"
PAPER = Context(default_shape=PAPER_SHAPE)


def unit_vectors(angles):
    angles = np.asarray(angles, dtype=float)
    return np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], axis=1)


def frame_of(positions, orientations, box, *, types=None, dimension=2, step=0, **more):
    positions = np.asarray(positions, dtype=float)
    positions = np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])
    count = len(positions)
    types = np.ones(count, dtype=np.int64) if types is None else np.asarray(types)
    ids = np.arange(1, count + 1)
    return Frame(
        step, ids, positions, orientations, box, types, dimension, **{"context": PAPER, **more}
    )


def tilted_box(size, periodic=(True, True, True)):
    vectors = size * np.array([[1, 0, 0], [0.4, 0.9, 0], [-0.2, 0.3, 1.1]])
    return Box(np.array([-3.0, 5.0, -1.0]), vectors, periodic)


def ideal_gas(seed, count, box, *, dimension=2, species=1, **more):
    rng = np.random.default_rng(seed)
    positions = box.origin + rng.random((count, dimension)) @ box.vectors[:dimension]
    orientations = rng.normal(size=(count, 3))
    positions[:, dimension:] = orientations[:, dimension:] = 0
    orientations /= np.linalg.norm(orientations, axis=1, keepdims=True)
    types = rng.integers(1, species + 1, count)
    return frame_of(positions, orientations, box, types=types, dimension=dimension, **more)


def image_shifts(frame, images):
    ranges = [
        range(-images, images + 1) if axis < frame.dimension and frame.box.periodic[axis] else [0]
        for axis in range(3)
    ]
    return np.array(list(itertools.product(*ranges))) @ frame.box.vectors


def all_ordered_pairs(frame, cutoff, images=1):
    """i, j and r_j − r_i of every ordered pair and image within the cutoff."""
    between = frame.positions[None] - frame.positions[:, None]
    separations = between[None] + image_shifts(frame, images)[:, None, None]
    distances = np.linalg.norm(separations, axis=-1)
    image, i, j = np.nonzero((distances < cutoff) & (distances > 0))
    return i, j, separations[image, i, j]


def write_dump(path, frames):
    with Path(path).open("w") as stream:
        for frame in frames:
            flags = " ".join("pp" if periodic else "ff" for periodic in frame.box.periodic)
            lx, ly, lz = frame.box.lengths
            z_bounds = f"0 {lz}" if frame.dimension == 3 else "-0.5 0.5"
            stream.write(
                f"ITEM: TIMESTEP\n{frame.step}\nITEM: NUMBER OF ATOMS\n{len(frame.ids)}\n"
                f"ITEM: BOX BOUNDS {flags}\n0 {lx}\n0 {ly}\n{z_bounds}\n"
                "ITEM: ATOMS id type x y z mux muy muz\n"
            )
            rows = np.column_stack([frame.ids, frame.types, frame.positions, frame.orientations])
            np.savetxt(stream, rows, fmt="%d %d" + " %.17g" * 6)
    return path

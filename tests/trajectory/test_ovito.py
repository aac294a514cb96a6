"""OVITO opens the export. It runs in its own process, as it brings Qt with it."""

import json
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pyorch
from pyorch.trajectory import Box, Frame

SCRIPT = """
import json, sys
from ovito.io import import_file
pipeline = import_file(sys.argv[1])
data = pipeline.compute(1)
found = {name: values[...].tolist() for name, values in data.particles.items()}
cell = {"cell": data.cell[...].tolist(), "pbc": data.cell.pbc, "frames": pipeline.num_frames}
print(json.dumps(found | cell))
"""


def test_ovito_finds_shapes_directions_and_box(tmp_path):
    random = np.random.default_rng(2)
    directions = np.vstack([np.eye(3), -np.eye(3), random.normal(size=(4, 3))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    vectors = np.array([[10.0, 0, 0], [-2, 8, 0], [1.5, -1, 6]])
    box, types = Box(np.array([1.0, -2, 3]), vectors, (True, False, True)), np.tile([1, 2], 5)
    positions = random.random((10, 3)) * 5
    frames = [
        Frame(k, np.arange(1, 11), positions, directions, box, types, 3, k / 2) for k in (0, 1)
    ]
    pyorch.export(pyorch.read(frames, shape="1=3x1,2=1.5x0.5"), tmp_path / "out.dump.gz")

    command = [sys.executable, "-c", SCRIPT, tmp_path / "out.dump.gz"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    seen = json.loads(result.stdout.splitlines()[-1])

    assert (seen["frames"], seen["pbc"]) == (2, [True, False, True])
    assert_allclose(np.transpose(seen["cell"]), [*vectors, box.origin])
    assert_allclose(seen["Position"], positions, atol=1e-8)
    assert_allclose(seen["Aspherical Shape"], [[1.5, 0.5, 0.5], [0.75, 0.25, 0.25]] * 5)
    assert_allclose(Rotation.from_quat(seen["Orientation"]).apply([1, 0, 0]), directions, atol=1e-6)
